package expr

import (
	"slices"

	"proviso.dev/proviso/internal/expr/ir"
	"proviso.dev/proviso/internal/expr/store"
	"proviso.dev/proviso/internal/expr/value"
)

// A search through a list is a join when equalities rule out most objects. The same closures then run on a shorter
// list: the objects that an index cannot rule out, and those in which a field that the search reads is of a kind that
// could make it fail. So the result and the error are the plain loop's. An index can only spare work, and wherever it
// cannot tell, the whole list is gone through.

// Lister is a Finder whose lists may have indexes.
type Lister interface {
	// List returns the objects that Find would, or none if that would fail.
	List(Query) store.List
}

// join is the plan of one search. Until the scope has been planned, and if there is no plan, call is nil.
type join struct {
	// at is the collection that is searched, or a LET that names one.
	at   ir.Node
	call *ir.Call
	need *Need
	// namespace is nil for a list of all.
	namespace eval
	// test must hold of an object for it to matter. It is nil for a LET, where only errors do.
	test   *predicate
	fields []store.Field
	probes []probe
	atoms  []atom

	// exact is set if what an object adds to an explanation follows from which of the atoms hold of it.
	exact bool
	// perItem is set for a forEach, which explains nothing of the items that pass.
	perItem bool
	// shared is set if the plain loop would work out the collection once for any number of searches.
	shared bool
	// decides reports whether some item settles a loop, which then explains no other. It is nil where there is no loop.
	decides func(*Machine) bool
}

// probe is the values at a path in something that is the same for all objects.
type probe struct {
	run  eval
	path value.Path
	// boolean is set for one that is used as a test.
	boolean bool
	// literal is set for one that no explanation mentions.
	literal bool
}

// atom is an equality between a field and a probe, by their positions.
type atom struct{ field, probe int }

// listBehind returns the call of list that n's items are made from by filter, map, flatten, distinct and names, or nil.
func listBehind(n ir.Node) *ir.Call {
	for {
		switch at := n.(type) {
		case *ir.Ref:
			n = at.To.Definition
		case *ir.Loop:
			if n = at.Over; at.Fn.Flow != ir.SomeItems && at.Fn.Flow != ir.Mapped {
				return nil
			}
		case *ir.Call:
			if at.Fn.Flow == ir.FoundAll {
				return at
			}
			if at.Fn.Flow != ir.Flattened && !at.Fn.DropsRepeats {
				return nil
			}
			n = at.Args[0]
		default:
			return nil
		}
	}
}

// isSearched reports whether n is the collection of a test.
func isSearched(n ir.Node) bool {
	switch parent := n.Info().Parent.(type) {
	case *ir.Loop:
		return parent.Over == n && (parent.Fn.Flow == ir.SomeItems || parent.Fn.Result == value.Booleans)
	case *ir.Binary:
		return parent.Y == n && isMembership(parent)
	case *ir.Call:
		return soughtIn(parent, n) != nil
	default:
		return parent == nil && n.Info().In.Part == ir.InForEach
	}
}

// soughtIn returns the argument of a function on sets whose items are looked for in another, or nil if the result
// depends on more of that one.
func soughtIn(call *ir.Call, searched ir.Node) ir.Node {
	for i, is := range call.Fn.Searched {
		if is && call.Args[i] == searched {
			return call.Args[1-i]
		}
	}
	return nil
}

// joinAt returns the plan for a node, which Scope.Needs fills in.
func (c *compiler) joinAt(n ir.Node) *join {
	s := c.scope
	if !c.tracing {
		s.joins = append(s.joins, &join{at: n})
	}
	return s.joins[slices.IndexFunc(s.joins, func(j *join) bool { return j.at == n })]
}

// joinable makes the closure of a node that has a list behind it take part in joins. Machine.narrowed is set on
// the way from the searched collection down to the call, on which nothing else is evaluated.
func (c *compiler) joinable(n ir.Node, run eval) eval {
	if ref, ok := n.(*ir.Ref); ok {
		run = c.redefining(ref.To, run)
	}
	if !isSearched(n) {
		return run
	}
	j := c.joinAt(n)
	return func(m *Machine) (value.Value, error) {
		if m.narrowed.IsNull() {
			m.narrowed = j.narrow(m)
		}
		v, err := run(m)
		m.narrowed = value.Value{}
		return v, err
	}
}

// redefining evaluates a name's definition again for a shorter list, and in full for a LET that has put that off.
func (c *compiler) redefining(name *ir.Binding, read eval) eval {
	if name.Kind == ir.Variable {
		definition := c.scope.variables[name.Index]
		return func(m *Machine) (value.Value, error) {
			switch {
			case m.narrowed.IsNull():
				return read(m)
			case m.trace != nil:
				return definition.traced()(m)
			default:
				return definition.code.run(m)
			}
		}
	}
	definition := c.listed[name]
	return func(m *Machine) (value.Value, error) {
		if !m.narrowed.IsNull() {
			return definition(m)
		}
		if v := m.locals[name.Index]; !v.IsNull() && (m.trace == nil || v.Tag() != untagged) {
			return v, nil
		}
		v, err := definition(m)
		if err == nil && m.trace == nil {
			m.locals[name.Index] = v
		}
		return v, err
	}
}

// deferring makes a LET whose every use is a join look only for errors, and bind null.
func (c *compiler) deferring(n *ir.Let, definition eval) eval {
	if len(c.scope.Unit().Lookups) == 0 || listBehind(n.Name.Definition) == nil {
		return definition
	}
	if c.listed == nil {
		c.listed = map[*ir.Binding]eval{}
	}
	c.listed[n.Name] = definition
	j := c.joinAt(n)
	return func(m *Machine) (value.Value, error) {
		if m.narrowed = j.narrow(m); m.narrowed.IsNull() {
			return definition(m)
		}
		_, err := definition(m)
		m.narrowed = value.Value{}
		return value.Value{}, err
	}
}

// narrowable makes a call of list give the shorter list, if there is one. Explanations need its arguments all the same.
func narrowable(whole eval, args []eval) eval {
	return func(m *Machine) (value.Value, error) {
		shorter := m.narrowed
		if shorter.IsNull() {
			return whole(m)
		}
		m.narrowed = value.Value{}
		values, err := m.push(args)
		m.pop(values)
		return shorter, err
	}
}
