package expr

import "proviso.dev/proviso/internal/expr/value"

// Concealed is a tree of keys. The fields at its leaves are secret.
type Concealed struct{ Keys map[string]*Concealed }

// Location is a place in a document.
type Location struct {
	// Root names the document, as it starts a reported path. It may be empty.
	Root     string
	Document value.Value
	Path     []string
	// Pick, if set, says that Path leads to an array, of which only this field of each item is meant.
	Pick []string
	// OnlySet leaves out the items that do not have that field.
	OnlySet bool
	// Concealed marks the document's secrets, if it has any.
	Concealed *Concealed
}

// input tags an input's value with the places where its host says that it is.
func (t *trace) input(index int) value.Value {
	in := &t.inputs[index]
	if in.done {
		return in.value
	}
	in.value, in.done = t.m.inputs[index].value, true
	t.pinned++
	locations := t.m.host.Locate(index)
	var parts []value.Value
	var places []Location
	for _, l := range locations {
		root := l.Document.WithTag(t.add(origin{form: formRead, key: l.Root, value: l.Document, conceal: l.Concealed}))
		if t.gathering() {
			// Evidence is never shown.
			t.origins[root.Tag()].conceal = nil
		} else {
			t.cover(&t.origins[root.Tag()])
		}
		if v := t.follow(root, l.Path); len(locations) == 1 || !v.IsNull() {
			parts, places = append(parts, v), append(places, l)
		}
	}
	switch {
	case len(parts) == 0:
	case len(parts) == 1 && places[0].Pick == nil:
		in.value = parts[0]
	case in.value.Kind() == value.Array:
		var items []value.Value
		for i, part := range parts {
			for _, item := range t.items(part) {
				if item = t.follow(item, places[i].Pick); !places[i].OnlySet || !item.IsNull() {
					items = append(items, item)
				}
			}
		}
		if places[0].Pick != nil && len(items) > 0 && !t.blaming() {
			// The rest of each item has no part in the value.
			in.value = value.OfArray(items).WithTag(t.made(formFiltered, items...))
		} else {
			in.value = value.OfArray(items).WithTag(t.made(formJoined, parts...))
		}
	default:
		in.value = in.value.WithTag(t.made(formMade, parts...))
	}
	return in.value
}
