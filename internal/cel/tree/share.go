package tree

// Share is the And of tests, with their common terms tested once, their loops shared and their constants folded.
func Share(tests ...*Node) *Node {
	return joinLoops(Simplify(share(Simplify(And(tests...)))))
}

// ShareGuards is Share for tests that each measure a value before they look into it, and must go on doing so.
// Sharing moves a term forward only together with all that its own test had before it.
func ShareGuards(tests ...*Node) *Node { return Simplify(share(normal(And(tests...)))) }

func share(n *Node) *Node {
	if n.op == opAnd {
		terms := gather(n.args, firstTerm, func(group []*Node) *Node { return factor(group, false) })
		terms = gather(terms, lastTerm, func(group []*Node) *Node { return factor(group, true) })
		terms = gather(terms, loopHead, func(group []*Node) *Node {
			return group[0].withBody(And(mapped(group, func(loop *Node) *Node { return loop.args[2] })...))
		})
		n = And(gather(terms, comparedAlike, fold)...)
	}
	return within(n, share)
}

// within rewrites the tests directly inside a test.
func within(n *Node, rewrite func(*Node) *Node) *Node {
	switch n.op {
	case opAnd, opOr:
		return junction(n.op, mapped(n.args, rewrite))
	case opNot:
		return Not(rewrite(n.args[0]))
	case opAll:
		return n.withBody(rewrite(n.args[2]))
	default:
		return n
	}
}

func mapped(nodes []*Node, f func(*Node) *Node) []*Node {
	results := make([]*Node, len(nodes))
	for i, n := range nodes {
		results[i] = f(n)
	}
	return results
}

// gather replaces the terms that have one key by a single term, where the first of them was. A nil key is none.
func gather(terms []*Node, key func(*Node) *Node, merge func([]*Node) *Node) []*Node {
	var groups [][]*Node
	at := map[id]int{}
	for _, term := range terms {
		if k := key(term); k != nil {
			if i, seen := at[k.id]; seen {
				groups[i] = append(groups[i], term)
				continue
			}
			at[k.id] = len(groups)
		}
		groups = append(groups, []*Node{term})
	}
	merged := make([]*Node, len(groups))
	for i, group := range groups {
		if merged[i] = group[0]; len(group) > 1 {
			merged[i] = merge(group)
		}
	}
	return merged
}

func firstTerm(n *Node) *Node {
	if n.op != opOr {
		return nil
	}
	return n.args[0]
}

func lastTerm(n *Node) *Node {
	if n.op != opOr {
		return nil
	}
	return n.args[len(n.args)-1]
}

// factor turns (a || b) && (a || c) into a || b && c, for an a that is first in each, or last.
func factor(group []*Node, last bool) *Node {
	if last {
		return Or(lastTerm(group[0]), And(mapped(group, func(n *Node) *Node { return Or(n.args[:len(n.args)-1]...) })...))
	}
	return Or(firstTerm(group[0]), And(mapped(group, func(n *Node) *Node { return Or(n.args[1:]...) })...))
}

func loopHead(n *Node) *Node {
	if n.op != opAll {
		return nil
	}
	return n.withBody(False)
}

// minJoined is the size of a body from which it is worth joining lists, so as to write the body once.
const minJoined = 120

// joinLoops makes one loop of those that test several lists alike, as for a pod's three lists of containers.
func joinLoops(n *Node) *Node {
	if n = within(n, joinLoops); n.op != opAnd {
		return n
	}
	// split takes `absent || list.all(...)` apart.
	split := func(term *Node) (absent, loop *Node) {
		if last := len(term.args) - 1; term.op == opOr {
			return Or(term.args[:last]...), term.args[last]
		}
		return False, term
	}
	body := func(term *Node) *Node {
		if absent, loop := split(term); testsPresence(absent, loop) && loop.text == aList && loop.args[2].size >= minJoined {
			return List(append([]*Node{loop.args[0].args[0]}, loop.args[1:]...)...)
		}
		return nil
	}
	return And(gather(n.args, body, func(group []*Node) *Node {
		lists := mapped(group, func(term *Node) *Node {
			absent, loop := split(term)
			return Choice(absent, List(), loop.args[0])
		})
		_, loop := split(group[0])
		over := lists[0]
		for _, list := range lists[1:] {
			over = Infix(over, "+", list)
		}
		return build(opAll, "", over, loop.args[1], loop.args[2], loop.args[3])
	})...)
}

// testsPresence reports whether a test only asks if a loop's list is unset. Joined lists fail together, so they
// must be fields of one value, and each safe to read whenever that is.
func testsPresence(absent, loop *Node) bool {
	if loop.op != opAll || loop.args[0].op != opSelect {
		return false
	}
	list := loop.args[0]
	has, _ := Has(list.args[0], list.text)
	return absent.Same(Or(Not(has), Equal(list, Null)))
}
