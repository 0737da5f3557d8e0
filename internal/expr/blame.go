package expr

import "proviso.dev/proviso/internal/expr/value"

// Blame is read off the same records as evidence. It asks whose fields they lead to.

// Party says whom a field belongs to. Each suspect has a positive one.
type Party int

// The other parties.
const (
	// Common is what belongs to no suspect and no bystander.
	Common Party = -iota
	// Bystander is a peer of the suspects.
	Bystander
	// Everyone is a field that holds them all.
	Everyone
)

// Blame sums up the ways in which an item is false, each of which would be enough alone: the true sides of an OR, or
// the items that settle a search.
type Blame struct {
	// Suspect is one that some way involves, if any does. Always is set if each way rests on a field of a suspect.
	Suspect Party
	Always  bool
	// Jointly is set if some way needs a suspect beside another or a bystander, or cannot be told apart.
	Jointly bool
	// Erred is set if an error kept a part of the test from being looked at.
	Erred bool

	// These say what else the ways involve.
	several, bystander, common bool
}

// noWay is what or starts from.
var noWay = Blame{Always: true}

// or is the blame for what either brings about.
func (b Blame) or(other Blame) Blame {
	return Blame{
		Suspect: max(b.Suspect, other.Suspect), Always: b.Always && other.Always,
		Jointly: b.Jointly || other.Jointly, Erred: b.Erred || other.Erred,
		several:   b.several || other.several || b.Suspect > 0 && other.Suspect > 0 && b.Suspect != other.Suspect,
		bystander: b.bystander || other.bystander, common: b.common || other.common,
	}
}

// and is the blame for what needs both.
func (b Blame) and(other Blame) Blame {
	sum := b.or(other)
	sum.Always = b.Always || other.Always
	sum.Jointly = sum.Jointly || b.Suspect > 0 && other.bystander || other.Suspect > 0 && (b.bystander || b.Suspect > 0 && sum.several)
	return sum
}

// mixed is and for a value such as a sum, which a common part may have spoilt whatever the suspect adds.
func (b Blame) mixed(other Blame) Blame {
	sum := b.and(other)
	sum.Jointly = sum.Jointly || b.Suspect > 0 && other.common || other.Suspect > 0 && b.common
	return sum
}

// behind is and for a test that was reached through a filter or an IF. Those only choose when to ask, so they do not
// make a demand on what is common a suspect's.
func (b Blame) behind(choice Blame) Blame {
	choice.Always = choice.Always && !b.common
	return b.and(choice)
}

// beside is and for two such choices, of which either may be the real demand.
func (b Blame) beside(other Blame) Blame {
	sum := b.and(other)
	sum.Always = sum.Always && (b.Always || !b.common) && (other.Always || !other.common)
	return sum
}

// Blames returns the blame for each false item, in the order of Explain, and that for all errors together. It works on
// the budget of explanations, and its error is a limit.
func (c *Condition) Blames(m *Machine, partyOf func(Field) Party) (items []Blame, errs Blame, _ error) {
	t := m.startGathering(&ledger{blaming: true})
	defer m.stopTrace()
	b := blamer{Condition: c, t: t, partyOf: partyOf, known: map[blamed]Blame{}, errs: noWay}
	err := b.visit(c.clauses, nil)
	if err == nil {
		err = m.reserve(0)
	}
	return b.found, b.errs, err
}

// blaming reports whether a result that depends on what a collection lacks must lead to the whole collection.
func (t *trace) blaming() bool { return t.gathering() && t.ledger.blaming }

// position tags the index of a loop's item. It does nothing on a nil trace.
func (t *trace) position(i int, item value.Value, rivals tag) value.Value {
	v := value.OfInt(int64(i))
	if t != nil && rivals != untagged {
		return v.WithTag(t.made(formMade, item, tagged(rivals)))
	}
	if t.blaming() {
		// The items before it have a part in that.
		return v.WithTag(t.made(formBroken, item))
	}
	return t.madeFrom(v, item)
}

// placeIn is what puts an item at an index: the items before it, or else those that might have come first.
func (t *trace) placeIn(whole value.Value, index int64) tag {
	switch {
	case index > 0:
		return whole.Tag()
	case t.origins[whole.Tag()].isRead():
		return nothing
	}
	return t.made(formExcess, whole)
}

type blamer struct {
	*Condition
	t       *trace
	partyOf func(Field) Party
	known   map[blamed]Blame
	found   []Blame
	errs    Blame
}

type blamed struct {
	at     tag
	isTest bool
}

