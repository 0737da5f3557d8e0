package expr

import (
	"slices"

	"proviso.dev/proviso/internal/expr/value"
)

// An item that is taken from a computed collection has its own origin, and not the collection's. What was dropped on
// the way to it could then change unseen, so this file puts that into the evidence.

// comparing reports whether the trace, which may be nil, gathers evidence to compare, as opposed to blame.
func (t *trace) comparing() bool { return t.gathering() && !t.ledger.blaming }

// alike returns v with an origin that stands for each of some equal values. A lone value gets one too, so that
// it is within what it was before its twin was mended. Lasting identities are only ever equal or not.
func (t *trace) alike(v value.Value, twins []value.Value) value.Value {
	if len(twins) == 1 && t.ledger.Lasting {
		return v.WithTag(twins[0].Tag())
	}
	return v.WithTag(t.made(formAlike, twins...))
}

func (t *trace) twinsOf(o *origin) []value.Value { return t.ledger.linked[o.from:o.to] }

// firstTwin returns the first of the values that v stands for, which is v itself unless it is a formAlike.
func (t *trace) firstTwin(v value.Value) value.Value {
	for t.origins[v.Tag()].form == formAlike {
		v = t.twinsOf(&t.origins[v.Tag()])[0]
	}
	return v
}

// inEachTwin tags v, which is what pick takes from each value that a formAlike stands for.
func (t *trace) inEachTwin(whole origin, v value.Value, pick func(twin value.Value) value.Value) value.Value {
	parts := slices.Clone(t.twinsOf(&whole))
	for i, twin := range parts {
		parts[i] = pick(twin)
	}
	return v.WithTag(t.selected(t.made(formAlike, parts...), whole.because))
}

// twinsReason has an edge for each value that a formAlike stands for: to where it is and, if asked, to all of it.
func (t *trace) twinsReason(o origin, whole bool) *reason {
	var edges []edge
	for i, twin := range t.twinsOf(&o) {
		about := edge{to: noReason}
		if whole {
			about = t.edgeTo(0, twin)
		}
		edges = append(edges, t.itemEdge(about, loopItem{twin, i}))
	}
	return t.newReason(number(int(formAlike)), edges...)
}

// withoutRepeats returns one item for each group of equal ones.
func (t *trace) withoutRepeats(groups [][]value.Value) []value.Value {
	items := make([]value.Value, len(groups))
	for i, twins := range groups {
		var keys []value.Value
		for _, twin := range twins {
			if rank := t.origins[twin.Tag()].rank; rank > nothing {
				keys = append(keys, tagged(rank))
			}
		}
		items[i] = t.ranked(t.alike(twins[0], twins), t.made(formMade, keys...))
	}
	return items
}

// keyedValues ties each value of a new dictionary to the computed key that it is under. If keys repeat, the value
// stands for each one that would have come to the same. The args are keys and values in turn.
func (t *trace) keyedValues(dict value.Value, args []value.Value) value.Value {
	plain := 2*dict.Len() == len(args)
	for i := 0; plain && !t.ledger.Lasting && i < len(args); i += 2 {
		plain = args[i].Tag() <= nothing
	}
	if plain {
		return dict
	}
	groups := map[string][]value.Value{}
	for ; len(args) > 0; args = args[2:] {
		if key, v := args[0], args[1]; value.Equal(v, dict.Field(key.Str()), &t.m.steps) {
			groups[key.Str()] = append(groups[key.Str()], v.WithTag(t.selected(v.Tag(), key.Tag())))
		}
	}
	entries := slices.Clone(dict.Entries())
	for i, e := range entries {
		if twins := groups[e.Key]; len(twins) > 0 {
			entries[i].Value = t.alike(e.Value, twins)
		}
	}
	return value.OfDict(entries)
}

// mapped ties the latest operand, which a loop's body gave for an item, to that item. The body may never have read it.
func (t *trace) mapped(item value.Value, index int) value.Value {
	v := t.operands[len(t.operands)-1]
	at := v.Tag()
	for at != item.Tag() && t.origins[at].isRead() {
		at = t.origins[at].parent
	}
	if at != item.Tag() && (!t.ledger.Lasting || v.Tag() == nothing) {
		which := t.made(formWitnesses, tagged(nothing), item, value.OfInt(int64(index)), tagged(nothing))
		v = v.WithTag(t.selected(v.Tag(), which))
	}
	v = t.ranked(v, t.origins[item.Tag()].rank)
	t.operands[len(t.operands)-1] = v
	return v
}

