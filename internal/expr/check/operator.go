package check

import (
	"iter"
	"sync"
	"time"

	"proviso.dev/proviso/internal/expr"
	"proviso.dev/proviso/internal/expr/ir"
	"proviso.dev/proviso/internal/expr/syntax"
	"proviso.dev/proviso/internal/expr/value"
)

// sampleSteps is plenty for comparing two samples.
const sampleSteps = 1000

// kindSamples has a value of each kind. The checker learns what an operator takes and gives by running it on
// these, so that it cannot disagree with evaluation.
var kindSamples = sync.OnceValue(func() []value.Value {
	steps := sampleSteps
	one, _ := value.ToQuantity(value.OfInt(1), &steps)
	return []value.Value{
		value.OfBool(true), value.OfInt(1), value.OfString("1"), value.OfArray(nil), value.OfDict(nil), one,
		value.OfDuration(time.Second), value.OfTime(time.Unix(1, 0)), value.OfText(value.IP, "127.0.0.1"),
		value.OfText(value.CIDR, "127.0.0.0/8"), value.OfText(value.URL, "/"), value.OfText(value.Semver, "1.0.0"),
	}
})

// samplePairs gives each pair of kinds that two operands can have.
func samplePairs(x, y Shape) iter.Seq2[value.Value, value.Value] {
	xs, ys := x.Kinds(), y.Kinds()
	return func(yield func(a, b value.Value) bool) {
		for _, a := range kindSamples() {
			for _, b := range kindSamples() {
				if xs.Has(a.Kind()) && ys.Has(b.Kind()) && !yield(a, b) {
					return
				}
			}
		}
	}
}

func canEqual(x, y Shape) bool {
	if (x.kindsOrNull() | y.kindsOrNull()).Has(value.Null) {
		return true
	}
	for a, b := range samplePairs(x, y) {
		if steps := sampleSteps; value.Equal(a, b, &steps) {
			return true
		}
	}
	return false
}

func canOrder(x, y Shape) bool {
	for a, b := range samplePairs(x, y) {
		steps := sampleSteps
		if _, err := value.Compare(a, b, &steps); err == nil {
			return true
		}
	}
	return false
}

func (c *checker) operand(n ir.Node) Operand { return Operand{n, c.check(n)} }

func (c *checker) unary(n *ir.Unary) Shape {
	if n.Op.Op == syntax.Not {
		c.boolean(n.X, n.Op.Spelling)
		return booleanShape
	}
	takes := value.Signed
	if n.Op.Op == syntax.Complement {
		takes = value.Numbers
	}
	return shapeOfKinds(c.need(n.X, takes, n.Op.Spelling).Kinds() & takes)
}

func (c *checker) binary(n *ir.Binary) Shape {
	switch n.Op.Op {
	case syntax.And, syntax.Or:
		c.boolean(n.X, n.Op.Spelling)
		c.boolean(n.Y, n.Op.Spelling)
	case syntax.Equal, syntax.NotEqual:
		c.equality(n.Op, c.operand(n.X), c.operand(n.Y))
	case syntax.In, syntax.NotIn:
		c.membership(n)
	case syntax.Matches, syntax.NotMatches:
		c.tested(c.need(n.X, value.Strings, n.Op.Spelling))
		c.need(n.Y, value.Strings, n.Op.Spelling)
	default:
		return c.arithmetic(n.Op, c.operand(n.X), c.operand(n.Y))
	}
	return booleanShape
}

func (c *checker) equality(op syntax.Operator, x, y Operand) {
	c.tested(x.Shape)
	c.tested(y.Shape)
	if !canEqual(x.Shape, y.Shape) {
		c.mismatch(op, "%s is %s and can never equal %s%s", ir.Quote(x.Node), x.phrase(), y.phrase(), c.conversionHint(x, y))
		return
	}
	if !c.quantitySpelling(op, x, y) && !c.quantitySpelling(op, y, x) {
		c.Comparisons = append(c.Comparisons, Comparison{op, x, y})
	}
}

