package expr

import (
	"unsafe"

	"proviso.dev/proviso/internal/expr/ir"
	"proviso.dev/proviso/internal/expr/value"
)

// An explanation comes from evaluating an expression again with closures that tag each value with its
// origin: the field that it was read from, or the values that it was made of. Tags travel with values
// through names, arrays and functions, so nothing else needs to know about explanations.

// tag is the index of an origin.
type tag = uint32

const (
	// untagged is a part of a larger value, whose origin follows from that value's.
	untagged tag = iota
	// nothing is the origin of a constant.
	nothing
)

// tagged is an operand that has nothing but its origin.
func tagged(at tag) value.Value { return value.Value{}.WithTag(at) }

type form uint8

const (
	// formMade is computed from other values.
	formMade form = iota
	// formFiltered is an array of the items that passed a test.
	formFiltered
	// formJoined is an array of the items of other arrays.
	formJoined
	// formNoted is the value that because leads to, with the source of its expression in key.
	formNoted
	// The next ten are only for evidence. formSides is the sides that settle AND or OR.
	formSides
	// formWitnesses is a value and then each item that settles a search: the item, its index and its test.
	formWitnesses
	// formSearched is the same for a search that no item settles, with every item.
	formSearched
	// formLacking is a value and the whole in which a search failed.
	formLacking
	// formSize is the size of a collection, and formExcess the same where it is too high.
	formSize
	formExcess
	// formFallback is an unset value and the one that stands in for it.
	formFallback
	// formChoices is two reasons why one value was chosen.
	formChoices
	// formBroken has causes that are not all known, as a loop does that stopped before an item that is an error.
	formBroken
	// formAlike is equal values of which one was kept to stand for all.
	formAlike
	// formRead is the value at a path.
	formRead
	// formCounted is a formRead of which only the size mattered.
	formCounted
	// formKey is a formRead of which only the key mattered.
	formKey
	// formLookedUp is the result of a lookup of the kind in key, or any part of it.
	formLookedUp
)

// origin says where a value came from.
type origin struct {
	form form
	// secret is set on a concealed field and on everything that is worked out from one.
	secret bool
	// private is set on what was looked up, and on everything that is worked out from it.
	private bool
	// veiled is set on a read that has a veil, and on what is worked out from the whole of one.
	veiled bool
	// kept is set, for evidence, on an item that passed a filter.
	kept bool
	// because is what led to this value rather than another: a condition, a filter, a key.
	because tag
	// rank is set, for evidence, on an item whose place in a list depends on the other items. It leads to the keys
	// that it was sorted by, if there are any.
	rank tag
	// from and to bound the origins, in trace.links, that a value is made of.
	from, to uint32

	// A read is one step below its parent. A root has no parent, and its name in key. In evidence, the parent of a
	// computed array, or of its size, is the items that filters kept out of it.
	parent tag
	// index is the position in an array, or -1 for a key.
	index int32
	key   string
	value value.Value
	// conceal marks the secrets that lie below a read.
	conceal *Concealed
	veil    *veil
}

func (o *origin) isRead() bool { return o.form >= formRead }

func (o *origin) holdsSecret() bool { return o.secret || o.conceal != nil }

func (o *origin) isUnfitToShow() bool { return o.veiled || o.holdsSecret() }

// trace records origins. The methods that say so do nothing on a nil trace.
type trace struct {
	m       *Machine
	origins []origin
	links   []tag
	// operands holds the values of the finished children of the nodes under way.
	operands []value.Value
	// blame is the origin of what the latest error is about.
	blame             tag
	inputs, variables []memo
	// listed has the tagged items of long arrays, which a loop may go through many times.
	listed map[listing][]value.Value
	// counts has what stands for the size of a long list, and concealed the origins that hide has been through. A loop
	// may come to one variable for each of its items.
	counts    map[tag]tag
	concealed map[tag]bool
	// held counts the bytes of the records, and pinned the times that something came to refer to them for good.
	held, pinned int
	// patience is how many more origins a report may go through before its explanations are cut short.
	patience int
	// everySide is set to look past a true left side of OR.
	everySide bool
	// hidden are the fields that the scope passes to hide.
	hidden []ir.Place
	// ledger is set on a trace that gathers evidence.
	ledger *ledger
}

