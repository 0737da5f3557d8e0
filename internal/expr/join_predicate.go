package expr

import (
	"proviso.dev/proviso/internal/expr/ir"
	"proviso.dev/proviso/internal/expr/store"
	"proviso.dev/proviso/internal/expr/syntax"
	"proviso.dev/proviso/internal/expr/value"
)

// predicate is what is known of a test of one object, if that and the probes have nothing irregular.
type predicate struct {
	form predicateForm
	atom int
	x, y *predicate
	// total is set if the test cannot fail.
	total bool
	// bounded is set for a result that only the objects which some indexes find can have. Nor can any other fail.
	bounded map[bool]bool
}

type predicateForm uint8

const (
	unknownTest predicateForm = iota
	atomTest
	notTest
	andTest
	// someTest is true if x is for some item.
	someTest
)

var (
	// always cannot fail and rules nothing out. Of opaque not even that is known.
	always = &predicate{total: true}
	opaque = &predicate{}
)

func negated(x *predicate) *predicate {
	return &predicate{form: notTest, x: x, total: x.total, bounded: map[bool]bool{true: x.bounded[false], false: x.bounded[true]}}
}

// bothHold is AND. An object that only y rules out has been through x, and so x must be total.
func bothHold(x, y *predicate) *predicate {
	return &predicate{form: andTest, x: x, y: y, total: x.total && y.total, bounded: map[bool]bool{
		true: x.bounded[true] || x.total && y.bounded[true], false: x.bounded[false] && y.bounded[false],
	}}
}

func eitherHolds(x, y *predicate) *predicate { return negated(bothHold(negated(x), negated(y))) }

// forSome also stands for any test that cannot be true unless x is.
func forSome(x *predicate) *predicate {
	return &predicate{form: someTest, x: x, total: x.total, bounded: map[bool]bool{true: x.bounded[true]}}
}

func comesOut(want bool, x *predicate) *predicate {
	if want {
		return x
	}
	return negated(x)
}

// equal compares two sides. sought is set where nothing but whether any of their values are equal depends on it.
func (p *planner) equal(a, b side, sought bool) *predicate {
	if a.from != nil {
		a, b = b, a
	}
	if a.from != nil || b.from == nil {
		p.reads(a)
		p.reads(b)
		p.exact = false
		return always
	}
	p.exact = p.exact && (sought || !a.isMany() && !b.isMany())
	return p.atom(a, p.probe(b))
}

// is compares a side of the objects with a constant that is not written.
func (p *planner) is(s side, v value.Value) *predicate {
	p.exact, p.probes = p.exact && !s.isMany(), append(p.probes, probe{run: constant(v), literal: true})
	return p.atom(s, len(p.probes)-1)
}

func (p *planner) atom(s side, probe int) *predicate {
	p.atoms = append(p.atoms, atom{p.field(s.path), probe})
	return &predicate{form: atomTest, atom: len(p.atoms) - 1, total: true, bounded: map[bool]bool{true: true}}
}

// isSought reports whether a match, on which a test has some result, settles each loop around it.
func (p *planner) isSought(n ir.Node, result bool) bool {
	for depth := p.depth; depth > 0; n = n.Info().Parent {
		switch parent := n.Info().Parent.(type) {
		case *ir.Unary:
			result = !result
		case *ir.Loop:
			if depth--; result != (parent.Fn.Search != ir.Every) {
				return false
			}
		default:
			return false
		}
	}
	return true
}

// search describes that a loop's body has the decisive result for an item.
func (p *planner) search(name *ir.Binding, each side, body ir.Node, decisive bool) *predicate {
	if p.names[name] = each; each.isMany() {
		p.depth++
		defer func() { p.depth-- }()
	}
	return comesOut(decisive, p.predicate(body))
}

// comparison describes that the operands of == or != are equal.
func (p *planner) comparison(n *ir.Binary) *predicate {
	a, okA := p.side(n.X)
	b, okB := p.side(n.Y)
	if okA && okB {
		return p.equal(a, b, p.isSought(n, n.Op.Op == syntax.Equal))
	}
	if !p.cannotFail(n.X) || !p.cannotFail(n.Y) {
		return p.opaque()
	}
	other := n.X
	if okA {
		other, b, okB = n.Y, a, true
	}
	if d, isDefault := other.(*ir.Default); isDefault && okB && p.isFixed(d.Y) {
		if a, okA = p.side(d.X); okA && a.from == nil {
			return forSome(eitherHolds(p.equal(a, b, false), p.is(a, value.Value{})))
		}
	}
	p.exact = false
	return always
}

