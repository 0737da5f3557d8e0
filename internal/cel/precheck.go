package cel

import (
	"cmp"
	"slices"

	"proviso.dev/proviso/internal/judge"
	"proviso.dev/proviso/internal/kinds"
	"proviso.dev/proviso/internal/rule"
)

// What the precheck of one request may use. Kubernetes allows an expression a cost of 1,000,000 and 100,000
// characters, and etcd takes 1.5 MB for the whole registration.
const (
	maxCost, maxDenialCost = 900_000, 600_000
	// maxEffort is about where the precheck takes as long as the call.
	maxEffort                           = 8_000
	maxSize                             = 70_000
	maxAnswerLength, maxConditionLength = 80_000, 95_000
	maxRegistrationChars                = 400_000
	// maxProofs bounds the rules that are translated for one request.
	maxProofs = 2_000
)

// Precheck is what to add to one entry of the registration.
type Precheck struct {
	// Conditions are match conditions. They are all true of each request that some rule might object to.
	Conditions []string
	// An entry that fails closed asks only about what may be denied in any namespace. Of the other requests, each of
	// Regional gets what may be denied in its region, and fails closed too. Advice gets what other rules might object to,
	// and ignores failures.
	Regional []Companion
	Advice   Companion
}

// Companion is a further entry, for some of the first one's targets. It is not needed if it has none.
type Companion struct {
	Region     Region
	Targets    []judge.Target
	Conditions []string
}

// Coverage says how far a precheck stands in for a rule.
type Coverage struct {
	// Gaps are the rule's own.
	Gaps []Gap
	// OverBudget is set if there are too many rules, or too costly ones, for some of its requests.
	OverBudget bool
}

func (c Coverage) with(more Coverage) Coverage {
	return Coverage{addGaps(slices.Clip(c.Gaps), more.Gaps...), c.OverBudget || more.OverBudget}
}

// Needs returns the first part of the rule that always needs the call.
func (c Coverage) Needs() (Gap, bool) {
	if i := slices.IndexFunc(c.Gaps, func(g Gap) bool { return !g.Stricter }); i >= 0 {
		return c.Gaps[i], true
	}
	return Gap{}, false
}

// String says which requests need the call.
func (c Coverage) String() string {
	text := "A request that the rule does not object to needs no call on its account."
	if gap, needs := c.Needs(); needs {
		text = "A request needs the call if it gets to this: " + gap.String() + "."
	} else if c.OverBudget {
		return "The rules of one of its kinds are too many or too costly to precheck, so requests in its scope need the call."
	} else if len(c.Gaps) > 0 {
		text = "Some requests that the rule does not object to need the call: " + c.Gaps[0].String() + "."
	}
	return text
}

// Prechecker writes the prechecks of one registration after another, and translates only what has changed between
// them. It is not safe for concurrent use.
type Prechecker struct {
	version       Version
	room          int
	coverage      map[*rule.Rule]Coverage
	current, last map[requestClass][]*answer
}

// Begin starts on a registration.
func (p *Prechecker) Begin(version Version) {
	if p.last = p.current; version != p.version {
		p.last = nil
	}
	p.version, p.room = version, maxRegistrationChars
	p.coverage, p.current = map[*rule.Rule]Coverage{}, map[requestClass][]*answer{}
}

// Coverage tells of each rule of the entries since Begin.
func (p *Prechecker) Coverage() map[*rule.Rule]Coverage { return p.coverage }

// Entry gives the precheck of an entry that sends some of a set's Targets. Earlier entries have the first claim to
// the room in the registration.
func (p *Prechecker) Entry(set *judge.Set, targets []judge.Target, blocking bool) Precheck {
	draft := entryDraft{regional: map[string]*clauses{}}
	for _, target := range targets {
		// An entry that has a target and its upkeep cannot tell them apart, and the first has all the rules.
		whole := target
		if whole.Upkeep = false; target.Upkeep && slices.Contains(targets, whole) {
			continue
		}
		resource, concerns := set.Concerns(target)
		class, by := classOf(resource, target), undivided
		// The API server tests a namespaceSelector against the object's own labels if its plural is "namespaces".
		if blocking && resource.Namespaced && resource.Plural != "namespaces" {
			by = byLabels
		} else if blocking {
			by = byConsequence
		}
		a := p.answer(class, concerns, by)
		if by == byLabels && len(a.regional) > 0 && draft.price(a) > p.room {
			a = p.answer(class, concerns, byConsequence)
		}
		price := draft.price(a)
		affordable := price <= p.room && len(concerns) > 0
		for r, c := range a.coverage {
			p.coverage[r] = p.coverage[r].with(c).with(Coverage{OverBudget: !affordable})
		}
		if affordable {
			p.room -= price
		} else {
			a = &answer{}
		}
		draft.add(a, target)
	}
	return draft.precheck()
}

func (p *Prechecker) answer(class requestClass, concerns []judge.Concern, by division) *answer {
	same := func(a *answer) bool { return a.division == by && slices.Equal(a.concerns, concerns) }
	if i := slices.IndexFunc(p.current[class], same); i >= 0 {
		return p.current[class][i]
	}
	var a *answer
	if i := slices.IndexFunc(p.last[class], same); i >= 0 {
		a = p.last[class][i]
	} else {
		a = newAnswer(class, concerns, by, p.version)
	}
	p.current[class] = append(p.current[class], a)
	return a
}

// CoverageOf says how far the precheck would stand in for a rule that is alone in a cluster.
func CoverageOf(r *rule.Rule, catalog *kinds.Catalog, version Version) Coverage {
	if r.Namespace() != "" {
		return Coverage{Gaps: []Gap{teamGap}}
	}
	var p Prechecker
	p.Begin(version)
	// A kind that the catalog lacks is taken to be a namespaced custom one.
	resources := slices.Clone(catalog.All())
	for _, s := range r.Match.Selections {
		if _, known := catalog.ByKind(s.GroupKind()); !known && s.Kind != kinds.Any {
			resources = append(resources, kinds.Resource{
				Group: s.Group, Kind: s.Kind, Plural: s.Kind, Namespaced: true, Versions: []string{cmp.Or(s.Version, "v1")}, Subresources: []string{s.Subresource},
			})
		}
	}
	set := judge.NewSet([]*rule.Rule{r}, kinds.NewCatalog(resources))
	p.Entry(set, set.Targets(), r.Blocking())
	return p.coverage[r]
}