// keptOrigins is the most origins that a machine keeps room for.
const keptOrigins = 1024

// startTrace switches to the explanation's budget. What was recorded since Begin stays valid.
func (m *Machine) startTrace() {
	t := &m.recorder
	if len(t.origins) == 0 {
		if cap(t.origins) > keptOrigins {
			*t = trace{}
		}
		t.m, t.origins, t.links = m, append(t.origins, origin{}, origin{}), t.links[:0]
		t.listed, t.counts, t.concealed = nil, nil, nil
		t.inputs, t.variables = resetMemos(t.inputs, len(m.inputs)), resetMemos(t.variables, len(m.variables))
	}
	t.operands, t.blame, t.patience, t.everySide = t.operands[:0], untagged, fullPatience, false
	m.useTrace(t)
}

func (m *Machine) useTrace(t *trace) { m.trace, m.budget, m.spare = t, m.spare, m.budget }

func (m *Machine) stopTrace() { m.trace, m.budget, m.spare = nil, m.spare, m.budget }

// hold charges for a record.
func (t *trace) hold(bytes, steps int) {
	t.held += bytes
	t.m.memory -= bytes
	t.m.steps -= steps
}

func (t *trace) add(o origin) tag {
	t.hold(int(unsafe.Sizeof(o)), 4)
	t.origins = append(t.origins, o)
	return tag(len(t.origins) - 1)
}

// traced wraps a node's closure so that its value is tagged, and left among the operands of its parent.
func traced(run eval, why cause) eval {
	return func(m *Machine) (value.Value, error) {
		t := m.trace
		if t == nil {
			return run(m)
		}
		base := len(t.operands)
		v, err := run(m)
		operands := t.operands[base:]
		switch {
		case err == nil && m.memory < 0:
			err = ErrMemory
		case err == nil:
			v = v.WithTag(max(why(t, operands, v), nothing))
			t.operands = append(t.operands[:base], v)
			return v, nil
		case t.blame == untagged:
			t.blame = t.made(formMade, operands...)
		}
		t.operands = t.operands[:base]
		return v, err
	}
}

// attempt runs a test that the real evaluation never reached, and so forgives it all but a limit.
func (t *trace) attempt(test truth) error {
	base := len(t.operands)
	if _, err := test.test(t.m); err == nil || IsLimit(err) {
		return err
	}
	t.operands = append(t.operands, tagged(t.blame))
	blamed := t.operands[base:]
	t.operands, t.blame = t.operands[:base], untagged
	if t.gathering() {
		// The other side may be a guard against this very error, so it is compared like any other reason.
		t.operands = append(t.operands, value.OfString("error").WithTag(t.made(formMade, blamed...)))
	}
	return nil
}

// made records a value that was computed from others.
func (t *trace) made(f form, operands ...value.Value) tag {
	o := origin{form: f}
	if t.comparing() && (f == formMade || f == formSize) {
		o.parent = t.rejectsOf(operands...)
	}
	o.from = uint32(len(t.links))
	for _, v := range operands {
		if t.gathering() {
			t.links, t.ledger.linked = append(t.links, v.Tag()), append(t.ledger.linked, v)
			t.hold(value.ItemBytes, 1)
		} else if v.Tag() > nothing {
			t.links = append(t.links, v.Tag())
			t.hold(int(unsafe.Sizeof(untagged)), 1)
			o.secret = o.secret || t.origins[v.Tag()].holdsSecret()
			o.veiled = o.veiled || t.origins[v.Tag()].veiled
			o.private = o.private || t.origins[v.Tag()].private
		}
	}
	if o.to = uint32(len(t.links)); o.to == o.from {
		return nothing
	}
	return t.add(o)
}

// madeFrom tags v as computed from source. It does nothing on a nil trace.
func (t *trace) madeFrom(v, source value.Value) value.Value {
	if t == nil {
		return v
	}
	return v.WithTag(t.made(formMade, source))
}

