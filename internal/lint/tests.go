package lint

import (
	"slices"
	"strconv"

	"k8s.io/apimachinery/pkg/labels"

	"proviso.dev/proviso/internal/expr/ir"
	"proviso.dev/proviso/internal/expr/syntax"
	"proviso.dev/proviso/internal/expr/value"
	"proviso.dev/proviso/internal/rule"
)

// lean says which outcome of a test helps a request to get by.
type lean uint8

const (
	ifTrue lean = 1 << iota
	ifFalse
	either = ifTrue | ifFalse
)

func (l lean) flipped() lean { return l&ifTrue<<1 | l&ifFalse>>1 }

// helps reports whether an outcome is certain, and can only help.
func (l lean) helps(o outcome) bool { return l == ifTrue && o.is(true) || l == ifFalse && o.is(false) }

// test is a node that is used as true or false, and is not made of others that are.
type test struct {
	node ir.Node
	lean lean
	in   *rule.Condition
}

// conditions lists the rule's when and its conditions.
func (p *Pass) conditions() (all []*rule.Condition) {
	if p.Rule.When != nil {
		all = append(all, p.Rule.When)
	}
	for i := range p.Rule.Conditions {
		all = append(all, &p.Rule.Conditions[i])
	}
	return all
}

// findTests goes through each condition, into the definitions of the names that it reads.
func (p *Pass) findTests() {
	for _, c := range p.conditions() {
		f := testFinder{p, c, map[test]bool{}}
		for _, item := range c.Tree.Loops {
			f.value(item.Over, ifFalse)
		}
		if c == p.Rule.When {
			f.boolean(c.Tree.Test.Root, ifFalse)
		} else {
			f.boolean(c.Tree.Test.Root, ifTrue)
		}
	}
}

type testFinder struct {
	*Pass
	in   *rule.Condition
	seen map[test]bool
}

func (f testFinder) first(t test) bool {
	seen := f.seen[t]
	f.seen[t] = true
	return !seen && f.spend(1)
}

func (f testFinder) boolean(n ir.Node, l lean) {
	if n = resolve(n); n == nil || !f.first(test{n, l, f.in}) {
		return
	}
	switch n := n.(type) {
	case *ir.Unary:
		f.boolean(n.X, l.flipped())
		return
	case *ir.If:
		f.boolean(n.Cond, either)
		f.boolean(n.Then, l)
		f.boolean(n.Else, l)
		return
	case *ir.Binary:
		if n.Op.Op == syntax.And || n.Op.Op == syntax.Or {
			f.boolean(n.X, l)
			f.boolean(n.Y, l)
			return
		}
	}
	f.tests = append(f.tests, test{n, l, f.in})
	switch n := n.(type) {
	case *ir.Default:
		f.boolean(n.X, l)
		f.boolean(n.Y, l)
	case *ir.Loop:
		if n.Fn.Search == ir.NoSearch {
			l = either
		}
		f.value(n.Over, either)
		f.boolean(n.Body, l)
	default:
		for _, child := range ir.Children(n) {
			f.value(child, either)
		}
	}
}

// value looks for tests inside a value. kept is the lean of a filter that the value is the result of.
func (f testFinder) value(n ir.Node, kept lean) {
	if n = resolve(n); !f.first(test{node: n, lean: kept}) {
		return
	}
	children := ir.Children(n)
	switch n := n.(type) {
	case *ir.If:
		f.boolean(n.Cond, either)
		children = children[1:]
	case *ir.Loop:
		if n.Fn.Flow != ir.Mapped {
			f.boolean(n.Body, kept)
			children = children[:1]
		}
	default:
		if isTest(n) {
			f.boolean(n, either)
			return
		}
	}
	for _, child := range children {
		f.value(child, either)
	}
}

// isTest reports whether a node is a comparison or a logical operator, whose result is never unset.
func isTest(n ir.Node) bool {
	switch n := n.(type) {
	case *ir.Ordering:
		return true
	case *ir.Unary:
		return n.Op.Op == syntax.Not
	case *ir.Binary:
		return n.Op.Op >= syntax.Less
	default:
		return false
	}
}

// operands lists what a test looks at. A field that is itself the test is its own operand.
func (t test) operands() []ir.Node {
	switch t.node.(type) {
	case *ir.Field, *ir.Index, *ir.Ref:
		return []ir.Node{t.node}
	case *ir.Default, *ir.Loop:
		return nil
	default:
		return ir.Children(t.node)
	}
}

// identities name a value by its meaning and, since each loop has its own name for an item, by its places.
func (p *Pass) identities(n ir.Node, below ...value.Step) []string {
	ids := []string{value.Path(below).From("#" + strconv.Itoa(p.meaning(n)))}
	if x, key, ok := p.access(resolve(n)); ok {
		ids = append(ids, value.PathOf(key).Then(below...).From("#"+strconv.Itoa(p.meaning(x))))
	}
	if _, defaulted := resolve(n).(*ir.Default); !defaulted || len(below) > 0 {
		for _, at := range p.Rule.Reads.Places(n) {
			ids = append(ids, at.Path.Then(below...).From(strconv.Itoa(at.Input)))
		}
	}
	return ids
}

// findGuards notes each value that the rule tests for being set, or gives a default.
func (p *Pass) findGuards() {
	guard := func(n ir.Node, below ...value.Step) {
		for _, id := range p.identities(n, below...) {
			p.guards[id] = true
		}
	}
	for _, n := range p.all {
		if !inMessage(n) && (ir.IsTested(n) || len(ir.DefaultsOf(n)) > 0) {
			guard(n)
		}
		in, ok := n.(*ir.Binary)
		if !ok || inMessage(n) || in.Op.Op != syntax.In && in.Op.Op != syntax.NotIn {
			continue
		}
		if slices.ContainsFunc(p.held(in.Y), func(c constant) bool { return c.IsNull() }) {
			guard(in.X)
		}
		for _, key := range p.held(in.X) {
			guard(origin(in.Y), value.Key(key.Str()))
		}
	}
}

// guarded reports whether the rule anywhere allows for a value being unset.
func (p *Pass) guarded(n ir.Node) bool {
	return slices.ContainsFunc(p.identities(n), func(id string) bool { return p.guards[id] })
}

// overlooksUnset reports whether a value can be unset, and nothing in the rule tests for that or stops it.
func (p *Pass) overlooksUnset(n ir.Node) bool {
	if p.Rule.Scope.Constant(n) != nil || !p.mayBeUnset(n) || p.guarded(n) || p.selected(n) {
		return false
	}
	s := p.supposeThat(n, value.Value{})
	return !s.skips() && !s.objects()
}

// selected reports whether a value is a label that one of the rule's selectors needs.
func (p *Pass) selected(n ir.Node) bool {
	var selector labels.Selector
	x, key, _ := p.access(resolve(n))
	if p.is(x, rule.NamespaceObject, "metadata.labels") {
		selector = p.Rule.Match.NamespaceSelector
	} else if p.is(x, rule.Object, "metadata.labels") {
		selector = p.Rule.Match.ObjectSelector
	}
	if selector == nil {
		return false
	}
	requirements, _ := selector.Requirements()
	return slices.ContainsFunc(requirements, func(r labels.Requirement) bool { return r.Key() == key && !r.Matches(labels.Set{}) })
}
