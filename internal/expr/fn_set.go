package expr

import (
	"cmp"

	"proviso.dev/proviso/internal/expr/ir"
	"proviso.dev/proviso/internal/expr/value"
)

var setParams = []param{{"a", value.Arrays | orNull}, {"b", value.Arrays | orNull}}

var setFunctions = []*function{
	{
		name: "distinct", params: []param{listParam}, result: value.Arrays,
		traits:   ir.Traits{Flow: ir.SomeItems, DropsRepeats: true, Synonyms: []string{"unique"}},
		doc:      "The items without repeats, each where it first appears.",
		examples: []example{{`[2, 1, 2].distinct()`, `[2,1]`}},
		run: func(m *Machine, args []value.Value) (value.Value, error) {
			return difference(m, args[0], value.Value{})
		},
	},
	{
		name: "sets.contains", params: setParams, result: value.Booleans,
		traits:   ir.Traits{ComparesItems: true, Searched: [2]bool{true, false}},
		doc:      "Whether every item of b is in a.",
		examples: []example{{`sets.contains([1, 2, 3], [3, 1])`, `true`}},
		run: func(m *Machine, args []value.Value) (value.Value, error) {
			missing, err := anyMember(m, args[1], args[0], false)
			return value.OfBool(!missing), err
		},
	},
	{
		name: "sets.intersects", params: setParams, result: value.Booleans,
		traits:   ir.Traits{ComparesItems: true, Searched: [2]bool{true, true}},
		doc:      "Whether some item is in both a and b.",
		examples: []example{{`sets.intersects([1, 2], [2, 3])`, `true`}},
		run: func(m *Machine, args []value.Value) (value.Value, error) {
			found, err := anyMember(m, args[0], args[1], true)
			return value.OfBool(found), err
		},
	},
	{
		name: "sets.difference", params: setParams, result: value.Arrays,
		traits:   ir.Traits{ComparesItems: true, Searched: [2]bool{false, true}, Flow: ir.SomeItems},
		doc:      "The items of a that are not in b, without repeats.",
		examples: []example{{`sets.difference([1, 2, 3], [2])`, `[1,3]`}},
		cause:    remainingItems,
		run:      func(m *Machine, args []value.Value) (value.Value, error) { return difference(m, args[0], args[1]) },
	},
}

// anyMember reports whether some item of list is in other, or is not, as wanted.
func anyMember(m *Machine, list, other value.Value, wanted bool) (bool, error) {
	s := set{items: other.Items(), sought: list.Items()}
	for _, item := range list.Items() {
		if at, err := s.find(m, item); err != nil || at >= 0 == wanted {
			return true, err
		}
	}
	return false, nil
}

func difference(m *Machine, list, other value.Value) (value.Value, error) {
	room, err := m.newItems(list.Len())
	if err != nil {
		return list, err
	}
	kept, unwanted := set{items: room, sought: list.Items()}, set{items: other.Items(), sought: list.Items()}
	// Evidence needs the repeats of each item that is kept.
	var groups [][]value.Value
	for _, item := range m.items(list) {
		at, err := unwanted.find(m, item)
		if err == nil && at >= 0 {
			continue
		}
		if err == nil {
			at, err = kept.find(m, item)
		}
		if err != nil {
			return list, err
		}
		if at < 0 {
			kept.items = append(kept.items, item)
		}
		switch {
		case !m.trace.comparing():
		case at < 0:
			groups = append(groups, []value.Value{item})
		default:
			groups[at] = append(groups[at], item)
		}
	}
	if groups != nil {
		return value.OfArray(m.trace.withoutRepeats(groups)), nil
	}
	return value.OfArray(kept.items), nil
}

// A list is searched one by one while it is short, and for the first few items that are sought in it.
const smallSet, fewSearches = 16, 4

// set searches a list that may grow, and indexes it once that pays.
type set struct {
	items []value.Value
	// sought has all that will be looked for, and all that will be added.
	sought   []value.Value
	searches int
	// asQuantities is set if a quantity is among the items or the sought.
	asQuantities bool
	// last has, for each hash, the latest item with it, and before the one before each item. Both count from 1.
	last   map[uint64]int32
	before []int32
}

// find returns the index of an item that equals x, or -1.
func (s *set) find(m *Machine, x value.Value) (int, error) {
	if s.searches++; len(s.items) <= smallSet || s.searches <= fewSearches {
		at, err := m.search(s.items, x)
		return at, cmp.Or(err, m.spend(1))
	}
	if err := s.index(m); err != nil {
		return -1, err
	}
	for at := s.last[value.Hash(x, s.asQuantities, &m.steps)]; at > 0; at = s.before[at-1] {
		if same, err := m.equal(x, s.items[at-1]); same || err != nil {
			return int(at - 1), err
		}
	}
	return -1, m.spend(4)
}

func (s *set) index(m *Machine) error {
	if s.last == nil {
		s.last = map[uint64]int32{}
		s.asQuantities = value.HoldsQuantity(value.OfArray(s.items), &m.steps) || value.HoldsQuantity(value.OfArray(s.sought), &m.steps)
	}
	for len(s.before) < len(s.items) {
		hash := value.Hash(s.items[len(s.before)], s.asQuantities, &m.steps)
		if err := m.reserve(value.EntryBytes); err != nil {
			return err
		}
		s.before = append(s.before, s.last[hash])
		s.last[hash] = int32(len(s.before))
	}
	return nil
}
