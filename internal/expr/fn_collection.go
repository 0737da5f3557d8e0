package expr

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"proviso.dev/proviso/internal/expr/ir"
	"proviso.dev/proviso/internal/expr/value"
)

var (
	listParam = param{"list", value.Arrays | orNull}
	dictParam = param{"dictionary", value.Dicts | orNull}
)

// ordered are the kinds that can be less or greater.
const ordered = value.Signed | value.Strings | value.Timestamps | value.Semvers

var collectionFunctions = []*function{
	{
		name: "size", params: []param{{"x", value.Collections | value.Strings | orNull}}, result: value.Numbers,
		traits:   ir.Traits{Reads: ir.Size, Synonyms: []string{"len", "length", "count"}},
		doc:      "The number of items, entries or code points. 0 for an unset field.",
		examples: []example{{`[1, 2].size()`, `2`}, {`size("héllo")`, `5`}},
		cause:    countedOperand,
		run: func(m *Machine, args []value.Value) (value.Value, error) {
			n, err := m.length(args[0])
			return value.OfInt(int64(n)), err
		},
	},
	{
		name: "has", params: []param{{"field", value.AnyKind}}, result: value.Booleans,
		traits:   ir.Traits{Reads: ir.Presence},
		doc:      "Whether a field, or any other value, is set. The path to a field need not be.",
		examples: []example{{`has({"a": 1}.a)`, `true`}, {`has({"a": 1}.b.c)`, `false`}, {`has([].max())`, `false`}},
		run:      func(*Machine, []value.Value) (value.Value, error) { return value.OfBool(true), nil },
	},
	{
		name: "keys", params: []param{dictParam}, result: value.Arrays,
		traits:   ir.Traits{Reads: ir.Keys, Gives: stringsType},
		doc:      "A dictionary's keys, in order.",
		examples: []example{{`{"b": 1, "a": 2}.keys()`, `["a","b"]`}},
		run:      listOf((*walk).key),
	},
	{
		name: "values", params: []param{dictParam}, result: value.Arrays,
		traits:   ir.Traits{Reads: ir.Keys, Flow: ir.Values},
		doc:      "A dictionary's values, in the order of its keys.",
		examples: []example{{`{"b": 1, "a": 2}.values()`, `[2,1]`}},
		run:      listOf((*walk).value),
	},
	{
		name: "sum", params: []param{listParam}, result: value.Signed,
		traits: ir.Traits{Flow: ir.Summed},
		doc: "The sum of numbers, quantities or durations; 0 when there are none. Strings are read as quantities. " +
			"One unset item makes the sum null, so filter such items out or give them a default with `??`.",
		examples: []example{{`[1, 2.5].sum()`, `3.5`}, {`["1Gi", "512Mi"].sum()`, `"1536Mi"`}, {`[1, null].sum()`, `null`}},
		run:      sum,
	},
	{
		name: "min", params: []param{{"x", value.Arrays | ordered}, {"y", ordered}}, optional: 1, result: ordered,
		traits:   ir.Traits{Flow: ir.Extreme},
		doc:      "The least item of an array, or the lesser of two values. Null when there are no items or one is unset.",
		examples: []example{{`[3, 1, 2].min()`, `1`}, {`min(2Gi, 500Mi)`, `"500Mi"`}},
		run:      extreme(-1),
	},
	{
		name: "max", params: []param{{"x", value.Arrays | ordered}, {"y", ordered}}, optional: 1, result: ordered,
		traits:   ir.Traits{Flow: ir.Extreme},
		doc:      "The greatest item of an array, or the greater of two values. Null when there are no items or one is unset.",
		examples: []example{{`[3, 1, 2].max()`, `3`}, {`[].max()`, `null`}},
		run:      extreme(1),
	},
	{
		name: "sort", params: []param{listParam}, result: value.Arrays,
		traits:   ir.Traits{Flow: ir.Sorted},
		doc:      "The items in rising order, unset ones first.",
		examples: []example{{`["b", "a"].sort()`, `["a","b"]`}},
		run:      sortItems,
	},
	{
		name: "flatten", params: []param{listParam, {"depth", value.Numbers}}, optional: 1, result: value.Arrays,
		traits:   ir.Traits{Reads: ir.Size, Flow: ir.Flattened},
		doc:      "Replaces each inner array by its items, one level deep unless told otherwise. An unset item counts as an empty array.",
		examples: []example{{`[[1, 2], null, [3, [4]]].flatten()`, `[1,2,3,[4]]`}, {`[[1, [2]]].flatten(2)`, `[1,2]`}},
		run:      flatten,
	},
	{
		name: "join", params: []param{listParam, {"separator", value.Strings}}, optional: 1, result: value.Strings,
		doc:      "The items as text, with the separator between them.",
		examples: []example{{`["a", 1].join(", ")`, `"a, 1"`}},
		run: func(m *Machine, args []value.Value) (value.Value, error) {
			// With no separator the last argument is the list, whose Str is empty.
			return m.joinText(args[len(args)-1].Str(), args[0].Items()...)
		},
	},
}

