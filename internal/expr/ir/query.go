package ir

import (
	"iter"
	"slices"

	"proviso.dev/proviso/internal/expr/diag"
	"proviso.dev/proviso/internal/expr/syntax"
	"proviso.dev/proviso/internal/expr/value"
)

// Walk yields n and every node inside it, each after those inside it.
func Walk(n Node) iter.Seq[Node] {
	return func(yield func(Node) bool) { Contains(n, func(inner Node) bool { return !yield(inner) }) }
}

// Contains reports whether a test holds for n or a node inside it. It asks in the order of Walk.
func Contains(n Node, test func(Node) bool) bool {
	return slices.ContainsFunc(Children(n), func(child Node) bool { return Contains(child, test) }) || test(n)
}

// Names reports whether n has a name whose binding passes a test.
func Names(n Node, test func(*Binding) bool) bool {
	return Contains(n, func(inner Node) bool {
		ref, ok := inner.(*Ref)
		return ok && test(ref.To)
	})
}

// Quote returns a node's source for use in a message.
func Quote(n Node) string { return n.Info().In.Quote(n.Where()) }

// Errorf makes an error at a node.
func Errorf(id diag.ID, at Node, format string, args ...any) *diag.Diagnostic {
	return at.Info().In.Errorf(id, at.Where(), format, args...)
}

// Chain splits n into a base and the constant keys that follow it. Only the first of them can be Strict.
func Chain(n Node) (base Node, fields []*Field) {
	for field, ok := n.(*Field); ok; field, ok = n.(*Field) {
		if fields, n = append(fields, field), field.X; field.Strict {
			break
		}
	}
	slices.Reverse(fields)
	return n, fields
}

// Written returns the value of a literal that stands bare. A mistake in such a one is refused, where the same in any
// other constant fails only when it is reached.
func Written(n Node) (value.Value, bool) {
	if literal, ok := n.(*Literal); ok && !literal.Grouped {
		return literal.Value, true
	}
	return value.Value{}, false
}

// IsTested reports whether all that is asked of n is if it is set: by has, or by comparing it with null.
func IsTested(n Node) bool {
	isNull := func(n Node) bool { literal, ok := n.(*Literal); return ok && literal.Value.IsNull() }
	switch parent := n.Info().Parent.(type) {
	case *Call:
		return parent.Fn.Reads == Presence
	case *Binary:
		return (parent.Op.Op == syntax.Equal || parent.Op.Op == syntax.NotEqual) && (n == parent.X && isNull(parent.Y) || n == parent.Y && isNull(parent.X))
	default:
		return false
	}
}

// DefaultsOf returns what takes the place of n when it is unset, in the order that they are tried.
func DefaultsOf(n Node) (defaults []Node) {
	for parent, ok := n.Info().Parent.(*Default); ok; parent, ok = n.Info().Parent.(*Default) {
		if n == parent.X {
			defaults = append(defaults, parent.Y)
		}
		n = parent
	}
	return defaults
}
