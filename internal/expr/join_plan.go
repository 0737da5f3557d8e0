package expr

import (
	"slices"

	"proviso.dev/proviso/internal/expr/ir"
	"proviso.dev/proviso/internal/expr/store"
	"proviso.dev/proviso/internal/expr/syntax"
	"proviso.dev/proviso/internal/expr/value"
)

const (
	// maxPlanned bounds the nodes that planning one search looks into, and with them its probes and indexes.
	maxPlanned = 200
	// maxIndexes bounds the indexes that one Need asks for.
	maxIndexes = 16
)

// planner works out one join.
type planner struct {
	*join
	scope *Scope
	// names has the names that are bound on the way, and through the ones that lead to the list.
	names   map[*ir.Binding]side
	through []*ir.Ref
	// read has the paths whose kinds must be as the search expects, though nothing is compared with them.
	read []value.Path
	// depth counts the loops around what is being described that run more than once for an object.
	depth int
	// body is the test of the latest search or filter of the list itself.
	body ir.Node
	room int
}

// planJoins plans every search, and then each LET that only searches use.
func (s *Scope) planJoins() {
	joined := map[*ir.Ref]bool{}
	for _, lets := range []bool{false, true} {
		for _, j := range s.joins {
			let, isLet := j.at.(*ir.Let)
			if isLet != lets || isLet && !onlyJoined(let, joined) {
				continue
			}
			p := planner{join: &join{at: j.at, exact: true}, scope: s, names: map[*ir.Binding]side{}, room: maxPlanned}
			if p.plan() && p.index() {
				*j = *p.join
				for _, ref := range p.through {
					joined[ref] = true
				}
			}
		}
	}
}

func onlyJoined(let *ir.Let, joined map[*ir.Ref]bool) bool {
	return let.Type == nil && !ir.Contains(let.Body, func(n ir.Node) bool {
		ref, ok := n.(*ir.Ref)
		return ok && ref.To == let.Name && !joined[ref]
	})
}

func isMembership(n *ir.Binary) bool { return n.Op.Op == syntax.In || n.Op.Op == syntax.NotIn }

func (p *planner) plan() bool {
	if let, ok := p.at.(*ir.Let); ok {
		all, ok := p.items(let.Name.Definition, true)
		p.perItem = true
		return ok && all.kept.total
	}
	all, ok := p.items(p.at, true)
	if !ok || all.nesting > 0 {
		return false
	}
	var test *predicate
	switch parent := p.at.Info().Parent.(type) {
	case *ir.Loop:
		if len(parent.Names) > 1 {
			return false
		}
		decisive := parent.Fn.Search != ir.Every
		p.body = parent.Body
		test, p.decides = p.search(parent.Names[0], all.each, parent.Body, decisive), p.decider(parent, decisive)
	case *ir.Binary:
		wanted, ok := p.side(parent.X)
		if !ok {
			return false
		}
		test = p.equal(all.each, wanted, true)
	case *ir.Call:
		wanted, ok := p.side(soughtIn(parent, p.at))
		if !ok {
			return false
		}
		test = p.equal(all.each, wanted.then(value.Any), true)
	default:
		for _, c := range p.scope.Unit().Conditions {
			if at := slices.IndexFunc(c.Loops, func(name *ir.Binding) bool { return name.Over == p.at }); at >= 0 {
				test, p.perItem = p.fails(c.Loops[at:], all.each, c.Test.Root), true
			}
		}
		if test == nil {
			return false
		}
	}
	p.test = bothHold(all.kept, test)
	return p.test.bounded[true]
}

// fails describes that a condition is false for an item of one clause of forEach, with some items of the later ones.
func (p *planner) fails(clauses []*ir.Binding, each side, test ir.Node) *predicate {
	if len(clauses) == 1 {
		return p.search(clauses[0], each, test, false)
	}
	p.names[clauses[0]] = each
	over, ok := p.items(clauses[1].Over, false)
	if !ok || over.nesting > 0 {
		return p.opaque()
	}
	return forSome(bothHold(over.kept, p.fails(clauses[1:], over.each, test)))
}

// index adds the join's fields to what is needed of its kind.
func (p *planner) index() bool {
	// Following a path checks each one that it starts with.
	slices.SortStableFunc(p.read, func(a, b value.Path) int { return len(b) - len(a) })
	for _, path := range p.read {
		if len(path) > 0 && !slices.ContainsFunc(p.fields, func(f store.Field) bool { return f.Path.HasPrefix(path) }) {
			p.field(path)
		}
	}
	// An explanation can tell an object with no items from one whose items have none.
	for _, path := range p.read {
		isAround := func(f store.Field) bool {
			return f.Path.HasPrefix(path) && slices.Contains(f.Path[len(path):], value.Any)
		}
		if p.exact && !p.perItem && len(path) > 0 && path[len(path)-1] == value.Any && slices.ContainsFunc(p.fields, isAround) {
			p.field(path)
		}
	}
	if p.need = p.scope.needOf[p.call.ID]; len(p.call.Args) > 1 {
		p.namespace = p.scope.evals[p.call.Args[1].Info().ID]
	}
	all := slices.Clip(p.need.Joins)
	for _, f := range p.fields {
		if !slices.ContainsFunc(all, func(other store.Field) bool { return slices.Equal(f.Path, other.Path) }) {
			all = append(all, f)
		}
	}
	if len(all) > maxIndexes {
		return false
	}
	p.need.Joins = all
	return true
}

func (p *planner) decider(n *ir.Loop, decisive bool) func(*Machine) bool {
	collection, body, slot := p.scope.evals[n.Over.Info().ID], p.scope.evals[n.Body.Info().ID], n.Names[0].Index
	return func(m *Machine) bool {
		list, err := collection(m)
		for i := 0; err == nil && i < list.Len(); i++ {
			var v value.Value
			m.locals[slot] = list.Items()[i]
			if v, err = body(m); err == nil && v.Kind() <= value.Bool && v.IsTrue() == decisive {
				return true
			}
		}
		return false
	}
}

func (p *planner) field(path value.Path) int {
	at := slices.IndexFunc(p.fields, func(f store.Field) bool { return slices.Equal(f.Path, path) })
	if at < 0 {
		at, p.fields = len(p.fields), append(p.fields, store.FieldAt(path))
	}
	return at
}

func (p *planner) probe(s side) int {
	_, literal := s.from.(*ir.Literal)
	p.probes = append(p.probes, probe{run: p.scope.evals[s.from.Info().ID], path: s.path, literal: literal})
	return len(p.probes) - 1
}
