package cel

import (
	"slices"

	"proviso.dev/proviso/internal/cel/tree"
	"proviso.dev/proviso/internal/expr/types"
	"proviso.dev/proviso/internal/expr/value"
	"proviso.dev/proviso/internal/kinds"
)

// field reads a key of a value that is no choice.
func (t *translator) field(v term, key string) term {
	switch {
	case v.record != nil:
		if part, known := v.record(key); known {
			return part
		}
		if t.request.scaled {
			return t.unknown("is not given to CEL when the object is scaled, which the rule judges since it reads the count")
		}
		return t.unknown("is not given to CEL as it is to Proviso")
	case v.constant != nil && v.kinds == value.Dicts:
		return constantTerm(v.constant.Field(key))
	case !v.isPlace() || !v.kinds.Has(value.Dict):
		return unsetTerm.needing(tree.Not(v.set))
	case key == "kind" && v.kindName != "":
		return textTerm(v.kindName)
	case !writable(key):
		return t.unsupported()
	}
	has, takesNull := tree.Has(v.x, key)
	isMap := v.holds(value.Dicts)
	if takesNull && v.kinds == value.Dicts {
		isMap = v.readable
	}
	part := v.part(&key, tree.Field(v.x, key), tree.And(isMap, has))
	part.holdsContainers = slices.Contains(kinds.ContainerLists[:], key)
	return part.needing(v.fits(value.Dicts))
}

// peek follows keys as Proviso itself does, to null where the way is not through dictionaries.
func (t *translator) peek(v term, keys ...string) term {
	for _, key := range keys {
		v = t.on(v, func(v term) term {
			if v.record != nil || !writable(key) {
				return t.field(v, key)
			}
			return t.field(v, key).assured()
		})
	}
	return v
}

// entry is the value under a key that a map is known to have.
func entry(dict term, key, present *tree.Node) term {
	return dict.part(nil, tree.Index(dict.x, key), present)
}

// maxUnrolled is the most entries of a constant that are told apart one by one.
const maxUnrolled = 16

func (t *translator) index(v, key term) term {
	switch {
	case key.isNull():
		return unsetTerm
	case key.constant != nil && key.kinds == value.Strings:
		t.spend(tree.Flat(float64(key.constant.Len())))
		return t.field(v, key.constant.Str())
	case key.constant != nil && key.kinds == wholeNumbers && key.constant.Int() >= 0:
		return t.item(v, key.constant.Int())
	case !key.kinds.Has(value.String):
	case v.isNull():
		t.text(key)
		return unsetTerm.needing(t.only(key, value.Strings))
	case v.constant != nil && v.kinds == value.Dicts:
		return t.constantEntry(*v.constant, key).needing(key.fits(value.Strings))
	case v.isPlace() && key.isPlace() && v.kinds.Has(value.Dict) && !v.declared:
		// With a list and a number, CEL could read a value that no guard has measured.
		t.guard(v.fits(value.Dicts))
		name := t.text(key)
		present := tree.And(v.holds(value.Dicts), key.holds(value.Strings), tree.Infix(name, "in", v.x))
		return entry(v, name, present).needing(t.only(key, value.Strings), tree.Implies(key.set, v.fits(value.Dicts)))
	}
	return t.unsupported()
}

func (t *translator) constantEntry(dict value.Value, key term) term {
	if dict.Len() > maxUnrolled {
		listed := t.member(key, constantTerm(dict))
		return t.on(listed, func(listed term) term {
			return when(listed.x, func() term { return t.unknown("finds an entry of a large dictionary") }, just(unsetTerm))
		})
	}
	result := unsetTerm
	for _, e := range dict.Entries() {
		result = t.on(t.equal(key, textTerm(e.Key)), func(same term) term { return choose(same.x, constantTerm(e.Value), result) })
	}
	return result
}

func (t *translator) item(v term, i int64) term {
	switch {
	case v.isNull():
		return v
	case v.constant != nil && v.kinds == value.Arrays:
		if i >= int64(v.constant.Len()) {
			return unsetTerm
		}
		return constantTerm(v.constant.Items()[i])
	case v.isPlace() && v.kinds.Has(value.Array):
		present := tree.And(v.holds(value.Arrays), tree.Infix(tree.Call("size", v.x), ">", tree.Int(i)))
		return v.part(nil, tree.Index(v.x, tree.Int(i)), present).needing(t.only(v, value.Arrays))
	default:
		return t.unsupported()
	}
}

var textShape = &types.Type{Kinds: value.Strings}

// keyTerm is a loop's variable over a map.
func keyTerm(variable *tree.Node) term { return placeTerm(variable, tree.True, textShape, true) }

// dictionary is one whose keys and values are constants, as they are in a loop over params.
func (t *translator) dictionary(keys, values []term) term {
	var entries []value.Entry
	var oks []*tree.Node
	for i, key := range keys {
		repeated := func(e value.Entry) bool { return e.Key == key.constant.Str() }
		if key.constant == nil || key.kinds != value.Strings || values[i].constant == nil || slices.ContainsFunc(entries, repeated) {
			return t.unsupported()
		}
		t.store(tree.Flat(float64(itemBytes + key.constant.Len())))
		entries, oks = append(entries, value.Entry{Key: key.constant.Str(), Value: *values[i].constant}), append(oks, key.ok, values[i].ok)
	}
	return constantTerm(value.OfDict(entries)).needing(oks...)
}
