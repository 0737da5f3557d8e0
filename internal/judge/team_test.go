package judge

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"proviso.dev/proviso/api/v1alpha1"
	"proviso.dev/proviso/internal/expr/value"
	"proviso.dev/proviso/internal/kinds"
	"proviso.dev/proviso/internal/rule"
	. "proviso.dev/proviso/internal/rule/ruletest"
)

func teamRule(t testing.TB, namespace, name, spec string) *rule.Rule {
	t.Helper()
	source := Source(t, name, spec)
	source.Namespace = namespace
	source.Kind = v1alpha1.NamespacedRuleKind
	return rule.Compile(source)
}

const denyAll = "match: {kinds: ['*', Namespace, StorageClass], operations: [CREATE, UPDATE, DELETE]}\nconditions: [{expression: 'false'}]"

func TestATeamsRuleStaysInItsNamespace(t *testing.T) {
	r, pod := teamRule(t, "shop", "r", denyAll), parse(t, shopPod)
	going := objects{"shop": parse(t, `{metadata: {deletionTimestamp: "2030-01-01T00:00:00Z"}}`)}
	deletion := Simulation{Operation: v1alpha1.OperationDelete, OldObject: pod}
	for name, c := range map[string]struct {
		cluster objects
		request Simulation
		want    string
	}{
		"its own Pod":                  {nil, creation(pod), "denied"},
		"another team's Pod":           {nil, creation(set(t, pod, "metadata.namespace", "other")), "none"},
		"its Namespace":                {nil, Simulation{Operation: v1alpha1.OperationDelete, OldObject: NamespaceObject("shop", value.Value{})}, "none"},
		"a cluster-scoped object":      {nil, creation(parse(t, `{apiVersion: storage.k8s.io/v1, kind: StorageClass, metadata: {name: shop}}`)), "none"},
		"itself":                       {nil, creation(set(t, set(t, pod, "kind", "NamespacedValidationRule"), "apiVersion", "proviso.dev/v1alpha1")), "none"},
		"a person's deletion":          {nil, by("ann", deletion), "denied"},
		"the namespace controller's":   {nil, by(kinds.ControllerAccountPrefix+"namespace-controller", deletion), "none"},
		"any while the namespace goes": {going, by("ann", deletion), "skip"},
		"an update while it goes":      {going, update(pod, set(t, pod, "spec.x", "1")), "skip"},
	} {
		if got := fate(judgeIn(c.cluster, c.request, r)); got != c.want {
			t.Errorf("%s: %s, want %s", name, got, c.want)
		}
	}
	for _, target := range NewSet([]*rule.Rule{r}, kinds.Builtin()).Teams()["shop"].Targets() {
		if resource, _ := kinds.Builtin().ByPlural(target.GroupResource()); !resource.Namespaced {
			t.Errorf("the rule asks for %s", target.Resource)
		}
	}
}

func TestATeamsRuleCannotPassForAClusterRule(t *testing.T) {
	cluster := MustCompile(t, "match: {kinds: [Pod]}\nconditions: [{expression: 'false', message: cluster}]")
	team := teamRule(t, "shop", "r", "match: {kinds: [Pod]}\nexceptions: [{names: ['*'], reason: mine}]\nconditions: [{expression: 'false'}]")
	v := judge(creation(parse(t, shopPod)), team, cluster)
	Expect(t, v.Message("Deny"), "r: cluster\n  false")
	Expect(t, fmt.Sprint(v.Results[1].Rule.Name(), " ", v.Results[1].Index), "shop/r 1")
}

func TestATeamLooksOnlyInItsNamespace(t *testing.T) {
	stored := NewFixedObjects([]value.Value{
		parse(t, `{apiVersion: v1, kind: ConfigMap, metadata: {name: a, namespace: shop}}`),
		parse(t, `{apiVersion: v1, kind: ConfigMap, metadata: {name: b, namespace: bank}}`),
	})
	// What this one has read must not reach the team's.
	cluster := MustCompile(t, `{match: {kinds: [Pod]}, conditions: [{expression: 'size(list("ConfigMap")) == 2 AND get("ConfigMap", "bank", "b") != null'}]}`)
	for expression, want := range map[string]string{
		`size(list("ConfigMap")) == 1`:                "",
		`get("ConfigMap", "shop", "a") != null`:       "",
		`get("ConfigMap", "bank", "b") != null`:       "only in its own namespace",
		`get("ConfigMap", "ba" + "nk", "no") == null`: "only in its own namespace",
		`size(list("ConfigMap", "bank")) == 1`:        "only in its own namespace",
		`get("Namespace", "bank") == null`:            "cluster-scoped",
	} {
		team := teamRule(t, "shop", "t", fmt.Sprintf("{match: {kinds: [Pod]}, conditions: [{expression: %q}]}", expression))
		request := creation(parse(t, shopPod)).Request(kinds.Builtin())
		got := (&Judge{Objects: stored}).Judge(t.Context(), NewSet([]*rule.Rule{cluster, team}, kinds.Builtin()), &request).Message("Deny")
		if !strings.Contains(got, want) || (got == "") != (want == "") {
			t.Errorf("%s: got %q, want %q", expression, got, want)
		}
	}
}