func (p *planner) opaque() *predicate {
	p.exact = false
	return opaque
}

func (p *planner) predicate(n ir.Node) *predicate {
	if p.room--; p.room < 0 {
		return p.opaque()
	}
	if p.isFixed(n) {
		at := p.probe(side{from: n})
		p.probes[at].boolean = true
		return always
	}
	switch n := n.(type) {
	case *ir.Unary:
		if n.Op.Op == syntax.Not {
			return negated(p.predicate(n.X))
		}
	case *ir.Binary:
		return p.binary(n)
	case *ir.Call:
		return p.called(n)
	case *ir.Loop:
		if n.Fn.Search == ir.NoSearch || len(n.Names) > 1 {
			break
		}
		if over, ok := p.items(n.Over, false); ok && over.nesting == 0 {
			decisive := n.Fn.Search == ir.Some
			p.exact = p.exact && over.each.from == nil
			return comesOut(decisive, forSome(bothHold(over.kept, p.search(n.Names[0], over.each, n.Body, decisive))))
		}
	}
	return p.opaque()
}

// called describes has, sets.intersects, and the tests for a constant part of a string.
func (p *planner) called(n *ir.Call) *predicate {
	switch {
	case n.Fn.Searched == [2]bool{true, true}:
		a, okA := p.items(n.Args[0], false)
		b, okB := p.items(n.Args[1], false)
		if okA && okB && a.nesting+b.nesting == 0 && a.kept.total && b.kept.total {
			return forSome(p.equal(a.each, b.each, p.isSought(n, true)))
		}
	case n.Fn.Reads == ir.Presence:
		if s, ok := p.side(n.Args[0]); ok && s.from == nil {
			return negated(p.is(s, value.Value{}))
		} else if ok {
			p.reads(s)
			return always
		}
	case n.Fn.Pattern != ir.NoPattern:
		s, ok := p.side(n.Args[0])
		if part := p.scope.Constant(n.Args[1]); ok && s.from == nil && part != nil && part.Kind() == value.String {
			if test, indexable := store.TextTest(n.Fn.Pattern, part.Str()); indexable {
				// A named constant is mentioned where the test is.
				p.reads(side{from: n.Args[1]})
				return p.is(s.then(test), value.OfBool(true))
			}
		}
	}
	return p.opaque()
}

// afterwards describes the right side of AND or OR. Where the objects that are ruled out never need it and it reads
// nothing but them, explaining it for some of them says as much as for all.
func (p *planner) afterwards(n *ir.Binary) *predicate {
	exact := p.exact
	y := p.predicate(n.Y)
	if !y.total && p.depth == 0 && p.leadsBody(n) && p.readsOnlyObject(n.Y) {
		p.exact = exact
	}
	return y
}

// leadsBody reports whether a chain of one operator starts with n and, but for NOT, is the test of the list itself.
func (p *planner) leadsBody(n *ir.Binary) bool {
	var at ir.Node = n
	for parent, ok := at.Info().Parent.(*ir.Binary); ok && parent.Op.Op == n.Op.Op && parent.X == at; parent, ok = at.Info().Parent.(*ir.Binary) {
		at = parent
	}
	for parent, ok := at.Info().Parent.(*ir.Unary); ok; parent, ok = at.Info().Parent.(*ir.Unary) {
		at = parent
	}
	return at == p.body
}

func (p *planner) binary(n *ir.Binary) *predicate {
	switch op := n.Op.Op; op {
	case syntax.And:
		return bothHold(p.predicate(n.X), p.afterwards(n))
	case syntax.Or:
		return eitherHolds(p.predicate(n.X), p.afterwards(n))
	case syntax.Equal, syntax.NotEqual:
		return comesOut(op == syntax.Equal, p.comparison(n))
	case syntax.In, syntax.NotIn:
		// A constant may be sought among a dictionary's keys, which an index of items would not have.
		if member := p.scope.Constant(n.X); member != nil && member.Kind() == value.String {
			if s, ok := p.side(n.Y); ok && s.from == nil && !s.isMany() {
				p.reads(side{from: n.X})
				return comesOut(op == syntax.In, p.is(s.then(store.MemberTest(member.Str())), value.OfBool(true)))
			}
		}
		wanted, okX := p.side(n.X)
		among, okY := p.items(n.Y, false)
		if okX && okY && among.nesting == 0 {
			// The search may be of an empty array, which compares nothing.
			return comesOut(op == syntax.In, forSome(bothHold(among.kept, p.equal(among.each, p.reads(wanted), p.isSought(n, op == syntax.In)))))
		}
	default:
	}
	return p.opaque()
}
