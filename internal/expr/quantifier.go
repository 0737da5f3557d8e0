package expr

import (
	"fmt"

	"proviso.dev/proviso/internal/expr/ir"
	"proviso.dev/proviso/internal/expr/value"
)

// quantifier is a function that evaluates an expression for each item of a collection.
type quantifier struct {
	run func(m *Machine, l loop, w walk) (value.Value, error)
	// cause picks, from the results for the items, the ones that decided.
	cause cause
	// searches is set if the result is a boolean, settled by the items whose test is decisive.
	searches, decisive bool
	// counts is set if the search does not stop at the first of them.
	counts bool
	// rearranges is set if the result holds the collection's own items or keys, beside what the expression gave.
	rearranges bool
	// filters is set if the result leaves out the items whose test is false.
	filters bool
}

func search(decisive bool) quantifier {
	return quantifier{run: until(decisive), cause: decisiveOperands(decisive), searches: true, decisive: decisive}
}

func quantifierRow(name, body string, result value.Kinds, traits ir.Traits, q quantifier, doc string, examples ...example) *function {
	params := []param{{"collection", value.Collections | orNull}, {"x", value.AnyKind}, {body, value.AnyKind}}
	return &function{name: name, params: params, result: result, traits: traits, quantifier: &q, doc: doc, examples: examples}
}

var quantifierFunctions = []*function{
	quantifierRow("all", "test", value.Booleans, ir.Traits{Search: ir.Every, Synonyms: []string{"every"}}, search(false),
		"Whether the test holds for every item. True when there are none.",
		example{`[1, 2, 3].all(n, n > 0)`, `true`}, example{`{"a": 1, "b": 2}.all(k, v, v < 2)`, `false`}),
	quantifierRow("exists", "test", value.Booleans, ir.Traits{Search: ir.Some, Synonyms: []string{"any", "some"}}, search(true),
		"Whether the test holds for at least one item.",
		example{`[1, 2, 3].exists(n, n > 2)`, `true`}, example{`{"team": "a"}.exists(k, k == "app")`, `false`}),
	quantifierRow("exists_one", "test", value.Booleans, ir.Traits{Synonyms: []string{"existsOne"}},
		quantifier{run: existsOne, cause: decisiveOperands(true), searches: true, decisive: true, counts: true},
		"Whether the test holds for exactly one item.",
		example{`[1, 2, 3].exists_one(n, n > 1)`, `false`}),
	quantifierRow("filter", "test", value.Arrays, ir.Traits{Flow: ir.SomeItems}, quantifier{run: filter, cause: keptItems, filters: true},
		"The items of an array, or the keys of a dictionary, for which the test holds.",
		example{`[1, 2, 3].filter(n, n > 1)`, `[2,3]`}, example{`{"a": 1, "b": 2}.filter(k, v, v > 1)`, `["b"]`}),
	quantifierRow("map", "expression", value.Arrays, ir.Traits{Flow: ir.Mapped, Synonyms: []string{"transformList"}}, quantifier{run: mapItems, cause: allOperands},
		"An array of the expression's value for each item. `map(x, test, expression)` filters first; a test that is only a name needs parentheses.",
		example{`[1, 2, 3].map(n, n > 1, n * 2)`, `[4,6]`},
		example{`[1, 2, 3].map(n, n * 2)`, `[2,4,6]`}, example{`["a", "b"].map(i, s, "\(i):\(s)")`, `["0:a","1:b"]`}),
}

// walk is a collection about to be looped over. At most one of its fields is set.
type walk struct {
	items   []value.Value
	entries []value.Entry
	// dict is the dictionary that entries are from.
	dict value.Value
}

func (w *walk) len() int { return len(w.items) + len(w.entries) }

func (m *Machine) walk(collection value.Value) (walk, error) {
	switch collection.Kind() {
	case value.Null, value.Array:
		return walk{items: m.items(collection)}, nil
	case value.Dict:
		if collection.InKeyOrder() {
			return walk{entries: collection.Entries(), dict: collection}, m.spend(min(collection.Len(), 32))
		}
		return walk{entries: collection.SortedEntries(m.arena), dict: collection}, m.reserve(collection.Len() * value.EntryBytes)
	default:
		return walk{}, fmt.Errorf("only an array or a dictionary has items to go through, and this is %s", collection.Kind().Phrase())
	}
}

// key returns what a loop with one name sees: an array's item, or a dictionary's key.
func (w *walk) key(m *Machine, i int) value.Value {
	switch {
	case w.entries == nil:
		return w.items[i]
	case m.trace == nil:
		return value.OfString(w.entries[i].Key)
	default:
		return m.trace.key(w.dict, w.entries[i].Key)
	}
}

