package importer

import (
	"slices"

	"github.com/google/cel-go/common/ast"
	"github.com/google/cel-go/common/operators"

	"proviso.dev/proviso/internal/cel"
	"proviso.dev/proviso/internal/expr/syntax"
	"proviso.dev/proviso/internal/expr/value"
	"proviso.dev/proviso/internal/kinds"
)

// operator translates a call that is written with symbols, and reports whether it is one.
func (tr *translator) operator(e ast.Expr) (term, bool) {
	name, args := e.AsCall().FunctionName(), e.AsCall().Args()
	switch name {
	case operators.Conditional:
		return tr.conditional(args), true
	case operators.Index, operators.OptIndex, operators.OptSelect:
		if key, ok := tr.expr(args[1]).text(); ok && tr.isFree(args[0], "variables") {
			return tr.variable(e, key).optionalIf(name != operators.Index), true
		}
		return tr.index(e, tr.expr(args[0]), tr.expr(args[1]), name != operators.Index), true
	}
	row, ok := cel.OfCEL(name)
	switch {
	case !ok || row.Op == 0:
		return term{}, false
	case row.Op == syntax.Not:
		return tr.test(args[0]).negation(), true
	case row.Op == syntax.And:
		return both(tr.test(args[0]), func() term { return tr.test(args[1]) }), true
	case row.Op == syntax.Or:
		return both(tr.test(args[0]).negation(), func() term { return tr.test(args[1]).negation() }).negation(), true
	case row.Op == syntax.Negate:
		x := tr.expr(args[0])
		return derived(unary(syntax.Negate, x.node), of(x.kinds), x), true
	default:
		return tr.binary(e, tr.expr(args[0]), row.Op, tr.expr(args[1])), true
	}
}

func (t term) negation() term {
	negated := decision(t.no, t.yes)
	negated.ok = t.ok
	return negated
}

// both is &&, in which a false side absorbs an error on the other. A side that cannot matter is not translated.
func both(a term, other func() term) term {
	if a.no.is(always) {
		return a
	}
	b := other()
	t := decision(and(a.yes, b.yes), or(a.no, b.no))
	if a.ok.is(always) && simplify(b.ok, a.yes.conjuncts()...).is(always) {
		return tested(always, t.yes)
	}
	return t
}

func (tr *translator) conditional(args []ast.Expr) term {
	c := tr.test(args[0])
	switch {
	case c.yes.is(always):
		return tr.expr(args[1])
	case c.no.is(always):
		return tr.expr(args[2])
	default:
		return chosen(c, tr.expr(args[1]), tr.expr(args[2]))
	}
}

func chosen(c, a, b term) term {
	if c.yes.is(always) {
		return a
	}
	pick := func(x, y formula) formula {
		switch {
		case x.is(always) && y.is(always):
			return c.ok
		case y.is(always):
			return or(c.no, and(c.yes, x))
		default:
			return or(and(c.yes, x), and(c.no, y))
		}
	}
	if a.is(value.Booleans) && b.is(value.Booleans) && !a.nullable && !b.nullable && !a.optional && !b.optional {
		a, b = a.truth(), b.truth()
		return decision(pick(a.yes, b.yes), pick(a.no, b.no))
	}
	ok := simplify(pick(simplify(a.ok, c.yes.conjuncts()...), simplify(b.ok, c.no.conjuncts()...)))
	for _, side := range []struct {
		when             formula
		given, otherwise term
	}{{c.yes, a, b}, {c.no, b, a}} {
		// has(x) ? x : y is x ?? y.
		if given := side.given; given.at != "" && !given.nullable && side.when.is(isSet(given.place())) {
			given.ok = always
			t := orElse(given.mayBeNull(), side.otherwise)
			t.ok = ok
			return t
		}
	}
	t := plain(choice(c.yes.written(), a.node, b.node), either(a.shape, b.shape)).requiring(ok)
	switch {
	case a.isNull() || a.ok.is(never):
		t.shape = either(b.shape, b.shape)
	case b.isNull() || b.ok.is(never):
		t.shape = either(a.shape, a.shape)
	case t.kinds == 0 && a.likely().kinds != 0:
		t.otherwise = &a
	case t.kinds == 0:
		t.otherwise = &b
	}
	if t.optional = a.optional || b.optional; a.nullable || b.nullable {
		return t.mayBeNull()
	}
	return t
}

func (tr *translator) binary(e ast.Expr, a term, op syntax.Op, b term) term {
	if t, ok := comparison(a, op, b); ok {
		return t
	}
	switch op {
	case syntax.Equal:
		return tested(defined(a, b), tr.equal(e, a, b))
	case syntax.NotEqual:
		return tested(defined(a, b), not(tr.equal(e, a, b)))
	case syntax.In:
		return tr.member(e, a, b)
	case syntax.Less, syntax.LessEqual, syntax.Greater, syntax.GreaterEqual:
		return tr.order(e, a, op, b)
	default:
		return tr.arithmetic(e, a, op, b)
	}
}