// conversionHint says how to make two operands alike.
func (c *checker) conversionHint(x, y Operand) string {
	if x.Constant() != nil && y.Constant() == nil || !x.IsOnly(value.Strings) && y.Constant() == nil {
		x, y = y, x
	}
	known := y.Constant()
	switch {
	case x.IsOnly(value.Strings) && known != nil && y.IsOnly(value.Booleans|value.Numbers):
		return `; write "` + string(known.AppendJSON(nil)) + `"`
	case x.IsOnly(value.Booleans|value.Numbers) && known != nil && y.IsOnly(value.Strings):
		return "; write the value without quotes"
	case x.IsOnly(value.Strings) && y.IsOnly(value.Booleans|value.Numbers):
		return "; write string(" + ir.Quote(y.Node) + ")"
	case x.IsOnly(value.Arrays) || y.IsOnly(value.Arrays):
		return "; to look for an item in an array, use IN"
	default:
		return c.parserHint(x, y)
	}
}

// parserHint offers to read a string as what it is compared with.
func (c *checker) parserHint(x, y Operand) string {
	if y.IsOnly(value.Strings) {
		x, y = y, x
	}
	for _, sample := range kindSamples() {
		if parser := expr.Functions().Parser(sample.Kind()); parser != nil && x.IsOnly(value.Strings) && y.IsOnly(parser.Result) {
			return "; write " + parser.Name + "(" + ir.Quote(x.Node) + ")"
		}
	}
	if x.IsOnly(value.Strings) && y.IsOnly(value.Numbers) {
		return "; convert the string with int(), double() or quantity()"
	}
	return ""
}

func (c *checker) membership(n *ir.Binary) {
	x, y := c.operand(n.X), c.operand(n.Y)
	c.tested(x.Shape)
	if key := x.Constant(); key != nil {
		c.testedKey(y.Shape, key.Str())
	}
	items := Operand{n.Y, y.inside(value.Arrays)}
	if n.Y.Info().Grouped && y.Kinds()&^value.Collections != 0 {
		items.Shape = items.or(y.Shape)
	}
	switch {
	case y.CanBe(value.Dicts) && x.CanBe(value.Strings), y.Kinds() == value.AnyKind:
	case len(items.Shape) > 0 && canEqual(x.Shape, items.Shape):
		c.quantitySpelling(n.Op, x, items)
		c.Comparisons = append(c.Comparisons, Comparison{n.Op, x, items})
	case len(items.Shape) > 0:
		hint := c.conversionHint(x, items)
		if x.IsOnly(value.Strings) && items.Constant() == nil && items.IsOnly(value.Booleans|value.Numbers) {
			hint = "; put the items in quotes"
		}
		c.mismatch(n.Op, "%s is %s and can never equal an item here, which is %s%s", ir.Quote(n.X), x.phrase(), items.phrase(), hint)
	case y.CanBe(value.Dicts):
		c.mismatch(n.Op, "a dictionary's keys are strings, and this looks for %s", x.phrase())
	case y.CanBe(value.Strings):
		c.mismatch(n.Op, "IN looks in an array or a dictionary; to look in a string, write text.contains(part)")
	default:
		c.mismatch(n.Op, "IN looks in an array or a dictionary, not %s", y.phrase())
	}
}

func (c *checker) ordering(n *ir.Ordering) Shape {
	x := c.operand(n.Operands[0])
	for i, op := range n.Ops {
		y := c.operand(n.Operands[i+1])
		if !c.order(op, x, y) {
			y.Shape = anyShape
		}
		x = y
	}
	return booleanShape
}

// order reports whether two operands can be ordered, and refuses them if not.
func (c *checker) order(at syntax.Operator, x, y Operand) bool {
	if !canOrder(x.Shape, y.Shape) {
		c.mismatch(at, "cannot order %s and %s%s", x.phrase(), y.phrase(), c.parserHint(x, y))
		return false
	}
	c.Comparisons = append(c.Comparisons, Comparison{at, x, y})
	return !c.quantityOrder(at, x, y) && !c.quantityOrder(at, y, x)
}

func (c *checker) arithmetic(op syntax.Operator, x, y Operand) Shape {
	if c.quantityArithmetic(op, x, y) || c.quantityArithmetic(op, y, x) {
		return anyShape
	}
	var kinds value.Kinds
	var mismatch error
	folder := expr.NewFolder()
	for a, b := range samplePairs(x.Shape, y.Shape) {
		if v, err := folder.Operate(op, a, b); err == nil {
			kinds |= 1 << v.Kind()
		} else if mismatch == nil {
			mismatch = err
		}
	}
	switch kinds {
	case 0:
		return c.mismatch(op, "%v", mismatch)
	case value.Arrays:
		return shapeOfArray(x.inside(value.Arrays).or(y.inside(value.Arrays)))
	default:
		return shapeOfKinds(kinds)
	}
}
