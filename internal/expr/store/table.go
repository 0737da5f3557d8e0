// Package store owns how looked-up objects are held in memory: the part of each that rules read, in tables that
// never change, with an index for each field that rules join on.
//
// A table has fixed fields, and a lookup names those that it needs, so no rule sees a partial object. An indexed search
// runs the loop's own closures on fewer objects: those that the index cannot rule out, and those with a field of an
// unexpected type. For an explanation, it adds one object for each way in which the equalities can come out.
package store

import (
	"cmp"
	"maps"
	"slices"
	"sort"
	"sync"
	"unsafe"

	"proviso.dev/proviso/internal/expr/value"
)

// Key names an object of some kind.
type Key struct{ Namespace, Name string }

// KeyOf returns an object's key, which shares its memory.
func KeyOf(object value.Value) Key {
	metadata := object.Field("metadata")
	return Key{metadata.Field("namespace").Str(), metadata.Field("name").Str()}
}

// Compare orders keys by namespace and name.
func (k Key) Compare(other Key) int {
	if order := cmp.Compare(k.Namespace, other.Namespace); order != 0 {
		return order
	}
	return cmp.Compare(k.Name, other.Name)
}

// Changes holds the latest form of some objects. The zero Object stands for one that was deleted.
type Changes map[Key]Object

// row is what a table and its indexes know of an object besides its value.
type row struct {
	Key
	bytes int
}

// RowBytes is what a table takes for an object besides the object, and besides its indexes.
const RowBytes = 48 + int(unsafe.Sizeof(&row{})) + value.ItemBytes

// Table is the objects of one kind in the order of their keys, so that any list is a slice of it. It is immutable
// and safe for concurrent use. The zero Table is empty.
type Table struct {
	rows    []*row
	objects []value.Value
	bytes   int
	indexes map[string]*index
	// onDemand, if set, holds a func() *index for each field that has been asked for.
	onDemand *sync.Map
}

// Fixed makes a table that indexes a field when it is first joined on. Objects with one key all stay, in order.
func Fixed(objects []value.Value) *Table {
	t := &Table{objects: slices.Clone(objects), rows: make([]*row, len(objects)), onDemand: &sync.Map{}}
	slices.SortStableFunc(t.objects, func(a, b value.Value) int { return KeyOf(a).Compare(KeyOf(b)) })
	for i, object := range t.objects {
		if t.rows[i] = (&row{Key: KeyOf(object)}); i > 0 && t.rows[i].Key == t.rows[i-1].Key {
			// An index finds an object by its key.
			t.onDemand = nil
		}
	}
	return t
}

// Len counts the objects.
func (t *Table) Len() int { return len(t.rows) }

// Bytes estimates the memory of the table, its objects and its indexes.
func (t *Table) Bytes() int {
	bytes := t.bytes + len(t.rows)*RowBytes
	for _, x := range t.indexes {
		bytes += cap(x.entries) * int(unsafe.Sizeof(entry{}))
	}
	return bytes
}

func search(rows []*row, key Key) (int, bool) {
	return slices.BinarySearchFunc(rows, key, func(r *row, key Key) int { return r.Compare(key) })
}

// Get returns the zero Object if there is none.
func (t *Table) Get(key Key) Object {
	if at, ok := search(t.rows, key); ok {
		return Object{t.objects[at], t.rows[at].bytes}
	}
	return Object{}
}

// In takes the empty namespace for all.
func (t *Table) In(namespace string) List {
	l := List{table: t, namespace: namespace, rows: t.rows, objects: t.objects}
	if namespace != "" {
		from, _ := search(t.rows, Key{Namespace: namespace})
		end := sort.Search(len(t.rows), func(i int) bool { return t.rows[i].Namespace > namespace })
		l.rows, l.objects = t.rows[from:end], t.objects[from:end]
	}
	return l
}

// revision is one object before and after a change. Either may be null.
type revision struct {
	row           *row
	before, after value.Value
}

// With returns a table with some changes. It looks at the changed objects alone, and copies the rest in runs.
func (t *Table) With(changed Changes) *Table {
	size := len(t.rows) + len(changed)
	next := &Table{rows: make([]*row, 0, size), objects: make([]value.Value, 0, size), bytes: t.bytes, indexes: map[string]*index{}}
	rows, objects, revisions := t.rows, t.objects, make([]revision, 0, len(changed))
	for _, key := range slices.SortedFunc(maps.Keys(changed), Key.Compare) {
		at, replaced := search(rows, key)
		next.rows, next.objects = append(next.rows, rows[:at]...), append(next.objects, objects[:at]...)
		object := changed[key]
		r := revision{row: &row{key, object.Bytes}, after: object.Value}
		if !object.Value.IsNull() {
			next.rows, next.objects, next.bytes = append(next.rows, r.row), append(next.objects, object.Value), next.bytes+object.Bytes
		}
		if replaced {
			r.before, next.bytes = objects[at], next.bytes-rows[at].bytes
			at++
		}
		rows, objects, revisions = rows[at:], objects[at:], append(revisions, r)
	}
	next.rows, next.objects = append(next.rows, rows...), append(next.objects, objects...)
	for id, x := range t.indexes {
		next.indexes[id] = x.with(revisions)
	}
	return next
}

// Indexed returns the table with an index on just these fields. It builds only those that t lacks.
func (t *Table) Indexed(fields []Field) *Table {
	next := *t
	next.indexes = map[string]*index{}
	for _, f := range fields {
		if x := cmp.Or(next.indexes[f.id], t.indexes[f.id]); x != nil {
			next.indexes[f.id] = x
		} else {
			next.indexes[f.id] = t.build(f)
		}
	}
	return &next
}

func (t *Table) build(f Field) *index {
	revisions := make([]revision, len(t.rows))
	for i, r := range t.rows {
		revisions[i] = revision{row: r, after: t.objects[i]}
	}
	return (&index{field: f}).with(revisions)
}

func (t *Table) indexOn(f Field) *index {
	if t.onDemand == nil {
		return t.indexes[f.id]
	}
	held, ok := t.onDemand.Load(f.id)
	if !ok {
		held, _ = t.onDemand.LoadOrStore(f.id, sync.OnceValue(func() *index { return t.build(f) }))
	}
	return held.(func() *index)() //nolint:forcetypeassert // The map holds nothing else.
}