func (tr *translator) arithmetic(e ast.Expr, a term, op syntax.Op, b term) term {
	x, y := a.likely(), b.likely()
	one := func(kinds value.Kinds) bool { return x.is(kinds) || y.is(kinds) }
	n := binary(a.node, op, b.node)
	switch {
	case one(value.Timestamps | value.Durations):
		result := shape{}
		if x.is(value.Durations) && y.is(value.Durations) || x.is(value.Timestamps) && y.is(value.Timestamps) {
			result = of(value.Durations)
		} else if x.kinds != 0 && y.kinds != 0 {
			result = of(value.Timestamps)
		}
		return derived(n, result, a, b)
	case b.kinds != 0 && !a.canBe(b.kinds) && (!tr.inMessage || !one(value.Strings)), one(value.Booleans|value.Dicts) && !one(value.Arrays|value.Strings),
		op != syntax.Add && one(value.Strings|value.Arrays):
		return tr.mistyped(e, "arithmetic", a, b)
	case op == syntax.Add && one(value.Arrays):
		return tr.joined(a, b)
	case op == syntax.Add && one(value.Strings):
		t := derived(binary(a.asText(term{}), op, b.asText(term{})), shape{kinds: value.Strings, role: a.role}, a, b)
		t.pieces = slices.Concat(a.asPieces(), b.asPieces())
		return t
	}
	result := shape{}
	if one(wholes) {
		result = of(wholes)
	} else if one(fractions) {
		result = of(fractions)
	}
	switch {
	case op == syntax.Add && !one(value.Numbers):
		isArray := binary(call("type", a.node), syntax.Equal, quoted("array"))
		return plain(choice(isArray, binary(a.node, syntax.Ampersand, b.node), n), result).requiring(strict(a, b))
	case op != syntax.Divide && op != syntax.Remainder:
		return derived(n, result, a, b)
	}
	t := derived(n, result, a, b)
	if op == syntax.Divide && result.is(wholes) {
		t.node = call("int", n)
	} else if op == syntax.Divide && result.kinds == 0 {
		t.node = choice(and(isWhole(a.node), isWhole(b.node)).written(), call("int", n), n)
	}
	switch {
	case b.constant != nil && b.constant.Float() != 0:
		return t
	case result.is(fractions):
		tr.remark(e, "dividing a fraction by zero gives infinity in CEL, and is an error in this rule")
		return t
	default:
		return t.requiring(guard(binary(b.node, syntax.NotEqual, number(0)), n))
	}
}

func (t term) asPieces() []term {
	if t.pieces != nil {
		return t.pieces
	}
	return []term{t}
}

// joined is + on lists.
func (tr *translator) joined(a, b term) term {
	t := plain(nil, either(a.shape, b.shape)).requiring(strict(a, b))
	if !t.is(value.Arrays) {
		t.shape = of(value.Arrays)
	}
	t.pieces = slices.DeleteFunc(slices.Concat(a.asPieces(), b.asPieces()), term.isEmpty)
	var nodes []syntax.Node
	var lists []string
	for _, piece := range t.pieces {
		nodes = append(nodes, piece.items().node)
		if root, keys := chain(piece.items().node); root == "pod" && len(keys) == 2 && keys[0] == "spec" {
			lists = append(lists, keys[1])
		}
	}
	if t.node = method(array(nodes...), "flatten"); len(nodes) == 2 && len(needsOf(t.pieces[0].items(), t.pieces[1].items())) == 0 {
		t.node = binary(nodes[0], syntax.Ampersand, nodes[1])
	}
	if len(lists) != len(nodes) {
		return t
	}
	// A template cannot have ephemeral containers.
	if ephemeral := kinds.ContainerLists[2]; tr.alternative && len(tr.podPath) > 0 && !slices.Contains(lists, ephemeral) {
		lists = append(lists, ephemeral)
	}
	if slices.Equal(slices.Sorted(slices.Values(lists)), slices.Sorted(slices.Values(kinds.ContainerLists[:]))) {
		t.unordered = named("containers")
	}
	if !slices.ContainsFunc(lists, func(list string) bool { return !slices.Contains(kinds.ContainerLists[:], list) }) && len(lists) > 0 {
		// An ephemeral container has a container's fields, and one of its own.
		item := t.pieces[0].items().item()
		t.shape = listOf(item)
		for _, piece := range t.pieces {
			t.elem.peers = append(t.elem.peers, piece.items().item().schema)
		}
		t.elem.mixed = true
	}
	return t
}
