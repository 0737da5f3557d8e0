// Package ir owns the resolved tree, which every later stage reads, and the one analysis of what it reads. In
// this tree a name points to its binding and a call to its function, and what the language can spell in several
// ways has one form.
//
// A rule's expressions form one immutable Unit, in which each node has an ID and a span. Parentheses, method calls,
// x["k"], variables.x, ? and LAST are lowered once, and no later pass reads the source text except to quote it. A pass
// keeps what it learns in a table by node, as Reads does, and knows a function only by the traits of its row.
package ir

import (
	"proviso.dev/proviso/internal/expr/diag"
	"proviso.dev/proviso/internal/expr/syntax"
	"proviso.dev/proviso/internal/expr/value"
)

// ID numbers the nodes of a Unit from 0. Side tables are indexed by it.
type ID int32

// Node is one expression. The types in this file are all that there are.
type Node interface {
	Where() diag.Span
	Info() *Base
}

// Base is what every node has.
type Base struct {
	// Span takes in the parentheses around a node that is Grouped.
	diag.Span
	ID      ID
	Grouped bool
	// Parent is nil for the root of In.
	Parent Node
	In     *Expression
}

// Info returns b. Every Node gets this method by embedding its own.
func (b *Base) Info() *Base { return b }

type (
	// Literal is null, a boolean, a number, a quantity or a string without substitution. FIRST is the literal 0.
	Literal struct {
		Base
		Value value.Value
		// Verbatim marks a string in single quotes in which no backslash is doubled.
		Verbatim bool
	}
	// Ref is a name, variables.NAME or LAST.
	Ref struct {
		Base
		To *Binding
	}
	// Text is a string with substitutions. Values has a node for each of the Parts whose X is set.
	Text struct {
		Base
		Parts  []syntax.Part
		Values []Node
	}
	// Array is [a, b] or (a, b).
	Array struct {
		Base
		Items []Node
	}
	// Dict is {key: value}. Keys and Values have the same length.
	Dict struct {
		Base
		Keys, Values []Node
	}
	// Field is X.Key, X->Key when Strict, or X["Key"] when Bracketed.
	Field struct {
		Base
		X                 Node
		Key               string
		KeyAt             diag.Span
		Strict, Bracketed bool
	}
	// Index is X[Index], with any index but a written string. Last is nil unless LAST is read in the brackets.
	Index struct {
		Base
		X, Index Node
		Last     *Binding
	}
	// Slice is X[From TO To].
	Slice struct {
		Base
		X, From, To Node
		Last        *Binding
	}
	// Call is Fn(Args...), however it was written. For a lookup, Kind indexes Unit.Lookups.
	Call struct {
		Base
		Fn     *Function
		NameAt diag.Span
		Args   []Node
		Kind   int
	}
	// Loop is a call of a quantifier, which evaluates Body with one or two Names for each item of Over.
	Loop struct {
		Base
		Fn         *Function
		Over, Body Node
		Names      []*Binding
	}
	// Unary is a prefix operator and its operand.
	Unary struct {
		Base
		Op syntax.Operator
		X  Node
	}
	// Binary is an infix operator, other than an ordering or a default. A Grouped Y of IN may be a list of one.
	Binary struct {
		Base
		Op   syntax.Operator
		X, Y Node
	}
	// Default is X ?? Y, or X : Y when Op is syntax.Otherwise.
	Default struct {
		Base
		Op   syntax.Operator
		X, Y Node
	}
	// Ordering is a chain such as 1 <= n < 10. It has one operand more than it has operators.
	Ordering struct {
		Base
		Operands []Node
		Ops      []syntax.Operator
	}
	// If is IF Cond THEN Then ELSE Else. With a nil Else it is Cond ? Then, which is null where Cond is false.
	If struct {
		Base
		Cond, Then, Else Node
	}
	// Let binds Name to its Definition in Body. Type is nil unless one was written.
	Let struct {
		Base
		Name *Binding
		Type *syntax.Type
		Body Node
	}
)

// Children returns the nodes directly inside n, in source order.
func Children(n Node) []Node {
	switch n := n.(type) {
	case *Text:
		return n.Values
	case *Array:
		return n.Items
	case *Dict:
		nodes := make([]Node, 0, 2*len(n.Keys))
		for i := range n.Keys {
			nodes = append(nodes, n.Keys[i], n.Values[i])
		}
		return nodes
	case *Field:
		return []Node{n.X}
	case *Index:
		return []Node{n.X, n.Index}
	case *Slice:
		return []Node{n.X, n.From, n.To}
	case *Call:
		return n.Args
	case *Loop:
		return []Node{n.Over, n.Body}
	case *Unary:
		return []Node{n.X}
	case *Binary:
		return []Node{n.X, n.Y}
	case *Default:
		return []Node{n.X, n.Y}
	case *Ordering:
		return n.Operands
	case *If:
		if n.Else == nil {
			return []Node{n.Cond, n.Then}
		}
		return []Node{n.Cond, n.Then, n.Else}
	case *Let:
		return []Node{n.Name.Definition, n.Body}
	default:
		return nil
	}
}