func (b *blamer) visit(clauses []clause, items []value.Value) error {
	t, m := b.t, b.t.m
	t.operands, t.blame = t.operands[:0], untagged
	if len(clauses) == 0 {
		return b.item(items)
	}
	w, err := clauses[0].walk(m, term{run: clauses[0].collection.traced()})
	if err != nil && len(items) == 0 {
		t.blame = nothing
	}
	for i := 0; err == nil && i < w.len(); i++ {
		if err = b.enter(m, &clauses[0], &w, i); err == nil {
			err = b.visit(clauses[1:], append(items, m.locals[clauses[0].slot]))
		}
	}
	return b.failed(err, items)
}

func (b *blamer) item(items []value.Value) error {
	t, m := b.t, b.t.m
	m.trace = nil
	holds, err := b.truth.test(m)
	if m.trace = t; holds && err == nil || IsLimit(err) {
		return err
	}
	result, traceErr := b.test.traced()(m)
	switch {
	case IsLimit(traceErr):
		return traceErr
	case err != nil:
		return b.failed(err, items)
	case traceErr != nil:
		b.found = append(b.found, Blame{Jointly: true})
	default:
		b.found = append(b.found, b.about(result, items...))
	}
	return m.reserve(0)
}

func (b *blamer) failed(err error, items []value.Value) error {
	if err != nil && !IsLimit(err) {
		b.errs = b.errs.or(b.about(tagged(b.t.blame), items...).and(Blame{Erred: true}))
	}
	return onlyLimit(err)
}

// about is the blame for a test of some loops' items. Being an item is no fault, unless nothing else is asked.
func (b *blamer) about(test value.Value, items ...value.Value) Blame {
	var choices Blame
	for i, item := range items {
		own := b.of(item)
		if test.Tag() > nothing || b.t.origins[item.Tag()].kept || i < len(items)-1 {
			own.Always = b.choiceOf(item).Always
		}
		choices = choices.beside(own)
	}
	return b.of(test).behind(choices)
}

// choiceOf is the blame for what picked a value rather than another.
func (b *blamer) choiceOf(v value.Value) Blame {
	return b.of(tagged(b.t.origins[v.Tag()].because))
}

func (b *blamer) of(v value.Value) Blame {
	t, key := b.t, blamed{v.Tag(), v.Kind() <= value.Bool}
	if t.m.steps -= 4; key.at <= nothing || t.m.steps < 0 || t.m.memory < 0 {
		return Blame{}
	}
	return remember(t, &b.known, key, true, func() Blame {
		o := t.origins[key.at]
		if !o.isRead() {
			return b.made(o.form, t.ledger.linked[o.from:o.to], key.isTest).behind(b.choiceOf(v))
		}
		t.m.steps -= 32
		party := b.partyOf(t.describe(key.at))
		return Blame{Suspect: max(party, 0), Always: party > 0, Jointly: party == Everyone, bystander: party == Bystander, common: party == Common}.
			behind(b.choiceOf(v))
	})
}

func (b *blamer) made(f form, operands []value.Value, isTest bool) (sum Blame) {
	switch f {
	case formBroken:
		return Blame{Jointly: true}
	case formSides:
		sum = noWay
		for _, side := range operands {
			if side.Tag() != untagged {
				sum = sum.or(b.of(side).and(Blame{Erred: side.Kind() > value.Bool}))
			}
		}
		sum.Always = sum.Always && sum.Suspect > 0
		return sum
	case formFallback:
		// A common field that stands in for a suspect's is the suspect's.
		return b.of(operands[0]).and(b.of(operands[1]))
	case formChoices:
		return b.of(operands[0]).beside(b.of(operands[1]))
	case formWitnesses:
		sum = noWay
		for rest := operands[1:]; len(rest) > 0; rest = rest[3:] {
			sum = sum.or(b.about(rest[2], rest[0]))
		}
		return sum.behind(b.of(operands[0]))
	case formExcess:
		return b.counted(operands[0], Blame{}, Blame.mixed)
	}
	for i, v := range operands {
		switch o := b.t.origins[v.Tag()]; {
		case o.form == formExcess && len(operands) == 2 && isNone(operands[1-i]):
			// Where none is allowed, each item is one too many.
			sum = sum.and(b.counted(b.t.ledger.linked[o.from], noWay, Blame.or).behind(b.choiceOf(v)))
		case isTest:
			sum = sum.and(b.of(v))
		default:
			sum = sum.mixed(b.of(v))
		}
	}
	return sum
}

func isNone(v value.Value) bool {
	return v.Kind() == value.Int && v.Int() == 0 || value.Collections.Has(v.Kind()) && v.Len() == 0
}

func (b *blamer) counted(collection value.Value, sum Blame, with func(Blame, Blame) Blame) Blame {
	w, _ := b.t.m.walk(collection) // A limit is met again at the end.
	for i := range w.len() {
		sum = with(sum, b.about(value.Value{}, w.key(b.t.m, i)))
	}
	return sum
}
