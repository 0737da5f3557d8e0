package expr

import (
	"cmp"
	"slices"

	"proviso.dev/proviso/internal/expr/ir"
	"proviso.dev/proviso/internal/expr/syntax"
	"proviso.dev/proviso/internal/expr/value"
)

// Where a part of the inputs is not known, a result stands only if that part had no say in it. To find out, a
// condition runs once more, as closures that carry a doubt along with each value.

// Unknown says why the value that a node has just had may not be its real one, or returns "".
type Unknown func(n ir.Node, v value.Value) string

// doubter holds the doubts of one run.
type doubter struct {
	unknown Unknown
	// doubt is that of the value under way.
	doubt string
	// named has the doubts of the LETs and the variables, and variables the values of those that have been read.
	named     map[*ir.Binding]string
	variables map[*ir.Binding]memo
	harmless  map[ir.Node]bool
}

// UnjudgedReason returns the first doubt that the outcome of a condition rests on, or "" if the outcome is certain. A side of
// AND or OR, or an item of a search, raises none where another settles the result alone.
func (c *Condition) UnjudgedReason(m *Machine, unknown Unknown) string {
	d := &doubter{unknown: unknown, named: map[*ir.Binding]string{}, variables: map[*ir.Binding]memo{}, harmless: map[ir.Node]bool{}}
	// Closures for tracing take no shortcuts, and without a trace they record nothing.
	compile := func(root ir.Node) eval { return c.test.scope.tracer(root.Info().In, d).compile(root).run }
	test, collections := truth{compile(c.test.root), c.truth.at}, make([]term, len(c.clauses))
	for i, cl := range c.clauses {
		collections[i].run = compile(cl.collection.root)
	}
	var ofPasses, ofFailures string
	failed := false
	var visit func(depth int, outer string) error
	visit = func(depth int, outer string) (err error) {
		holds, w := true, walk{}
		if d.doubt = outer; depth == len(c.clauses) {
			holds, err = test.test(m)
		} else {
			w, err = c.clauses[depth].walk(m, collections[depth])
		}
		if outer = d.doubt; holds && err == nil {
			ofPasses = cmp.Or(ofPasses, outer)
		} else {
			failed, ofFailures = true, cmp.Or(ofFailures, outer)
		}
		for i := 0; err == nil && i < w.len(); i++ {
			if err = c.enter(m, &c.clauses[depth], &w, i); err == nil {
				err = visit(depth+1, outer)
			}
		}
		return onlyLimit(err)
	}
	if err := visit(0, ""); failed && err == nil {
		return ofFailures
	}
	return cmp.Or(ofFailures, ofPasses)
}

// doubting compiles a node so that it asks about its value.
func (c *compiler) doubting(n ir.Node) code {
	if known := c.scope.Constant(n); known != nil {
		return code{run: constant(*known), constant: known}
	}
	c.nodes++
	d, run := c.doubter, c.sparing(n)
	if run == nil {
		run, _ = c.node(n)
	}
	_, fields := ir.Chain(n)
	return code{run: func(m *Machine) (value.Value, error) {
		v, err := run(m)
		if d.doubt == "" {
			d.doubt = d.unknown(n, v)
		}
		for i := 0; i < len(fields)-1 && d.doubt == ""; i++ {
			d.doubt = d.unknown(fields[i], value.Value{})
		}
		return v, err
	}}
}

// apart runs something, and returns its doubt without adding it to that of the value under way.
func (d *doubter) apart(run func()) (doubt string) {
	outer := d.doubt
	d.doubt = ""
	run()
	doubt, d.doubt = d.doubt, outer
	return doubt
}

func (d *doubter) raise(doubt string) { d.doubt = cmp.Or(d.doubt, doubt) }

