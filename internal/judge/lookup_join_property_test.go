package judge

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"proviso.dev/proviso/api/v1alpha1"
	"proviso.dev/proviso/internal/expr/store"
	"proviso.dev/proviso/internal/expr/value"
	"proviso.dev/proviso/internal/kinds"
	"proviso.dev/proviso/internal/rule"
	. "proviso.dev/proviso/internal/rule/ruletest"
)

// joiner makes rules that search a list, and the objects that they search.
type joiner struct {
	*rand.Rand
	// odd is one in how many fields is of a wrong kind, or 0.
	odd int
}

func (j joiner) pick(choices ...string) string { return choices[j.IntN(len(choices))] }

func (j joiner) field(usual string) string {
	if j.odd > 0 && j.IntN(j.odd) == 0 {
		return j.pick(`"h1"`, `7`, `{"host": "h1"}`, `["h1", ["h2"]]`, `true`)
	}
	return j.pick(usual, usual, usual, usual, usual, usual, usual, "null")
}

func (j joiner) object(t *testing.T, name int) value.Value {
	host := func() string { return j.field(fmt.Sprintf(`"h%d"`, j.IntN(90))) }
	var rules, hosts []string
	for range j.IntN(3) {
		rules, hosts = append(rules, j.field(`{"host": `+host()+`, "port": `+j.pick("1", "2")+`, "names": `+j.field("["+j.pick("", host())+"]")+`}`)), append(hosts, host())
	}
	return parseJSON(t, `{"apiVersion": "v1", "kind": "ConfigMap", "metadata": {"namespace": %q, "name": "n%d"}, "unread": 1, "spec": %s}`,
		j.pick("a", "b", "b", "b", "b", "b", "b", "c"), name, j.field(fmt.Sprintf(`{"class": %s, "type": %s, "size": %s, "selector": %s, "rules": %s, "hosts": %s}`,
			host(), j.pick(`"x"`, `"x"`, `"x"`, `"y"`), j.pick(`"1Gi"`, `"1024Mi"`, "1", "2", "3"), j.field(`{"app": `+host()+`}`),
			j.field("["+strings.Join(rules, ",")+"]"), j.field("["+strings.Join(hosts, ",")+"]"))))
}

func (j joiner) equality() string {
	return j.pick(
		`i.spec.class == object.spec.class`, `r.host == i.spec.class`, `i.spec.selector == object.spec.selector`, `i.spec[params.key] == r.host`,
		`i.spec.rules.exists(o, o.host == r.host)`, `NOT (i.spec.rules ?? []).all(o, o.host != r.host)`, `r.host IN i.spec.hosts`,
		`i.spec.rules.exists(o, o.host == r.host AND o.port == r.port)`, `r.host IN i.spec.rules.map(o, o.host)`, `i.spec.class IN object.spec.hosts`,
		`i.spec.rules.exists(o, object.spec.rules.exists(p, p.host == o.host))`, `i.spec.rules[0].host == r.host`, `i.spec.size == 1Gi`,
		`i.metadata.name == object.metadata.name`, `i.spec.class == object.spec.selector.app`,
		`(i.spec.class == r.host OR r.host IN i.spec.hosts)`, `i.spec.class == params.class`,
		`i.spec.rules.exists(o, r.host IN o.names)`, `i.spec.rules.exists(o, o.host IN object.spec.hosts)`, `i.spec.class.endsWith("11")`,
		`sets.intersects(i.spec.hosts, object.spec.hosts)`, `sets.intersects(object.spec.hosts, i.spec.rules.map(o, o.host).distinct())`,
		`(i.spec.class ?? params.class) == r.host`,
	)
}

