package cel

import (
	"slices"
	"strconv"

	registrationv1 "k8s.io/api/admissionregistration/v1"

	"proviso.dev/proviso/api/v1alpha1"
	"proviso.dev/proviso/internal/cel/tree"
	"proviso.dev/proviso/internal/expr/ir"
	"proviso.dev/proviso/internal/expr/value"
	"proviso.dev/proviso/internal/judge"
	"proviso.dev/proviso/internal/kinds"
	"proviso.dev/proviso/internal/rule"
)

// retreatsOf leaves out a count whose field depends on the version that the client chose.
func retreatsOf(resource kinds.Resource, target judge.Target) []judge.Retreat {
	path := resource.ScaledField(target.Version, target.Version)
	for _, sent := range resource.Versions {
		if !slices.Equal(path, resource.ScaledField(target.Version, sent)) {
			return judge.Retreats(resource.GroupKind(), nil)
		}
	}
	return judge.Retreats(resource.GroupKind(), path)
}

// judgesUpdates holds for a kind's creations too, so that one policy can serve both.
func (t *translator) judgesUpdates() bool {
	return !t.request.foreign && !t.request.deletion && t.rule.Match.Covers(t.request.kind.GroupKind(), rule.Update)
}

func bookkeeping() (free []allowedChange) {
	for _, key := range judge.Bookkeeping {
		free = append(free, allowedChange{[]string{"metadata", key}, tree.True})
	}
	return free
}

// released is true of an update that the rule does not judge, so that a deletion can end.
func (d *draft) released(t *translator) *tree.Node {
	if !t.judgesUpdates() || t.rule.ReadsField(t.request.kind.GroupKind(), judge.DropsFinalizers.Path...) {
		return tree.False
	}
	return d.define("onlyDropsFinalizers", d.only(t, []judge.Retreat{judge.DropsFinalizers}, bookkeeping()))
}

// woundDown is true of a retreat in which each violation of a condition is old, since it reads none of the fields that
// change. Without that a fix could not roll out.
func (d *draft) woundDown(t *translator, c *rule.Condition) *tree.Node {
	r, kind, decisive := t.rule, t.request.kind.GroupKind(), c.Tree.Decisive()
	if !t.judgesUpdates() || d.action != v1alpha1.ActionDeny || !c.AboutObject || !r.Match.Covers(kind, rule.Create) || r.When != nil && !r.When.AboutObject {
		return tree.False
	} else if r.When != nil {
		decisive = slices.Concat(decisive, r.When.Tree.Decisive())
	}
	reads := slices.DeleteFunc(rule.InDocuments(r.Reads.Of(decisive...).Reads, kind), func(read ir.Read) bool { return read.Input != rule.Object })
	isRead := func(keys []string) bool {
		return slices.ContainsFunc(reads, func(read ir.Read) bool { return read.Path.Overlaps(value.PathOf(keys...)) })
	}
	retreats := d.retreats
	for _, each := range retreats {
		// A violation that rests on a single value alone is new once that changes.
		within := func(read ir.Read) bool { return read.Path.HasPrefix(value.PathOf(each.Path...)) }
		if slices.ContainsFunc(reads, within) && (each.Of == value.Array || slices.ContainsFunc(reads, func(read ir.Read) bool { return !within(read) })) {
			t.gaps = addGaps(t.gaps, Gap{Path: c.Tree.Test.Path, Stricter: true,
				Reason: "depends on " + value.PathOf(each.Path...).String() + ", so a policy cannot forgive its old violations in an update that only asks for less there"})
		}
	}
	// One list lets the built-in kinds share a policy. Each lacks the fields of the retreats that are not its own.
	if t.request.shape() != nil {
		retreats = judge.Retreats(kinds.Job, []string{"spec", "replicas"})
	}
	if retreats = slices.DeleteFunc(slices.Clone(retreats), func(each judge.Retreat) bool { return isRead(each.Path) }); len(retreats) == 0 {
		return tree.False
	}
	free := slices.DeleteFunc(append(bookkeeping(), allowedChange{judge.LastApplied, tree.True}), func(c allowedChange) bool { return isRead(c.path) })
	return d.define("onlyWindsDown", d.only(t, retreats, free))
}

// define adds a variable, which the API server evaluates only if a validation gets to it.
func (d *draft) define(name string, x *tree.Node) *tree.Node {
	text := tree.Print(x, 0)
	i := slices.IndexFunc(d.variables, func(v registrationv1.Variable) bool { return v.Expression == text })
	if i < 0 {
		if i = len(d.variables); slices.ContainsFunc(d.variables, func(v registrationv1.Variable) bool { return v.Name == name }) {
			name += strconv.Itoa(i)
		}
		d.variables = append(d.variables, registrationv1.Variable{Name: name, Expression: text})
	}
	return tree.Field(tree.Name("variables"), d.variables[i].Name)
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
