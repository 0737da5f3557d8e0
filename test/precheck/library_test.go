package precheck

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"k8s.io/apiserver/pkg/authentication/user"
	"sigs.k8s.io/yaml"

	"proviso.dev/proviso/api/v1alpha1"
	library "proviso.dev/proviso/charts/proviso-rules"
	"proviso.dev/proviso/internal/cel"
	"proviso.dev/proviso/internal/judge"
	"proviso.dev/proviso/internal/kinds"
	"proviso.dev/proviso/internal/rule"
	"proviso.dev/proviso/internal/rule/ruletest"
)

func sourcesOf(files []library.File) (sources []*v1alpha1.ValidationRule) {
	for _, file := range files {
		source := &v1alpha1.ValidationRule{}
		if err := yaml.Unmarshal(file.Text, source); err != nil {
			panic(err)
		}
		sources = append(sources, source)
	}
	return sources
}

func pack(names ...string) (rules []*rule.Rule) {
	for _, source := range sourcesOf(must(library.Rules(names...))) {
		rules = append(rules, rule.Compile(source))
	}
	return rules
}

// variants are a rule with its own params and with those of each test, since many do nothing until they have some.
func variants(source *v1alpha1.ValidationRule) []*rule.Rule {
	rules, seen := []*rule.Rule{rule.Compile(source)}, map[string]bool{}
	for _, test := range source.Spec.Tests {
		if test.Params != nil && !seen[string(test.Params.Raw)] {
			changed := source.DeepCopy()
			changed.Spec.Params, seen[string(test.Params.Raw)] = test.Params, true
			rules = append(rules, rule.Compile(changed))
		}
	}
	return rules
}

// samples are the objects of a rule's tests, given a kind where they leave it to the rule.
func samples(r *rule.Rule) (objects []dict) {
	for _, test := range r.Source().Spec.Tests {
		for _, raw := range []any{test.Object, test.OldObject} {
			var object dict
			if err := json.Unmarshal(must(json.Marshal(raw)), &object); err != nil || object == nil {
				continue
			}
			if object["kind"] == nil {
				object["kind"] = r.Match.Selections[0].Kind
			}
			for _, resource := range kinds.Builtin().All() {
				if object["apiVersion"] == nil && resource.Kind == object["kind"] {
					object["apiVersion"] = resource.GroupKind().WithVersion(resource.Versions[0]).GroupVersion().String()
				}
			}
			if (write{operation: v1alpha1.OperationCreate, object: must(json.Marshal(object))}).request() != nil {
				objects = append(objects, object)
			}
		}
	}
	return objects
}

func partsOf(v any) []any {
	parts := []any{v}
	switch inner := v.(type) {
	case dict:
		for _, key := range slices.Sorted(maps.Keys(inner)) {
			parts = append(parts, partsOf(inner[key])...)
		}
	case []any:
		for _, item := range inner {
			parts = append(parts, partsOf(item)...)
		}
	}
	return parts
}

// nearSamples gives requests about a rule's samples, whole and with parts of them replaced.
func nearSamples(g *generator, r *rule.Rule, each int) (requests []*request) {
	objects := samples(r)
	var donors []any
	for _, object := range objects {
		donors = append(donors, partsOf(object["spec"])...)
	}
	for _, object := range objects {
		for i := range each {
			requests = append(requests, g.request(func() any {
				var changed any = object
				for range min(i, 1+g.IntN(2)) {
					changed = g.spoil(changed, donors)
				}
				return changed
			}))
		}
	}
	return requests
}

func TestNoLibraryRuleIsSkippedWrongly(t *testing.T) {
	t.Parallel()
	var count tally
	for i, source := range sourcesOf(must(library.All())) {
		rules := variants(source)
		requests := nearSamples(newGenerator(uint64(i)), rules[0], share(11)/660)
		for _, r := range rules {
			registered := register([]*rule.Rule{r}, cel.Newest, targetsOf(requests), nil)
			for _, request := range requests {
				o, err := registered.try(request)
				count.add(t, o, err)
			}
		}
	}
	count.require(t, 15)
}

// A rule is exact if nothing in it lacks a translation, with its own params or with any of its tests'. Its precheck
// then asks about a test's object only if the rule objects.
func TestMostOfTheLibraryIsExact(t *testing.T) {
	t.Parallel()
	files, exact := must(library.All()), 0
	for i, source := range sourcesOf(files) {
		var gaps []cel.Gap
		for _, r := range variants(source) {
			gaps = append(gaps, cel.CoverageOf(r, catalog, cel.Newest).Gaps...)
		}
		if len(gaps) > 0 {
			if t.Logf("%s: %s", source.Name, gaps[0]); strings.HasPrefix(files[i].Pack, "pod-security") {
				t.Errorf("%s is not exact", source.Name)
			}
			continue
		}
		exact++
		for _, r := range variants(source) {
			registered := register([]*rule.Rule{r}, cel.Newest, nil, nil)
			for _, object := range samples(r) {
				request := write{operation: v1alpha1.OperationCreate, object: must(json.Marshal(object)), namespace: "default", user: user.DefaultInfo{Name: "ann"}}.request()
				if o, err := registered.try(request); err != nil || o.asked && !o.objected && !unusual(request) {
					t.Errorf("%s asks about %s: %v", source.Name, must(json.Marshal(object)), err)
				}
			}
		}
	}
	if t.Logf("the precheck is exact for %d of %d rules", exact, len(files)); exact < 60 {
		t.Error("that is under 60")
	}
}

