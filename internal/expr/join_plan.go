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

// side is an operand as a path from each listed object or, if from is set, from a node that is the same for all.
type side struct {
	from ir.Node
	path value.Path
}

func (s side) then(step value.Step) side { return side{s.from, s.path.Then(step)} }

func (s side) isMany() bool { return slices.Contains(s.path, value.Any) }

// items is what is known of a collection: each item, how many arrays that is inside of, and the filters on the way.
type items struct {
	each    side
	nesting int
	kept    *predicate
}

// planner works out one join.
type planner struct {
	*join
	scope *Scope
	// names has the names that are bound on the way, and through the ones that lead to the list.
	names   map[*ir.Binding]side
	through []*ir.Ref
	// read has the paths whose kinds must be as the search expects, though nothing is compared with them.
	read []value.Path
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
		test, p.decides = p.search(parent.Names[0], all.each, parent.Body, decisive), p.decider(parent, decisive)
	case *ir.Binary:
		wanted, ok := p.side(parent.X)
		if !ok {
			return false
		}
		test = p.equal(all.each, wanted, true)
	default:
		// The test may name the items of a later clause, so only the last can be planned.
		at := slices.IndexFunc(p.scope.Unit().Conditions, func(c *ir.Condition) bool { return len(c.Loops) > 0 && c.Loops[len(c.Loops)-1].Over == p.at })
		if at < 0 {
			return false
		}
		c := p.scope.Unit().Conditions[at]
		test, p.perItem = p.search(c.Loops[len(c.Loops)-1], all.each, c.Test.Root, false), true
	}
	p.test = bothHold(all.kept, test)
	return p.test.bounded[true]
}

// index adds the join's fields to what is needed of its kind.
func (p *planner) index() bool {
	// Following a path checks each one that it starts with.
	slices.SortStableFunc(p.read, func(a, b value.Path) int { return len(b) - len(a) })
	for _, path := range p.read {
		if len(path) > 0 && !slices.ContainsFunc(p.fields, func(f store.Field) bool { return len(f.Path) >= len(path) && slices.Equal(f.Path[:len(path)], path) }) {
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

// reads notes that a side is evaluated, so that whatever makes that fail is noticed.
func (p *planner) reads(s side) side {
	if s.from == nil {
		p.read = append(p.read, s.path)
	} else {
		p.probe(s)
	}
	return s
}

// isFixed reports whether a node has one value for all objects.
func (p *planner) isFixed(n ir.Node) bool {
	// The collection of a join inside this one is cut down anew for each object.
	if isSearched(n) && listBehind(n) != nil {
		return false
	}
	varies := func(name *ir.Binding) bool { _, bound := p.names[name]; return bound }
	return !ir.Names(n, varies) && p.scope.evals[n.Info().ID] != nil
}

func (p *planner) side(n ir.Node) (side, bool) {
	if p.room--; p.room < 0 {
		return side{}, false
	}
	if p.isFixed(n) {
		return side{from: n}, true
	}
	switch n := n.(type) {
	case *ir.Ref:
		s, ok := p.names[n.To]
		return s, ok
	case *ir.Field:
		x, ok := p.side(n.X)
		return x.then(value.Key(n.Key)), ok && !n.Strict
	case *ir.Index:
		x, ok := p.side(n.X)
		switch key := p.scope.Constant(n.Index); {
		case key != nil && key.Kind() == value.String:
			return x.then(value.Key(key.Str())), ok
		case key != nil && key.Kind() == value.Int && key.Int() >= 0 && key.Int() < 1<<30:
			return x.then(value.Step{Index: int(key.Int())}), ok
		}
	}
	return side{}, false
}

// items describes a collection: if listed is set the one with the list behind it, and otherwise one inside a test.
func (p *planner) items(n ir.Node, listed bool) (items, bool) {
	if p.room--; p.room < 0 {
		return items{}, false
	}
	if !listed {
		if s, ok := p.side(n); ok {
			return items{each: p.reads(s.then(value.Any)), kept: always}, true
		}
	}
	switch n := n.(type) {
	case *ir.Ref:
		if listed {
			p.through, p.shared = append(p.through, n), true
			return p.items(n.To.Definition, true)
		}
	case *ir.Default:
		if other := p.scope.Constant(n.Y); other != nil && other.Kind() == value.Array && other.Len() == 0 {
			return p.items(n.X, listed)
		}
	case *ir.Call:
		if listed && n.Fn.Flow == ir.FoundAll {
			p.call = n
			return items{kept: always}, true
		}
		if n.Fn.Flow != ir.Flattened || len(n.Args) > 1 {
			break
		}
		inner, ok := p.items(n.Args[0], listed)
		if inner.nesting--; ok && inner.nesting < 0 {
			inner.each, inner.nesting = p.reads(inner.each.then(value.Any)), 0
		}
		return inner, ok
	case *ir.Loop:
		if over, ok := p.items(n.Over, listed); ok && over.nesting == 0 && len(n.Names) == 1 {
			return p.stage(n, over)
		}
	}
	return items{}, false
}

// stage describes the result of filter or map.
func (p *planner) stage(n *ir.Loop, over items) (items, bool) {
	p.names[n.Names[0]] = over.each
	switch n.Fn.Flow {
	case ir.SomeItems:
		over.kept = bothHold(over.kept, p.predicate(n.Body))
		p.exact = p.exact && !over.each.isMany()
		return over, true
	case ir.Mapped:
		if s, ok := p.side(n.Body); ok {
			return items{each: p.reads(s), kept: over.kept}, true
		}
		exact, probes := p.exact, len(p.probes)
		inner, ok := p.items(n.Body, false)
		if !ok || inner.each.from != nil {
			return items{}, false
		}
		// A filter such as has(r.host) adds nothing to the explanation of an IN, which does not depend on it either.
		_, isIn := p.at.Info().Parent.(*ir.Binary)
		if isIn && inner.kept.total && !slices.ContainsFunc(p.probes[probes:], func(q probe) bool { return !q.literal }) {
			p.exact = exact
		}
		return items{inner.each, inner.nesting + 1, bothHold(over.kept, inner.kept)}, true
	default:
		return items{}, false
	}
}
