package cel

import (
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"

	"proviso.dev/proviso/api/v1alpha1"
	"proviso.dev/proviso/internal/judge"
	"proviso.dev/proviso/internal/kinds"
	"proviso.dev/proviso/internal/rule"
	"proviso.dev/proviso/internal/rule/ruletest"
)

func TestEveryFieldOfARuleIsTranslatedOrIrrelevant(t *testing.T) {
	var visit func(reflect.Type)
	visit = func(typ reflect.Type) {
		for typ.Kind() == reflect.Slice || typ.Kind() == reflect.Pointer {
			typ = typ.Elem()
		}
		if typ.Kind() != reflect.Struct || typ.PkgPath() != reflect.TypeFor[v1alpha1.Match]().PkgPath() {
			return
		}
		followed, irrelevant, _ := strings.Cut(knownFields[typ], "|")
		for field := range typ.Fields() {
			if name := jsonName(field); slices.Contains(strings.Fields(followed), name) {
				visit(field.Type)
			} else if !slices.Contains(strings.Fields(irrelevant), name) {
				t.Errorf("%s.%s is not in knownFields, so a rule that sets it always needs the call; translate it, or list it as irrelevant", typ.Name(), name)
			}
		}
	}
	visit(reflect.TypeFor[v1alpha1.ValidationRuleSpec]())
}

func precheckOf(rules ...*rule.Rule) (Precheck, map[*rule.Rule]Coverage) {
	var p Prechecker
	p.Begin(Newest)
	set := judge.NewSet(rules, kinds.Builtin())
	return p.Entry(set, set.Targets(), true), p.Coverage()
}

func TestAFieldThatIsNotKnownIsSafe(t *testing.T) {
	r := ruletest.MustCompile(t, `{match: {kinds: [ConfigMap], namespaces: [shop]}, exceptions: [{users: [ann], reason: known}], conditions: [{expression: has(object.data)}]}`)
	without := func(typ reflect.Type, field string) string {
		defer func(all string) { knownFields[typ] = all }(knownFields[typ])
		knownFields[typ] = strings.Replace(knownFields[typ], field, "", 1)
		if _, err := Export(r, ExportOptions{}); err == nil {
			t.Errorf("the rule is exported though %s is not known", field)
		}
		precheck, _ := precheckOf(r)
		return strings.Join(precheck.Conditions, "")
	}
	precheck, _ := precheckOf(r)
	ruletest.ExpectIn(t, precheck.Conditions[0], `"shop"`, `"ann"`, "object.data")
	ruletest.Expect(t, without(reflect.TypeFor[v1alpha1.Match](), "namespaces"), "")
	ruletest.Expect(t, without(reflect.TypeFor[v1alpha1.Condition](), "expression"), "")
	ruletest.Expect(t, strings.Contains(without(reflect.TypeFor[v1alpha1.Exception](), "users"), `"ann"`), false)
}

func TestDenialsGetTheBudgetFirst(t *testing.T) {
	var rules []*rule.Rule
	for i := range 1200 {
		action := map[bool]string{true: "Deny", false: "Warn"}[i < 50]
		rules = append(rules, ruletest.Compiled(t, ruletest.Source(t, fmt.Sprint("r", i), fmt.Sprintf(
			`{action: %s, match: {kinds: [ConfigMap], operations: [CREATE]}, conditions: [{expression: 'object.data.k%d =~ "^a+$"'}]}`, action, i))))
	}
	precheck, coverage := precheckOf(rules...)
	ruletest.Expect(t, fmt.Sprint(len(precheck.Conditions), len(precheck.Advice.Targets), coverage[rules[0]].OverBudget, coverage[rules[50]].OverBudget), "1 1 false true")
}

func TestAnExpressionThatDoublesIsGivenUp(t *testing.T) {
	for step, first := range map[string]string{
		"v%[1]d AND NOT (v%[1]d OR object.data.b%[1]d == 'a')": "object.immutable", "[v%[1]d, v%[1]d].flatten()": "object.data.a",
		"v%[1]d + v%[1]d": "object.data.a", "IF has(object.data.k%[1]d) THEN v%[1]d ELSE v%[1]d + 'a'": "object.data.a",
	} {
		source := "LET v0 := " + first + "; "
		for i := range 40 {
			source += fmt.Sprintf("LET v%d := %s; ", i+1, fmt.Sprintf(step, i))
		}
		r := ruletest.MustCompile(t, fmt.Sprintf("{match: {kinds: [ConfigMap]}, conditions: [{expression: %q}]}", source+"v40 == object.immutable OR v40 == object.data.z"))
		ruletest.ExpectIn(t, fmt.Sprint(CoverageOf(r, kinds.Builtin(), Newest).Gaps), errTooLarge.Error())
	}
}

