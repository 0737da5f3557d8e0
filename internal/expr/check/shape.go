package check

import (
	"maps"
	"slices"

	"proviso.dev/proviso/internal/expr/types"
	"proviso.dev/proviso/internal/expr/value"
)

// Shape is all that an expression's value can be, apart from unset. Something is a mistake only if it is
// one for every variant. Shapes are never changed, and are merged one level at a time as they are read, so
// that recursive types and shared definitions cost nothing until then.
type Shape []Variant

// Variant is one possibility. With nothing but Kinds set, its parts can be anything.
type Variant struct {
	Kinds value.Kinds
	// Declared is set for a value that a schema describes.
	Declared *types.Type
	// written is set for an array or a dictionary that the rule makes.
	written *contents
	// Constant is set for a scalar that is known now.
	Constant *value.Value
}

// contents are an array's items, or a dictionary's values and, by key, its fields.
type contents struct {
	items  Shape
	fields map[string]Shape
}

const orNull value.Kinds = 1 << value.Null

// maxVariants bounds the work for one node. A wider shape keeps only its kinds.
const maxVariants = 64

var (
	anyShape     = shapeOfKinds(value.AnyKind | orNull)
	booleanShape = shapeOfKinds(value.Booleans)
	numberShape  = shapeOfKinds(value.Numbers)
	stringShape  = shapeOfKinds(value.Strings)
)

func shapeOfKinds(kinds value.Kinds) Shape {
	if kinds&value.Numbers != 0 {
		kinds |= value.Numbers
	}
	return Shape{{Kinds: kinds}}
}

func shapeOfTypes(alternatives ...*types.Type) (s Shape) {
	for _, t := range alternatives {
		if t == nil || t.Kinds == 0 {
			return anyShape
		}
		s = s.or(Shape{{Kinds: t.Kinds, Declared: t}})
	}
	return s
}

func shapeOfArray(items Shape) Shape {
	if len(items) == 0 {
		items = anyShape
	}
	return Shape{{Kinds: value.Arrays, written: &contents{items: items}}}
}

func shapeOfDict(fields map[string]Shape) Shape {
	c := &contents{fields: fields}
	for _, key := range slices.Sorted(maps.Keys(fields)) {
		c.items = c.items.or(fields[key])
	}
	if len(fields) == 0 {
		c.items = anyShape
	}
	return Shape{{Kinds: value.Dicts, written: c}}
}

func shapeOfValue(v value.Value) Shape {
	switch v.Kind() {
	case value.Array:
		var items Shape
		for _, item := range v.Items() {
			items = items.or(shapeOfValue(item))
		}
		return shapeOfArray(items)
	case value.Dict:
		fields := make(map[string]Shape, v.Len())
		for _, e := range v.Entries() {
			fields[e.Key] = shapeOfValue(e.Value)
		}
		return shapeOfDict(fields)
	default:
		s := shapeOfKinds(1 << v.Kind())
		s[0].Constant = &v
		return s
	}
}

func (s Shape) or(other Shape) Shape {
	if len(s) == 0 {
		return other
	}
	merged := slices.Clip(s)
	for _, v := range other {
		if !slices.Contains(s, v) {
			merged = append(merged, v)
		}
	}
	if len(merged) > maxVariants {
		return shapeOfKinds(merged.kindsOrNull())
	}
	return merged
}

// kindsOrNull includes Null only where the rule writes it, or nothing is known.
func (s Shape) kindsOrNull() (kinds value.Kinds) {
	for _, v := range s {
		kinds |= v.Kinds
	}
	return kinds
}

// Kinds gives every kind for a value that is only ever null, which suits any use.
func (s Shape) Kinds() value.Kinds {
	if kinds := s.kindsOrNull() &^ orNull; kinds != 0 {
		return kinds
	}
	return value.AnyKind
}

// CanBe reports whether the value can have one of some kinds.
func (s Shape) CanBe(kinds value.Kinds) bool { return s.Kinds()&kinds != 0 }

// IsOnly reports whether the value can have no other kind.
func (s Shape) IsOnly(kinds value.Kinds) bool { return s.Kinds()&^kinds == 0 }

func (s Shape) phrase() string { return s.Kinds().Phrase() }

// Constant returns the one value that the shape has, or nil.
func (s Shape) Constant() *value.Value {
	if len(s) != 1 {
		return nil
	}
	return s[0].Constant
}

// IsQuantityField reports whether the value is a quantity field of an object, or the rule's default for one.
// Such a field arrives as text.
func (s Shape) IsQuantityField() (found bool) {
	for _, v := range s {
		switch {
		case v.Declared != nil && v.Declared.Quantity:
			found = true
		case v.Constant == nil && v.Kinds != value.Quantities:
			return false
		}
	}
	return found
}

// Items returns what the items are, where the value is an array.
func (s Shape) Items() Shape { return s.inside(value.Arrays) }

// inside returns the items of the variants that are arrays, or the values of those that are dictionaries.
func (s Shape) inside(kind value.Kinds) (items Shape) {
	for _, v := range s {
		switch {
		case v.Kinds&kind == 0:
		case v.written != nil:
			items = items.or(v.written.items)
		case v.Declared != nil && len(v.Declared.Fields) == 0:
			items = items.or(shapeOfTypes(v.Declared.Elem))
		default:
			return anyShape
		}
	}
	return items
}

// loopNames returns what a loop with one name sees, and what one with two does.
func (s Shape) loopNames() (only, first, second Shape) {
	only, second = s.inside(value.Arrays), s.inside(value.Arrays).or(s.inside(value.Dicts))
	if s.CanBe(value.Arrays) {
		first = numberShape
	}
	if s.CanBe(value.Dicts) {
		only, first = only.or(stringShape), first.or(stringShape)
	}
	if len(second) == 0 {
		return anyShape, anyShape, anyShape
	}
	return only, first, second
}

// field returns a field of one variant, and whether it can have it.
func (v Variant) field(name string) (Shape, bool) {
	switch {
	case v.Kinds&value.Dicts == 0:
		return nil, false
	case v.written != nil:
		s, ok := v.written.fields[name]
		return s, ok
	case v.Declared == nil:
		return anyShape, true
	}
	if t, ok := v.Declared.Fields[name]; ok {
		return shapeOfTypes(t), true
	}
	if v.Declared.Open {
		return shapeOfTypes(v.Declared.Elem), true
	}
	return nil, false
}

func (v Variant) alwaysHas(name string) bool {
	return v.Declared != nil && slices.Contains(v.Declared.Required, name)
}

func (s Shape) every(test func(Variant) bool) bool {
	return !slices.ContainsFunc(s, func(v Variant) bool { return !test(v) })
}

// fieldNames lists the fields that are known by name, in order.
func (s Shape) fieldNames() (names []string) {
	for _, v := range s {
		if v.written != nil {
			names = slices.AppendSeq(names, maps.Keys(v.written.fields))
		} else if v.Declared != nil {
			names = slices.AppendSeq(names, maps.Keys(v.Declared.Fields))
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}
