package expr

import (
	"proviso.dev/proviso/internal/expr/ir"
	"proviso.dev/proviso/internal/expr/syntax"
	"proviso.dev/proviso/internal/expr/value"
)

// operation is a binary operator that needs both of its operands.
type operation func(m *Machine, a, b value.Value) (value.Value, error)

func (c *compiler) binaryOf(operator placed, left, right code, op operation) eval {
	at, x, y := c.site(operator), left.term(), right.term()
	if right.constant != nil && !c.tracing {
		b := *right.constant
		return func(m *Machine) (value.Value, error) {
			a, err := x.eval(m)
			if err != nil {
				return a, err
			}
			return at.result(op(m, a, b))
		}
	}
	return func(m *Machine) (value.Value, error) {
		a, err := x.eval(m)
		if err != nil {
			return a, err
		}
		b, err := y.eval(m)
		if err != nil {
			return b, err
		}
		return at.result(op(m, a, b))
	}
}

func (c *compiler) binary(n *ir.Binary) (eval, cause) {
	switch op := n.Op.Op; op {
	case syntax.And, syntax.Or:
		return c.logical(n, op == syntax.Or), decisiveOperands(op == syntax.Or)
	case syntax.Equal, syntax.NotEqual:
		return c.binaryOf(n.Op, c.operand(n.X), c.operand(n.Y), comparisons[op]), comparedCount(comparisons[op], allOperands)
	case syntax.In, syntax.NotIn:
		return c.membership(n, op == syntax.In), memberOperand
	case syntax.Matches, syntax.NotMatches:
		return c.matching(n, op == syntax.Matches), allOperands
	case syntax.Subtract:
		return c.binaryOf(n.Op, c.compile(n.X), c.compile(n.Y), arithmetic(n.Op)), subtractedCount
	default:
		return c.binaryOf(n.Op, c.compile(n.X), c.compile(n.Y), arithmetic(n.Op)), allOperands
	}
}

func (c *compiler) unary(n *ir.Unary) eval {
	if n.Op.Op == syntax.Not {
		x := c.truth(n.X, n.Op.Spelling)
		return func(m *Machine) (value.Value, error) {
			holds, err := x.test(m)
			return value.OfBool(!holds), err
		}
	}
	x, at, op := c.compile(n.X).run, c.site(n.Op), n.Op
	return func(m *Machine) (value.Value, error) {
		v, err := x(m)
		if err != nil {
			return v, err
		}
		return at.result(prefix(m, op, v))
	}
}
