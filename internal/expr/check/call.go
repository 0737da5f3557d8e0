package check

import (
	"slices"

	"proviso.dev/proviso/internal/expr"
	"proviso.dev/proviso/internal/expr/diag"
	"proviso.dev/proviso/internal/expr/ir"
	"proviso.dev/proviso/internal/expr/syntax"
	"proviso.dev/proviso/internal/expr/value"
)

func (c *checker) call(n *ir.Call) Shape {
	fn := n.Fn
	args, fit := make([]Operand, len(n.Args)), true
	for i, arg := range n.Args {
		if args[i] = c.operand(arg); !args[i].CanBe(fn.Params[i].Kinds) {
			fit = false
			c.mismatch(arg, "%v%s", fn.Mismatch(i, args[i].phrase()), c.argumentHint(fn, i, args[i]))
		}
		if fn.Result == value.Booleans && fn.Reads != ir.Presence {
			c.tested(args[i].Shape)
		}
	}
	if !fit {
		return anyShape
	}
	if fn.Parses {
		c.parse(fn, args)
	}
	return c.result(n, args)
}

// result gives a call's result in as much detail as the function's traits allow.
func (c *checker) result(n *ir.Call, args []Operand) Shape {
	switch n.Fn.Flow {
	case ir.SomeItems:
		return shapeOfArray(args[0].inside(value.Arrays))
	case ir.Values:
		return shapeOfArray(args[0].inside(value.Dicts))
	case ir.Sorted:
		return shapeOfArray(c.orderedItems(n, args[0]))
	case ir.Extreme:
		return c.extreme(n, args)
	case ir.Summed:
		return c.sum(n, args[0])
	case ir.Flattened:
		return flatten(args)
	case ir.FoundOne:
		return shapeOfTypes(c.env.Types(len(c.unit.Inputs) + n.Kind)...)
	case ir.FoundAll:
		return shapeOfArray(shapeOfTypes(c.env.Types(len(c.unit.Inputs) + n.Kind)...))
	default:
	}
	if n.Fn.Gives != nil {
		return shapeOfTypes(n.Fn.Gives)
	}
	return shapeOfKinds(n.Fn.Result)
}

func (c *checker) argumentHint(fn *ir.Function, index int, arg Operand) string {
	switch takes := fn.Params[index].Kinds &^ orNull; {
	case fn.OnCollection != "" && index == 0 && arg.IsOnly(value.Collections):
		return "; write " + fn.OnCollection + ir.Quote(arg.Node)
	case takes == value.Strings && !arg.CanBe(value.Collections):
		return "; write string(" + ir.Quote(arg.Node) + ")"
	case takes&value.Quantities != 0 && arg.IsQuantityField():
		return "; write quantity(" + ir.Quote(arg.Node) + ")"
	default:
		return c.parserHint(arg, Operand{arg.Node, shapeOfKinds(takes)})
	}
}

func (c *checker) loop(n *ir.Loop) Shape {
	item := c.bind(n.Over, n.Fn.Name, n.Names...)
	switch {
	case n.Fn.Flow == ir.Mapped:
		return shapeOfArray(c.check(n.Body))
	case n.Fn.Flow == ir.Sorted:
		c.orderedItems(&ir.Call{Fn: n.Fn, NameAt: n.Body.Where()}, Operand{n.Body, shapeOfArray(c.check(n.Body))})
	case n.Fn.Result == value.Dicts:
		c.check(n.Body)
	default:
		c.boolean(n.Body, n.Fn.Name)
	}
	if n.Fn.Result == value.Arrays {
		return shapeOfArray(item)
	}
	return shapeOfKinds(n.Fn.Result)
}

// parse runs a parser whose arguments are all known.
func (c *checker) parse(fn *ir.Function, args []Operand) {
	values := make([]value.Value, len(args))
	for i, arg := range args {
		if arg.Constant() == nil || arg.Constant().IsNull() {
			return
		}
		values[i] = *arg.Constant()
	}
	c.unreadable(args[0], args[0].Constant(), c.folder.Parse(fn, values...))
}

// unreadable refuses a constant that a parser gave an error for, unless the rule tests it anywhere.
func (c *checker) unreadable(arg Operand, constant *value.Value, err error) bool {
	if err == nil || constant.IsNull() || expr.IsLimit(err) {
		return false
	}
	const longest = 60
	c.fail(diag.InvalidConstant, arg.Node, "cannot read %s: %v", constant.AppendJSONUpTo(nil, longest), err)
	c.latest().unless = []guard{{constant: constant}}
	return true
}

func (c *checker) orderedItems(n *ir.Call, list Operand) Shape {
	items := list.inside(value.Arrays)
	switch {
	case !list.CanBe(value.Arrays):
		return c.mismatch(list.Node, "%s needs an array or two values, and this is %s", n.Fn.Name, list.phrase())
	case !canOrder(items, items):
		return c.mismatch(n.NameAt, "%s cannot order these items: each is %s; pick a field with map first", n.Fn.Name, items.phrase())
	case items.IsQuantityField() && !items.CanBe(value.Quantities):
		return c.fail(diag.QuantityAsText, n.NameAt, `%s orders these quantities as text, where "1Gi" is less than "512Mi"; read them first, with map(q, quantity(q))`, n.Fn.Name)
	default:
		return items
	}
}

func (c *checker) extreme(n *ir.Call, args []Operand) Shape {
	if len(args) == 1 {
		return c.orderedItems(n, args[0])
	}
	if !c.order(syntax.Operator{Span: n.NameAt}, args[0], args[1]) {
		return anyShape
	}
	return args[0].or(args[1].Shape)
}

func (c *checker) sum(n *ir.Call, list Operand) Shape {
	if items := list.inside(value.Arrays); !items.CanBe(value.Signed | value.Strings) {
		return c.mismatch(n.NameAt, "sum adds numbers, quantities or durations, and each item is %s; pick a field with map first", items.phrase())
	}
	return shapeOfKinds(value.Signed)
}

func flatten(args []Operand) Shape {
	if len(args) > 1 {
		return shapeOfKinds(value.Arrays)
	}
	items := args[0].inside(value.Arrays)
	kept := slices.DeleteFunc(slices.Clone(items), func(v Variant) bool { return v.Kinds == value.Arrays })
	return shapeOfArray(kept.or(items.inside(value.Arrays)))
}
