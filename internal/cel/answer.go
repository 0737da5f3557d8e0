package cel

import (
	"slices"

	"proviso.dev/proviso/internal/cel/tree"
	"proviso.dev/proviso/internal/judge"
	"proviso.dev/proviso/internal/rule"
)

// division says among which entries an answer shares out its requests.
type division uint8

const (
	// undivided is for an entry that ignores failures.
	undivided division = iota
	// byConsequence keeps what only draws a warning from an entry that fails closed.
	byConsequence
	// byLabels also keeps from it what is denied only in some regions.
	byLabels
)

// answer is the precheck of one class of requests under some rules.
type answer struct {
	concerns []judge.Concern
	division division
	// ask and advise are CEL, or empty for "always" and "never" respectively.
	ask, advise string
	regional    []regionalAsk
	coverage    map[*rule.Rule]Coverage
}

// regionalAsk is CEL that is true of what may be denied in a region, unless ask is true of it.
type regionalAsk struct {
	region Region
	ask    string
}

func newAnswer(class requestClass, concerns []judge.Concern, by division, version Version) *answer {
	a := &answer{concerns: concerns, division: by, coverage: map[*rule.Rule]Coverage{}}
	first, rest, budget := concerns, []judge.Concern(nil), allowance{maxCost, maxEffort, maxSize}
	var groups []*regional
	if by != undivided {
		first = slices.DeleteFunc(slices.Clone(concerns), func(c judge.Concern) bool { return !c.Rule.Blocking() })
		rest = slices.DeleteFunc(slices.Clone(concerns), func(c judge.Concern) bool { return c.Rule.AlwaysDenies() })
	}
	if by == byLabels {
		first, groups = byRegion(first)
	}
	if len(rest)+len(groups) > 0 {
		budget.cost = maxDenialCost
	}
	h := a.prove(first, question{class, version, by != undivided, nil}, budget)
	if h.test != tree.False {
		a.ask = tree.Print(tree.Not(h.test), h.tier)
	}
	used := h.used()
	left := allowance{maxCost - used.cost, maxEffort - used.effort, maxSize - used.size}
	// instead is true of what some other rules might object to, and the first entry does not get.
	instead := func(others []judge.Concern, q question) string {
		o := a.prove(others, q, left)
		if h.test == tree.False || o.test == tree.True {
			return ""
		}
		// Each entry has a limit on cost of its own.
		left.effort, left.size = left.effort-o.used().effort, left.size-o.used().size
		return "(" + tree.Print(tree.Not(o.test), o.tier) + ") && (" + tree.Print(h.test, h.tier) + ")"
	}
	for _, g := range groups {
		if ask := instead(g.concerns, question{class, version, true, g.region}); ask != "" {
			a.regional = append(a.regional, regionalAsk{g.region, ask})
		}
	}
	a.advise = instead(rest, question{class, version, false, nil})
	return a
}

// prove shows that some rules are harmless, as far as a budget goes, and notes what that leaves uncovered.
func (a *answer) prove(concerns []judge.Concern, q question, budget allowance) harmless {
	h := harmless{test: tree.False, skimped: concerns}
	if len(concerns) == 0 {
		h.test = tree.True
	} else if len(concerns) <= maxProofs {
		proofs, always := make([]proof, len(concerns)), false
		for i, c := range concerns {
			proofs[i] = prove(c, q)
			a.coverage[c.Rule] = a.coverage[c.Rule].with(Coverage{Gaps: proofs[i].gaps})
			always = always || proofs[i].out == tree.False && proofs[i].passes == tree.False
		}
		if h.skimped = nil; !always {
			h = afford(proofs, budget)
		}
	}
	for _, c := range h.skimped {
		a.coverage[c.Rule] = a.coverage[c.Rule].with(Coverage{OverBudget: true})
	}
	return h
}
