package cel

import (
	"cmp"

	"proviso.dev/proviso/internal/cel/tree"
	"proviso.dev/proviso/internal/expr/ir"
	"proviso.dev/proviso/internal/expr/syntax"
	"proviso.dev/proviso/internal/expr/value"
)

// each tests every item of an array and every key of a dictionary. Any other value has none.
func (t *translator) each(v term, visit func(item term) *tree.Node) *tree.Node {
	return t.entries(v, func(item, _ term) *tree.Node { return visit(item) })
}

// entries is each with the value of each key, which for an array's item is null.
func (t *translator) entries(v term, visit func(item, under term) *tree.Node) *tree.Node {
	t.burn()
	var tests []*tree.Node
	add := func(item, under term) *tree.Node {
		t.burn()
		t.store(tree.Flat(itemBytes))
		return visit(item, under)
	}
	switch {
	case v.items != nil:
		return v.items(func(item term) *tree.Node { return add(item, unsetTerm) })
	case v.constant != nil:
		for _, item := range v.constant.Items() {
			tests = append(tests, add(constantTerm(item), unsetTerm))
		}
		if v.kinds == value.Dicts {
			for _, e := range v.constant.SortedEntries(nil) {
				tests = append(tests, add(textTerm(e.Key), constantTerm(e.Value)))
			}
		}
	case v.isPlace() && v.kinds&value.Collections != 0:
		return t.eachOfPlace(v, add)
	}
	return tree.And(tests...)
}

func (t *translator) eachOfPlace(v term, visit func(item, under term) *tree.Node) *tree.Node {
	level, turns := len(t.guards), t.turns
	if level > tree.MaxLevel {
		panic(errTooLarge)
	}
	limit, variable := tree.Items, tree.Variable(level)
	if v.holdsContainers {
		limit = tree.Containers
	} else if level > 1 {
		limit = tree.InnerItems
	}
	item, under := v.part(nil, variable, tree.True), unsetTerm
	if v.kinds == value.Dicts {
		item, under = keyTerm(variable), entry(v, variable, tree.True)
	}
	t.guards, t.turns = append(t.guards, nil), turns.Times(limit.Amount())
	body := visit(item, under)
	guards := tree.And(t.guards[level]...)
	t.guards, t.turns = t.guards[:level], turns

	isList := v.kinds == value.Arrays
	// A shared loop can run before the test of its kind, so a collection of the other kind must be harmless too.
	guarded := v
	if v.wide != nil && isList {
		guarded = narrowed(*v.wide, value.Collections)
	} else if v.wide != nil {
		t.guard(tree.Not(v.wide.holds(value.Arrays)))
	}
	t.bound(guarded, value.Collections, limit, 0, tree.All(v.x, variable, guards, limit, isList))
	return tree.Implies(v.holds(value.Collections), tree.All(v.x, variable, body, limit, isList))
}

func (t *translator) some(v term, test func(item term) *tree.Node) *tree.Node {
	return tree.Not(t.each(v, func(item term) *tree.Node { return tree.Not(test(item)) }))
}

// narrowed is a value where it is of some kinds, and otherwise null.
func narrowed(v term, kinds value.Kinds) term {
	if v.kinds&kinds == 0 {
		return unsetTerm
	}
	if test := v.is(kinds); test != tree.True {
		v.wide, v.set = cmp.Or(v.wide, new(v)), v.holds(kinds)
		v.readable, v.kinds = v.set, v.kinds&kinds
	}
	return v
}

// walkable tests that the interpreter can loop over a value.
func (t *translator) walkable(v term) *tree.Node {
	if v.record != nil {
		return t.unsupported().ok
	}
	return v.fits(value.Collections)
}

// made is an array that the interpreter builds. It is walked once now, so that what it is made from is guarded
// and counted even if nothing reads it. An array of constants is a constant.
func (t *translator) made(items sequence) term {
	var constants []value.Value
	var marks []*tree.Node
	constant := true
	// Unless a loop or a condition comes between, the marks come back as they were given.
	whole := items(func(item term) *tree.Node {
		t.store(tree.Flat(itemBytes))
		if constant = constant && item.constant != nil; !constant {
			return tree.True
		}
		constants, marks = append(constants, *item.constant), append(marks, tree.Int(int64(len(marks))))
		return marks[len(marks)-1]
	})
	if constant && whole.Same(tree.And(marks...)) {
		return constantTerm(value.OfArray(constants))
	}
	return sequenceTerm(items)
}

func (t *translator) array(items []term) term {
	oks := make([]*tree.Node, len(items))
	for i, item := range items {
		oks[i] = item.ok
	}
	result := t.made(func(visit func(term) *tree.Node) *tree.Node {
		tests := make([]*tree.Node, len(items))
		for i, item := range items {
			tests[i] = visit(item.assured())
		}
		return tree.And(tests...)
	})
	result.count = tree.Int(int64(len(items)))
	return result.needing(oks...)
}

// across gives the test that f makes of whichever value a term chooses.
func (t *translator) across(v term, f func(term) *tree.Node) *tree.Node {
	if t.burn(); v.branches != nil {
		return tree.Choice(v.test, t.across(v.branches[0], f), t.across(v.branches[1], f))
	}
	return f(v)
}