// selected copies an origin, adding a reason why it was chosen.
func (t *trace) selected(chosen, reason tag) tag {
	if reason <= nothing {
		return chosen
	}
	o := t.origins[chosen]
	o.secret = o.secret || t.origins[reason].holdsSecret()
	if o.because > nothing {
		both := formMade
		if t.blaming() {
			both = formChoices
		}
		reason = t.made(both, tagged(o.because), tagged(reason))
	}
	o.because = reason
	return t.add(o)
}

// secretIf copies an origin as secret, if it is not yet and one of values is.
func (t *trace) secretIf(of tag, values ...value.Value) tag {
	for _, v := range values {
		if o := t.origins[of]; !o.secret && t.origins[v.Tag()].secret {
			o.secret = true
			return t.add(o)
		}
	}
	return of
}

// part tags v, which is in whole at a key or, if index is not negative, at that position.
func (t *trace) part(whole value.Value, key string, index int, v value.Value) value.Value {
	parent := t.origins[whole.Tag()]
	switch {
	case parent.form == formRead:
		o := origin{
			form: formRead, secret: parent.secret, because: parent.because,
			parent: whole.Tag(), key: key, index: int32(index), value: v,
		}
		if parent.veil != nil && !o.secret {
			o.veil, o.secret = parent.veil.below(key, index)
			o.veiled = o.veil != nil
		}
		if parent.conceal != nil {
			if o.conceal = parent.conceal.Keys[key]; o.conceal != nil && o.conceal.Keys == nil {
				o.secret, o.conceal = true, nil
			}
		}
		return v.WithTag(t.add(o))
	case parent.form == formAlike:
		return t.inEachTwin(parent, v, func(twin value.Value) value.Value {
			if index >= 0 && index < len(twin.Items()) {
				return t.part(twin, key, index, twin.Items()[index])
			}
			return t.part(twin, key, index, twin.Field(key))
		})
	case v.Tag() == untagged:
		return v.WithTag(max(whole.Tag(), nothing))
	default:
		return v.WithTag(t.secretIf(t.selected(v.Tag(), parent.because), whole))
	}
}

func (t *trace) field(dict value.Value, key string) value.Value {
	return t.part(dict, key, -1, dict.Field(key))
}

func (t *trace) follow(v value.Value, path []string) value.Value {
	for _, key := range path {
		v = t.field(v, key)
	}
	return v
}

// key tags one of a dictionary's keys. The keys of a concealed field are names, not secrets.
func (t *trace) key(dict value.Value, key string) value.Value {
	if whole := t.origins[dict.Tag()]; whole.form == formAlike {
		return t.inEachTwin(whole, value.OfString(key), func(twin value.Value) value.Value { return t.key(twin, key) })
	} else if whole.form != formRead {
		return t.madeFrom(value.OfString(key), dict)
	}
	at := t.field(dict, key).Tag()
	o := &t.origins[at]
	o.veil, o.veiled = nil, false
	o.form, o.conceal, o.secret = formKey, nil, t.origins[o.because].holdsSecret()
	return value.OfString(key).WithTag(at)
}

// listing identifies a collection together with all that its items' tags follow from.
type listing struct {
	items           *value.Value
	entries         *value.Entry
	size            int
	origin, because tag
	secret          bool
}

func (t *trace) listingOf(v value.Value) listing {
	o := &t.origins[v.Tag()]
	l := listing{size: v.Len(), because: o.because, secret: o.secret}
	// A field has a new origin each time that it is read.
	if o.form != formRead {
		l.origin = v.Tag()
	}
	if items := v.Items(); len(items) > 0 {
		l.items = &items[0]
	} else if entries := v.Entries(); len(entries) > 0 {
		l.entries = &entries[0]
	}
	return l
}

func (t *trace) items(array value.Value) []value.Value {
	return remember(t, &t.listed, t.listingOf(array), array.Len() > longLoop, func() []value.Value { return t.tagItems(array) })
}

func (t *trace) tagItems(array value.Value) []value.Value {
	// Past the limit the explanation is about to be given up, so the items need no tags.
	if t.m.memory -= array.Len() * value.ItemBytes; t.m.memory < array.Len()*int(unsafe.Sizeof(origin{})) {
		t.m.memory = -1
		return array.Items()
	}
	items := t.m.arena.Items(len(array.Items()))
	for i, item := range array.Items() {
		items[i] = t.part(array, "", i, item)
	}
	return items
}
