package expr

import (
	"errors"
	"fmt"
	"slices"

	"proviso.dev/proviso/internal/expr/diag"
	"proviso.dev/proviso/internal/expr/ir"
	"proviso.dev/proviso/internal/expr/syntax"
	"proviso.dev/proviso/internal/expr/value"
)

// eval is a compiled node. Its error is always an *diag.Diagnostic.
type eval func(*Machine) (value.Value, error)

// code is a compiled node with what is known of it.
type code struct {
	run eval
	// constant is the node's value, if that is the same in every evaluation.
	constant *value.Value
	// named is set, except while tracing, if the node is a name followed by keys.
	named term
}

// compiler turns a resolved tree into closures.
type compiler struct {
	scope *Scope
	in    *ir.Expression
	// tracing makes closures that record where each value came from.
	tracing bool
	// doubter is set, with tracing, for closures that carry doubts.
	doubter *doubter
	// folder evaluates the nodes that are constant.
	folder *Machine
	// nodes counts what has been compiled, and varying how much of that reads something not known yet.
	nodes, varying int
	// patternsSize and indexedWords total the patterns and the sets that have been prepared. Through a
	// name, a short source can use a large constant any number of times.
	patternsSize, indexedWords int
	// lets holds the values of the LETs that are constant.
	lets map[*ir.Binding]*value.Value
	// listed holds the definitions of those that have a list behind them.
	listed map[*ir.Binding]eval
	errs   []*diag.Diagnostic
}

// tracer returns a compiler of closures that trace. Only those can be made once the scope is shared.
func (s *Scope) tracer(in *ir.Expression, d *doubter) *compiler {
	return &compiler{scope: s, in: in, folder: &Machine{budget: foldingLimits.budget()}, tracing: true, doubter: d}
}

// site is a place in the source. Closures keep one to report errors with.
type site struct {
	source string
	span   diag.Span
}

// placed is a node, an operator or a span.
type placed interface{ Where() diag.Span }

func (c *compiler) site(at placed) *site { return &site{c.in.Source, at.Where()} }

func siteOf(n ir.Node) *site { return &site{n.Info().In.Source, n.Where()} }

func (s *site) text() string { return s.source[s.span.Start:s.span.End] }

// fail places an error.
func (s *site) fail(err error) (value.Value, error) {
	return value.Value{}, &diag.Diagnostic{ID: diag.Evaluation, Severity: diag.Error, InSource: true, Source: s.source, Span: s.span, Message: value.Printable(err.Error()), Cause: err}
}

// result passes on an operation's outcome, placing its error.
func (s *site) result(v value.Value, err error) (value.Value, error) {
	if err != nil {
		return s.fail(err)
	}
	return v, nil
}

// refuse records a compile error.
func (c *compiler) refuse(at ir.Node, err error) {
	c.errs = append(c.errs, ir.Errorf(diag.InvalidConstant, at, "%v", err))
}

func constant(v value.Value) eval { return func(*Machine) (value.Value, error) { return v, nil } }

func (c *compiler) compile(n ir.Node) code {
	if c.doubter != nil {
		return c.doubting(n)
	}
	before := c.varying
	c.nodes++
	run, why := c.node(n)
	looksUp := len(c.scope.Unit().Lookups) > 0
	listed := looksUp && listBehind(n) != nil
	if listed {
		run = c.joinable(n, run)
	}
	result := code{run: run}
	if c.varying == before {
		// A constant that fails is left to fail when it is reached, which it may never be.
		if v, err := run(c.folder); err == nil {
			result, why = code{run: constant(v), constant: &v}, noCause
			if !c.tracing {
				c.scope.constants[n.Info().ID] = &v
			}
		} else {
			c.varying++
		}
	}
	if c.tracing {
		result.run = traced(result.run, why)
		return result
	}
	if named := c.namedTerm(n, run); named.from != unnamed && !listed {
		result.named, result.run = named, named.eval
	}
	if looksUp {
		if c.scope.evals == nil {
			c.scope.evals = map[ir.ID]eval{}
		}
		c.scope.evals[n.Info().ID] = result.run
	}
	return result
}

