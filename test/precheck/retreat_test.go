package precheck

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	. "github.com/onsi/gomega"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"proviso.dev/proviso/api/v1alpha1"
	"proviso.dev/proviso/internal/cel"
	"proviso.dev/proviso/internal/judge"
	"proviso.dev/proviso/internal/kinds"
	"proviso.dev/proviso/internal/rule"
	"proviso.dev/proviso/internal/schema"
)

// ruleOn has a condition for each line.
func ruleOn(match v1alpha1.Match, lines string) *rule.Rule {
	source := &v1alpha1.ValidationRule{ObjectMeta: metav1.ObjectMeta{Name: "legacy"}, Spec: v1alpha1.ValidationRuleSpec{Match: match}}
	for line := range strings.Lines(lines) {
		source.Spec.Conditions = append(source.Spec.Conditions, v1alpha1.Condition{Expression: line, Message: "it is old"})
	}
	return rule.Compile(source)
}

func owner(name string) dict {
	return dict{"apiVersion": "v1", "kind": "ConfigMap", "name": name, "uid": name}
}

func legacy(apiVersion, kind string, spec dict) dict {
	return dict{"apiVersion": apiVersion, "kind": kind, "spec": spec, "metadata": dict{
		"name": "legacy", "labels": dict{"a": "b"}, "finalizers": []any{"example.com/a", "example.com/b"}, "ownerReferences": []any{owner("a"), owner("b")},
	}}
}

// patched applies a merge patch.
func patched(object, patch dict) dict {
	result := dict{}
	maps.Copy(result, object)
	for key, v := range patch {
		below, _ := result[key].(dict)
		if inner, isDict := v.(dict); isDict {
			result[key] = patched(below, inner)
		} else if result[key] = v; v == nil {
			delete(result, key)
		}
	}
	return result
}

func TestAPolicyLetsALegacyObjectRetreat(t *testing.T) {
	t.Parallel()
	inMetadata := func(key string, v any) dict { return dict{"metadata": dict{key: v}} }
	inSpec := func(key string, v any) dict { return dict{"spec": dict{key: v}} }
	changes := []dict{
		{}, inSpec("replicas", 1), inSpec("replicas", 3), inSpec("parallelism", 1), inSpec("parallelism", 3), inSpec("priority", 1), inSpec("priority", nil),
		inSpec("suspend", true), inSpec("suspend", false), inSpec("template", dict{"spec": dict{"hostPID": true}}), {"status": dict{"replicas": 1, "active": 1}},
		inMetadata("finalizers", nil), inMetadata("finalizers", []any{"example.com/b"}), inMetadata("finalizers", []any{"example.com/c"}),
		inMetadata("ownerReferences", []any{owner("b")}), inMetadata("ownerReferences", []any{owner("b"), owner("a")}), inMetadata("ownerReferences", []any{owner("c")}),
		inMetadata("labels", nil), inMetadata("labels", dict{"c": "d"}), inMetadata("generation", 2),
		inMetadata("annotations", dict{judge.LastApplied[2]: "{}"}), inMetadata("annotations", dict{"c": "d"}),
	}
	var requests []*request
	for _, old := range []dict{
		legacy("apps/v1", "Deployment", dict{"replicas": 2}), legacy("batch/v1", "Job", dict{"parallelism": 2}),
		legacy("example.com/v1", "Widget", dict{"priority": 2, "replicas": 2}),
	} {
		for i, first := range changes {
			for j, second := range changes[:i+1] {
				w := write{operation: v1alpha1.OperationUpdate, namespace: "shop", old: must(json.Marshal(old)), converted: (i+j)%2 == 0}
				w.object = must(json.Marshal(patched(patched(old, first), second)))
				requests = append(requests, w.request())
			}
		}
	}
	all := []string{"Deployment.apps", "Job.batch", "Widget.example.com"}
	for _, c := range []struct {
		match      v1alpha1.Match
		expression string
		// stricter is set if a condition that fails reads a field that an update may change, so that a policy cannot tell what is old.
		stricter bool
	}{
		{v1alpha1.Match{Kinds: all}, `"team" IN object.metadata.labels`, false},
		{v1alpha1.Match{Kinds: all, When: `object.metadata.name == "legacy"`}, `object.metadata.name == "new"`, false},
		{v1alpha1.Match{Kinds: all, When: `request.operation == "UPDATE"`}, `object.metadata.name == "new"`, false},
		{v1alpha1.Match{Kinds: all, Operations: []v1alpha1.Operation{"UPDATE"}}, `object.metadata.name == "new"`, false},
		{v1alpha1.Match{Kinds: all}, `request.userInfo.username == "ann"`, false},
		{v1alpha1.Match{Kinds: all[2:]}, `object.spec.replicas.startsWith("an error")`, false},
		{v1alpha1.Match{Kinds: all[1:2]}, "object.metadata.name == 'new'\nobject.spec.parallelism <= 2", false},
		{v1alpha1.Match{Kinds: all}, "object.metadata.name == 'new'\n'example.com/c' NOT IN object.metadata.finalizers", true},
		{v1alpha1.Match{Kinds: all}, `"example.com/a" IN object.metadata.finalizers`, true},
		{v1alpha1.Match{Kinds: all}, `object.metadata.annotations.size() == 0`, true},
		{v1alpha1.Match{Kinds: all}, `object.spec.replicas == 2 OR object.spec.parallelism == 2`, true},
		{v1alpha1.Match{Kinds: all}, `object.metadata.ownerReferences.size() == 2 AND object.metadata.generation != 2`, true},
	} {
		r := ruleOn(c.match, c.expression)
		policies, set := policiesOf(must(cel.Export(r, cel.ExportOptions{Catalog: catalog, AllowStricter: c.stricter}))), judge.NewSet([]*rule.Rule{r}, catalog)
		var count tally
		for _, request := range requests {
			verdict := request.verdict(set)
			denied := slices.ContainsFunc(verdict.Results, func(r judge.Result) bool { return r.Has(v1alpha1.ActionDeny) })
			refused := slices.ContainsFunc(policies, func(p policy) bool { return len(must(p.objections(request))) > 0 })
			if refused != denied && (denied || !c.stricter) {
				t.Fatalf("%s: the policy refuses: %t, and the rule: %t\n%s", c.expression, refused, denied, request.json)
			}
			count.add(t, outcome{objected: refused}, nil)
		}
		count.require(t, 1)
	}
}

