package importer

import (
	"regexp"
	"slices"
	"strings"

	"github.com/google/cel-go/common/ast"

	"proviso.dev/proviso/internal/cel"
	"proviso.dev/proviso/internal/expr"
	"proviso.dev/proviso/internal/expr/syntax"
	"proviso.dev/proviso/internal/expr/value"
)

// This file has the functions of CEL and Kubernetes that are no plain call of one of Proviso's.

var numberSyntax = map[string]string{"int": `^[+-]?\d+$`, "uint": `^\d+$`, "double": `^[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?$`}

func (tr *translator) conversion(e ast.Expr, name string, args []term) (term, bool) {
	if name == "optional.none" && len(args) == 0 {
		return constantTerm(value.Value{}).optionalIf(true), true
	}
	if len(args) != 1 {
		return term{}, false
	}
	x := args[0]
	switch name {
	case "dyn":
		return x, true
	case "optional.of":
		return x.optionalIf(true), true
	case "optional.ofNonZeroValue":
		zeros := array(null, literal(value.OfBool(false)), number(0), quoted(""), array(), &syntax.Dict{})
		isZero := tested(x.ok, test(binary(subscript(array(x.node), number(0)), syntax.In, zeros)))
		return chosen(isZero, constantTerm(value.Value{}), x).optionalIf(true), true
	case "type":
		t := plain(call("type", x.node), shape{kinds: value.Strings, role: typeValue}).requiring(x.ok)
		t.typed = &x
		return t, true
	case "bytes":
		x.role = bytesValue
		return x.requiring(x.present()), true
	case "string":
		return tr.toText(e, x), true
	case "bool":
		if x.is(value.Booleans) {
			return x.truth(), true
		}
		spelled := func(words ...string) formula {
			return test(binary(call("string", x.node), syntax.In, textList(words)), x.needs...)
		}
		return decision(and(x.ok, spelled("1", "t", "true", "TRUE", "True")), and(x.ok, spelled("0", "f", "false", "FALSE", "False"))), true
	case "int", "uint", "double":
		return tr.toNumber(e, name, x), true
	case "quantity", "isQuantity":
		// Proviso reads a number without its being turned into text first.
		if x.spelledFrom != nil {
			x = x.spelledFrom.requiring(x.ok)
		}
		if written, ok := x.node.(*syntax.Literal); ok && name == "quantity" {
			amount, err := value.ToQuantity(written.Value, new(comparisonSteps))
			if err != nil {
				return tr.mistyped(e, name, x), true
			}
			if n := literal(amount); syntax.Print(n) == written.Value.Str() {
				return plain(n, of(value.Quantities)), true
			}
		}
		return tr.apply(e, name, cel.Global, x), true
	case "size":
		if x.role == bytesValue {
			// Text is counted by code point, but four digits of base64 always hold three bytes.
			digits := call("size", method(call("base64.encode", x.node), "replace", quoted("="), quoted("")))
			n := call("int", binary(binary(digits, syntax.Multiply, number(3)), syntax.Divide, number(4)))
			return plain(n, shape{kinds: wholes, natural: true}).requiring(strict(x)), true
		}
	}
	return term{}, false
}

func textList(words []string) syntax.Node {
	var nodes []syntax.Node
	for _, word := range words {
		nodes = append(nodes, quoted(word))
	}
	return array(nodes...)
}

func (tr *translator) toText(e ast.Expr, x term) term {
	switch {
	case x.is(value.Strings) && !x.optional:
		x.role = plainValue
		return x.requiring(x.present())
	case x.is(value.Durations):
		seconds := binary(x.node, syntax.Divide, call("duration", quoted("1s")))
		return derived(binary(call("string", seconds), syntax.Add, quoted("s")), of(value.Strings), x)
	case (x.is(value.Collections) || x.optional) && !tr.inMessage:
		return tr.mistyped(e, "string", x)
	}
	t := derived(call("string", x.node), of(value.Strings), x)
	if x.canBe(value.QuantityLike) || tr.inMessage {
		t.spelledFrom = &x
	}
	return t
}

