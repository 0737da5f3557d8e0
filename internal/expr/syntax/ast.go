// Package syntax owns the language's grammar: it turns source text into a tree, or into errors with
// positions, and a tree back into text. It knows no names and evaluates nothing.
package syntax

import (
	"proviso.dev/proviso/internal/expr/diag"
	"proviso.dev/proviso/internal/expr/value"
)

// Span is a range of byte offsets in the source.
type Span = diag.Span

// Node is one expression. The types in this file are all that there are.
type Node interface{ Where() Span }

type (
	// Literal is null, a boolean, a number, a quantity or a string without substitution.
	Literal struct {
		Span
		Value value.Value
		// Verbatim marks a string in single quotes in which no backslash is doubled.
		Verbatim bool
	}
	// Name is an identifier that is read or declared.
	Name struct {
		Span
		Name string
	}
	// Edge is FIRST or LAST.
	Edge struct {
		Span
		Last bool
	}
	// Text is a string with substitutions, or a message.
	Text struct {
		Span
		Parts []Part
	}
	// Array is [a, b] or (a, b).
	Array struct {
		Span
		Items []Node
	}
	// Dict is {key: value}. Keys and Values have the same length.
	Dict struct {
		Span
		Keys, Values []Node
	}
	// Paren is (X). It is kept because it makes a list of one on the right of IN.
	Paren struct {
		Span
		X Node
	}
	// Field is X.Name, or X->Name when Strict.
	Field struct {
		Span
		X      Node
		Name   Name
		Strict bool
	}
	// Index is X[Index].
	Index struct {
		Span
		X, Index Node
	}
	// Slice is X[From TO To].
	Slice struct {
		Span
		X, From, To Node
	}
	// Call is Name(Args...). When Method is set it was written Args[0].Name(Args[1:]...).
	Call struct {
		Span
		Name   Name
		Args   []Node
		Method bool
	}
	// Unary is a prefix operator and its operand.
	Unary struct {
		Span
		Op Operator
		X  Node
	}
	// Binary is an infix operator, other than an ordering, and its operands.
	Binary struct {
		Span
		Op   Operator
		X, Y Node
	}
	// Ordering is a chain such as 1 <= n < 10. It has one operand more than it has operators.
	Ordering struct {
		Span
		Operands []Node
		Ops      []Operator
	}
	// If is IF Cond THEN Then ELSE Else.
	If struct {
		Span
		Cond, Then, Else Node
	}
	// Let binds Name to Value in Body. Type is nil unless one was written.
	Let struct {
		Span
		Name        *Name
		Type        *Type
		Value, Body Node
	}
)

// Part is one piece of a Text: a substitution if X is set, otherwise plain text.
type Part struct {
	Plain  string
	X      Node
	Format *Format
}

// Type is a type written after LET. Elem is nil unless it is an Array<...> or a Dictionary<...>.
type Type struct {
	Span
	Kinds value.Kinds
	Elem  *Type
}

// Clause is one `name IN collection` of a forEach.
type Clause struct {
	Name       *Name
	Collection Node
}

// Children returns the expressions directly inside n, in source order.
func Children(n Node) []Node {
	switch n := n.(type) {
	case *Text:
		var nodes []Node
		for _, part := range n.Parts {
			if part.X != nil {
				nodes = append(nodes, part.X)
			}
		}
		return nodes
	case *Array:
		return n.Items
	case *Dict:
		nodes := make([]Node, 0, 2*len(n.Keys))
		for i := range n.Keys {
			nodes = append(nodes, n.Keys[i], n.Values[i])
		}
		return nodes
	case *Paren:
		return []Node{n.X}
	case *Field:
		return []Node{n.X}
	case *Index:
		return []Node{n.X, n.Index}
	case *Slice:
		return []Node{n.X, n.From, n.To}
	case *Call:
		return n.Args
	case *Unary:
		return []Node{n.X}
	case *Binary:
		return []Node{n.X, n.Y}
	case *Ordering:
		return n.Operands
	case *If:
		return []Node{n.Cond, n.Then, n.Else}
	case *Let:
		return []Node{n.Value, n.Body}
	default:
		return nil
	}
}