func (j joiner) guard() string {
	return j.pick(
		`i.metadata.namespace != object.metadata.namespace`, `i.metadata.name != object.metadata.name`, `i.spec.type == object.spec.type`,
		`(i.metadata.namespace != object.metadata.namespace OR i.metadata.name != object.metadata.name)`, `has(i.spec.selector)`,
		`NOT (i.metadata.name == object.metadata.name AND i.metadata.namespace == object.metadata.namespace)`, `i.spec.type != "y"`,
		`i.metadata.namespace == object.metadata.namespace`, `i.spec.class.startsWith("h")`, `has(object.spec.hosts)`, `i.spec.size > 1`,
		`NOT i.spec.class.startsWith(params.class)`, `i.metadata.name.contains("1")`, `i.spec.class.startsWith(object.spec.class)`,
		`"h1" IN i.spec.hosts`, `"port" NOT IN i.spec.rules[0]`, `"class" IN i.spec`, `params.class NOT IN i.spec.class`,
		`i.metadata.namespace NOT IN params.shared`, `(i.spec.class ?? object.spec.class) != r.host`, `(i.spec.type ?? "x") == "x"`,
		`"\(i.metadata.namespace)/\(i.metadata.name)" != "b/\(object.metadata.name)"`, `[i.spec.type, i.spec.selector.app] != ["y", r.host]`,
		`i.spec.class.matches("1")`, `(size(i.spec.hosts) > 1 OR i.spec.type == object.spec.type)`, `i.spec.hosts.all(h, h.matches("[1-7]"))`,
		`i.spec.rules.all(o, o.names.exists(n, n == r.host))`, `NOT sets.intersects(i.spec.hosts, object.spec.hosts)`,
	)
}

// nested is a search inside the test of another, for something of that one's object or of the request's.
func (j joiner) nested() string {
	one, many := j.pick("i.spec.class", "i.spec.selector.app", "object.spec.class"), j.pick("i.spec.hosts", "object.spec.hosts")
	all := j.pick(`list("ConfigMap")`, `list("ConfigMap", "b")`, `list("ConfigMap", i.metadata.namespace)`, `list("ConfigMap").filter(k, k.metadata.name != i.metadata.name)`)
	classes := j.pick("variables.classes", all+".map(k, k.spec.class)", all+".filter(k, k.spec.class == object.spec.class).map(k, k.spec.hosts).flatten().distinct()")
	return j.pick("", "NOT ") + "(" + j.pick(
		all+".exists(k, k.spec.class == "+one+")", all+".all(k, "+one+" NOT IN k.spec.hosts)", all+".exists_one(k, k.spec.class IN "+many+")", one+" IN "+classes,
		"sets.intersects("+many+", "+classes+")", "sets.contains("+classes+", "+many+")", "sets.contains("+many+", "+classes+")",
		"sets.intersects(variables.classes, "+classes+")", "size(sets.difference("+classes+", variables.classes)) > 0",
	) + ")"
}

func (j joiner) test() string {
	parts := []string{j.equality()}
	for range j.IntN(3) {
		parts = slices.Insert(parts, j.IntN(len(parts)+1), j.guard())
	}
	if j.IntN(6) == 0 {
		parts = slices.Insert(parts, j.IntN(len(parts)+1), j.nested())
	}
	return strings.Join(parts, " AND ")
}

// negation is NOT of a test, as one term or as several.
func (j joiner) negation() string {
	test := j.test()
	if j.IntN(2) == 0 && !strings.Contains(test, "o.port") && !strings.Contains(test, "NOT (i.metadata") {
		return "NOT (" + strings.ReplaceAll(test, " AND ", ") OR NOT (") + ")"
	}
	return "NOT (" + test + ")"
}

func (j joiner) rule(t *testing.T) *v1alpha1.ValidationRule {
	list := j.pick(`list("ConfigMap")`, `list("ConfigMap")`, `list("ConfigMap", object.metadata.namespace)`, `list("ConfigMap", "b")`) +
		j.pick("", ".filter(i, "+j.guard()+")")
	search := "@" + j.pick(".exists(i, "+j.test()+")", ".exists_one(i, "+j.test()+")", ".all(i, "+j.negation()+")", ".filter(i, "+j.test()+").size() > 0")
	if j.IntN(3) == 0 {
		list += j.pick(`.map(i, i.spec.class)`, `.map(i, i.spec.hosts).flatten()`, `.map(i, i.spec.rules.map(o, o.host)).flatten()`,
			`.map(i, i.spec.rules.filter(o, has(o.host)).map(o, o.host)).flatten()`, `.map(i, i.spec.rules).flatten().map(o, o.host)`) + j.pick("", "", ".distinct()")
		search = j.pick(`r.host IN @`, `r.host NOT IN @`, `object.spec.class IN @`, `@.exists(h, h == r.host)`, `@.all(h, h != r.host)`, `@.exists_one(h, h == r.host)`,
			`sets.intersects(@, object.spec.hosts)`, `sets.intersects([r.host], @)`, `sets.contains(@, object.spec.hosts)`, `size(sets.difference(object.spec.hosts, @)) > 0`)
	}
	search = j.pick("", "NOT ") + "(" + search + ")"
	vr := Source(t, "r", `{match: {kinds: [ConfigMap]}, existingViolations: Allow, params: {key: class, class: h3, shared: [a, c]}}`)
	vr.Spec.Variables = []v1alpha1.Variable{
		{Name: "all", Expression: strings.ReplaceAll(list, "r.host", "object.spec.class")},
		{Name: "classes", Expression: `list("ConfigMap").map(k, k.spec.class)`},
	}
	c := v1alpha1.Condition{ForEach: "r IN object.spec.rules"}
	switch j.IntN(6) {
	case 0:
		c.Expression = strings.ReplaceAll(search, "@", "variables.all")
	case 1:
		c.Expression = "LET listed := " + list + "; " + strings.ReplaceAll(search, "@", "listed")
	case 2:
		c.ForEach += `, i IN list("ConfigMap").filter(i, ` + j.guard() + `)`
		c.Expression, c.Message = j.negation(), `see \(i.metadata.name)`
	case 3:
		c.ForEach = j.pick(c.ForEach+`, i IN list("ConfigMap"), q IN i.spec.rules`, `i IN list("ConfigMap", "b"), q IN i.spec.rules.filter(q, has(q.host)), `+c.ForEach,
			`i IN list("ConfigMap"), `+c.ForEach+`, q IN list("ConfigMap", "a").map(c, c.spec.rules[0])`)
		c.Expression, c.Message = j.pick("q.host != r.host", "q.host != r.host OR "+j.guard(), j.negation()), `see \(i.metadata.name)`
	default:
		c.Expression = strings.ReplaceAll(search, "@", list)
	}
	vr.Spec.Conditions = []v1alpha1.Condition{c}
	return vr
}

