package expr

import (
	"encoding/binary"
	"slices"

	"proviso.dev/proviso/internal/expr/value"
)

// This file has the causes that differ when a trace gathers evidence.

// gathering reports whether the trace, which may be nil, is for evidence.
func (t *trace) gathering() bool { return t != nil && t.ledger != nil }

// decidingSides records each side of AND or OR that would settle it alone, or that is an error behind one that does.
func (t *trace) decidingSides(operands []value.Value, decisive bool) tag {
	sides := slices.Clone(operands)
	for i, side := range sides {
		if side.Kind() <= value.Bool && side.IsTrue() != decisive {
			sides[i] = value.Value{}
		}
	}
	return t.made(formSides, sides...)
}

// comparedCount is the cause of a comparison. Where a count is too high, its items decide and its number does not,
// so that fewer of the same items are no news. Where it is too low, the items that were not counted decide too.
func comparedCount(op operation, otherwise cause) cause {
	return func(t *trace, operands []value.Value, result value.Value) tag {
		if !t.gathering() {
			return otherwise(t, operands, result)
		}
		if t.comparing() {
			operands = []value.Value{t.ifTooLow(op, operands, 0, result), t.ifTooLow(op, operands, 1, result)}
		}
		for i, v := range operands {
			pair, other, o := [2]value.Value(operands), operands[1-i], t.origins[v.Tag()]
			switch {
			case o.form == formSize && v.Int() > 0 && other.Kind() == value.Int && v.Int() >= other.Int():
				pair[i] = value.OfInt(v.Int() + 1)
				if more, err := op(t.m, pair[0], pair[1]); err != nil || more.IsTrue() != result.IsTrue() {
					continue
				}
				v = t.ledger.linked[o.from]
			case value.Collections.Has(v.Kind()) && v.Len() > 0 && other.Kind() == v.Kind() && other.Len() == 0:
			default:
				continue
			}
			pair[i] = tagged(t.selected(t.made(formExcess, v), o.because))
			return t.made(formMade, pair[:]...)
		}
		return t.made(formMade, operands...)
	}
}

// ifTooLow returns the ith operand of a comparison, as tooFew if it is a count and no lower one would change the result.
func (t *trace) ifTooLow(op operation, operands []value.Value, i int, result value.Value) value.Value {
	pair, v, other := [2]value.Value(operands), operands[i], operands[1-i]
	if t.origins[v.Tag()].form != formSize || !value.Numbers.Has(other.Kind()) {
		return v
	}
	pair[i] = value.OfInt(v.Int() - 1)
	order, _ := value.Compare(v, other, &t.m.steps) // Numbers always compare.
	if fewer, err := op(t.m, pair[0], pair[1]); err != nil || order > 0 || fewer.IsTrue() != result.IsTrue() {
		return v
	}
	return t.tooFew(v)
}

// foundIn records each item of an array that equals a value or, if none does, the whole array.
func (t *trace) foundIn(wanted, array value.Value) tag {
	if array.Tag() <= nothing {
		return t.made(formMade, wanted, array)
	}
	found := []value.Value{wanted}
	for i, item := range array.Items() {
		if value.Equal(wanted, item, &t.m.steps) {
			item = t.part(array, "", i, item)
			found = append(found, item, value.OfInt(int64(i)), item)
		}
	}
	if len(found) == 1 {
		return t.made(formLacking, wanted, array)
	}
	return t.made(formWitnesses, found...)
}

// witnesses runs all, exists or exists_one, and records every item that decides it or, if none does, every item.
func (t *trace) witnesses(q *quantifier, l loop, collection value.Value, w walk) (value.Value, error) {
	m := t.m
	var deciders []int
	broken := false
	for i := range w.len() {
		m.trace = nil
		holds, err := l.test(m, &w, i)
		m.trace = t
		switch {
		case IsLimit(err):
			return value.Value{}, err
		case err != nil && (len(deciders) == 0 || q.counts):
			// Once more, for the blame.
			_, err = l.test(m, &w, i)
			return value.Value{}, err
		case err != nil:
			broken = true
		case holds == q.decisive:
			deciders = append(deciders, i)
		}
	}
	result, f := value.OfBool(len(deciders) > 0 == q.decisive), formWitnesses
	if q.counts {
		result = value.OfBool(len(deciders) == 1)
	}
	head := result.WithTag(max(t.origins[collection.Tag()].because, nothing))
	if t.blaming() && (len(deciders) == 0 || q.counts) {
		head = result.WithTag(collection.Tag())
	}
	switch {
	case broken:
		return result.WithTag(t.made(formBroken, head)), nil
	case len(deciders) > 0:
	case w.len() > longLoop && !t.blaming():
		sum, err := t.fold(l, w)
		return result.WithTag(t.made(formLacking, head, sum)), err
	default:
		for f = formSearched; len(deciders) < w.len(); {
			deciders = append(deciders, len(deciders))
		}
	}
	found := []value.Value{head}
	for _, i := range deciders {
		if _, err := l.test(m, &w, i); err != nil {
			return value.Value{}, err
		}
		found = append(found, w.key(m, i), value.OfInt(int64(i)), t.operands[len(t.operands)-1])
	}
	return result.WithTag(t.made(f, found...)), nil
}

// fold sums up the reasons of every item of a long loop in one value. It takes back each item's records, so that a
// search through a large collection, made for each item of another, needs no more memory than evaluating it.
func (t *trace) fold(l loop, w walk) (value.Value, error) {
	var sum value.Digest
	broken, outer := false, t.ledger.fresh
	defer func() { t.ledger.fresh = outer }()
	for i := range w.len() {
		start, pinned, held, operands := mark{len(t.origins), len(t.links)}, t.pinned, t.held, len(t.operands)
		if outer == (mark{}) {
			t.ledger.fresh = start
		}
		if _, err := l.test(t.m, &w, i); err != nil {
			return value.Value{}, err
		}
		e := t.itemEdge(t.edgeTo(0, t.operands[len(t.operands)-1]), loopItem{w.key(t.m, i), i})
		sum, broken, t.operands = sum.And(e.content.Then(e.to.all)), broken || e.to.broken, t.operands[:operands]
		if t.pinned == pinned && t.m.memory >= 0 {
			t.origins, t.links, t.ledger.linked = t.origins[:start.origins], t.links[:start.links], t.ledger.linked[:start.links]
			t.hold(held-t.held, 0)
		}
	}
	folded := value.OfBytes(binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint64(nil, sum[0]), sum[1]))
	if broken {
		return folded.WithTag(t.made(formBroken, folded)), nil
	}
	return folded, nil
}
