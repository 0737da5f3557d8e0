package store

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"proviso.dev/proviso/internal/expr/ir"
	"proviso.dev/proviso/internal/expr/value"
)

// Field is a path that rules join on. value.Any in it stands for each item of an array, and it may end in a TextTest or a MemberTest.
type Field struct {
	Path value.Path
	id   string
}

// FieldAt names the field at a path.
func FieldAt(path value.Path) Field {
	var id []byte
	for _, step := range path {
		id = fmt.Appendf(id, "%q%d", step.Key, step.Index)
	}
	return Field{path, string(id)}
}

// textTests are the tests that a Field can end in.
var textTests = map[ir.Pattern]func(text, part string) bool{ir.Prefix: strings.HasPrefix, ir.Suffix: strings.HasSuffix, ir.Substring: strings.Contains}

// TextTest returns the step from a string, or null, to whether it has a part. It reports false for another pattern.
func TextTest(pattern ir.Pattern, part string) (value.Step, bool) {
	return value.Step{Key: part, Index: value.Any.Index - int(pattern)}, textTests[pattern] != nil
}

const memberIndex = math.MinInt32

// MemberTest returns the step from a collection, or null, to whether a string is among its keys or items.
func MemberTest(member string) value.Step { return value.Step{Key: member, Index: memberIndex} }

// Hash stands for a value in an index. Equal values have the same one.
type Hash uint64

const (
	// Irregular stands for a value in which following a path is an error, or whose equals have other hashes.
	Irregular Hash = iota
	// None stands for having no value at a path, because an array on the way is empty or unset.
	None
)

// AppendHashes adds the hash of each value at a path in v, and takes the work from steps.
func AppendHashes(hashes []Hash, v value.Value, path value.Path, steps *int) []Hash {
	for i, step := range path {
		switch {
		case step.Index == memberIndex:
			if !v.IsNull() && !value.Collections.Has(v.Kind()) || v.Kind() == value.Array && !isJSON(v, steps) {
				return append(hashes, Irregular)
			}
			v = value.OfBool(v.HasKey(step.Key) || slices.ContainsFunc(v.Items(), func(item value.Value) bool { return item.Kind() == value.String && item.Str() == step.Key }))
		case step.Index < value.Any.Index && (v.IsNull() || v.Kind() == value.String):
			v = value.OfBool(!v.IsNull() && textTests[ir.Pattern(value.Any.Index-step.Index)](v.Str(), step.Key))
		case step.IsKey() && (v.IsNull() || v.Kind() == value.Dict):
			v = v.Field(step.Key)
		case step.IsKey() || step.Index < value.Any.Index || !v.IsNull() && v.Kind() != value.Array:
			return append(hashes, Irregular)
		case step == value.Any:
			for _, item := range v.Items() {
				hashes = AppendHashes(hashes, item, path[i+1:], steps)
			}
			return hashes
		case step.Index < v.Len():
			v = v.Items()[step.Index]
		default:
			v = value.Value{}
		}
	}
	if !isJSON(v, steps) {
		return append(hashes, Irregular)
	}
	var d value.Digester
	return append(hashes, max(Hash(d.Of(v, steps)[0]), None+1))
}

// isJSON is false for a value that holds a quantity, which equals strings and numbers of many spellings.
func isJSON(v value.Value, steps *int) bool {
	*steps--
	return *steps >= 0 && v.Kind() <= value.Dict &&
		!slices.ContainsFunc(v.Items(), func(item value.Value) bool { return !isJSON(item, steps) }) &&
		!slices.ContainsFunc(v.Entries(), func(e value.Entry) bool { return !isJSON(e.Value, steps) })
}

// entry says that an object has a value.
type entry struct {
	hash Hash
	row  *row
}

func (e entry) compare(other entry) int {
	if e.hash != other.hash {
		return cmp.Compare(e.hash, other.hash)
	}
	return e.row.Compare(other.row.Key)
}

// index has an entry for each distinct value of a field in each object, in order. It is immutable.
type index struct {
	field   Field
	entries []entry
}

func (x *index) hashes(room []Hash, object value.Value) []Hash {
	if object.IsNull() {
		return room[:0]
	}
	steps := math.MaxInt
	hashes := AppendHashes(room[:0], object, x.field.Path, &steps)
	if len(hashes) == 0 {
		return append(hashes, None)
	}
	slices.Sort(hashes)
	return slices.Compact(hashes)
}

// with returns x itself unless the field has changed in some object.
func (x *index) with(revisions []revision) *index {
	var added, removed []entry
	var before, after []Hash
	for _, r := range revisions {
		if before, after = x.hashes(before, r.before), x.hashes(after, r.after); slices.Equal(before, after) {
			continue
		}
		for _, hash := range before {
			removed = append(removed, entry{hash, r.row})
		}
		for _, hash := range after {
			added = append(added, entry{hash, r.row})
		}
	}
	if len(added)+len(removed) == 0 {
		return x
	}
	slices.SortFunc(added, entry.compare)
	slices.SortFunc(removed, entry.compare)
	rest, merged := x.entries, make([]entry, 0, len(x.entries)+len(added)-len(removed))
	for len(added)+len(removed) > 0 {
		if len(added) == 0 || len(removed) > 0 && removed[0].compare(added[0]) <= 0 {
			at, _ := slices.BinarySearchFunc(rest, removed[0], entry.compare)
			merged, rest, removed = append(merged, rest[:at]...), rest[at+1:], removed[1:]
		} else {
			at, _ := slices.BinarySearchFunc(rest, added[0], entry.compare)
			merged, rest, added = append(append(merged, rest[:at]...), added[0]), rest[at:], added[1:]
		}
	}
	return &index{x.field, append(merged, rest...)}
}
