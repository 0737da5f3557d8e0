package cel

import (
	"slices"

	registrationv1 "k8s.io/api/admissionregistration/v1"

	"proviso.dev/proviso/api/v1alpha1"
	"proviso.dev/proviso/internal/cel/tree"
	"proviso.dev/proviso/internal/expr/value"
	"proviso.dev/proviso/internal/judge"
	"proviso.dev/proviso/internal/kinds"
	"proviso.dev/proviso/internal/rule"
	"proviso.dev/proviso/internal/schema"
)

// retreatsOf gives every built-in kind the same list, so that they can share a policy. Each lacks the fields of those
// that are not its own.
func retreatsOf(resource kinds.Resource, target judge.Target) []judge.Retreat {
	if schema.GoType(resource.GroupKind().WithVersion(target.Version)) != nil {
		return judge.Retreats(kinds.Job, []string{"spec", "replicas"})
	}
	// With several versions, the field depends on the one that the client chose.
	path := resource.ScaledField(target.Version, target.Version)
	for _, sent := range resource.Versions {
		if !slices.Equal(path, resource.ScaledField(target.Version, sent)) {
			return judge.Retreats(resource.GroupKind(), nil)
		}
	}
	return judge.Retreats(resource.GroupKind(), path)
}

// allowRetreats lets an object that already breaks the rule be scaled down and released, or else a fix could not roll
// out and a deletion could not end. If a rule reads none of the fields that change, each of its violations is old.
func (d *draft) allowRetreats(t *translator, retreats []judge.Retreat) {
	r, kind := t.rule, t.request.kind.GroupKind()
	if d.released, d.woundDown = tree.False, tree.False; t.request.foreign || t.request.deletion || !r.Match.Covers(kind, rule.Update) {
		return
	}
	var free []allowedChange
	for _, key := range judge.Bookkeeping {
		free = append(free, allowedChange{[]string{"metadata", key}, tree.True})
	}
	if !r.ReadsField(kind, judge.DropsFinalizers.Path...) {
		d.released = d.define("onlyDropsFinalizers", d.only(t, []judge.Retreat{judge.DropsFinalizers}, free))
	}
	if d.action != v1alpha1.ActionDeny || !r.Match.Covers(kind, rule.Create) || r.When != nil && !r.When.AboutObject ||
		!slices.ContainsFunc(r.Conditions, func(c rule.Condition) bool { return c.AboutObject }) {
		return
	}
	retreats = slices.DeleteFunc(slices.Clone(retreats), func(each judge.Retreat) bool { return r.ReadsField(kind, each.Path...) })
	free = slices.DeleteFunc(append(free, allowedChange{judge.LastApplied, tree.True}), func(c allowedChange) bool { return r.ReadsField(kind, c.path...) })
	if len(retreats) > 0 {
		d.woundDown = d.define("onlyWindsDown", d.only(t, retreats, free))
	}
}

// define adds a variable, which the API server evaluates only if a validation gets to it.
func (d *draft) define(name string, x *tree.Node) *tree.Node {
	if v := (registrationv1.Variable{Name: name, Expression: tree.Print(x, 0)}); !slices.Contains(d.variables, v) {
		d.variables = append(d.variables, v)
	}
	return tree.Field(tree.Name("variables"), name)
}

// allowedChange says when a field may differ between the old object and the new.
type allowedChange struct {
	path []string
	when *tree.Node
}

// untyped keeps Kubernetes from warning of a field that one of a policy's kinds lacks.
func untyped(name string) *tree.Node { return tree.Call("dyn", tree.Name(name)) }

// only tests that an update makes some of the retreats, and no other change but the free ones.
func (d *draft) only(t *translator, retreats []judge.Retreat, free []allowedChange) *tree.Node {
	some, allowed := tree.False, slices.Clone(free)
	for _, r := range retreats {
		made := d.define(r.Name, tree.Simplify(t.retreats(r)))
		some, allowed = tree.Or(some, made), append(allowed, allowedChange{r.Path, made})
	}
	isUpdate := tree.Equal(tree.Field(tree.Name("request"), "operation"), tree.String(string(v1alpha1.OperationUpdate)))
	return tree.And(isUpdate, some, sameBut(untyped("oldObject"), untyped("object"), allowed, 1))
}

func (t *translator) retreats(r judge.Retreat) *tree.Node {
	at := func(name string) term { return t.peek(placeTerm(untyped(name), tree.True, anyObject, true), r.Path...) }
	was, is := at("oldObject"), at("object")
	isTrue := func(v term) *tree.Node { return tree.And(v.readable, tree.Equal(v.x, tree.True)) }
	switch r.Of {
	case value.Int:
		return tree.And(was.holds(wholeNumbers), is.holds(wholeNumbers), tree.Infix(is.x, "<", was.x))
	case value.Bool:
		return tree.And(isTrue(is), tree.Not(isTrue(was)))
	default:
		item, count := tree.Variable(1), tree.Call("size", was.x)
		fewer := tree.And(tree.Infix(tree.Call("size", is.x), "<", count), tree.All(is.x, item, tree.Infix(item, "in", was.x), tree.Items, true))
		return tree.And(was.set, tree.Infix(count, ">", tree.Int(0)), tree.Implies(is.set, fewer))
	}
}

// sameBut tests that two maps differ only where that is allowed. Its loops start at a level.
func sameBut(a, b *tree.Node, allowed []allowedChange, level int) *tree.Node {
	key := tree.Variable(level)
	var exempt, conditional, inner []*tree.Node
	for _, c := range allowed {
		name := tree.String(c.path[0])
		switch {
		case slices.ContainsFunc(exempt, name.Same):
		case len(c.path) > 1:
			exempt, inner = append(exempt, name), append(inner, sameUnder(a, b, c.path[0], allowed, level))
		case c.when == tree.True:
			exempt = append(exempt, name)
		default:
			conditional = append(conditional, tree.And(tree.Equal(key, name), c.when))
		}
	}
	same := tree.And(tree.Infix(key, "in", a), tree.Infix(key, "in", b), tree.Equal(tree.Index(a, key), tree.Index(b, key)))
	side := tree.Variable(level + 1)
	eachKey := tree.All(side, key, tree.Or(tree.OneOf(key, exempt...), same, tree.Or(conditional...)), tree.Items, false)
	return tree.And(tree.All(tree.List(a, b), side, eachKey, tree.Items, true), tree.And(inner...))
}

// sameUnder is sameBut for the values under a key. One that is absent counts as an empty map.
func sameUnder(a, b *tree.Node, key string, allowed []allowedChange, level int) *tree.Node {
	var below []allowedChange
	for _, c := range allowed {
		if c.path[0] == key && len(c.path) > 1 {
			below = append(below, allowedChange{c.path[1:], c.when})
		}
	}
	x, y := tree.Variable(level), tree.Variable(level+1)
	bind := func(name, from, body *tree.Node) *tree.Node {
		has, _ := tree.Has(from, key)
		return tree.All(tree.List(tree.Choice(has, tree.Field(from, key), tree.NoEntries)), name, body, tree.Items, true)
	}
	isMap := func(v *tree.Node) *tree.Node { return tree.Equal(tree.Call("type", v), tree.Name("map")) }
	return bind(x, a, bind(y, b, tree.Choice(tree.And(isMap(x), isMap(y)), sameBut(x, y, below, level+2), tree.Equal(x, y))))
}
