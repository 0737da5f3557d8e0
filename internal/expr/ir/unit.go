package ir

import (
	"iter"
	"slices"
	"strings"

	"proviso.dev/proviso/internal/expr/diag"
	"proviso.dev/proviso/internal/expr/syntax"
	"proviso.dev/proviso/internal/expr/value"
)

// Unit is all the expressions of one rule. It does not change once its Resolver is done.
type Unit struct {
	Inputs    []string
	Variables []*Binding
	// Conditions are those without errors.
	Conditions []*Condition
	// Lookups are the kinds that get and list read, as they are spelled. To the side tables, the kind at an index
	// is the input at that index after the last of Inputs.
	Lookups []string
	// Nodes counts the IDs. Slots counts the local names, none of which shares a slot, so that reading a variable in
	// the middle of a loop needs no frame.
	Nodes, Slots int
}

// Expressions yields the variables' definitions and then the parts of each condition, where they have no errors.
func (u *Unit) Expressions() iter.Seq[*Expression] {
	var all []*Expression
	for _, v := range u.Variables {
		if v.Definition != nil {
			all = append(all, v.Definition.Info().In)
		}
	}
	for _, c := range u.Conditions {
		all = append(append(all, c.Decisive()...), c.Substitutions...)
	}
	return slices.Values(all)
}

// All lists the nodes of the Expressions, each after those inside it.
func (u *Unit) All() (nodes []Node) {
	for e := range u.Expressions() {
		nodes = slices.AppendSeq(nodes, Walk(e.Root))
	}
	return nodes
}

// Part is the part of a rule that an expression is.
type Part uint8

// The parts.
const (
	InVariable Part = iota
	InForEach
	InTest
	InMessage
)

// Expression is one tree. Several share a Source where that is a forEach or a message.
type Expression struct {
	Part   Part
	Path   value.Path
	Source string
	Root   Node
}

// Text returns the source of a span.
func (e *Expression) Text(at diag.Span) string { return e.Source[at.Start:at.End] }

// Quote returns the source of a span for use in a message.
func (e *Expression) Quote(at diag.Span) string {
	const longest = 80
	if text := e.Text(at); len(text) <= longest && !strings.Contains(text, "\n") {
		return text
	}
	return "..."
}

// Errorf makes an error at a span.
func (e *Expression) Errorf(id diag.ID, at diag.Span, format string, args ...any) *diag.Diagnostic {
	d := diag.At(id, e.Source, at, format, args...)
	d.Path = e.Path
	return d
}

// Condition is a test that must be true, perhaps of each of some items.
type Condition struct {
	// Loops are the names of forEach, outermost first.
	Loops []*Binding
	Test  *Expression
	// Substitutions has an expression for each part of the Message whose X is set.
	Message       []syntax.Part
	Substitutions []*Expression
}

// Decisive returns the expressions that decide whether the condition holds.
func (c *Condition) Decisive() (parts []*Expression) {
	for _, item := range c.Loops {
		parts = append(parts, item.Over.Info().In)
	}
	return append(parts, c.Test)
}

// BindingKind is what a name stands for.
type BindingKind uint8

// The kinds of binding. A loop with one name has an Item: an array's item or a dictionary's key. One with two has an
// ItemKey and an ItemValue.
const (
	Input BindingKind = iota
	Constant
	Variable
	Local
	Item
	ItemKey
	ItemValue
	Last
)

// Binding is a declared name.
type Binding struct {
	Name string
	Kind BindingKind
	// Index is the position of an Input or a Variable, and otherwise a slot.
	Index int
	// Value is a Constant's.
	Value value.Value
	// Definition is that of a Local or a Variable. It is nil for a variable with errors.
	Definition Node
	// Over is the collection of a loop's name.
	Over Node
}