func (tr *translator) toNumber(e ast.Expr, name string, x term) term {
	if x.is(value.Timestamps) {
		since := binary(x.node, syntax.Subtract, call("timestamp", number(0)))
		return derived(method(since, "getSeconds"), of(wholes), x)
	}
	t := tr.apply(e, strings.TrimPrefix(name, "u"), cel.Global, x)
	n := t.node
	if x.is(wholes) && !t.ok.is(never) {
		t.node = x.node
	}
	switch pattern := quoted(numberSyntax[name]); {
	case x.sample != nil && regexp.MustCompile(numberSyntax[name]).MatchString(x.sample.Str()):
	case x.is(value.Strings):
		t = t.requiring(guard(binary(x.node, syntax.Matches, pattern), n))
	case x.canBe(value.Strings):
		fits := binary(call("string", x.node), syntax.Matches, pattern)
		t = t.requiring(guard(binary(binary(call("type", x.node), syntax.NotEqual, quoted("string")), syntax.Or, fits), n))
	}
	if name == "uint" {
		t = t.requiring(test(binary(t.node, syntax.GreaterEqual, number(0))))
	}
	return t
}

func (tr *translator) rewritten(e ast.Expr, name string, args []term) (term, bool) {
	if len(args) == 0 {
		return term{}, false
	}
	x, is := args[0], func(wanted string, count int) bool { return name == wanted && len(args) == count }
	switch {
	case is("isGreaterThan", 2):
		return tested(strict(args...), ordered(x, syntax.Greater, args[1])), true
	case is("isLessThan", 2):
		return tested(strict(args...), ordered(x, syntax.Less, args[1])), true
	case is("includes", 2):
		return tr.includes(e, x, args[1]), true
	case is("isSorted", 1):
		return tested(strict(x), test(binary(method(x.node, "sort"), syntax.Equal, x.node))), true
	case is("sets.equivalent", 2):
		return both(tr.apply(e, "sets.contains", cel.Global, x, args[1]), func() term { return tr.apply(e, "sets.contains", cel.Global, args[1], x) }), true
	case is("first", 1), is("last", 1):
		return plain(subscript(x.items().node, &syntax.Edge{Last: name == "last"}), x.item()).requiring(strict(x)).mayBeNull().optionalIf(true), true
	case is("optional.unwrap", 1), is("unwrapOpt", 1):
		item, names := x.item(), []string{tr.freshName("item")}
		item.optional = false
		return plain(loop(x.node, "filter", names, binary(named(names[0]), syntax.NotEqual, null)), listOf(item)).requiring(strict(x)), true
	case is("charAt", 2):
		t := plain(binary(subscript(x.node, args[1].node), syntax.Coalesce, quoted("")), of(value.Strings))
		return t.requiring(and(strict(args...), rising(number(0), args[1].node, call("size", x.node)))), true
	case is("slice", 3):
		last := binary(args[2].node, syntax.Subtract, number(1))
		n := choice(binary(args[2].node, syntax.Greater, number(0)), &syntax.Slice{X: x.node, From: args[1].node, To: last}, array())
		if end := args[2].constant; end != nil && end.Int() > 0 {
			n = &syntax.Slice{X: x.node, From: args[1].node, To: number(end.Int() - 1)}
		}
		return plain(n, listOf(x.item())).requiring(and(strict(args...), rising(number(0), args[1].node, args[2].node, call("size", x.node)))), true
	case is("lastIndexOf", 3):
		end := call("min", binary(args[2].node, syntax.Add, call("size", args[1].node)), call("size", x.node))
		n := method(method(x.node, "substring", number(0), end), name, args[1].node)
		n = choice(binary(binary(args[2].node, syntax.Less, call("size", x.node)), syntax.Or, binary(args[1].node, syntax.Equal, quoted(""))), n, number(-1))
		return plain(n, of(wholes)).requiring(and(strict(args...), rising(number(0), args[2].node))), true
	case is("reverse", 1) && x.is(value.Strings):
		return plain(method(method(method(x.node, "split", quoted("")), name), "join"), of(value.Strings)).requiring(strict(x)), true
	case is("strings.quote", 1):
		n := x.node
		for _, pair := range [][2]string{{`\`, `\\`}, {`"`, `\"`}, {"\a", `\a`}, {"\b", `\b`}, {"\f", `\f`}, {"\n", `\n`}, {"\r", `\r`}, {"\t", `\t`}, {"\v", `\v`}} {
			if !tr.inMessage {
				n = method(n, "replace", quoted(pair[0]), quoted(pair[1]))
			}
		}
		return derived(binary(binary(quoted(`"`), syntax.Add, n), syntax.Add, quoted(`"`)), of(value.Strings), x), true
	case is("format", 2):
		return tr.formatted(e, x, e.AsCall().Args()[0]), true
	case is("base64.decode", 1):
		t := tr.apply(e, name, cel.Global, x)
		t.role = bytesValue
		return t, true
	}
	return term{}, false
}

// includes looks in a list, and compares anything else.
func (tr *translator) includes(e ast.Expr, x, item term) term {
	switch {
	case x.is(value.Arrays):
		return tr.member(e, item, x)
	case !x.canBe(value.Arrays):
		return tested(defined(x, item), tr.equal(e, x, item))
	default:
		isArray := tested(x.ok, test(binary(call("type", x.node), syntax.Equal, quoted("array"))))
		return chosen(isArray, tr.member(e, item, x), tested(item.ok, tr.equal(e, x, item)))
	}
}

func rising(bounds ...syntax.Node) formula {
	f := always
	for i := range len(bounds) - 1 {
		low, isLiteral := bounds[i].(*syntax.Literal)
		if high, ok := bounds[i+1].(*syntax.Literal); ok && isLiteral {
			f = and(f, constantly(low.Value.Int() <= high.Value.Int()))
		} else {
			f = and(f, test(binary(bounds[i], syntax.LessEqual, bounds[i+1])))
		}
	}
	return f
}

var bitOperators = map[string]syntax.Op{
	"bitAnd": syntax.Ampersand, "bitOr": syntax.BitOr, "bitXor": syntax.Xor, "bitShiftLeft": syntax.ShiftLeft,
}

func (tr *translator) mathematics(e ast.Expr, name string, args []term) (term, bool) {
	name, isMath := strings.CutPrefix(name, "math.")
	if !isMath || len(args) == 0 {
		return term{}, false
	}
	x := args[0]
	switch op, isBits := bitOperators[name]; {
	case name == "greatest" || name == "least":
		name = map[string]string{"greatest": "max", "least": "min"}[name]
		if len(args) == 1 && x.canBe(value.Arrays) {
			return tr.apply(e, name, cel.Method, x), true
		}
		for _, next := range args[1:] {
			x = tr.apply(e, name, cel.Global, x, next)
		}
		return x, true
	case isBits && len(args) == 2:
		return derived(binary(x.node, op, args[1].node), of(wholes), args...), true
	case name == "bitShiftRight" && len(args) == 2:
		n := binary(x.node, syntax.ShiftRight, args[1].node)
		if !x.natural {
			// CEL shifts zeros in, also for a negative number.
			kept := call("max", binary(number(64), syntax.Subtract, args[1].node), number(0))
			n = binary(n, syntax.Ampersand, unary(syntax.Complement, binary(number(-1), syntax.ShiftLeft, kept)))
		}
		return derived(n, of(wholes), args...), true
	case name == "round" && len(args) == 2:
		scale := binary(number(10), syntax.Power, args[1].node)
		return derived(binary(call("round", binary(x.node, syntax.Multiply, scale)), syntax.Divide, scale), of(fractions), args...), true
	case len(args) > 1:
	case slices.Contains([]string{"abs", "ceil", "floor", "round"}, name):
		return tr.apply(e, name, cel.Global, x), true
	case name == "sign":
		return derived(call(name, x.node), of(x.kinds), x), true
	case name == "trunc":
		return derived(call("int", x.node), of(fractions), x), true
	case name == "sqrt":
		return derived(binary(x.node, syntax.Power, literal(value.OfFloat(0.5))), of(fractions), x), true
	case name == "bitNot":
		return derived(unary(syntax.Complement, x.node), of(wholes), x), true
	case name == "isNaN" || name == "isInf" || name == "isFinite":
		return tested(strict(x), constantly(name == "isFinite")), true
	}
	return term{}, false
}

// formats translates Kubernetes' named formats. Each is held as its name.
func (tr *translator) formats(e ast.Expr, name string, args []term) (term, bool) {
	format, isFormat := strings.CutPrefix(name, "format.")
	switch known := expr.TextFormats(); {
	case isFormat && len(args) == 0 && slices.Contains(known, format):
		return plain(quoted(format), shape{kinds: value.Strings, role: formatValue}), true
	case name == "format.named" && len(args) == 1:
		t := chosen(tested(strict(args...), test(binary(args[0].node, syntax.In, textList(known)))), args[0], constantTerm(value.Value{}))
		if written, ok := args[0].text(); ok && slices.Contains(known, written) {
			t = args[0]
		}
		t.role, t.optional = formatValue, true
		return t, true
	case name == "validate" && len(args) == 2 && args[0].role == formatValue:
		t := tr.apply(e, "formatErrors", cel.Global, args[1], args[0])
		return t.mayBeNull().optionalIf(true), true
	default:
		return term{}, false
	}
}
