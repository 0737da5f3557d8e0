package expr

import (
	"proviso.dev/proviso/internal/expr/ir"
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

func forSome(x *predicate) *predicate {
	return &predicate{form: someTest, x: x, total: x.total, bounded: map[bool]bool{true: x.bounded[true]}}
}

func comesOut(want bool, x *predicate) *predicate {
	if want {
		return x
	}
	return negated(x)
}

// equal compares two sides. sought is set where nothing but a search for an equal item depends on the result.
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
	p.exact = p.exact && !b.isMany() && (sought || !a.isMany())
	p.atoms = append(p.atoms, atom{p.field(a.path), p.probe(b)})
	return &predicate{form: atomTest, atom: len(p.atoms) - 1, total: true, bounded: map[bool]bool{true: true}}
}

// search describes that a loop's body has the decisive result for an item.
func (p *planner) search(name *ir.Binding, each side, body ir.Node, decisive bool) *predicate {
	p.names[name] = each
	if n, ok := body.(*ir.Binary); ok && (n.Op.Op == syntax.Equal && decisive || n.Op.Op == syntax.NotEqual && !decisive) && !p.isFixed(n) {
		return p.comparison(n, true)
	}
	return comesOut(decisive, p.predicate(body))
}

func (p *planner) comparison(n *ir.Binary, sought bool) *predicate {
	a, okA := p.side(n.X)
	b, okB := p.side(n.Y)
	if !okA || !okB {
		return p.opaque()
	}
	return p.equal(a, b, sought)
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
		p.probes[p.probe(side{from: n})].boolean = true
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
		if n.Fn.Reads != ir.Presence {
			break
		}
		if s, ok := p.side(n.Args[0]); ok {
			return p.isSet(s)
		}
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

// isSet describes has, which is a comparison with null.
func (p *planner) isSet(s side) *predicate {
	if p.exact = p.exact && !s.isMany(); s.from != nil {
		p.reads(s)
		return always
	}
	p.probes = append(p.probes, probe{run: constant(value.Value{}), literal: true})
	p.atoms = append(p.atoms, atom{p.field(s.path), len(p.probes) - 1})
	return negated(&predicate{form: atomTest, atom: len(p.atoms) - 1, total: true, bounded: map[bool]bool{true: true}})
}

func (p *planner) binary(n *ir.Binary) *predicate {
	switch op := n.Op.Op; op {
	case syntax.And:
		return bothHold(p.predicate(n.X), p.predicate(n.Y))
	case syntax.Or:
		return negated(bothHold(negated(p.predicate(n.X)), negated(p.predicate(n.Y))))
	case syntax.Equal, syntax.NotEqual:
		return comesOut(op == syntax.Equal, p.comparison(n, false))
	case syntax.In, syntax.NotIn:
		wanted, okX := p.side(n.X)
		among, okY := p.items(n.Y, false)
		if okX && okY && among.nesting == 0 {
			// The search may be of an empty array, which compares nothing.
			return comesOut(op == syntax.In, forSome(bothHold(among.kept, p.equal(among.each, p.reads(wanted), !wanted.isMany()))))
		}
	default:
	}
	return p.opaque()
}