// value returns an array's item or a dictionary's value.
func (w *walk) value(m *Machine, i int) value.Value {
	switch {
	case w.entries == nil:
		return w.items[i]
	case m.trace == nil:
		return w.entries[i].Value
	default:
		return m.trace.field(w.dict, w.entries[i].Key)
	}
}

// loop is the body of a quantifier and the names that it reads.
type loop struct {
	body truth
	// second is -1 in a loop with one name.
	first, second int
	// cost is the steps charged for each item.
	cost int
	// rivals is set, for evidence, if an item's index depends on the other items.
	rivals tag
}

// enter sets the loop's names to the ith item.
func (l *loop) enter(m *Machine, w *walk, i int) error {
	switch {
	case l.second < 0:
		m.locals[l.first] = w.key(m, i)
	case w.entries == nil:
		m.locals[l.first], m.locals[l.second] = m.trace.position(i, w.items[i], l.rivals), w.items[i]
	default:
		m.locals[l.first], m.locals[l.second] = w.key(m, i), w.value(m, i)
	}
	if err := m.spend(l.cost); err != nil {
		_, err = l.body.at.fail(err)
		return err
	}
	return nil
}

func (l *loop) test(m *Machine, w *walk, i int) (bool, error) {
	if err := l.enter(m, w, i); err != nil {
		return false, err
	}
	return l.body.test(m)
}

func (c *compiler) loop(n *ir.Loop) loop {
	before := c.nodes
	l := loop{body: c.truth(n.Body, n.Fn.Name), first: n.Names[0].Index, second: -1}
	l.cost = 2 + c.nodes - before
	if len(n.Names) == 2 {
		l.second = n.Names[1].Index
	}
	if c.tracing {
		l.body.run = aboutItem(l.body.run, l.first)
	}
	return l
}

func (c *compiler) quantify(n *ir.Loop) eval {
	c.varying++
	q, collection, at := functions.byName[n.Fn.Name].quantifier, c.compile(n.Over).term(), c.site(n.Over)
	l := c.loop(n)
	return func(m *Machine) (value.Value, error) {
		v, err := collection.eval(m)
		if err != nil {
			return v, err
		}
		w, err := m.walk(v)
		if err != nil {
			return at.fail(err)
		}
		if m.trace != nil {
			return m.trace.quantify(q, l, v, w)
		}
		return q.run(m, l, w)
	}
}

// until runs exists, which the first true decides, or all, which the first false does.
func until(decisive bool) func(*Machine, loop, walk) (value.Value, error) {
	return func(m *Machine, l loop, w walk) (value.Value, error) {
		if m.trace != nil && w.len() > longLoop {
			if result, known, err := m.trace.onlyDeciders(&l, &w, decisive); known || err != nil {
				return value.OfBool(result), err
			}
		}
		for i := range w.len() {
			holds, err := l.test(m, &w, i)
			if err != nil {
				return value.Value{}, err
			}
			if holds == decisive {
				// An explanation names every offender, not only the first.
				for i++; m.trace != nil && i < w.len() && err == nil; i++ {
					if err = l.enter(m, &w, i); err == nil {
						err = m.trace.attempt(l.body)
					}
				}
				return value.OfBool(decisive), err
			}
		}
		return value.OfBool(!decisive), nil
	}
}

func existsOne(m *Machine, l loop, w walk) (value.Value, error) {
	found := 0
	for i := range w.len() {
		holds, err := l.test(m, &w, i)
		if err != nil {
			return value.Value{}, err
		}
		if holds {
			found++
		}
	}
	return value.OfBool(found == 1), nil
}

func filter(m *Machine, l loop, w walk) (value.Value, error) {
	base := len(m.stack)
	for i := range w.len() {
		holds, err := l.test(m, &w, i)
		if err != nil {
			m.stack = m.stack[:base]
			return value.Value{}, err
		}
		if holds {
			m.stack = append(m.stack, m.trace.kept(w.key(m, i)))
		}
	}
	kept := m.stack[base:]
	m.pop(kept)
	items, err := m.newItems(len(kept))
	if err != nil {
		return l.body.at.fail(err)
	}
	return value.OfArray(append(items, kept...)), nil
}

func mapItems(m *Machine, l loop, w walk) (value.Value, error) {
	items, err := m.newItems(w.len())
	if err != nil {
		return l.body.at.fail(err)
	}
	for i := range w.len() {
		if err := l.enter(m, &w, i); err != nil {
			return value.Value{}, err
		}
		v, err := l.body.run(m)
		if err != nil {
			return v, err
		}
		if m.trace.comparing() {
			v = m.trace.mapped(w.key(m, i), i)
		}
		items = append(items, v)
	}
	return value.OfArray(items), nil
}