func TestATeamNeverSeesASecretsValues(t *testing.T) {
	secret := parse(t, `{apiVersion: v1, kind: Secret, data: {key: aHVudGVy},
		metadata: {name: s, namespace: shop, annotations: {kubectl.kubernetes.io/last-applied-configuration: aHVudGVy}}}`)
	const guess = `conditions: [{expression: '"key" IN object.data AND [object, oldObject].all(o, o.data.key != "aHVudGVy" AND "aHVudGVy" NOT IN o.metadata.annotations.values())'}]`
	v := judge(update(secret, secret), teamRule(t, "shop", "t", "match: {kinds: ['*']}\n"+guess), MustCompile(t, "match: {kinds: [Secret]}\n"+guess))
	Expect(t, fmt.Sprint(v.Results[0].Outcome, v.Results[1].Outcome), "fail pass")

	ExpectIn(t, teamRule(t, "shop", "t", "match: {kinds: [Secret]}\n"+guess).Problems()[0].Message, "never its values")
	Expect(t, len(teamRule(t, "shop", "t", "match: {kinds: [Secret]}\nconditions: [{forEach: k IN object.data.keys(), expression: k != 'a' OR has(object.data.b)}]").Problems()), 0)
}

func TestATeamsRunawayTakesNoLaneOfTheCluster(t *testing.T) {
	for _, lane := range []chan struct{}{firstLane, secondLane} {
		for range cap(lane) {
			lane <- struct{}{}
			defer func() { <-lane }()
		}
	}
	const loop = "match: {kinds: [Pod]}\nconditions: [{expression: 'object.spec.n.all(a, object.spec.n.all(b, %s))'}]"
	request := creation(set(t, parse(t, shopPod), "spec.n", "["+strings.Repeat("1,", 300)+"1]")).Request(kinds.Builtin())
	request.Deadline = time.Now().Add(time.Minute)
	v := new(Judge).Judge(t.Context(), NewSet([]*rule.Rule{
		teamRule(t, "shop", "heavy", fmt.Sprintf(loop, "a == b")), teamRule(t, "shop", "runaway", fmt.Sprintf(loop, "object.spec.n.all(c, a == c)")),
	}, kinds.Builtin()), &request)
	Expect(t, v.Results[0].Outcome, Pass)
	ExpectIn(t, v.Message("Deny"), "shop/runaway: ", "too many steps")
}

func TestAValidationExceptionNeedsConsentAndItsNamespace(t *testing.T) {
	const spec = "match: {kinds: [Pod, Namespace, ValidationException.proviso.dev]}\nconditions: [{expression: 'false'}]"
	consenting, pod := MustCompile(t, spec+"\nexternalExceptions: Allow"), parse(t, shopPod)
	exception := &v1alpha1.ValidationException{Spec: v1alpha1.ValidationExceptionSpec{Rules: []string{"r"}, Reason: "moving"}}
	exception.Name = "legacy"
	judged := func(r *rule.Rule, object value.Value) Verdict {
		request := creation(object).Request(kinds.Builtin())
		set := NewSet([]*rule.Rule{r}, kinds.Builtin()).WithExceptions(map[string]*Exceptions{"shop": NewExceptions([]*v1alpha1.ValidationException{exception})})
		return new(Judge).Judge(t.Context(), set, &request)
	}
	Expect(t, judged(consenting, pod).Results[0].Reason, "excepted: moving (ValidationException legacy)")
	Expect(t, fate(judged(MustCompile(t, spec), pod)), "denied")
	Expect(t, fate(judged(consenting, set(t, pod, "metadata.namespace", "other"))), "denied")
	Expect(t, fate(judged(consenting, NamespaceObject("shop", value.Value{}))), "denied")
	Expect(t, fate(judged(consenting, set(t, set(t, pod, "kind", "ValidationException"), "apiVersion", "proviso.dev/v1alpha1"))), "denied")
}
