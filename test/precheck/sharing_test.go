package precheck

import (
	"fmt"
	"strings"
	"testing"

	"k8s.io/apimachinery/pkg/labels"

	"proviso.dev/proviso/api/v1alpha1"
	"proviso.dev/proviso/internal/cel"
	"proviso.dev/proviso/internal/rule"
	"proviso.dev/proviso/internal/rule/ruletest"
)

// Rules that differ only in a constant share one test. It must ask about exactly what any of them objects to.
func TestNoFamilyOfRulesIsSkippedWrongly(t *testing.T) {
	t.Parallel()
	constants := map[string][]string{
		"$s": {`"a"`, `"b"`, `"web"`, `"w"`, `"eb"`, `""`, `"é世"`, `"é"`}, "$n": {"0", "1", "2", "8", "-1"},
		"$q": {"1Gi", "1025Mi", "1k", "1500m", "1G"}, "$o": {"<", "<=", ">", ">=", "==", "!="},
	}
	shapes := words(`c.name == $s¦c.name IN [$s, $s, $s]¦c.name.startsWith($s)¦c.name.endsWith($s)¦c.securityContext.runAsUser $o $n
		object.spec.priority $o $n¦object.spec.priority IN [$n, $n, $n]¦c.resources.limits.memory <= $q¦c.resources.limits.memory > $q¦size(c.args) $o $n`)
	var count tally
	var pool []*request
	for seed := range uint64(share(16) / requestsEach) {
		g := newGenerator(seed)
		if seed%300 == 0 {
			pool = somePool(g, 1000)
		}
		template := fmt.Sprintf(pick(g, "%s", "NOT (%s)", "c.stdin OR %s", "%s OR c.stdin"), strings.ReplaceAll(pick(g, shapes...), "$o", pick(g, constants["$o"]...)))
		var rules []*rule.Rule
		for i := range 2 + g.IntN(3) {
			text := template
			for at := strings.Index(text, "$"); at >= 0; at = strings.Index(text, "$") {
				text = text[:at] + pick(g, constants[text[at:at+2]]...) + text[at+2:]
			}
			rules = append(rules, ruletest.Compiled(t, ruletest.Source(t, fmt.Sprint("r", i), fmt.Sprintf(
				`{match: {kinds: [Pod, Widget.example.com]}, conditions: [{forEach: c IN object.spec.containers, expression: %q}]}`, text))))
		}
		together := register(rules, cel.Newest, targetsOf(pool), nil)
		var apart []*registration
		for _, r := range rules {
			apart = append(apart, register([]*rule.Rule{r}, cel.Newest, targetsOf(pool), nil))
		}
		for range requestsEach {
			r, needed := pick(g, pool...), false
			o, err := together.try(r)
			if count.add(t, o, err); !o.asked || o.objected {
				continue
			}
			for _, each := range apart {
				needed = needed || must(each.try(r)).asked
			}
			if !needed {
				t.Fatalf("rules like %s ask together about what none asks about alone: %s", template, r.json)
			}
		}
	}
	count.require(t, 15)
}

// CEL's checker would take the first form of + or of string that fits an entry of a map.
func TestAnEntryOfAMapKeepsItsType(t *testing.T) {
	t.Parallel()
	var count tally
	for _, expression := range []string{
		`(object.metadata.labels["a-b"] + object.metadata.name).startsWith("1")`, `(object.spec["a-b"] + object.spec["c-d"]) =~ "^1"`,
		`"\(object.spec["a-b"])" == "1"`, `quantity(object.spec["a-b"]) < 2`, `object.spec["a-b"] + object.spec["c-d"] < 3`, `object.spec["a-b"] - object.spec["c-d"] < 1`,
	} {
		registered := register([]*rule.Rule{ruleOn(v1alpha1.Match{Kinds: []string{"Widget.example.com"}}, expression)}, cel.Newest, nil, nil)
		for _, v := range []string{`1`, `"1"`, `2`, `"2"`, `true`} {
			object := fmt.Sprintf(`{"apiVersion": "example.com/v1", "kind": "Widget", "metadata": {"name": "a", "labels": {"a-b": %[1]s}}, "spec": {"a-b": %[1]s, "c-d": 1}}`, v)
			o, err := registered.try(write{operation: v1alpha1.OperationCreate, object: []byte(object), namespace: "shop"}.request())
			count.add(t, o, err)
		}
	}
	count.require(t, 15)
}

// A rule with a lookup always needs the call, so only its scope keeps an outage from holding up a write.
func TestAnOutageHoldsUpOnlyWhereARuleCanDeny(t *testing.T) {
	t.Parallel()
	var requests []*request
	for _, namespace := range namespaces {
		requests = append(requests, write{operation: v1alpha1.OperationCreate, object: []byte(`{"apiVersion": "v1", "kind": "Pod", "metadata": {"name": "a"}}`), namespace: namespace}.request())
	}
	var count tally
	for seed := range uint64(500) {
		g := newGenerator(seed)
		var rules []*rule.Rule
		for i := range pick(g, 1, 1, 2, 3) {
			source := ruletest.Source(t, fmt.Sprint("r", i), `{match: {kinds: [Pod], operations: [CREATE]}, conditions: [{expression: 'get("ConfigMap", "a") != null'}]}`)
			g.scope(&source.Spec)
			source.Spec.Action, source.Spec.Exceptions, source.Spec.Match.ObjectSelector = pick(g, actions...), nil, nil
			rules = append(rules, ruletest.Compiled(t, source))
		}
		registered := register(rules, cel.Newest, nil, nil)
		for _, r := range requests {
			o, err := registered.try(r)
			count.add(t, o, err)
			denied := r.verdict(registered.set).Message(v1alpha1.ActionDeny) != ""
			if o.heldUp != denied {
				t.Fatalf("seed %d, labels %s: held up %v, denied %v", seed, labels.Set(namespaceNamed(r.judged.Namespace).Labels), o.heldUp, denied)
			}
		}
	}
	count.require(t, 15)
}
