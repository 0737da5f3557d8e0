package expr

import (
	"slices"

	"proviso.dev/proviso/internal/expr/value"
)

// cause says what decided a node's result. The operands are the tagged values of the children that were
// evaluated, in order.
type cause func(t *trace, operands []value.Value, result value.Value) tag

func noCause(*trace, []value.Value, value.Value) tag { return nothing }

// ownCause is for a node that hands on a value with its tag.
func ownCause(_ *trace, _ []value.Value, result value.Value) tag { return result.Tag() }

func allOperands(t *trace, operands []value.Value, _ value.Value) tag {
	return t.made(formMade, operands...)
}

// decisiveOperands blames the operands that alone would settle the result, or all if none does.
func decisiveOperands(decisive bool) cause {
	return func(t *trace, operands []value.Value, result value.Value) tag {
		if t.gathering() && result.IsTrue() == decisive {
			return t.decidingSides(operands, decisive)
		}
		other := func(v value.Value) bool { return v.IsTrue() != decisive }
		deciding := slices.DeleteFunc(slices.Clone(operands), other)
		if len(deciding) == 0 {
			deciding = operands
		}
		return t.secretIf(t.made(formMade, deciding...), operands...)
	}
}

// chosenOperand is for a node whose result is its last operand, chosen because of the one before.
func chosenOperand(t *trace, operands []value.Value, result value.Value) tag {
	if len(operands) == 1 {
		return result.Tag()
	}
	if len(operands) == 3 && t.blaming() {
		// The choice is one side of an AND or an OR.
		return t.decidingSides([]value.Value{result.WithTag(operands[0].Tag()), operands[2]}, result.IsTrue())
	}
	if len(operands) == 3 {
		// The last is the branch that was not taken, which is a reason if it would have come to the same.
		return t.selected(t.decidingSides(operands[2:], result.IsTrue()), operands[0].Tag())
	}
	return t.selected(result.Tag(), operands[0].Tag())
}

// fallbackOperand is chosenOperand for "a ?? b".
func fallbackOperand(t *trace, operands []value.Value, result value.Value) tag {
	if t.blaming() && len(operands) == 2 {
		return t.made(formFallback, operands...)
	}
	return chosenOperand(t, operands, result)
}

// failedLink blames only the pair at which a chain of comparisons broke.
func failedLink(t *trace, operands []value.Value, result value.Value) tag {
	if result.IsTrue() || t.gathering() {
		return t.made(formMade, operands...)
	}
	return t.secretIf(t.made(formMade, operands[len(operands)-2:]...), operands...)
}

func pathOf(keys []string) cause {
	return func(t *trace, operands []value.Value, _ value.Value) tag {
		return t.follow(operands[0], keys).Tag()
	}
}

// blamePath blames the value at which following keys from the latest operand failed.
func (t *trace) blamePath(keys []string) {
	if t.blame != untagged || len(t.operands) == 0 {
		return
	}
	v := t.operands[len(t.operands)-1]
	for ; v.Kind() == value.Dict && len(keys) > 0; keys = keys[1:] {
		v = t.field(v, keys[0])
	}
	t.blame = max(v.Tag(), nothing)
}

// indexedOperand extends a path by a computed key or position, unless that would spell out a hidden value.
func indexedOperand(t *trace, operands []value.Value, result value.Value) tag {
	whole, index := operands[0], operands[1]
	switch {
	case whole.Kind() == value.String, index.IsNull(), index.Int() < 0, t.origins[index.Tag()].isUnfitToShow(), t.origins[index.Tag()].private:
		return t.made(formMade, operands...)
	case index.Kind() == value.String:
		return t.selected(t.field(whole, index.Str()).Tag(), t.unlessAbout(index, whole))
	case t.blaming():
		item := t.part(whole, "", int(min(index.Int(), 1<<31-1)), result)
		return t.selected(t.selected(item.Tag(), index.Tag()), t.placeIn(whole, index.Int()))
	case t.gathering() && !t.origins[whole.Tag()].isRead() && (!result.IsNull() || t.hasRivals(whole)):
		// The first item that a filter keeps often stands for them all.
		item := t.part(whole, "", int(min(index.Int(), 1<<31-1)), result)
		return t.selected(item.Tag(), t.made(formMade, index, tagged(t.rivals(whole))))
	default:
		return t.selected(t.part(whole, "", int(min(index.Int(), 1<<31-1)), result).Tag(), t.unlessAbout(index, whole))
	}
}

// unlessAbout returns an index's origin, or nothing if it is just LAST of the value that it indexes.
func (t *trace) unlessAbout(index, whole value.Value) tag {
	if o := t.origins[index.Tag()]; o.form == formMade && o.to == o.from+1 && t.links[o.from] == whole.Tag() {
		return nothing
	}
	return index.Tag()
}

// memberOperand reports `"team" IN labels` as the field labels.team.
func memberOperand(t *trace, operands []value.Value, _ value.Value) tag {
	item, collection := operands[0], operands[1]
	if t.gathering() && collection.Kind() == value.Array {
		return t.foundIn(item, collection)
	}
	o := t.origins[t.firstTwin(collection).Tag()]
	if o.form != formRead || item.Kind() != value.String || collection.Kind() != value.Dict {
		return t.made(formMade, operands...)
	}
	return t.made(formMade, tagged(indexedOperand(t, []value.Value{collection, item}, value.Value{})))
}

