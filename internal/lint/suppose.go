package lint

import (
	"slices"

	"proviso.dev/proviso/internal/expr/ir"
	"proviso.dev/proviso/internal/expr/syntax"
	"proviso.dev/proviso/internal/expr/value"
	"proviso.dev/proviso/internal/rule"
)

// outcome is what a node comes to. The zero value says that this is not known.
type outcome struct {
	value.Value
	known, fails bool
}

func known(v value.Value) outcome { return outcome{Value: v, known: true} }
func truth(holds bool) outcome    { return known(value.OfBool(holds)) }

var unset = known(value.Value{})

// is reports whether the outcome, as a test, is certainly true or certainly false.
func (o outcome) is(holds bool) bool { return o.known && o.IsTrue() == holds }

// supposition evaluates the rule for all the requests of which something is given, as far as that settles it.
type supposition struct {
	*Pass
	given func(ir.Node) outcome
	// reached has the nodes that evaluation can get to.
	reached map[ir.Node]outcome
}

func (p *Pass) suppose(given func(ir.Node) outcome) *supposition {
	return &supposition{p, given, map[ir.Node]outcome{}}
}

// supposeThat gives a value to one node, and to all that mean the same.
func (p *Pass) supposeThat(n ir.Node, v value.Value) *supposition {
	return p.suppose(func(other ir.Node) outcome { return outcome{Value: v, known: p.meaning(other) == p.meaning(n)} })
}

func (p *Pass) supposeNothing() *supposition {
	return p.suppose(func(ir.Node) outcome { return outcome{} })
}

// condition is true if the condition has no items, and otherwise what it is for each of them.
func (s *supposition) condition(c *rule.Condition) outcome {
	for _, item := range c.Tree.Loops {
		if over := s.of(item.Over); over.fails {
			return over
		} else if over.known && over.Len() == 0 {
			return truth(true)
		}
	}
	return s.of(c.Tree.Test.Root)
}

// admits reports whether a condition, or the rule's when, certainly lets the request by.
func (s *supposition) admits(c *rule.Condition) bool { return s.condition(c).is(c != s.Rule.When) }

// skips reports whether the rule's when is certainly false.
func (s *supposition) skips() bool { return s.Rule.When != nil && s.admits(s.Rule.When) }

// admitsAll reports whether the rule as a whole certainly lets the request by.
func (s *supposition) admitsAll() bool {
	return s.skips() || !slices.ContainsFunc(s.Rule.Conditions, func(c rule.Condition) bool { return !s.admits(&c) })
}

// objects reports whether one of the conditions certainly does not hold.
func (s *supposition) objects() bool {
	return slices.ContainsFunc(s.Rule.Conditions, func(c rule.Condition) bool {
		o := s.condition(&c)
		return o.fails || o.is(false)
	})
}

func (s *supposition) of(n ir.Node) outcome {
	o, done := s.reached[n]
	if done || !s.spend(1) {
		return o
	}
	if o = s.given(n); !o.known {
		if c := s.Rule.Scope.Constant(n); c != nil {
			o = known(*c)
		} else {
			o = s.evaluate(n)
		}
	}
	s.reached[n] = o
	return o
}

func (s *supposition) evaluate(n ir.Node) outcome {
	switch n := n.(type) {
	case *ir.Ref:
		if n.To.Definition != nil {
			return s.of(n.To.Definition)
		}
		return outcome{}
	case *ir.Let:
		// A definition is reached where its name is read, since a guard in the body makes it harmless.
		return s.of(n.Body)
	case *ir.Default:
		if x := s.of(n.X); x.fails || x.known && !x.IsNull() {
			return x
		} else if y := s.of(n.Y); x.known {
			return y
		}
		return outcome{}
	case *ir.If:
		return s.choice(n)
	case *ir.Loop:
		return s.loop(n)
	case *ir.Binary:
		if n.Op.Op == syntax.And || n.Op.Op == syntax.Or {
			return s.logical(n, n.Op.Op == syntax.Or)
		}
	}
	var operands []outcome
	for _, child := range ir.Children(n) {
		if operands = append(operands, s.of(child)); operands[len(operands)-1].fails {
			return outcome{fails: true}
		}
	}
	return s.apply(n, operands)
}

func (s *supposition) logical(n *ir.Binary, decisive bool) outcome {
	x := s.of(n.X)
	if x.fails || x.is(decisive) {
		return outcome{Value: value.OfBool(decisive), known: x.known, fails: x.fails}
	}
	switch y := s.of(n.Y); {
	case y.is(decisive):
		return truth(decisive)
	case x.known:
		return outcome{Value: value.OfBool(!decisive), known: y.known, fails: y.fails}
	default:
		return outcome{}
	}
}

