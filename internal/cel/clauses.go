package cel

import (
	"slices"

	"proviso.dev/proviso/internal/cel/tree"
	"proviso.dev/proviso/internal/judge"
)

// selectorChars is about what it takes to name a target in CEL, and entryChars the size of an entry without its precheck.
const selectorChars, entryChars = 60, 2500

// The time that the API server takes to compile a condition grows with the square of its length, and a write waits for
// it. So clauses are kept apart, for as long as that leaves enough of an entry's 64 conditions for the rest.
const shortCondition, maxShortConditions = 4000, 40

// entryDraft collects the clauses of an entry and of its companions.
type entryDraft struct {
	asks, advice clauses
	regions      []Region
	regional     map[string]*clauses
}

// price is how much longer an answer would make the registration. It is too much for one that does not fit a condition.
func (d *entryDraft) price(a *answer) (chars int) {
	add := func(to *clauses, test string) {
		switch chars += selectorChars; {
		case len(test) > maxAnswerLength:
			chars += maxRegistrationChars
		case to == nil:
			chars += entryChars + len(test)
		case !slices.Contains(to.tests, test):
			chars += len(test)
		}
	}
	add(&d.asks, a.ask)
	add(&d.advice, a.advise)
	for _, r := range a.regional {
		add(d.regional[r.region.key()], r.ask)
	}
	return chars
}

func (d *entryDraft) add(a *answer, target judge.Target) {
	if d.asks.add(a.ask, target); a.advise != "" {
		d.advice.add(a.advise, target)
	}
	for _, r := range a.regional {
		key := r.region.key()
		if d.regional[key] == nil {
			d.regions, d.regional[key] = append(d.regions, r.region), &clauses{}
		}
		d.regional[key].add(r.ask, target)
	}
}

func (d *entryDraft) precheck() Precheck {
	p := Precheck{Conditions: d.asks.conditions(), Advice: d.advice.companion(nil)}
	for _, region := range d.regions {
		p.Regional = append(p.Regional, d.regional[region.key()].companion(region))
	}
	return p
}

// clauses gives each target of an entry its test. An empty test is true.
type clauses struct {
	tests   []string
	targets [][]judge.Target
}

func (c *clauses) add(test string, target judge.Target) {
	i := slices.Index(c.tests, test)
	if i < 0 {
		i, c.tests, c.targets = len(c.tests), append(c.tests, test), append(c.targets, nil)
	}
	c.targets[i] = append(c.targets[i], target)
}

func (c *clauses) companion(region Region) Companion {
	return Companion{region, slices.Concat(c.targets...), c.conditions()}
}

// conditions returns expressions that are all true unless the test of the request's target is false. A request
// that none of them recognises is therefore sent.
func (c *clauses) conditions() (conditions []string) {
	if len(c.tests) == 1 && c.tests[0] != "" {
		return c.tests
	}
	for i, test := range c.tests {
		if test == "" {
			continue
		}
		clause := "(" + tree.Print(noneOf(c.targets[i]), 0) + " || (" + test + "))"
		if len(clause) > maxConditionLength {
			continue
		}
		room := shortCondition
		if len(conditions) >= maxShortConditions {
			room = maxConditionLength
		}
		if last := len(conditions) - 1; last >= 0 && len(conditions[last])+len(clause) < room {
			conditions[last] += " && " + clause
		} else {
			conditions = append(conditions, clause)
		}
	}
	return conditions
}

// noneOf tests that a request is for none of some targets.
func noneOf(targets []judge.Target) *tree.Node {
	request := tree.Name("request")
	differs := func(of *tree.Node, key, text string) *tree.Node {
		return tree.Not(tree.Equal(tree.Field(of, key), tree.String(text)))
	}
	tests := make([]*tree.Node, len(targets))
	for i, t := range targets {
		otherSubresource, _ := tree.Has(request, "subResource")
		if t.Subresource() != "" {
			otherSubresource = tree.Implies(otherSubresource, differs(request, "subResource", t.Subresource()))
		}
		resource := tree.Field(request, "resource")
		tests[i] = tree.Or(differs(resource, "group", t.Group), otherSubresource,
			differs(request, "operation", string(t.Operation)), differs(resource, "resource", t.GroupResource().Resource))
	}
	return tree.Share(tests...)
}