func TestAnExportSaysWhichRetreatsItCannotForgive(t *testing.T) {
	for expression, want := range map[string]string{
		`"a" NOT IN object.metadata.finalizers`:                   "spec.conditions[0].expression depends on metadata.finalizers, so a policy cannot forgive",
		`object.spec.suspend OR object.metadata.name == "new"`:    "depends on spec.suspend",
		`object.spec.replicas < 3 OR has(object.metadata.labels)`: "is not given to CEL when the object is scaled",
	} {
		_, err := cel.Export(ruleOn(v1alpha1.Match{Kinds: []string{"Job.batch", "Deployment.apps"}}, expression), cel.ExportOptions{})
		NewWithT(t).Expect(err).To(MatchError(ContainSubstring(want)))
	}
}

// All built-in kinds share one list of retreats in a policy.
func TestNoBuiltinKindHasTheFieldOfAnothersRetreat(t *testing.T) {
	for _, resource := range kinds.Builtin().All() {
		for _, version := range resource.Versions {
			shape, err := schema.Builtin().Type(t.Context(), resource.GroupKind().WithVersion(version))
			if err != nil || shape.Fields["spec"] == nil {
				continue
			}
			own := fmt.Sprint(judge.Retreats(resource.GroupKind(), resource.ScaledField(version, version)))
			for _, key := range []string{"replicas", "parallelism", "suspend"} {
				if _, has := shape.Fields["spec"].Fields[key]; has && !strings.Contains(own, "[spec "+key+"]") {
					t.Errorf("%s has spec.%s", resource.Kind, key)
				}
			}
		}
	}
}

func policiesLetALegacyObjectRetreat(s *server) {
	labels := dict{"app": "legacy"}
	stored := decodeUnstructured(legacy("apps/v1", "Deployment", dict{"replicas": 2, "selector": dict{"matchLabels": labels}, "template": dict{
		"metadata": dict{"labels": labels}, "spec": dict{"containers": []any{dict{"name": "web", "image": "web:1"}}},
	}}))
	stored.SetNamespace("retreats")
	s.Expect(s.client.Create(s.t.Context(), namespaceNamed("retreats"))).To(Succeed())
	s.Expect(s.client.Create(s.t.Context(), stored)).To(Succeed())
	exported := must(cel.Export(ruleOn(v1alpha1.Match{Kinds: []string{"Deployment.apps"}, Namespaces: []string{"retreats"}}, `"team" IN object.metadata.labels`), cel.ExportOptions{}))
	for i := range exported.Policies {
		if !s.store(&exported.Policies[i], &exported.Bindings[i]) {
			return
		}
	}
	patch := func(text string) error {
		return s.client.Patch(s.t.Context(), stored.DeepCopy(), client.RawPatch(types.MergePatchType, []byte(text)), client.DryRunAll)
	}
	s.Eventually(patch).WithArguments(`{"spec": {"replicas": 3}}`).Should(MatchError(ContainSubstring("it is old")))
	s.Expect(patch(`{"spec": {"replicas": 1, "paused": true}}`)).To(MatchError(ContainSubstring("it is old")))
	s.Expect(patch(`{"spec": {"replicas": 1}}`)).To(Succeed())
	s.Expect(patch(`{"metadata": {"finalizers": null}}`)).To(Succeed())
	s.Expect(patch(`{"metadata": {"ownerReferences": null}, "spec": {"replicas": 0}}`)).To(Succeed())
}
