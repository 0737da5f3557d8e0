package expr

import (
	"slices"
	"unsafe"

	"proviso.dev/proviso/internal/expr/value"
)

// reason is an origin as it is compared. It is within another that has the same label and each of its edges.
type reason struct {
	label value.Digest
	edges []edge
	// all sums up the reason, and firm does so without the edges that were searched.
	all, firm value.Digest
	// broken is set above an error that a loop stopped short of. Such a reason is within no other.
	broken bool
}

// edge leads to an operand or to an item. It is the same as another with the same content or, failing that, position.
type edge struct {
	content, position value.Digest
	to                *reason
	// searched marks what was looked through without finding what the condition wants.
	searched bool
}

// place identifies a field three ways. They differ in what stands for an item that has no name: nothing, its
// value, or its index.
type place struct {
	path, content, position value.Digest
	// depth is how much of the Base the path is, or -1.
	depth int
}

// ledger is what a trace adds in order to gather evidence.
type ledger struct {
	Naming
	digester value.Digester
	blaming  bool
	// linked has the value of each of the trace's links.
	linked []value.Value
	// These are worked out once: by origin, by an origin's first link, and by collection.
	reasons map[tag]*reason
	places  map[tag]place
	cores   map[uint32]*reason
	twins   map[uint32]*reason
	counted map[listing]*reason
	// fresh is where the records start that fold may take back. The maps above leave them out.
	fresh mark
}

// mark is a point in a trace's records.
type mark struct{ origins, links int }

var noReason = &reason{}

func number(n int) value.Digest { return value.Digest{uint64(n)} }

func (t *trace) digest(v value.Value) value.Digest { return t.ledger.digester.Of(v, &t.m.steps) }

func (t *trace) newReason(label value.Digest, edges ...edge) *reason {
	t.hold(int(unsafe.Sizeof(reason{}))+len(edges)*int(unsafe.Sizeof(edge{})), 4+4*len(edges))
	r := &reason{label: label, edges: edges}
	for _, e := range edges {
		r.all, r.broken = r.all.And(e.content.Then(e.to.all)), r.broken || e.to.broken
		if !e.searched {
			r.firm = r.firm.And(e.content.Then(e.to.firm))
		}
	}
	r.all, r.firm = label.Then(r.all), label.Then(r.firm)
	return r
}

// remember keeps what was worked out for a record, unless fold is about to take that record back.
func remember[K comparable, V any](t *trace, known *map[K]V, key K, lasting bool, work func() V) V {
	v, ok := (*known)[key]
	if ok {
		return v
	}
	if v = work(); lasting {
		if *known == nil {
			*known = map[K]V{}
		}
		(*known)[key] = v
		t.pinned++
		t.hold(int(unsafe.Sizeof(v))+16, 4)
	}
	return v
}

func (l *ledger) lasts(at tag) bool { return l.fresh == mark{} || int(at) < l.fresh.origins }

func (l *ledger) linksLast(from uint32) bool { return l.fresh == mark{} || int(from) < l.fresh.links }

// edgeTo leads to the nth operand of something.
func (t *trace) edgeTo(n int, v value.Value) edge {
	key := number(n)
	if o := &t.origins[v.Tag()]; o.form == formRead && slices.Contains(t.ledger.Ignored, o.key) {
		if root := &t.origins[o.parent]; root.isRead() && root.parent == untagged && root.key == "" {
			return edge{content: key, position: key, to: noReason}
		}
	}
	if v.Tag() == untagged || !t.ledger.Lasting && (v.Tag() == nothing || !value.Collections.Has(v.Kind())) {
		key = key.Then(t.digest(v))
	}
	return edge{content: key, position: key, to: t.reasonOf(v.Tag())}
}

func (t *trace) reasonOf(at tag) *reason {
	// Past a limit the evidence is about to be given up.
	if at <= nothing || t.m.steps < 0 || t.m.memory < 0 {
		return noReason
	}
	return remember(t, &t.ledger.reasons, at, t.ledger.lasts(at), func() *reason {
		o := t.origins[at]
		core := noReason
		switch {
		case o.form == formKey:
			core = t.newReason(t.placeOf(at).path)
		case o.isRead():
			core = t.newReason(t.placeOf(at).path.Then(t.digest(o.value)))
		case o.to > o.from:
			core = remember(t, &t.ledger.cores, o.from, t.ledger.linksLast(o.from), func() *reason { return t.madeReason(o) })
		}
		if o.because <= nothing {
			return core
		}
		return t.newReason(number(-1), edge{to: core}, t.choice(1, at))
	})
}

// choice leads to what picked a value rather than another.
func (t *trace) choice(n int, of tag) edge {
	return t.edgeTo(n, tagged(t.origins[of].because))
}

