package importer

import (
	"slices"
	"strings"

	"github.com/google/cel-go/common/ast"

	"proviso.dev/proviso/internal/cel"
	"proviso.dev/proviso/internal/expr"
	"proviso.dev/proviso/internal/expr/ir"
	"proviso.dev/proviso/internal/expr/syntax"
	"proviso.dev/proviso/internal/expr/value"
)

// families are the words before the dot in the names of CEL's, Kubernetes' and Kyverno's functions.
var families = strings.Fields("cel sets lists math strings base64 optional format ip json yaml time hash user transform random x509 gzip resource image proto regex")

func (tr *translator) call(e ast.Expr) term {
	if t, ok := tr.operator(e); ok {
		return t
	}
	c := e.AsCall()
	name, args := c.FunctionName(), c.Args()
	switch {
	case !c.IsMemberFunction():
	case tr.isFree(c.Target(), families...):
		name = c.Target().AsIdent() + "." + name
	case macroNames[name][len(args)] > 0:
		return tr.macro(e, name, macroNames[name][len(args)])
	default:
		args = append([]ast.Expr{c.Target()}, args...)
	}
	if reason, ok := untranslatable[name]; ok {
		return tr.refuse(e, "%s %s", name, reason)
	}
	switch {
	case name == "has" && len(args) == 1:
		return tr.has(args[0])
	case name == "cel.bind" && len(args) == 3 && args[0].Kind() == ast.IdentKind:
		return tr.with(map[string]term{args[0].AsIdent(): tr.expr(args[1])}, args[2])
	}
	terms := tr.exprs(args)
	if len(terms) > 0 {
		if t, ok := optionalMethod(name, terms); ok {
			return t
		}
	}
	for _, library := range []func(ast.Expr, string, []term) (term, bool){tr.conversion, tr.rewritten, tr.mathematics, tr.formats, tr.ofKyverno} {
		if t, ok := library(e, name, terms); ok {
			return t
		}
	}
	if row, ok := cel.OfCEL(name); ok && row.Style != cel.Macro {
		return tr.apply(e, row.Function, row.Style, terms...)
	}
	return tr.refuse(e, "%s is no function of CEL, Kubernetes or Kyverno that Proviso has a counterpart for", name)
}

// fractional lists the functions whose numbers are doubles in CEL.
var fractional = []string{"double", "asApproximateFloat", "ceil", "floor", "round"}

// apply calls one of Proviso's functions, with the guards that make it fail where CEL's does.
func (tr *translator) apply(e ast.Expr, name string, style cel.Style, args ...term) term {
	fn := expr.Functions().Named(name)
	if len(args) > len(fn.Params) || len(args) < len(fn.Params)-fn.Optional {
		return tr.refuse(e, "%s does not take %d arguments here", name, len(args))
	}
	ok, needs, nodes := always, []place(nil), nodesOf(args)
	for i, arg := range args {
		if !arg.canBe(fn.Params[i].Kinds) || arg.optional {
			return tr.mistyped(e, name, args...)
		}
		if ok = and(ok, strict(arg)); !fn.Params[i].Kinds.Has(value.Null) {
			needs = slices.Concat(needs, arg.needs)
		} else if nodes[i] = arg.items().node; fn.Result == value.Booleans || fn.Reads == ir.Size && fn.Flow == ir.Computed || fn.Flow == ir.Sorted {
			nodes[i] = arg.anyOrder().node
		}
		if wanted := fn.Params[i].Kinds; arg.kinds&value.Numbers != 0 && !arg.is(wanted) && wanted == value.Strings {
			ok = and(ok, test(binary(call("type", arg.node), syntax.Equal, quoted("string")), arg.needs...))
		}
	}
	n := call(name, nodes...)
	if style == cel.Method {
		n = method(nodes[0], name, nodes[1:]...)
	}
	if name == "matches" {
		n = binary(nodes[0], syntax.Matches, nodes[1])
	}
	ok = and(ok, guardOf(fn, n, args))
	if fn.Result == value.Booleans {
		if fn.Params[0].Kinds&(1<<value.Null) == 0 {
			needs = slices.Concat(needs, args[0].shown())
		}
		return tested(ok, test(n, needs...))
	}
	t := term{shape: resultOf(fn, args), node: n, ok: ok, needs: needs}
	switch {
	case name == "size":
		t.measured, t.natural = args[0].items().needs, true
	case name == "compareTo":
		t.compared = args
	case name == "split":
		separator, _ := args[1].text()
		t.filled = separator != "" && len(args) == 2
	case fn.Flow == ir.Extreme && len(args) == 1:
		t.needs = []place{t.place()}
		t = t.requiring(isSet(t.needs...))
	}
	return t
}

func guardOf(fn *ir.Function, n syntax.Node, args []term) formula {
	switch name := fn.Name; {
	case fn.Guard != "" && args[0].canBe(value.Strings|value.Quantities) && args[0].sample == nil && (name != "quantity" || !args[0].amount || args[0].schema == nil):
		return guard(call(fn.Guard, nodesOf(args)...), n)
	case (name == "containsIP" || name == "containsCIDR") && args[1].canBe(value.Strings) && args[1].sample == nil:
		return guard(call("is"+strings.TrimPrefix(name, "contains"), args[1].node), n)
	case name == "substring":
		f := rising(slices.Concat([]syntax.Node{number(0)}, nodesOf(args[1:]), []syntax.Node{call("size", args[0].node)})...)
		for _, part := range f.conjuncts() {
			if part.form == atom {
				part.guards = n
			}
		}
		return f
	case name == "lists.range" && args[0].constant == nil && !args[0].natural:
		return guard(binary(args[0].node, syntax.GreaterEqual, number(0)), n)
	default:
		return always
	}
}

func resultOf(fn *ir.Function, args []term) shape {
	switch {
	case fn.Gives != nil:
		return shapeOfType(fn.Gives, nil)
	case fn.Flow == ir.SomeItems || fn.Flow == ir.Sorted:
		s := listOf(args[0].item())
		s.holdsNull = args[0].holdsNull
		return s
	case fn.Flow == ir.Flattened && len(args) == 1 && args[0].item().is(value.Arrays):
		return listOf(args[0].item().item())
	case fn.Flow == ir.Extreme && len(args) == 2:
		return of(either(args[0].shape, args[1].shape).kinds)
	case fn.Flow == ir.Extreme || fn.Flow == ir.Summed:
		return of(args[0].item().kinds)
	case fn.Name == "abs":
		return of(args[0].kinds)
	case fn.Name == "lists.range":
		return listOf(shape{kinds: wholes, natural: true})
	case slices.Contains(fractional, fn.Name):
		return of(fractions)
	case fn.Result == value.Numbers:
		return of(wholes)
	case fn.Result&value.Collections == value.Collections:
		return shape{}
	default:
		return of(fn.Result)
	}
}
