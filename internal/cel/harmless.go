package cel

import (
	"cmp"
	"slices"

	"proviso.dev/proviso/api/v1alpha1"
	"proviso.dev/proviso/internal/cel/tree"
	"proviso.dev/proviso/internal/judge"
)

// proof is what shows, for one class of requests, that one rule has nothing to say about a request.
type proof struct {
	concern judge.Concern
	// out is true if the rule does not apply. It has its own guards.
	out *tree.Node
	// Otherwise, passes is true if the rule passes. It may be evaluated only once guards is true.
	guards, passes *tree.Node
	// tier is the first in which that holds.
	tier tree.Tier
	gaps []Gap
}

// question is what a proof is about.
type question struct {
	class   requestClass
	version Version
	// With onlyDenials, a rule does not apply where another action is in force.
	onlyDenials bool
	// region is where the request is known to be.
	region Region
}

// prove translates a rule.
func prove(concern judge.Concern, q question) proof {
	class, version := q.class, q.version
	r, p := concern.Rule, proof{concern: concern, out: tree.False, guards: tree.True, passes: tree.False}
	class.scaled = concern.Scaled
	t := newTranslator(r, class, version, true)
	if t.region = q.region; !t.understood() {
		p.gaps = t.gaps
		return p
	}
	broken := len(r.Problems()) > 0
	t.attempt(specField.Field("match"), func() {
		out := t.leftOut()
		if q.onlyDenials && !broken {
			out = tree.Or(out, t.takes(v1alpha1.ActionDeny).no)
		}
		if out = tree.Simplify(checked(out)); out != tree.False {
			p.out = tree.Then(tree.ShareGuards(checked(tree.And(t.guards[0]...))), out)
		}
	})
	if p.gaps = t.gaps; broken {
		p.gaps = addGaps(p.gaps, Gap{Path: specField, Reason: "does not compile"})
		return p
	}

	t = newTranslator(r, class, version, true)
	// If the conditions cannot be translated, a when still tells which requests they are for.
	skipped, applies := tree.False, tree.True
	settle := func(passes *tree.Node) {
		guards, passes := checked(tree.And(t.guards[0]...)), tree.Simplify(checked(passes))
		if tier := t.firstTier(); tier == tree.Tiers {
			t.fieldGap("may take too many steps on an ordinary object", false, "conditions")
		} else if passes != tree.False {
			p.guards, p.passes, p.tier = guards, passes, tier
		}
	}
	t.attempt(specField.Field("conditions"), func() {
		if r.When != nil {
			test := t.truth(t.lower(r.When.Tree.Test.Root, nil))
			applies, skipped = test.ok, tree.Not(test.x)
			if settle(tree.And(applies, skipped)); skipped == tree.True {
				return
			}
		}
		tests := make([]*tree.Node, len(r.Conditions))
		for i, c := range r.Conditions {
			tests[i] = t.forEach(c.Tree, bothHold, func(names *locals) *tree.Node { return t.passes(t.lower(c.Tree.Test.Root, names)) })
		}
		if all := tree.And(tests...); all != tree.False {
			settle(tree.And(applies, tree.Or(skipped, all)))
		}
	})
	p.gaps = addGaps(p.gaps, t.gaps...)
	return p
}

func bothHold(ok, test *tree.Node) *tree.Node { return tree.And(ok, test) }

// allowance is what an expression may use.
type allowance struct {
	cost         float64
	effort, size int
}

// harmless is a test that no rule of a list has anything to say. It is False if that is never known.
type harmless struct {
	test *tree.Node
	tier tree.Tier
	// skimped are the rules that contribute only their scope, or nothing, for want of allowance.
	skimped []judge.Concern
}

func (h harmless) used() allowance {
	return allowance{tree.Cost(h.test)[h.tier], tree.Effort(h.test), h.test.Size()}
}

// combine proves a list of rules harmless together, the first few in full and the others by their scope alone.
func combine(proofs []proof, inFull int) harmless {
	type group struct {
		out            *tree.Node
		guards, passes []*tree.Node
	}
	var h harmless
	var groups []*group
	byScope := map[string]*group{}
	for i, p := range proofs {
		if i >= inFull && p.passes != tree.False {
			p.guards, p.passes, p.tier, h.skimped = tree.True, tree.False, 0, append(h.skimped, p.concern)
		}
		scope := tree.Print(p.out, 0)
		if byScope[scope] == nil {
			byScope[scope] = &group{out: p.out}
			groups = append(groups, byScope[scope])
		}
		g := byScope[scope]
		g.guards, g.passes, h.tier = append(g.guards, p.guards), append(g.passes, p.passes), max(h.tier, p.tier)
	}
	tests := make([]*tree.Node, len(groups))
	for i, g := range groups {
		if tests[i] = g.out; !slices.Contains(g.passes, tree.False) {
			tests[i] = tree.Or(g.out, tree.Fuse(tree.ShareGuards(g.guards...), tree.Share(g.passes...)))
		}
	}
	h.test = tree.Share(tests...)
	return h
}

// within moves to the first tier that an allowance covers, and reports whether there is one.
func (h *harmless) within(a allowance) bool {
	if h.test.Size() > a.size || h.test.Depth() > 2*maxRuleDepth || tree.Effort(h.test) > a.effort {
		return false
	}
	for cost := tree.Cost(h.test); h.tier < tree.Tiers; h.tier++ {
		if cost[h.tier] <= a.cost {
			return true
		}
	}
	return false
}

// afford gives as many rules in full as an allowance covers, the smallest first.
func afford(proofs []proof, a allowance) harmless {
	if h := combine(proofs, len(proofs)); h.within(a) {
		return h
	}
	proofs = slices.Clone(proofs)
	slices.SortStableFunc(proofs, func(p, q proof) int { return cmp.Compare(p.passes.Size(), q.passes.Size()) })
	best := harmless{test: tree.False}
	for _, p := range proofs {
		best.skimped = append(best.skimped, p.concern)
	}
	// A rule that applies everywhere and is left out makes every request a call, whatever the others say.
	least := 0
	for i, p := range proofs {
		if p.out == tree.False {
			least = i + 1
		}
	}
	for most := len(proofs) - 1; least <= most; {
		middle := (least + most) / 2
		if h := combine(proofs, middle); h.within(a) {
			best, least = h, middle+1
		} else {
			most = middle - 1
		}
	}
	return best
}