func TestWhatIsNotExportedSaysWhereAndWhy(t *testing.T) {
	for spec, want := range map[string]string{
		`match: {kinds: [Pod]}, conditions: [{expression: 'get("Namespace", "a") != null'}]`:                       "spec.conditions[0].expression: `get(\"Namespace\", \"a\")` reads other objects",
		`match: {kinds: ["*"]}, conditions: [{expression: 'false'}]`:                                               "spec.match.kinds[0] has a wildcard",
		`match: {kinds: [Widget.example.com]}, conditions: [{expression: 'false'}]`:                                "whose resource is not known",
		`match: {kinds: [Pod]}, existingViolations: Allow, conditions: [{expression: pod.spec.hostPID}]`:           "--allow-stricter accepts that",
		`match: {kinds: [Deployment]}, conditions: [{expression: object.spec.replicas < 5 OR object.spec.paused}]`: "`object.spec.paused` is not given to CEL",
	} {
		_, err := Export(ruletest.MustCompile(t, "{"+spec+"}"), ExportOptions{})
		ruletest.ExpectIn(t, fmt.Sprint(err), want)
	}
}

func TestAPolicyCoversScalingAndShowsNoSecret(t *testing.T) {
	export := func(spec string) string {
		exported, err := Export(ruletest.MustCompile(t, spec), ExportOptions{AllowStricter: true})
		if err != nil {
			t.Fatal(err)
		}
		return strings.Join(strings.Fields(string(exported.YAML())), " ")
	}
	ruletest.ExpectIn(t, export(`{match: {kinds: [Deployment]}, conditions: [{expression: object.spec.replicas >= 2}]}`), "deployments/scale")
	hidden := export(`{match: {kinds: [ConfigMap]}, conditions: [{expression: hide(object.data.a) == "x", message: 'a is \(object.data.a.trim())'}]}`)
	ruletest.ExpectIn(t, hidden, `"a is " + "<hidden>"`)
	secret := export(`{match: {kinds: [Secret]}, conditions: [{expression: has(object.data.a), message: 'b is \(object.data.b)'}]}`)
	ruletest.ExpectIn(t, secret, `"b is " + "<hidden>"`, "# Stricter: ")
}

func exportOf(t *testing.T, spec string) *Exported {
	t.Helper()
	exported, err := Export(ruletest.MustCompile(t, spec), ExportOptions{})
	if err != nil {
		t.Fatal(err)
	}
	return exported
}

func TestANamespaceCannotLeaveAPolicyByDroppingItsLabel(t *testing.T) {
	exported := exportOf(t, `{match: {kinds: [Namespace, ConfigMap], namespaceSelector: {matchLabels: {tier: prod}}}, conditions: [{expression: has(object.metadata.labels.owner)}]}`)
	selected := map[string]string{}
	for _, p := range exported.Policies {
		for _, r := range p.Spec.MatchConstraints.ResourceRules {
			selected[r.Resources[0]] = fmt.Sprint(p.Spec.MatchConstraints.NamespaceSelector.MatchLabels, strings.Contains(fmt.Sprint(p.Spec.MatchConditions), "oldObject.metadata.labels.tier"))
		}
	}
	ruletest.Expect(t, fmt.Sprint(selected), "map[configmaps:map[tier:prod] false namespaces:map[] true namespaces/finalize:map[] true namespaces/status:map[] true]")
}

func TestEachViewOfAnObjectHasItsOwnPolicy(t *testing.T) {
	for _, views := range []string{"HorizontalPodAutoscaler.v1.autoscaling, HorizontalPodAutoscaler", "Event.v1, Event.events.k8s.io"} {
		exported := exportOf(t, "{match: {kinds: ["+views+"], operations: [CREATE]}, conditions: [{expression: size(object.metadata.annotations) < 3}]}")
		ruletest.Expect(t, len(exported.Policies), 2)
	}
}

func catalogWith(r kinds.Resource) *kinds.Catalog { return kinds.NewCatalog([]kinds.Resource{r}) }

func TestAKindThatCanExcludeItselfIsNotExported(t *testing.T) {
	catalog := catalogWith(kinds.Resource{Group: "example.com", Kind: "Namespace", Plural: "namespaces", Namespaced: true, Versions: []string{"v1"}})
	_, err := Export(ruletest.MustCompile(t, `{match: {kinds: [Namespace.example.com]}, conditions: [{expression: has(object.spec)}]}`), ExportOptions{AllowStricter: true, Catalog: catalog})
	ruletest.ExpectIn(t, fmt.Sprint(err), "whose plural is namespaces")
}

func TestASubresourceThatIsNotKnownMayHoldAPod(t *testing.T) {
	r := ruletest.MustCompile(t, `{match: {kinds: [Deployment, Pod/later]}, conditions: [{expression: 'containers.all(c, NOT c.stdin)'}]}`)
	catalog := catalogWith(kinds.Resource{Kind: "Pod", Plural: "pods", Namespaced: true, Versions: []string{"v1"}, Subresources: []string{"later"}})
	ruletest.ExpectIn(t, CoverageOf(r, catalog, Newest).String(), "reads the pod of a subresource that is not known")
}
