package tree

import "slices"

// Fuse is Then(guard, x) with one walk fewer: where both loop over one list, each item is tested right after its own
// guard. Every other guard still comes first, since the loop's body may rely on it.
func Fuse(guard, x *Node) *Node {
	whole := Then(guard, x)
	if whole.op != opThen || guard == True {
		return whole
	}
	guards, tests := conjuncts(guard), conjuncts(x)
	// What the two repeat is about as much as the guard does.
	at, saved := -1, 0
	for i, g := range guards {
		if Effort(g) > saved && slices.ContainsFunc(tests, g.startsLike) {
			at, saved = i, Effort(g)
		}
	}
	if at < 0 {
		return whole
	}
	g := guards[at]
	with := slices.IndexFunc(tests, g.startsLike)
	test := tests[with]
	var both *Node
	if g.op == opAll {
		both = g.withBody(Fuse(g.args[2], test.args[2]))
	} else {
		both = Or(g.args[0], Fuse(Or(g.args[1:]...), Or(test.args[1:]...)))
	}
	return build(opThen, "", slices.Concat(guards[:at], guards[at+1:], []*Node{both}, tests[:with], tests[with+1:])...)
}

func conjuncts(n *Node) []*Node {
	if n.op == opAnd {
		return n.args
	}
	return []*Node{n}
}

// startsLike reports whether two tests are loops over the same items, or have the same first way to be true.
func (n *Node) startsLike(other *Node) bool {
	return n.op == other.op && (n.op == opOr || n.op == opAll && n.args[1].Same(other.args[1])) && n.args[0].Same(other.args[0])
}
