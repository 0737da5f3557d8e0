package expr

import (
	"slices"

	"proviso.dev/proviso/internal/expr/ir"
	"proviso.dev/proviso/internal/expr/syntax"
	"proviso.dev/proviso/internal/expr/value"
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

// cannotFail reports whether a node only puts sides together, and notes that it reads them.
func (p *planner) cannotFail(n ir.Node) bool {
	if s, ok := p.side(n); ok {
		p.reads(s)
		return true
	}
	switch n := n.(type) {
	case *ir.Array, *ir.Default:
	case *ir.Text:
		if slices.ContainsFunc(n.Parts, func(part syntax.Part) bool { return part.Format != nil }) {
			return false
		}
	default:
		return false
	}
	return p.room >= 0 && !slices.ContainsFunc(ir.Children(n), func(child ir.Node) bool { return !p.cannotFail(child) })
}

// readsOnlyObject reports whether all that a node can add to an explanation is that the list was looked up.
func (p *planner) readsOnlyObject(n ir.Node) bool {
	var own []*ir.Binding
	for inner := range ir.Walk(n) {
		switch inner := inner.(type) {
		case *ir.Loop:
			own = append(own, inner.Names...)
		case *ir.Call:
			if inner.Fn.LooksUp() || inner.Fn.Hides {
				return false
			}
		case *ir.Ref:
			if s, bound := p.names[inner.To]; (!bound || s.from != nil) && !slices.Contains(own, inner.To) {
				return false
			}
		}
	}
	return true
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
		if n.Fn.DropsRepeats {
			// Which of two equal items stays depends on the other objects, and a loop explains each item.
			_, looped := p.at.Info().Parent.(*ir.Loop)
			inner, ok := p.items(n.Args[0], listed)
			p.exact = p.exact && listed && !looped
			return inner, ok && inner.nesting == 0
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
		if listBehind(n) != nil {
			p.body = n.Body
		}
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
		if _, looped := p.at.Info().Parent.(*ir.Loop); !looped && inner.kept.total && !slices.ContainsFunc(p.probes[probes:], func(q probe) bool { return !q.literal }) {
			p.exact = exact
		}
		return items{inner.each, inner.nesting + 1, bothHold(over.kept, inner.kept)}, true
	default:
		return items{}, false
	}
}