// replacing shows the lists of an offline check, in which the request's own object is another or none.
type replacing struct {
	tables
	key    store.Key
	object value.Value
}

func (r replacing) List(ctx context.Context, kind rule.Lookup, fields *store.Projection, namespace string) (store.List, error) {
	list, err := r.tables.List(ctx, kind, fields, namespace)
	return list.Replacing(r.key, r.object), err
}

func TestAJoinEqualsThePlainLoop(t *testing.T) {
	seen, differences := map[string]int{}, 0
	for seed := range uint64(800) {
		j := joiner{rand.New(rand.NewPCG(seed, 15)), []int{0, 0, 400}[seed%3]}
		vr := j.rule(t)
		set := NewSet([]*rule.Rule{Compiled(t, vr)}, kinds.Builtin())
		var earlier, objects []value.Value
		for i := range 70 + j.IntN(50) {
			if objects = append(objects, j.object(t, i%100)); i%4 == 0 {
				earlier = append(earlier, j.object(t, i), objects[i])
			}
		}
		indexed, plain := wantedTables(set, earlier, objects), wholeTables(objects)
		if slices.ContainsFunc(set.Wants(), func(w rule.Want) bool { return len(w.Joins) > 0 }) {
			seen["joined"]++
		}
		explained := math.MaxInt
		if text := vr.Spec.Conditions[0].Expression; strings.Contains(text, "(k, ") || strings.Contains(text, "variables.classes") {
			// One explanation of nested plain loops can use up a report's patience, and the later ones are then cut short.
			explained = 1
			seen["nested"]++
		}
		j.odd /= 20
		own := objects[j.IntN(len(objects))]
		changed := own.With([]string{"spec", j.pick("class", "rules", "type")}, value.Value{})
		for i, s := range []Simulation{creation(j.object(t, 1)), update(own, j.object(t, 0).With([]string{"metadata"}, own.Field("metadata"))), update(changed, own), creation(own)} {
			var a, b Objects = indexed, plain
			if i >= 2 {
				a, b = replacing{indexed, store.KeyOf(own), s.OldObject}, replacing{plain, store.KeyOf(own), s.OldObject}
			}
			got, want := toldUpTo(t, a, set, s, explained), toldUpTo(t, b, set, s, explained)
			if got != want {
				t.Errorf("seed %d, request %d: %+v %+v\nindexed: %s\nplain: %s", seed, i, vr.Spec.Variables, vr.Spec.Conditions, got, want)
				if differences++; differences == 8 {
					t.FailNow()
				}
			}
			for _, word := range []string{"pass", "Deny", "Warn", "could not be evaluated"} {
				if strings.Contains(want, word) {
					seen[word]++
				}
			}
		}
	}
	for _, what := range []string{"joined", "nested", "pass", "Deny", "Warn", "could not be evaluated"} {
		if seen[what] < 50 {
			t.Errorf("too few cases of %q: %v", what, seen)
		}
	}
}