func (s *supposition) choice(n *ir.If) outcome {
	otherwise := func() outcome {
		if n.Else == nil {
			return unset
		}
		return s.of(n.Else)
	}
	switch cond := s.of(n.Cond); {
	case cond.fails:
		return cond
	case cond.is(true):
		return s.of(n.Then)
	case cond.is(false):
		return otherwise()
	}
	if a, b := s.of(n.Then), otherwise(); a.known && b.known && a.Kind() <= value.Bool && a.Kind() == b.Kind() && a.IsTrue() == b.IsTrue() {
		return a
	}
	return outcome{}
}

func (s *supposition) loop(n *ir.Loop) outcome {
	over, none := s.of(n.Over), truth(n.Fn.Search == ir.Every)
	if n.Fn.Result != value.Booleans {
		none = known(value.OfArray(nil))
	}
	if over.fails {
		return over
	} else if over.known && over.Len() == 0 {
		return none
	}
	switch body := s.of(n.Body); {
	case n.Fn.Flow == ir.Mapped:
		return outcome{}
	case body.is(n.Fn.Search == ir.Every):
		return none
	case over.known && body.known && n.Fn.Search != ir.NoSearch:
		return truth(body.IsTrue())
	default:
		return outcome{}
	}
}

// apply works out a node that needs all its operands.
func (s *supposition) apply(n ir.Node, operands []outcome) outcome {
	values, complete, anyUnset := make([]value.Value, len(operands)), true, false
	for i, o := range operands {
		values[i], complete, anyUnset = o.Value, complete && o.known, anyUnset || o.known && o.IsNull()
	}
	empty := func(i int) bool { return operands[i].known && values[i].Len() == 0 && values[i].Kind() != value.String }
	var v value.Value
	var err error
	switch n := n.(type) {
	case *ir.Field:
		return outcome{Value: values[0].Field(n.Key), known: complete && (!n.Strict || !anyUnset), fails: n.Strict && anyUnset}
	case *ir.Index:
		if anyUnset || complete && values[1].Kind() == value.String {
			return known(values[0].Field(values[1].Str()))
		} else if i := values[1].Int(); complete && 0 <= i && i < int64(len(values[0].Items())) {
			return known(values[0].Items()[i])
		}
		return outcome{}
	case *ir.Array:
		v = value.OfArray(values)
	case *ir.Unary:
		return outcome{Value: value.OfBool(!values[0].IsTrue()), known: complete && n.Op.Op == syntax.Not}
	case *ir.Ordering:
		if v = value.OfBool(!anyUnset); anyUnset {
			return known(v)
		}
		for i := 0; complete && i < len(n.Ops) && v.IsTrue(); i++ {
			v, err = s.folder.Compare(n.Ops[i], values[i], values[i+1])
		}
	case *ir.Binary:
		switch op := n.Op.Op; {
		case (op == syntax.In || op == syntax.NotIn) && empty(1), (op == syntax.Matches || op == syntax.NotMatches) && anyUnset:
			return truth(op == syntax.NotIn || op == syntax.NotMatches)
		case complete:
			v, err = s.folder.Compare(n.Op, values[0], values[1])
		}
	case *ir.Call:
		return s.call(n, operands, values, complete)
	default:
		return outcome{}
	}
	return outcome{Value: v, known: complete && err == nil}
}

func (s *supposition) call(n *ir.Call, operands []outcome, values []value.Value, complete bool) outcome {
	test := n.Fn.Result == value.Booleans
	for i, o := range operands {
		switch {
		case !o.known:
		case o.IsNull() && !n.Fn.Params[i].Kinds.Has(value.Null) && !test:
			return unset
		case o.IsNull() && !n.Fn.Params[i].Kinds.Has(value.Null), i == 1 && n.Fn.Pattern == ir.Glob && o.Len() == 0:
			return truth(false)
		case n.Fn.ComparesItems && test && o.Len() == 0 && !complete:
			// Beside an empty list, the answer is known if it is the same for no other items as for one.
			probe := func(other ...value.Value) bool {
				values[1-i] = value.OfArray(other)
				v, _ := s.folder.Call(n.Fn, values...)
				return v.IsTrue()
			}
			return outcome{Value: value.OfBool(probe()), known: probe() == probe(value.OfInt(0))}
		}
	}
	if !complete {
		return outcome{}
	}
	v, err := s.folder.Call(n.Fn, values...)
	return outcome{Value: v, known: err == nil}
}
