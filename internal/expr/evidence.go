package expr

import (
	"slices"

	"proviso.dev/proviso/internal/expr/value"
)

// An explanation is short, and may leave out what a reader can do without. Evidence leaves out nothing: it is
// every value that makes a condition false, recorded by the same closures on a trace that has a ledger.

// Naming says how evidence tells the parts of a document apart.
type Naming struct {
	// Base is left off the paths of the unnamed document, so that a part of one can be compared with all of another.
	Base []string
	// Ignored has the top-level keys of that document whose values differ between the two and mean nothing.
	Ignored []string
	// ByName has the keys of the lists whose items are counted by name alone, whatever else they hold.
	ByName []string
	// Lasting makes identities that hold in other processes. They go by what was read, and leave out constants and
	// what was worked out, so that neither the clock nor a changed param makes an old reason new.
	Lasting bool
}

// Evidence has the reasons for each false item of a condition, in the order of Explain. It refers to no input.
type Evidence struct{ items []edge }

// Len returns the number of false items.
func (e Evidence) Len() int { return len(e.items) }

// HidesError reports whether a loop of the ith false item stopped before an item that is an error.
func (e Evidence) HidesError(i int) bool { return e.items[i].to.broken }

// Identity is the same for two false items with the same reasons, apart from items that were searched in vain.
func (e Evidence) Identity(i int) value.Digest { return e.items[i].content.Then(e.items[i].to.firm) }

// Among keeps the false items that are false in other too, for whatever reason.
func (e Evidence) Among(other Evidence) Evidence {
	known := make(map[value.Digest]bool, other.Len())
	for _, item := range other.items {
		known[item.position] = true
	}
	return Evidence{slices.DeleteFunc(slices.Clone(e.items), func(item edge) bool { return !known[item.position] })}
}

// Evidence gathers the reasons for the first most false items, on the budget of explanations. Its error is a limit.
func (c *Condition) Evidence(m *Machine, naming Naming, most int) (Evidence, error) {
	return c.evidence(m, naming, most, false)
}

// Grounds gathers the reasons why a condition without loops is true. It has one item, or none if it is false.
func (c *Condition) Grounds(m *Machine, naming Naming) (Evidence, error) {
	return c.evidence(m, naming, 1, true)
}

func (m *Machine) startGathering(l *ledger) *trace {
	m.useTrace(&trace{
		m: m, origins: make([]origin, 2, 64), everySide: true, ledger: l,
		inputs: make([]memo, len(m.inputs)), variables: make([]memo, len(m.variables)),
	})
	return m.trace
}

func (c *Condition) evidence(m *Machine, naming Naming, most int, wanted bool) (Evidence, error) {
	t := m.startGathering(&ledger{Naming: naming, digester: value.Digester{Lasting: naming.Lasting}})
	defer m.stopTrace()
	g := gatherer{Condition: c, t: t, most: most, wanted: wanted}
	err := g.gather(c.clauses, nil)
	if err == nil {
		err = m.reserve(0)
	}
	return g.found, err
}

type gatherer struct {
	*Condition
	t    *trace
	most int
	// wanted is the result whose reasons are gathered.
	wanted bool
	found  Evidence
}

// gather goes through the loops. It passes over errors, which Explain reports.
func (g *gatherer) gather(clauses []clause, items []loopItem) error {
	t, m := g.t, g.t.m
	t.operands, t.blame = t.operands[:0], untagged
	if len(clauses) == 0 {
		return g.item(items)
	}
	w, err := clauses[0].walk(m, term{run: clauses[0].collection.traced()})
	items = append(items, loopItem{})
	for i := 0; err == nil && i < w.len() && g.found.Len() < g.most; i++ {
		if err = g.enter(m, &clauses[0], &w, i); err == nil {
			items[len(items)-1] = loopItem{m.locals[clauses[0].slot], i}
			err = g.gather(clauses[1:], items)
		}
	}
	return onlyLimit(err)
}

func (g *gatherer) item(items []loopItem) error {
	t, m := g.t, g.t.m
	m.trace = nil
	holds, err := g.truth.test(m)
	if m.trace = t; holds != g.wanted || err != nil {
		return onlyLimit(err)
	}
	result, err := g.test.traced()(m)
	if IsLimit(err) {
		return err
	}
	found := t.itemEdge(t.edgeTo(0, result), items...)
	found.to.broken = found.to.broken || err != nil
	g.found.items = append(g.found.items, found)
	return m.reserve(0)
}

func onlyLimit(err error) error {
	if IsLimit(err) {
		return err
	}
	return nil
}

// Within reports, for each false item, whether old has that item with all of its reasons. One item of old answers
// for one of e. If widened is set, the items that were searched in vain are not compared. The work is charged to m's
// budget of explanations, and the error is a limit.
func (e Evidence) Within(old Evidence, m *Machine, widened bool) ([]bool, error) {
	m.useTrace(nil)
	defer m.stopTrace()
	c := comparer{m: m, widened: widened, known: map[[2]*reason]bool{}}
	found := c.match(e.items, old.items)
	return found, m.reserve(0)
}

type comparer struct {
	m       *Machine
	widened bool
	// known keeps a reason that many items share, such as a variable's, from being compared for each.
	known map[[2]*reason]bool
}

// match pairs edges with old ones: first those whose item is unchanged, wherever it is, and then by position.
func (c *comparer) match(edges, old []edge) []bool {
	found, taken := make([]bool, len(edges)), make([]bool, len(old))
	for _, key := range [...]func(*edge) value.Digest{
		func(e *edge) value.Digest { return e.content.Then(e.to.all) },
		func(e *edge) value.Digest { return e.content },
		func(e *edge) value.Digest { return e.position },
	} {
		if c.m.reserve(16*(len(edges)+len(old))) != nil {
			break
		}
		free := map[value.Digest][]int{}
		for i := range old {
			if k := key(&old[i]); !taken[i] {
				free[k] = append(free[k], i)
			}
		}
		for i := range edges {
			if found[i] = found[i] || c.widened && edges[i].searched; found[i] {
				continue
			}
			k := key(&edges[i])
			for n, candidate := range free[k] {
				if c.m.spend(4) != nil {
					return found
				}
				if c.within(edges[i].to, old[candidate].to) {
					found[i], taken[candidate] = true, true
					free[k][n] = free[k][0]
					free[k] = free[k][1:]
					break
				}
			}
		}
	}
	return found
}

func (c *comparer) within(r, old *reason) bool {
	if r.broken || r.label != old.label {
		return false
	}
	if r.all == old.all {
		return true
	}
	pair := [2]*reason{r, old}
	result, ok := c.known[pair]
	if !ok {
		result = !slices.Contains(c.match(r.edges, old.edges), false)
		c.known[pair] = result
	}
	return result
}
