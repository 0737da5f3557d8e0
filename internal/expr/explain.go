package expr

import (
	"math"
	"slices"

	"proviso.dev/proviso/internal/expr/value"
)

// Aspect says what about a field mattered.
type Aspect uint8

// The aspects.
const (
	AspectValue Aspect = iota
	AspectSize
	AspectKey
	// AspectLookup is no field of an input, but other objects of the kind in Root. Its Value is not to be shown.
	AspectLookup
)

// Field is a part of an input that decided a result. It points into the machine's memory and the input's.
type Field struct {
	Root  string
	Steps value.Path
	// Path spells Root and Steps as an expression would, with very long keys cut.
	Path   string
	Value  value.Value
	Aspect Aspect
	// Secret is set when Value must not be shown.
	Secret bool
	// Covered is set when another field says more about the same thing.
	Covered bool
}

func (t *trace) describe(at tag) Field {
	o := &t.origins[at]
	f := Field{Value: o.value, Aspect: Aspect(o.form - formRead), Secret: o.isUnfitToShow(), Steps: make(value.Path, 0, 8)}
	for ; o.parent != untagged; o = &t.origins[o.parent] {
		f.Steps = append(f.Steps, value.Step{Key: o.key, Index: int(o.index)})
	}
	slices.Reverse(f.Steps)
	if f.Aspect == AspectKey {
		// The key is no secret, but the value beside it may be.
		f.Value = value.OfString(f.Steps[len(f.Steps)-1].Key)
	}
	f.Root, f.Path = o.key, f.Steps.From(o.key)
	return f
}

// maxNotes is the most notes of each sort that one explanation has.
const maxNotes = 3

// Explanation is what decided a result. It lasts until the machine begins again.
type Explanation struct {
	Fields []Field
	Notes  []Note
}

func (e *Explanation) note(n Note) {
	alike, steps := 0, 1000
	for _, earlier := range e.Notes {
		if earlier.Source == n.Source && (n.Constant || value.Equal(earlier.Value, n.Value, &steps)) {
			return
		}
		if earlier.Constant == n.Constant {
			alike++
		}
	}
	if alike < maxNotes {
		e.Notes = append(e.Notes, n)
	}
}

// Many failures may each lead to one large value. A report goes through fullPatience origins in full, and then
// through shortPatience for each further failure.
const fullPatience, shortPatience = 10_000, 32

// explain lists the reads and the notes behind an origin, each once, in the order that they were made.
func (t *trace) explain(of tag) (Explanation, error) {
	type identity struct {
		path   string
		aspect Aspect
	}
	var e Explanation
	var fields []Field
	visited, listed := map[tag]bool{}, map[identity]int{}
	room := math.MaxInt
	if t.patience <= 0 {
		room = shortPatience
	}
	for pending := []tag{of}; len(pending) > 0 && len(visited) < room; {
		at := pending[len(pending)-1]
		o := &t.origins[at]
		if o.because > nothing && !visited[o.because] {
			pending = append(pending, o.because)
			continue
		}
		if pending = pending[:len(pending)-1]; visited[at] {
			continue
		}
		visited[at] = true
		t.patience--
		links := t.links[o.from:o.to]
		for _, link := range slices.Backward(links[:min(len(links), room)]) {
			pending = append(pending, link)
		}
		if o.form == formNoted && !o.secret {
			e.note(Note{o.key, o.value, o.because == nothing})
		}
		if !o.isRead() {
			continue
		}
		f := t.describe(at)
		if err := t.m.reserve(256 + len(f.Path)); err != nil {
			return Explanation{}, err
		}
		if i, ok := listed[identity{f.Path, f.Aspect}]; ok {
			fields[i].Secret = fields[i].Secret || f.Secret
			continue
		}
		listed[identity{f.Path, f.Aspect}], fields = len(fields), append(fields, f)
	}
	markCovered(fields)
	e.Fields = fields
	return e, nil
}

// markCovered marks each field that has another below it, or whose value is listed beside its size or key.
func markCovered(fields []Field) {
	if len(fields) < 2 {
		return
	}
	above, valued := map[string]bool{}, map[string]bool{}
	for _, f := range fields {
		valued[f.Path] = valued[f.Path] || f.Aspect == AspectValue
		path := []byte(f.Root)
		for _, step := range f.Steps {
			above[f.Path[:len(path)]] = true
			path = step.AppendTo(path)
		}
	}
	for i, f := range fields {
		fields[i].Covered = f.Aspect != AspectSize && above[f.Path] || f.Aspect != AspectValue && valued[f.Path]
	}
}

// Explain evaluates the program again and returns the fields that decided its value or its error. They
// last until the machine begins again. There are none if explaining reaches a limit.
func (p *Program) Explain(m *Machine) []Field {
	m.startTrace()
	defer m.stopTrace()
	m.trace.hidden = p.scope.hidden()
	v, err := p.traced()(m)
	if IsLimit(err) {
		return nil
	}
	of := v.Tag()
	if err != nil {
		of = m.trace.blame
	}
	e, _ := m.trace.explain(of)
	return e.Fields
}
