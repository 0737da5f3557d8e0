package cel

import (
	"slices"

	"proviso.dev/proviso/internal/cel/tree"
	"proviso.dev/proviso/internal/expr/types"
	"proviso.dev/proviso/internal/expr/value"
)

// term is what translation knows of a value. It is a constant, a choice, a sequence, a record, or else x.
type term struct {
	// ok never fails in CEL. Where it is true, the interpreter gives this value without an error, and the other
	// nodes can be evaluated. Where the interpreter fails, or translation cannot tell, it is false.
	ok *tree.Node
	// kinds are what the value can be where it is set, which is to say not null.
	kinds value.Kinds
	set   *tree.Node
	// x is the value where it is set.
	x *tree.Node

	constant *value.Value
	// A choice is branches[0] where test is true, and otherwise branches[1].
	test     *tree.Node
	branches *[2]term
	// items is an array that the rule builds. It is never built in CEL. count, if known, is its size.
	items sequence
	count *tree.Node
	// record is a dictionary of which only some fields can be read.
	record func(key string) (term, bool)
	// any is for the size of a sequence, of which only this is known: whether it is above zero.
	any *tree.Node

	// readable is set for a place, which is a path into the request. It says that x can be read, though it may be
	// null. A place's set and readable never fail, whatever ok is.
	readable *tree.Node
	shape    *types.Type
	// declared is set on a part of `request`, which CEL checks against types, and which is never null.
	declared bool
	// holdsContainers is set on one of a pod's lists of them.
	holdsContainers bool
	// wide is the place before it was narrowed to some kinds.
	wide *term
	// kindName is set on an object whose kind is known.
	kindName string
}

// sequence returns a test that holds if visit's holds for each item.
type sequence func(visit func(item term) *tree.Node) *tree.Node

const (
	wholeNumbers value.Kinds = 1 << value.Int
	fractions    value.Kinds = 1 << value.Float
	jsonKinds                = value.Booleans | value.Numbers | value.Strings | value.Collections
	// plainKinds are equal in CEL exactly when they are in the interpreter.
	plainKinds = value.Booleans | wholeNumbers | value.Strings
)

var (
	unsetTerm = constantTerm(value.Value{})
	// failedTerm is an error in the interpreter.
	failedTerm = unsetTerm.needing(tree.False)
)

func constantTerm(v value.Value) term {
	t := term{ok: tree.True, constant: &v, kinds: 1 << v.Kind() & value.AnyKind, set: tree.Bool(!v.IsNull())}
	if v.Kind() == value.Bool {
		t.x = tree.Bool(v.IsTrue())
	}
	return t
}

func textTerm(s string) term { return constantTerm(value.OfString(s)) }

func computed(kinds value.Kinds, x *tree.Node) term {
	return term{ok: tree.True, kinds: kinds, set: tree.True, x: x}
}

func boolean(x *tree.Node) term {
	if x == tree.True || x == tree.False {
		return constantTerm(value.OfBool(x == tree.True))
	}
	return computed(value.Booleans, x)
}

func sequenceTerm(items sequence) term {
	return term{ok: tree.True, kinds: value.Arrays, set: tree.True, items: items}
}

func recordTerm(fields func(key string) (term, bool)) term {
	return term{ok: tree.True, kinds: value.Dicts, set: tree.True, record: fields}
}

// needing adds to what must hold, before the term's own ok, for the interpreter not to fail.
func (v term) needing(ok ...*tree.Node) term {
	v.ok = tree.And(append(ok, v.ok)...)
	return v
}

// assured is the term for where its ok is known to hold.
func (v term) assured() term {
	v.ok = tree.True
	return v
}

func (v term) isPlace() bool { return v.readable != nil }

func (v term) isNull() bool { return v.constant != nil && v.constant.IsNull() }

func (v term) isBoolean() bool {
	return v.branches == nil && v.kinds == value.Booleans && !v.isPlace()
}

func choose(test *tree.Node, a, b term) term {
	ok := tree.Choice(test, a.ok, b.ok)
	switch {
	case test == tree.True, b.ok == tree.False:
		return a.assured().needing(ok)
	case test == tree.False, a.ok == tree.False:
		return b.assured().needing(ok)
	case a.isBoolean() && b.isBoolean():
		return boolean(tree.Choice(test, a.x, b.x)).needing(ok)
	default:
		return term{ok: ok, test: test, branches: &[2]term{a.assured(), b.assured()}}
	}
}

// when is choose for branches that are translated only if they can be reached.
func when(test *tree.Node, a, b func() term) term {
	switch test {
	case tree.True:
		return a()
	case tree.False:
		return b()
	default:
		return choose(test, a(), b())
	}
}

func just(v term) func() term { return func() term { return v } }

var typeNames = []struct {
	kinds value.Kinds
	name  string
}{
	{value.Strings, "string"}, {wholeNumbers, "int"}, {fractions, "double"}, {value.Booleans, "bool"}, {value.Arrays, "list"}, {value.Dicts, "map"},
}

// is tests the kind of a value that is set. Only a place can be of several.
func (v term) is(kinds value.Kinds) *tree.Node {
	if v.kinds&^kinds == 0 {
		return tree.True
	}
	var tests []*tree.Node
	for _, t := range typeNames {
		if v.kinds&kinds&t.kinds != 0 {
			tests = append(tests, tree.Equal(tree.Call("type", v.x), tree.Name(t.name)))
		}
	}
	return tree.Or(tests...)
}

// holds tests that a value is set and of some kinds.
func (v term) holds(kinds value.Kinds) *tree.Node {
	if test := v.is(kinds); test != tree.True && v.isPlace() {
		return tree.And(v.readable, test)
	}
	return tree.And(v.set, v.is(kinds))
}

// fits tests that a value is null or of some kinds.
func (v term) fits(kinds value.Kinds) *tree.Node { return tree.Implies(v.set, v.is(kinds)) }

// placeTerm makes the place that x reads. A shape must come from a Go type, which the API server decodes into, so
// that no value can be of another kind. A custom resource's schema proves nothing of an object that was stored
// under another one.
func placeTerm(x, readable *tree.Node, shape *types.Type, declared bool) term {
	v := term{ok: tree.True, kinds: jsonKinds, x: x, readable: readable, set: readable, shape: shape, declared: declared}
	if !declared {
		v.set = tree.And(readable, tree.Not(tree.Equal(x, tree.Null)))
	}
	switch {
	case shape == nil:
	case shape.Quantity:
		v.kinds = value.Strings
	case shape.Integer:
		v.kinds = shape.Kinds &^ fractions
	default:
		v.kinds = shape.Kinds
	}
	return v
}

// part makes the place of a value inside another. A key that is nil stands for any item or entry.
func (v term) part(key *string, x, readable *tree.Node) term {
	var shape *types.Type
	neverNull := false
	switch {
	case v.shape == nil:
	case len(v.shape.Fields) == 0:
		shape, neverNull = v.shape.Elem, v.shape.ElemNeverNull
	case key != nil:
		shape, neverNull = v.shape.Fields[*key], slices.Contains(v.shape.NeverNull, *key)
	}
	part := placeTerm(x, readable, shape, v.declared && v.kinds == value.Arrays)
	if neverNull {
		part.set = readable
	}
	return part
}