// unusual reports whether a request has one of the rare forms that docs/limits.md lists.
func unusual(r *request) bool {
	return slices.ContainsFunc(partsOf(must(func() (v any, err error) { return v, json.Unmarshal(r.json, &v) }())), func(part any) bool {
		text, _ := part.(string)
		registry, _, hasSlash := strings.Cut(text, "/")
		return hasSlash && registry != strings.ToLower(registry) || strings.Contains(text, "..") || strings.Contains(text, `\`)
	})
}

func hardenedPod(containers, variables, textLength int) dict {
	var list, env []any
	for i := range variables {
		env = append(env, dict{"name": fmt.Sprint("V", i, strings.Repeat("N", textLength)), "value": strings.Repeat("v", textLength)})
	}
	for i := range containers {
		list = append(list, dict{
			"name": fmt.Sprint("c", i), "image": "registry.example.com/" + strings.Repeat("a", min(textLength, 200)) + ":1", "env": env,
			"ports": slices.Repeat([]any{dict{"containerPort": 8080}}, variables), "args": slices.Repeat([]any{strings.Repeat("a", textLength)}, variables),
			"resources": dict{"limits": dict{"memory": "1Gi", "cpu": "1"}},
			"securityContext": dict{
				"allowPrivilegeEscalation": false, "runAsNonRoot": true, "readOnlyRootFilesystem": true, "seccompProfile": dict{"type": "RuntimeDefault"},
				"capabilities": dict{"drop": []any{"ALL"}, "add": slices.Repeat([]any{"NET_BIND_SERVICE"}, variables)},
			},
		})
	}
	return dict{"apiVersion": "v1", "kind": "Pod", "metadata": dict{"name": "web"}, "spec": dict{"automountServiceAccountToken": false, "containers": list, "initContainers": list, "ephemeralContainers": list}}
}

func creation(object dict) *request {
	return write{operation: v1alpha1.OperationCreate, object: must(json.Marshal(object)), namespace: "shop", converted: true}.request()
}

func onPods(t judge.Target) bool { return t.Resource == "pods" || t.Resource == "widgets" }

// The sizes are at the limits of the tiers, where an expression runs longest, and at the 3 MiB of a write.
func TestNoObjectIsTooLarge(t *testing.T) {
	t.Parallel()
	var requests []*request
	for _, size := range [][3]int{{2, 20, 20}, {6, 32, 60}, {8, 48, 90}, {12, 64, 120}, {16, 128, 20}, {64, 60, 20}, {1500, 1, 1}, {1, 12_000, 1}, {1, 1, 330_000}} {
		pod := hardenedPod(size[0], size[1], size[2])
		requests = append(requests, creation(pod))
		pod["apiVersion"], pod["kind"] = "example.com/v1", "Widget"
		requests = append(requests, creation(pod))
	}
	costly := func(expression string) []*rule.Rule {
		return []*rule.Rule{ruletest.MustCompile(t, fmt.Sprintf("{match: {kinds: [Pod, Widget.example.com]}, conditions: [{expression: %q}]}", expression))}
	}
	for i, rules := range [][]*rule.Rule{
		pack("pod-security-restricted"),
		slices.DeleteFunc(pack("pod-security-restricted", "images", "workloads"), func(r *rule.Rule) bool { return strings.HasPrefix(r.Name(), "require") }),
		costly(`object.spec.containers.all(c, c.args.all(a, a =~ '^[a-z]+(-[0-9]+)?(\.[a-z]+)*$' AND NOT (a + c.image).contains("--" + c.name)))`),
		// CEL has nothing to do here, and the interpreter runs out of steps.
		costly(`object.spec.containers.all(c, c.ports.all(p, c.env.all(e, true)))`),
	} {
		registered := register(rules, cel.Newest, onPods, nil)
		for k, r := range requests {
			if o, err := registered.try(r); err != nil {
				t.Fatalf("rules %d, request %d: %.1500s", i, k, err)
			} else if k == 0 && o.asked {
				t.Errorf("rules %d ask about an ordinary Pod: %s", i, r.verdict(registered.set).Message(v1alpha1.ActionDeny))
			}
		}
	}
}