// node returns how to evaluate n, and how to tell what decided its value.
func (c *compiler) node(n ir.Node) (eval, cause) {
	switch n := n.(type) {
	case *ir.Literal:
		return constant(n.Value), noCause
	case *ir.Ref:
		return c.ref(n), ownCause
	case *ir.Text:
		return c.text(n), allOperands
	case *ir.Array:
		return c.array(n), allOperands
	case *ir.Dict:
		return c.dict(n), allOperands
	case *ir.Field:
		return c.path(n)
	case *ir.Index:
		return c.index(n), indexedOperand
	case *ir.Slice:
		return c.slice(n), slicedOperand
	case *ir.Call:
		return c.call(n)
	case *ir.Loop:
		return c.quantify(n), ownCause
	case *ir.Default:
		return c.coalesce(n), fallbackOperand
	case *ir.Unary:
		return c.unary(n), allOperands
	case *ir.Binary:
		return c.binary(n)
	case *ir.Ordering:
		if len(n.Ops) == 1 {
			return c.ordering(n), comparedCount(comparisons[n.Ops[0].Op], failedLink)
		}
		return c.ordering(n), failedLink
	case *ir.If:
		return c.conditional(n), chosenOperand
	case *ir.Let:
		return c.let(n), ownCause
	default:
		c.refuse(n, errors.New("this kind of expression is not supported"))
		return constant(value.Value{}), noCause
	}
}

func (c *compiler) ref(n *ir.Ref) eval {
	switch to := n.To; {
	case to.Kind == ir.Constant:
		return constant(to.Value)
	case to.Kind == ir.Input:
		return c.input(n, to.Index)
	case to.Kind == ir.Variable:
		return c.variable(n, to.Index)
	case c.lets[to] != nil:
		return constant(*c.lets[to])
	default:
		c.varying++
		slot := to.Index
		return func(m *Machine) (value.Value, error) { return m.locals[slot], nil }
	}
}

func (c *compiler) input(n ir.Node, index int) eval {
	c.varying++
	at := c.site(n)
	return func(m *Machine) (value.Value, error) {
		v, err := m.input(index)
		if err != nil {
			return at.fail(err)
		}
		if m.trace != nil {
			return m.trace.input(index), nil
		}
		return v, nil
	}
}

func (c *compiler) variable(n ir.Node, index int) eval {
	v, at := c.scope.variables[index], c.site(n)
	if v != nil && v.code.constant != nil {
		return constant(*v.code.constant)
	}
	c.varying++
	if v == nil {
		return func(*Machine) (value.Value, error) { return at.fail(errors.New("this variable did not compile")) }
	}
	return func(m *Machine) (value.Value, error) {
		kept, run, tracing := &m.variables[index], v.code.run, m.trace != nil
		if tracing {
			kept, run = &m.trace.variables[index], v.traced()
		}
		if !kept.done {
			if tracing {
				m.trace.pinned++
			}
			kept.value, kept.err = run(m)
			// A limit belongs to the budget in use, and explanations have their own.
			kept.done = kept.err == nil || !tracing && !IsLimit(kept.err)
		}
		return kept.value, kept.err
	}
}

func (c *compiler) let(n *ir.Let) eval {
	l, at, definition := n.Name, c.site(n.Name.Definition), c.compile(n.Name.Definition)
	var mismatch error
	if n.Type != nil {
		mismatch = fmt.Errorf("%s is declared as %s, and this value is not one", n.Name.Name, c.site(n.Type).text())
	}
	known := definition.constant != nil
	if known && !conforms(*definition.constant, n.Type, &c.folder.steps) {
		// A value that is too large to check now is checked when it is evaluated.
		if known = c.folder.steps >= 0; known {
			c.refuse(l.Definition, mismatch)
		}
	}
	if known {
		if c.lets == nil {
			c.lets = map[*ir.Binding]*value.Value{}
		}
		c.lets[l] = definition.constant
		return c.compile(n.Body).run
	}
	c.varying++
	define := c.deferring(n, definition.run)
	body := c.compile(n.Body).run
	return func(m *Machine) (value.Value, error) {
		v, err := define(m)
		if err != nil {
			return v, err
		}
		fits := conforms(v, n.Type, &m.steps)
		if err := m.spend(0); err != nil {
			return at.fail(err)
		}
		if !fits {
			return at.fail(mismatch)
		}
		m.locals[l.Index] = v
		return body(m)
	}
}

// conforms reports whether v has a written type. Null has every type, since any field can be unset.
func conforms(v value.Value, t *syntax.Type, steps *int) bool {
	if t == nil || v.IsNull() {
		return true
	}
	if *steps--; *steps < 0 || !t.Kinds.Has(v.Kind()) {
		return false
	}
	misfit := func(item value.Value) bool { return !conforms(item, t.Elem, steps) }
	return t.Elem == nil || !slices.ContainsFunc(v.Items(), misfit) && !slices.ContainsFunc(v.Entries(), func(e value.Entry) bool { return misfit(e.Value) })
}