func listOf(pick func(*walk, *Machine, int) value.Value) impl {
	return func(m *Machine, args []value.Value) (value.Value, error) {
		w, err := m.walk(args[0])
		if err != nil {
			return value.Value{}, err
		}
		items, err := m.newItems(w.len())
		if err != nil {
			return value.Value{}, err
		}
		for i := range w.len() {
			items = append(items, pick(&w, m, i))
		}
		return value.OfArray(items), nil
	}
}

func sum(m *Machine, args []value.Value) (value.Value, error) {
	total := value.OfInt(0)
	for i, item := range args[0].Items() {
		var err error
		if item.Kind() == value.String {
			item, err = value.ToQuantity(item, &m.steps)
		}
		switch {
		case err != nil, item.IsNull():
			return value.Value{}, err
		case !value.Signed.Has(item.Kind()):
			return item, fmt.Errorf("sum adds numbers, quantities or durations, and an item is %s", item.Kind().Phrase())
		case i == 0:
			total = item
		default:
			total, err = add(m, total, item)
		}
		if errors.Is(err, errOperands) {
			err = errors.New("sum cannot add durations to numbers or quantities")
		}
		if err = cmp.Or(err, m.spend(4)); err != nil {
			return total, err
		}
	}
	return total, nil
}

func extreme(wanted int) impl {
	return func(m *Machine, args []value.Value) (value.Value, error) {
		items := args
		if len(args) == 1 {
			if items = args[0].Items(); args[0].Kind() != value.Array {
				return args[0], errors.New("this needs an array, or two values")
			}
		}
		var best value.Value
		for i, item := range items {
			if item.IsNull() {
				return item, nil
			}
			if i == 0 {
				best = item
			}
			order, err := m.compare(item, best)
			if err != nil {
				return item, err
			}
			if order == wanted {
				best = item
			}
		}
		return best, nil
	}
}

func sortItems(m *Machine, args []value.Value) (value.Value, error) {
	items, err := m.newItems(args[0].Len())
	if err != nil {
		return value.Value{}, err
	}
	items = append(items, m.items(args[0])...)
	if m.trace.comparing() {
		m.trace.rankAll(items, nothing)
	}
	slices.SortFunc(items, func(a, b value.Value) int { return m.sortOrder(a, b, 3, &err) })
	return value.OfArray(items), err
}

// sortOrder puts unset values first, and charges steps for ordering any others. It keeps the first error of a sort.
func (m *Machine) sortOrder(a, b value.Value, steps int, err *error) (order int) {
	if a.IsNull() || b.IsNull() {
		return cmp.Compare(a.Kind(), b.Kind())
	}
	if *err == nil {
		m.steps -= steps
		order, *err = m.compare(a, b)
	}
	return order
}

func flatten(m *Machine, args []value.Value) (value.Value, error) {
	depth, err := count(args, 1, 1)
	if err == nil && depth < 0 {
		err = errors.New("the depth cannot be negative")
	}
	list := args[0]
	for nested := true; err == nil && nested && depth > 0; depth-- {
		total := 0
		nested = false
		for _, item := range list.Items() {
			total, nested = total+max(len(item.Items()), 1), nested || item.Kind() == value.Array
		}
		var flat []value.Value
		if flat, err = m.newItems(total); err != nil {
			break
		}
		for _, item := range m.items(list) {
			if item.IsNull() || item.Kind() == value.Array {
				if flat = append(flat, m.items(item)...); m.trace.comparing() {
					m.trace.rankAll(flat[len(flat)-item.Len():], m.trace.origins[item.Tag()].rank)
				}
			} else {
				flat = append(flat, item)
			}
		}
		// Each item has its own origin by now, and the new array is no field.
		list = value.OfArray(flat).WithTag(nothing)
	}
	return value.OfArray(list.Items()), err
}