func (t *trace) madeReason(o origin) *reason {
	operands, label := t.ledger.linked[o.from:o.to], number(int(o.form))
	var edges []edge
	switch o.form {
	case formAlike:
		return t.twinsReason(o, true)
	case formSides:
		for i, v := range operands {
			if v.Tag() != untagged {
				edges = append(edges, t.edgeTo(i, v))
			}
		}
	case formWitnesses, formSearched:
		edges = append(edges, t.edgeTo(0, operands[0]))
		for rest := operands[1:]; len(rest) > 0; rest = rest[3:] {
			e := t.itemEdge(t.edgeTo(0, rest[2]), loopItem{rest[0], int(rest[1].Int())})
			e.searched = o.form == formSearched
			edges = append(edges, e)
		}
	case formLacking:
		edges = []edge{t.edgeTo(0, operands[0]), t.edgeTo(1, operands[1])}
		edges[1].searched = true
	case formSize, formExcess:
		edges = []edge{{to: t.countedItems(operands[0])}, t.choice(1, operands[0].Tag())}
		if o.form == formSize {
			label = label.Then(number(operands[0].Len()))
		}
		if operands[0].Len() == 0 {
			edges = append(edges, t.edgeTo(2, operands[0]))
			edges[2].searched = true
		}
	default:
		label = label.Then(number(len(operands)))
		for i, v := range operands {
			edges = append(edges, t.edgeTo(i, v))
		}
	}
	r := t.newReason(label, edges...)
	r.broken = r.broken || o.form == formBroken
	return r
}

// loopItem is an item of an array or a key of a dictionary, and how far into its loop it came.
type loopItem struct {
	value value.Value
	index int
}

// itemEdge leads to what is true of an item, or of one item from each of some nested loops.
func (t *trace) itemEdge(about edge, items ...loopItem) edge {
	var e edge
	edges := []edge{about}
	for n, item := range items {
		var p place
		at := item.value.Tag()
		if t.origins[at].isRead() {
			p = t.placeOf(at)
		}
		if !value.Collections.Has(item.value.Kind()) {
			itself := t.digest(item.value)
			p.content, p.position = p.content.Then(itself), p.position.Then(itself)
		} else if !t.origins[at].isRead() {
			p.content, p.position = t.digest(item.value), number(item.index)
			if first := t.firstTwin(item.value).Tag(); t.origins[first].isRead() {
				p.position = t.placeOf(first).position
			}
		}
		if o := t.origins[at]; o.form == formAlike {
			twins := remember(t, &t.ledger.twins, o.from, t.ledger.linksLast(o.from), func() *reason { return t.twinsReason(o, false) })
			edges = append(edges, edge{content: number(-n - 1), position: number(-n - 1), to: twins})
		}
		e.content, e.position = e.content.Then(p.content), e.position.Then(p.position)
		if t.origins[at].because > nothing {
			edges = append(edges, t.choice(n+1, at))
		}
	}
	e.to = t.newReason(value.Digest{}, edges...)
	return e
}

// countedItems has an edge for each item behind a count. Of an item that a filter kept, the filter's test is what
// matters; of any other, all of it.
func (t *trace) countedItems(collection value.Value) *reason {
	return remember(t, &t.ledger.counted, t.listingOf(collection), collection.Len() > longLoop, func() *reason {
		w, _ := t.m.walk(collection) // A limit is met again at the end.
		edges := make([]edge, w.len())
		for i := range edges {
			about, v := edge{to: noReason}, w.value(t.m, i)
			o := t.origins[t.firstTwin(v).Tag()]
			if kept := o.kept || t.origins[v.Tag()].kept; !o.isRead() || !kept && !slices.Contains(t.ledger.ByName, t.origins[o.parent].key) {
				about = t.edgeTo(0, v)
			}
			edges[i] = t.itemEdge(about, loopItem{w.key(t.m, i), i})
		}
		return t.newReason(value.Digest{}, edges...)
	})
}

func (t *trace) placeOf(at tag) place {
	return remember(t, &t.ledger.places, at, t.ledger.lasts(at), func() place {
		o, base := t.origins[at], t.ledger.Base
		t.m.steps -= 6
		step := t.digest(value.OfString(o.key))
		if o.parent == untagged {
			if o.key != "" {
				return place{step, step, step, -1}
			}
			return place{}
		}
		p, content, position := t.placeOf(o.parent), step, step
		if p.depth >= 0 && p.depth < len(base) && o.index < 0 && o.key == base[p.depth] {
			if p.depth++; p.depth == len(base) {
				return place{depth: -1}
			}
		} else {
			p.depth = -1
		}
		switch name := o.value.Field("name"); {
		case o.index < 0:
		case name.Str() != "":
			step = number(0).Then(t.digest(name))
			content, position = step, step
		case value.Collections.Has(o.value.Kind()):
			content, position = t.digest(o.value), number(int(o.index))
			// A join leaves objects out of a looked-up list, and the others then stand elsewhere.
			if list := &t.origins[o.parent]; list.parent == untagged && !o.value.Path("metadata", "name").IsNull() {
				position = content
			}
		default:
			content = t.digest(o.value)
			position = content
		}
		return place{p.path.Then(step), p.content.Then(content), p.position.Then(position), p.depth}
	})
}