// ranked adds to what an item's place in its list depends on.
func (t *trace) ranked(item value.Value, rank tag) value.Value {
	o := t.origins[item.Tag()]
	switch {
	case rank == o.rank, rank <= nothing && o.rank != untagged, rank == untagged:
		return item
	case o.rank > nothing:
		rank = t.made(formMade, tagged(o.rank), tagged(rank))
	}
	o.rank = rank
	return item.WithTag(t.add(o))
}

// rankAll is ranked for each of some items, in place.
func (t *trace) rankAll(items []value.Value, rank tag) {
	for i, item := range items {
		items[i] = t.ranked(item, rank)
	}
}

// hasRivals reports whether the items of a list compete for their places, as they do after a filter or a sort.
func (t *trace) hasRivals(list value.Value) bool {
	t.m.steps -= len(list.Items())
	return !t.origins[list.Tag()].isRead() &&
		slices.ContainsFunc(list.Items(), func(item value.Value) bool { return t.origins[item.Tag()].rank != untagged })
}

// rivals is the reason for a pick by position: every item that might have stood there, with the key it was sorted by.
func (t *trace) rivals(list value.Value) tag {
	all, keys := t.made(formExcess, list), []value.Value{tagged(nothing)}
	t.m.steps -= len(list.Items())
	for i, item := range list.Items() {
		if rank := t.origins[item.Tag()].rank; rank > nothing {
			keys = append(keys, item, value.OfInt(int64(i)), tagged(rank))
		}
	}
	if len(keys) == 1 {
		return all
	}
	return t.selected(all, t.made(formWitnesses, keys...))
}

// slicedOperand is the cause of a slice, whose items are there in place of their rivals and by the choice of bounds.
func slicedOperand(t *trace, operands []value.Value, result value.Value) tag {
	at, list := t.made(formMade, operands...), operands[0]
	if !t.comparing() || list.Kind() != value.Array {
		return at
	}
	for _, bound := range operands[1:] {
		at = t.selected(at, t.origins[bound.Tag()].because)
	}
	if t.hasRivals(list) && (!t.ledger.Lasting || result.Len() < list.Len()) {
		at = t.selected(at, t.rivals(list))
	}
	return at
}

// rejectsOf returns the items that filters kept out of some arrays, or untagged if there was no filter.
func (t *trace) rejectsOf(values ...value.Value) tag {
	var all []value.Value
	for _, v := range values {
		if o := &t.origins[v.Tag()]; v.Kind() == value.Array && !o.isRead() && o.parent != untagged {
			all = append(all, tagged(o.parent))
		}
	}
	switch len(all) {
	case 0:
		return untagged
	case 1:
		return all[0].Tag()
	}
	return t.made(formMade, all...)
}

// noteRejects records, on the new origin of a loop's result, the items that it and earlier filters kept out.
func (t *trace) noteRejects(result, collection value.Value, q *quantifier, w walk, tests []value.Value) {
	if !t.comparing() || t.ledger.Lasting {
		return
	}
	rejects := t.rejectsOf(result, collection)
	if q.filters {
		found := []value.Value{tagged(max(rejects, nothing))}
		for i, test := range tests {
			if !test.IsTrue() {
				found = append(found, w.key(t.m, i), value.OfInt(int64(i)), test)
			}
		}
		rejects = t.made(formSearched, found...)
	}
	t.origins[result.Tag()].parent = rejects
}

// tooFew adds to a count that falls short the reasons why other items were not counted. A count of none has them already.
func (t *trace) tooFew(count value.Value) value.Value {
	if o := t.origins[count.Tag()]; o.form == formSize && count.Int() > 0 {
		return count.WithTag(t.selected(count.Tag(), o.parent))
	}
	return count
}

// subtractedCount is the cause of a subtraction. One count less another is the number of items that the second lacks.
func subtractedCount(t *trace, operands []value.Value, _ value.Value) tag {
	if t.comparing() && t.origins[operands[0].Tag()].form == formSize {
		return t.made(formMade, operands[0], t.tooFew(operands[1]))
	}
	return t.made(formMade, operands...)
}
