package lint

import (
	"fmt"
	"iter"
	"slices"

	"proviso.dev/proviso/internal/expr/check"
	"proviso.dev/proviso/internal/expr/ir"
	"proviso.dev/proviso/internal/expr/value"
)

// resolve looks through LETs, variables and hide, to the node that makes a value.
func resolve(n ir.Node) ir.Node {
	for {
		switch at := n.(type) {
		case *ir.Ref:
			if at.To.Definition == nil {
				return n
			}
			n = at.To.Definition
		case *ir.Let:
			n = at.Body
		case *ir.Call:
			if at.Fn.Flow != ir.Same {
				return n
			}
			n = at.Args[0]
		default:
			return n
		}
	}
}

// nodes yields every node of a type in the rule, messages included.
func nodes[T ir.Node](p *Pass) iter.Seq[T] {
	return func(yield func(T) bool) {
		for _, n := range p.all {
			if wanted, ok := n.(T); ok && !yield(wanted) {
				return
			}
		}
	}
}

// behind lists the nodes that some values are made of, with the definitions of the names among them.
func (p *Pass) behind(pending ...ir.Node) (found []ir.Node) {
	seen := map[ir.Node]bool{nil: true}
	for pending = slices.Clone(pending); len(pending) > 0 && p.spend(1); pending = pending[1:] {
		if n := pending[0]; !seen[n] {
			seen[n], found, pending = true, append(found, n), append(pending, ir.Children(n)...)
			if ref, ok := n.(*ir.Ref); ok {
				pending = append(pending, ref.To.Definition, ref.To.Over)
			}
		}
	}
	return found
}

func source(n ir.Node) string { return n.Info().In.Text(n.Where()) }

func inMessage(n ir.Node) bool { return n.Info().In.Part == ir.InMessage }

// access splits x.key, x["key"] and x[k] for a constant k.
func (p *Pass) access(n ir.Node) (x ir.Node, key string, ok bool) {
	switch n := n.(type) {
	case *ir.Field:
		return n.X, n.Key, true
	case *ir.Index:
		if c := p.Rule.Scope.Constant(n.Index); c != nil && c.Kind() == value.String {
			return n.X, c.Str(), true
		}
	}
	return nil, "", false
}

// meaning numbers the nodes so that two which must have the same value, however they are spelled, share a number.
func (p *Pass) meaning(n ir.Node) int {
	if known, ok := p.meanings[n]; ok {
		return known
	}
	var text string
	switch at := resolve(n).(type) {
	case *ir.Literal:
		text = string(at.Value.AppendJSON(nil))
	case *ir.Ref:
		text = fmt.Sprint("name ", at.To.Kind, at.To.Index)
	case *ir.Field, *ir.Index, *ir.Call:
		if x, key, ok := p.access(at); ok {
			text = fmt.Sprint(p.meaning(x), ".", key)
			break
		}
		if call, ok := at.(*ir.Call); ok {
			text = call.Fn.Name
		}
		for _, child := range ir.Children(at) {
			text += fmt.Sprint("(", p.meaning(child))
		}
	default:
		text = fmt.Sprint("node ", at.Info().ID)
	}
	if _, known := p.numbers[text]; !known {
		p.numbers[text] = len(p.numbers)
	}
	p.meanings[n] = p.numbers[text]
	return p.meanings[n]
}

// place returns the one place that a node is. An item of an array is that array's value.Any.
func (p *Pass) place(n ir.Node) (ir.Place, bool) {
	const deepest = 32
	var backward value.Path
	for range deepest {
		n = resolve(n)
		if x, key, ok := p.access(n); ok {
			n, backward = x, append(backward, value.Key(key))
			continue
		}
		switch at := n.(type) {
		case *ir.Index:
			n, backward = at.X, append(backward, value.Any)
		case *ir.Loop:
			if at.Fn.Flow != ir.SomeItems || !p.Types.Of(at.Over).IsOnly(value.Arrays) {
				return ir.Place{}, false
			}
			n = at.Over
		case *ir.Ref:
			if at.To.Kind == ir.Input {
				slices.Reverse(backward)
				return ir.Place{Input: at.To.Index, Path: backward}, true
			}
			if at.To.Kind != ir.ItemValue && (at.To.Kind != ir.Item || !p.Types.Of(at.To.Over).IsOnly(value.Arrays)) {
				return ir.Place{}, false
			}
			n, backward = at.To.Over, append(backward, value.Any)
		default:
			return ir.Place{}, false
		}
	}
	return ir.Place{}, false
}

// is reports whether a node is one of some fields of an input, each written with dots.
func (p *Pass) is(n ir.Node, input int, fields ...string) bool {
	at, ok := p.place(n)
	return ok && at.Input == input && slices.Contains(fields, at.Path.String())
}

// lastKey is the key that a node ends with, or "".
func (p *Pass) lastKey(n ir.Node) string {
	_, key, _ := p.access(resolve(n))
	return key
}

// subject looks through the functions that are applied to a value.
func subject(n ir.Node) ir.Node {
	for {
		call, ok := resolve(n).(*ir.Call)
		if !ok || len(call.Args) == 0 || call.Fn.LooksUp() || call.Args[0].Info().In != n.Info().In {
			return n
		}
		n = call.Args[0]
	}
}

// origin is the resolved node that a value is read from, under any functions.
func origin(n ir.Node) ir.Node {
	for {
		n = resolve(n)
		call, ok := n.(*ir.Call)
		if !ok || len(call.Args) == 0 || call.Fn.LooksUp() {
			return n
		}
		n = call.Args[0]
	}
}

// mayBeUnset reports whether a value can be null although the input or the item that it is in is not.
func (p *Pass) mayBeUnset(n ir.Node) bool {
	n = resolve(n)
	if c := p.Rule.Scope.Constant(n); c != nil || !p.spend(1) {
		return c != nil && c.IsNull()
	}
	if x, key, ok := p.access(n); ok {
		return p.mayBeUnset(x) || slices.ContainsFunc(p.Types.Of(x).Shape, func(v check.Variant) bool {
			if v.Declared == nil {
				// A dictionary that the rule makes has the keys that it reads.
				return v.Kinds != value.Dicts
			}
			return !slices.Contains(v.Declared.Required, key)
		})
	}
	switch n := n.(type) {
	case *ir.Index:
		// A key that the rule got from the object is likely one of the dictionary's own.
		return len(p.held(n.Index)) > 0
	case *ir.Ref:
		switch over := resolve(n.To.Over).(type) {
		case *ir.Array:
			return slices.ContainsFunc(over.Items, p.mayBeUnset)
		case *ir.Loop:
			return over.Fn.Flow == ir.Mapped && p.mayBeUnset(over.Body)
		}
	case *ir.Default:
		return p.mayBeUnset(n.X) && p.mayBeUnset(n.Y)
	case *ir.If:
		return n.Else == nil || p.mayBeUnset(n.Then) || p.mayBeUnset(n.Else)
	case *ir.Call:
		return n.Fn.Flow == ir.FoundOne || p.Types.Of(n).MayBeUnset && len(n.Args) > 0 && p.mayBeUnset(n.Args[0])
	}
	return false
}

// inParentheses groups a rewritten test that is a part of something larger.
func inParentheses(at ir.Node, text string) string {
	if _, inLoop := at.Info().Parent.(*ir.Loop); at.Info().Parent == nil || inLoop {
		return text
	}
	return "(" + text + ")"
}