func (t *translator) flatten(v term) term {
	return t.made(func(visit func(term) *tree.Node) *tree.Node {
		return t.each(narrowed(v, value.Arrays), func(item term) *tree.Node {
			return t.across(item, func(item term) *tree.Node {
				inner, alone := t.each(narrowed(item, value.Arrays), visit), tree.And(item.set, tree.Not(item.is(value.Arrays)))
				if alone == tree.False {
					return inner
				}
				return tree.And(inner, tree.Implies(alone, visit(item)))
			})
		})
	}).needing(v.fits(value.Arrays))
}

// listed is keys or values.
func (t *translator) listed(v term, values bool) term {
	return t.made(func(visit func(term) *tree.Node) *tree.Node {
		return t.entries(narrowed(v, value.Dicts), func(key, under term) *tree.Node {
			if values {
				return visit(under)
			}
			return visit(key)
		})
	}).needing(t.walkable(v), v.fits(value.Dicts))
}

func (t *translator) loop(n *ir.Loop, over term, names *locals) term {
	ok := t.walkable(over)
	if len(n.Names) == 2 {
		ok, over = tree.And(ok, t.only(over, value.Dicts)), narrowed(over, value.Dicts)
	}
	if ok == tree.False {
		return failedTerm
	}
	// walk translates the body again for each use, since its variable depends on the loops that are open then.
	walk := func(use func(item, body term) *tree.Node) *tree.Node {
		return t.entries(over, func(item, under term) *tree.Node {
			inner := names.with(n.Names[0], item)
			if len(n.Names) == 2 {
				inner = inner.with(n.Names[1], under)
			}
			// The interpreter charges for all the nodes of the body, whichever it gets to.
			t.spend(tree.Flat(float64(4 * (n.Body.Where().End - n.Body.Where().Start))))
			body := t.lower(n.Body, inner)
			if n.Fn.Flow != ir.Mapped {
				body = t.truth(body)
			}
			return use(item, body)
		})
	}
	if n.Fn.Name == "all" && t.decidesAlone(n) {
		return boolean(walk(func(_, body term) *tree.Node { return tree.And(body.ok, body.x) })).needing(ok)
	}
	noErrors := tree.Simplify(checked(walk(func(_, body term) *tree.Node { return body.ok })))
	var result term
	if n.Fn.Result == value.Booleans {
		// The interpreter goes through the items once.
		defer func(steps, memory tree.Amount) { t.steps, t.memory = steps, memory }(t.steps, t.memory)
	}
	switch n.Fn.Name {
	case "all":
		result = boolean(walk(func(_, body term) *tree.Node { return body.x }))
	case "exists":
		result = negated(boolean(walk(func(_, body term) *tree.Node { return tree.Not(body.x) })))
	case "filter":
		result = t.made(func(visit func(term) *tree.Node) *tree.Node {
			return walk(func(item, body term) *tree.Node {
				if body.x == tree.False {
					return tree.True
				}
				return tree.Implies(body.x, visit(item))
			})
		})
	case "map":
		result = t.made(func(visit func(term) *tree.Node) *tree.Node {
			return walk(func(_, body term) *tree.Node { return visit(body.assured()) })
		})
	default:
		return t.unsupported()
	}
	if n.Fn.Result == value.Booleans && noErrors != tree.True {
		t.gap("also objects to an item that it cannot evaluate, after the one that decides", true)
	}
	return result.needing(ok, noErrors)
}

// decidesAlone reports whether the rule objects both if n is false and if it fails, so that the two are one.
func (t *translator) decidesAlone(n ir.Node) bool {
	switch parent := n.Info().Parent.(type) {
	case nil:
		in := n.Info().In
		return in.Part == ir.InTest && (t.rule.When == nil || in != t.rule.When.Tree.Test) && (t.guarded || !t.rule.IgnoresErrors)
	case *ir.Binary:
		return (parent.Op.Op == syntax.And || parent.Op.Op == syntax.Or && parent.Y == n) && t.decidesAlone(parent)
	case *ir.Loop:
		return parent.Fn.Name == "all" && parent.Body == n && t.decidesAlone(parent)
	case *ir.Let:
		return parent.Body == n && t.decidesAlone(parent)
	default:
		return false
	}
}

// forEach gives the test that leaf makes for each item of a condition. wrap combines it with what it needs.
func (t *translator) forEach(c *ir.Condition, wrap func(ok, test *tree.Node) *tree.Node, leaf func(*locals) *tree.Node) *tree.Node {
	var from func(loops []*ir.Binding, names *locals) *tree.Node
	from = func(loops []*ir.Binding, names *locals) *tree.Node {
		if len(loops) == 0 {
			return leaf(names)
		}
		over := t.lower(loops[0].Over, names)
		defer t.standAt(loops[0].Over)()
		ok := tree.And(over.ok, t.across(over, t.walkable))
		if ok == tree.False {
			return wrap(ok, tree.True)
		}
		return wrap(ok, t.across(over, func(over term) *tree.Node {
			return t.each(over, func(item term) *tree.Node {
				// The interpreter charges by the length of the source.
				t.spend(tree.Flat(float64(len(c.Test.Source) + len(loops[0].Over.Info().In.Source))))
				return from(loops[1:], names.with(loops[0], item))
			})
		}))
	}
	return from(c.Loops, nil)
}
