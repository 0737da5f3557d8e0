package judge

import (
	"slices"

	"proviso.dev/proviso/internal/expr/ir"
	"proviso.dev/proviso/internal/kinds"
	"proviso.dev/proviso/internal/rule"
)

// This file says, from a condition's tree alone, what an evaluation may have left unseen.

// testsContainersApart reports whether a condition is one loop over containers or their parts, whose test reads
// nothing but its item.
func testsContainersApart(c *ir.Condition) bool {
	var roots []ir.Node
	for _, e := range c.Decisive() {
		roots = append(roots, e.Root)
	}
	if len(c.Loops) == 0 {
		root, search := c.Test.Root, ir.Every
		if not, ok := root.(*ir.Unary); ok {
			root, search = not.X, ir.Some
		}
		loop, ok := root.(*ir.Loop)
		if !ok || loop.Fn.Search != search {
			return false
		}
		roots = []ir.Node{loop.Over, loop.Body}
	}
	return !reaches(isInput, roots[1:]...) && !reaches(func(n ir.Node) bool {
		switch n := n.(type) {
		case *ir.Index, *ir.Slice:
			return true
		case *ir.Loop:
			// Without forEach, an error in here would be taken for one of the test's.
			return len(c.Loops) == 0 || reaches(isInput, n.Body)
		}
		ref, ok := n.(*ir.Ref)
		return ok && isInput(ref) && !leadsToContainers(ref)
	}, roots[0])
}

func isInput(n ir.Node) bool {
	ref, ok := n.(*ir.Ref)
	return ok && ref.To.Kind == ir.Input
}

// leadsToContainers reports whether an input, with the keys that follow it, is a list of containers or images.
func leadsToContainers(n *ir.Ref) bool {
	input, last := n.To.Index, ""
	for field, ok := n.Info().Parent.(*ir.Field); ok; field, ok = field.Parent.(*ir.Field) {
		last = field.Key
	}
	return input == rule.Containers || input == rule.Images ||
		(input == rule.Pod || input == rule.Object) && slices.Contains(kinds.ContainerLists[:], last)
}

// canHide reports whether one fault can stand in the way of another: in a chain such as a <= b <= 10, which stops at
// its first broken link, or where items are left out for the sake of others, as by distinct.
func canHide(r *rule.Rule, c *ir.Condition) bool {
	varies := func(n ir.Node) bool { return r.Scope.Constant(n) == nil }
	return slices.ContainsFunc(c.Decisive(), func(e *ir.Expression) bool {
		return reaches(func(n ir.Node) bool {
			switch n := n.(type) {
			case *ir.Ordering:
				return len(n.Ops) > 1 && slices.ContainsFunc(n.Operands[slices.IndexFunc(n.Operands, varies)+1:], varies)
			case *ir.Slice:
				return varies(n)
			case *ir.Call:
				return n.Fn.Flow == ir.SomeItems && varies(n)
			}
			return false
		}, e.Root)
	})
}

// reaches reports whether a wanted node is in some trees, or in the variables that they name.
func reaches(wanted func(ir.Node) bool, roots ...ir.Node) bool {
	roots = slices.Clone(roots)
	for i := 0; i < len(roots); i++ {
		for n := range ir.Walk(roots[i]) {
			if wanted(n) {
				return true
			}
			if ref, ok := n.(*ir.Ref); ok && ref.To.Kind == ir.Variable && ref.To.Definition != nil && !slices.Contains(roots, ref.To.Definition) {
				roots = append(roots, ref.To.Definition)
			}
		}
	}
	return false
}