// countedOperand blames a collection's size, or the tests that its items passed, instead of its contents.
func countedOperand(t *trace, operands []value.Value, _ value.Value) tag {
	if !value.Collections.Has(operands[0].Kind()) {
		return t.made(formMade, operands...)
	}
	if t.gathering() {
		return t.made(formSize, operands...)
	}
	counted := t.counted(operands[0].Tag())
	if t.origins[counted].form == formCounted || t.origins[operands[0].Tag()].form == formNoted {
		return t.made(formMade, tagged(counted))
	}
	// The items that were counted are listed, which says as much as their number.
	return t.made(formJoined, tagged(counted))
}

func (t *trace) counted(of tag) tag {
	o := t.origins[of]
	switch o.form {
	case formRead:
		o.form, o.veiled = formCounted, false
		return t.add(o)
	case formFiltered, formJoined:
		parts := remember(t, &t.counts, of, o.to-o.from > longLoop, func() tag { return t.countedParts(&o) })
		return t.secretIf(parts, tagged(of))
	default:
		return of
	}
}

func (t *trace) countedParts(o *origin) tag {
	parts := append(make([]value.Value, 0, 1+o.to-o.from), tagged(o.because))
	for _, link := range t.links[o.from:o.to] {
		if o.form == formJoined {
			link = t.counted(link)
		} else if because := t.origins[link].because; because > nothing {
			link = because
		}
		parts = append(parts, tagged(link))
	}
	return t.made(formMade, parts...)
}

// quantify runs a quantifier and tags its result.
func (t *trace) quantify(q *quantifier, l loop, collection value.Value, w walk) (value.Value, error) {
	if l.second >= 0 && t.comparing() && t.hasRivals(collection) {
		l.rivals = t.rivals(collection)
	}
	if t.gathering() && q.searches {
		return t.witnesses(q, l, collection, w)
	}
	base := len(t.operands)
	result, err := q.run(t.m, l, w)
	results := t.operands[base:]
	switch {
	case err != nil:
		if t.blame == untagged {
			t.blame = t.made(formMade, results[max(len(results)-1, 0):]...)
		}
		return result, err
	case len(results) == 0:
		return t.madeFrom(result, collection), nil
	case t.blaming():
		return result.WithTag(t.made(formMade, append(slices.Clip(results), collection)...)), nil
	case q.rearranges:
		return result.WithTag(q.cause(t, append(slices.Clip(results), collection), result)), nil
	}
	result = result.WithTag(t.secretIf(q.cause(t, results, result), collection))
	t.noteRejects(result, collection, q, w, results)
	return result, nil
}

// longLoop is the number of items past which it pays to find the deciding ones before recording any.
const longLoop = 64

// onlyDeciders records just the items whose test is decisive. It records nothing if there is none, or if an
// error comes before the first. Once a report has grown long, the first item stands for a loop that none decides.
func (t *trace) onlyDeciders(l *loop, w *walk, decisive bool) (result, known bool, _ error) {
	m, decided := t.m, false
	for i := range w.len() {
		m.trace = nil
		holds, err := l.test(m, w, i)
		m.trace = t
		if err == nil && holds == decisive {
			decided = true
			_, err = l.test(m, w, i)
		}
		if IsLimit(err) {
			return false, false, err
		}
		if err != nil && !decided {
			return false, false, nil
		}
	}
	if decided || t.patience > 0 {
		return decisive, decided, nil
	}
	_, err := l.test(m, w, 0)
	if err == nil {
		// Any of the items that go unrecorded may have read a secret.
		last := &t.operands[len(t.operands)-1]
		*last = last.WithTag(t.add(origin{secret: true, because: last.Tag()}))
	}
	return !decisive, true, err
}

// aboutItem makes a loop's body that reads no field stand for its item.
func aboutItem(body eval, slot int) eval {
	return func(m *Machine) (value.Value, error) {
		v, err := body(m)
		if t := m.trace; err == nil && t != nil && !t.gathering() && v.Tag() == nothing {
			v = t.madeFrom(v, m.locals[slot])
			t.operands[len(t.operands)-1] = v
		}
		return v, err
	}
}

// kept tags an item with the test that it has just passed. It does nothing on a nil trace.
func (t *trace) kept(item value.Value) value.Value {
	if t == nil {
		return item
	}
	at := t.selected(item.Tag(), t.operands[len(t.operands)-1].Tag())
	if at != item.Tag() {
		o := &t.origins[at]
		o.kept, o.rank = true, max(o.rank, nothing)
	}
	return item.WithTag(at)
}

// keptItems blames what a filter let through or, if that is nothing, why each item stayed out.
func keptItems(t *trace, results []value.Value, list value.Value) tag {
	if list.Len() == 0 {
		return t.made(formMade, results...)
	}
	return t.secretIf(t.made(formFiltered, list.Items()...), results...)
}

// remainingItems blames the fields that are left in a difference, or else both sides.
func remainingItems(t *trace, operands []value.Value, list value.Value) tag {
	if !t.gathering() {
		if left := t.made(formMade, list.Items()...); left != nothing {
			return t.secretIf(left, operands...)
		}
	}
	return t.made(formMade, operands...)
}