// sparing compiles the nodes whose result need not have the doubts of all that they evaluate. It is nil for others.
func (c *compiler) sparing(n ir.Node) eval {
	switch n := n.(type) {
	case *ir.Ref:
		if n.To.Definition != nil {
			return c.doubtedName(n)
		}
	case *ir.Let:
		d, definition, body := c.doubter, c.compile(n.Name.Definition).run, c.compile(n.Body).run
		return func(m *Machine) (v value.Value, err error) {
			if d.named[n.Name] = d.apart(func() { v, err = definition(m) }); err != nil || !d.isHarmless(n.Name.Definition) {
				d.raise(d.named[n.Name])
			}
			if m.locals[n.Name.Index] = v; err != nil {
				return v, err
			}
			return body(m)
		}
	case *ir.Binary:
		if n.Op.Op == syntax.And || n.Op.Op == syntax.Or {
			d, sides := c.doubter, []truth{c.truth(n.X, n.Op.Spelling), c.truth(n.Y, n.Op.Spelling)}
			return func(m *Machine) (value.Value, error) {
				return d.settle(2, n.Op.Op == syntax.Or, n.X, func(i int) (bool, error) { return sides[i].test(m) })
			}
		}
	case *ir.Loop:
		if n.Fn.Search != ir.NoSearch {
			d, collection, l := c.doubter, c.compile(n.Over).run, c.loop(n)
			return func(m *Machine) (value.Value, error) {
				v, err := collection(m)
				if err != nil {
					return v, err
				}
				w, err := m.walk(v)
				if err != nil {
					return v, err
				}
				return d.settle(w.len(), n.Fn.Search == ir.Some, n.Body, func(i int) (bool, error) { return l.test(m, &w, i) })
			}
		}
	}
	return nil
}

func (c *compiler) doubtedName(n *ir.Ref) eval {
	d, definition := c.doubter, n.To.Definition
	return func(m *Machine) (value.Value, error) {
		kept := d.variables[n.To]
		if n.To.Kind == ir.Local {
			kept.value = m.locals[n.To.Index]
		} else if !kept.done {
			inner := *c
			inner.in, kept.done = definition.Info().In, true
			d.named[n.To] = d.apart(func() { kept.value, kept.err = inner.compile(definition).run(m) })
			d.variables[n.To] = kept
		}
		d.raise(d.named[n.To])
		return kept.value, kept.err
	}
}

// settle looks for a certain test with the decisive result. That outweighs the doubts of those before it, unless
// with other values one of them might have been an error.
func (d *doubter) settle(tests int, decisive bool, earlier ir.Node, test func(int) (bool, error)) (value.Value, error) {
	result, doubts := !decisive, ""
	for i := range tests {
		var holds bool
		var err error
		doubt := d.apart(func() { holds, err = test(i) })
		if err == nil && holds == decisive && doubt == "" && (doubts == "" || d.isHarmless(earlier)) {
			return value.OfBool(decisive), nil
		}
		if doubts = cmp.Or(doubts, doubt); err != nil {
			d.raise(doubts)
			return value.Value{}, err
		}
		if holds == decisive {
			result = decisive
		}
	}
	d.raise(doubts)
	return value.OfBool(result), nil
}

// isHarmless reports whether a node cannot fail on values of the types that it was checked for.
func (d *doubter) isHarmless(n ir.Node) bool {
	harmless, known := d.harmless[n]
	if known {
		return harmless
	}
	switch n := n.(type) {
	case *ir.Ref:
		harmless = n.To.Kind != ir.Variable || n.To.Definition != nil && d.isHarmless(n.To.Definition)
	case *ir.Field:
		harmless = !n.Strict
	case *ir.Binary:
		harmless = n.Op.Op >= syntax.Less
	case *ir.Call:
		harmless = n.Fn.Reads != ir.Whole || n.Fn.Pattern != ir.NoPattern || n.Fn.ComparesItems || n.Fn.Normalizes || n.Fn.Flow == ir.Same || n.Fn.LooksUp()
	case *ir.Slice:
	default:
		harmless = true
	}
	d.harmless[n] = harmless && !slices.ContainsFunc(ir.Children(n), func(child ir.Node) bool { return !d.isHarmless(child) })
	return d.harmless[n]
}
