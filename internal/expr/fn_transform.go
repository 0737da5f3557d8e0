package expr

import (
	"cmp"
	"errors"
	"fmt"
	"math/bits"
	"slices"

	"proviso.dev/proviso/internal/expr/ir"
	"proviso.dev/proviso/internal/expr/value"
)

// transformFunctions are the loops that rearrange a collection, so that all of it decides their result.
var transformFunctions = []*function{
	quantifierRow("sortBy", "key", value.Arrays, ir.Traits{Flow: ir.Sorted}, quantifier{run: sortBy, cause: allOperands, rearranges: true},
		"The items of an array, or the keys of a dictionary, in rising order of the key. Unset keys come first, and equal ones keep their order.",
		example{`["ccc", "a", "bb"].sortBy(s, size(s))`, `["a","bb","ccc"]`}),
	quantifierRow("transformMap", "expression", value.Dicts, ir.Traits{}, quantifier{run: transformMap, cause: allOperands, rearranges: true},
		"A dictionary with the same keys, and the expression's value for each.",
		example{`{"a": 1, "b": 2}.transformMap(k, v, v * 10)`, `{"a":10,"b":20}`}),
	quantifierRow("transformMapEntry", "entries", value.Dicts, ir.Traits{}, quantifier{run: transformMapEntry, cause: allOperands, rearranges: true},
		"One dictionary of the entries that the expression gives for each item. A key that comes twice is an error.",
		example{`["a", "b"].transformMapEntry(i, s, {s: i})`, `{"a":0,"b":1}`}),
}

var sequenceFunctions = []*function{
	{
		name: "reverse", params: []param{listParam}, result: value.Arrays,
		traits:   ir.Traits{Flow: ir.SomeItems},
		doc:      "The items from last to first.",
		examples: []example{{`[1, 2, 3].reverse()`, `[3,2,1]`}},
		run: func(m *Machine, args []value.Value) (value.Value, error) {
			items, err := m.newItems(args[0].Len())
			if err != nil {
				return value.Value{}, err
			}
			items = append(items, m.items(args[0])...)
			slices.Reverse(items)
			return value.OfArray(items), nil
		},
	},
	{
		name: "lists.range", params: []param{{"count", value.Numbers}}, result: value.Arrays,
		doc:      "The whole numbers from 0 up to, but not including, the count.",
		examples: []example{{`lists.range(3)`, `[0,1,2]`}},
		run: func(m *Machine, args []value.Value) (value.Value, error) {
			n, err := count(args, 0, 0)
			if err == nil && n < 0 {
				err = errors.New("the count cannot be negative")
			}
			if err != nil {
				return value.Value{}, err
			}
			items, err := m.newItems(n)
			for i := 0; err == nil && i < n; i++ {
				items = append(items, value.OfInt(int64(i)))
			}
			return value.OfArray(items), err
		},
	},
}

// sortSteps is the work of sorting n things, apart from reading them.
func sortSteps(n int) int { return 4 * n * bits.Len(uint(n)) }

func sortBy(m *Machine, l loop, w walk) (value.Value, error) {
	mapped, err := mapItems(m, l, w)
	if err != nil {
		return mapped, err
	}
	items, err := m.newItems(w.len())
	if err = cmp.Or(err, m.spend(sortSteps(w.len()))); err != nil {
		return l.body.at.fail(err)
	}
	for i := range w.len() {
		items = append(items, value.OfInt(int64(i)))
	}
	keys := mapped.Items()
	slices.SortStableFunc(items, func(i, j value.Value) int { return m.sortOrder(keys[i.Int()], keys[j.Int()], 0, &err) })
	for at, i := range items {
		if items[at] = w.key(m, int(i.Int())); m.trace.comparing() {
			items[at] = m.trace.ranked(items[at], m.trace.made(formMade, keys[i.Int()]))
		}
	}
	return l.body.at.result(value.OfArray(items), err)
}

func transformMap(m *Machine, l loop, w walk) (value.Value, error) {
	if len(w.items) > 0 {
		return l.body.at.fail(errors.New("transformMap keeps a dictionary's keys, and this is an array; use map or transformMapEntry"))
	}
	mapped, err := mapItems(m, l, w)
	if err != nil {
		return mapped, err
	}
	if err := m.reserve(w.len() * value.EntryBytes); err != nil {
		return l.body.at.fail(err)
	}
	entries := m.arena.Entries(w.len())
	for i, v := range mapped.Items() {
		entries[i] = value.Entry{Key: w.entries[i].Key, Value: v}
	}
	return l.body.at.result(value.OfDict(entries), m.spend(sortSteps(w.len())))
}

func transformMapEntry(m *Machine, l loop, w walk) (value.Value, error) {
	mapped, err := mapItems(m, l, w)
	if err != nil {
		return mapped, err
	}
	total := 0
	for _, part := range mapped.Items() {
		if !(value.Dicts | orNull).Has(part.Kind()) {
			return l.body.at.fail(fmt.Errorf("transformMapEntry needs a dictionary for each item, and this is %s", part.Kind().Phrase()))
		}
		total += part.Len()
	}
	if err := cmp.Or(m.reserve(2*total*value.EntryBytes), m.spend(sortSteps(total))); err != nil {
		return l.body.at.fail(err)
	}
	entries, seen := m.arena.Entries(total)[:0], make(map[string]bool, total)
	for _, part := range mapped.Items() {
		for _, e := range part.Entries() {
			if err := m.read(len(e.Key)); err != nil {
				return l.body.at.fail(err)
			}
			if seen[e.Key] {
				return l.body.at.fail(errors.New("two items give the same key"))
			}
			if seen[e.Key] = true; m.trace != nil {
				e.Value = m.trace.field(part, e.Key)
			}
			entries = append(entries, e)
		}
	}
	return value.OfDict(entries), nil
}
