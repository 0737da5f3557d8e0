package ir

import (
	"fmt"
	"slices"
	"strings"

	"proviso.dev/proviso/internal/expr/types"
	"proviso.dev/proviso/internal/expr/value"
	"proviso.dev/proviso/internal/spelling"
)

// Function is what is known of a function without running it. It is made from a row of package expr's table.
type Function struct {
	Name   string
	Params []Param
	// Optional is how many of the last Params may be left out.
	Optional int
	Result   value.Kinds
	// Quantifier is set for a function that takes a collection, names and an expression.
	Quantifier bool
	Usage      string
	Traits
}

// Param is one parameter.
type Param struct {
	Name  string
	Kinds value.Kinds
}

// Traits are the facts about a function that the passes need. The zero value suits one that works out a new value
// from the whole of its arguments.
type Traits struct {
	Flow Flow
	// Reads is how much of the first argument the function itself looks at.
	Reads Extent
	// Gives describes the result in more detail than its kinds.
	Gives *types.Type
	// Volatile marks a function whose result can change while its arguments do not.
	Volatile bool
	// Hides marks a function whose argument must not be shown.
	Hides bool
	// Parses marks a function that reads text, and fails on text that it cannot read.
	Parses bool
	// Guard names the function that tests whether this one can read its arguments.
	Guard string
	// Pattern is how the second argument describes the text in the first.
	Pattern Pattern
	// Search is which items a quantifier asks about.
	Search Search
	// ComparesItems marks a function that looks for the items of one array in another.
	ComparesItems bool
	// Searched marks each of those two arrays of which it only matters which of the other's items it has.
	Searched [2]bool
	// DropsRepeats marks a function that gives each item of an array once.
	DropsRepeats bool
	// Normalizes marks a function of one string that leaves its own results as they are.
	Normalizes bool
	// Synonyms are what other languages call the function.
	Synonyms []string
	// OnCollection is what to write instead where the first argument is a collection, which follows it.
	OnCollection string
}

// Pattern is a way to describe text.
type Pattern uint8

// The patterns.
const (
	NoPattern Pattern = iota
	Prefix
	Suffix
	Substring
	Glob
	Regex
)

// Search is what a quantifier needs of its items to be true.
type Search uint8

// The searches.
const (
	NoSearch Search = iota
	Every
	Some
)

// Flow is how a function's result is made of its first argument.
type Flow uint8

// The flows.
const (
	Computed  Flow = iota
	Same           // The argument itself.
	SomeItems      // An array of some of its items.
	Sorted         // An array of its items, which must have an order.
	Extreme        // One of its items, or one of two arguments, which must have an order.
	Summed         // The sum of its items.
	Values         // An array of a dictionary's values.
	Flattened      // An array of its items' items.
	Mapped         // An array of a loop's body for each item.
	FoundOne       // Another object, of the kind that the argument names.
	FoundAll       // An array of such objects.
)

// LooksUp reports whether the function reads other objects.
func (t Traits) LooksUp() bool { return t.Flow == FoundOne || t.Flow == FoundAll }

// Mismatch is the error for an argument of a kind that its parameter does not take.
func (f *Function) Mismatch(index int, got string) error {
	p := f.Params[index]
	return fmt.Errorf("%s needs %s for %s, not %s", f.Name, (p.Kinds & value.AnyKind).Phrase(), p.Name, got)
}

// arity says how many arguments the function takes.
func (f *Function) arity() string {
	count := fmt.Sprint(len(f.Params))
	if f.Optional > 0 {
		count = fmt.Sprint(len(f.Params)-f.Optional, " or ", count)
	}
	switch {
	case count == "1":
		return "1 argument"
	case count == "0" || strings.Contains(f.Name, "."):
		return count + " arguments"
	default:
		return count + " arguments, counting a value before the dot"
	}
}

// Functions is every function that can be called.
type Functions []*Function

func (fs Functions) find(test func(*Function) bool) *Function {
	if i := slices.IndexFunc(fs, test); i >= 0 {
		return fs[i]
	}
	return nil
}

// Named returns a function, or nil.
func (fs Functions) Named(name string) *Function {
	return fs.find(func(f *Function) bool { return f.Name == name })
}

// Parser returns the function that reads text as a kind of value, or nil.
func (fs Functions) Parser(kind value.Kind) *Function {
	return fs.find(func(f *Function) bool { return f.Parses && f.Result == 1<<kind && f.Gives == nil })
}

// isNamespace reports whether a word starts names such as sets.contains.
func (fs Functions) isNamespace(word string) bool {
	return fs.find(func(f *Function) bool { first, _, dotted := strings.Cut(f.Name, "."); return dotted && first == word }) != nil
}

// nearest returns the name that an unknown one was likely meant as, or "".
func (fs Functions) nearest(name string) string {
	names := make([]string, len(fs))
	for i, f := range fs {
		if names[i] = f.Name; slices.Contains(f.Synonyms, name) {
			return f.Name
		}
	}
	return spelling.Nearest(name, names)
}
