package manifest

import (
	"slices"
	"strings"

	"proviso.dev/proviso/internal/expr/value"
)

// Document is one Kubernetes object. It is immutable and safe to share between goroutines.
//
// In the paths that its methods take, a step is a key if its Index is negative. Path builds one.
type Document struct {
	File string
	// Line and Column are where the object starts. They count from 1, and a column counts characters.
	Line, Column int
	// APIVersion and Kind are never empty. Name, GenerateName and Namespace are as the metadata has them.
	APIVersion, Kind              string
	Name, GenerateName, Namespace string
	// JSON and Object are the same object.
	JSON   []byte
	Object value.Value
	// Walked is set if the file was found in a folder.
	Walked bool
	// Origin is set if a tool made the object. File, Line and Column are then those of the tool's output.
	Origin *Origin

	root *place
	text excerpt
}

// point is a line and a column of a file.
type point struct{ line, column int32 }

func (p point) in(file string) Position {
	return Position{File: file, Line: int(p.line), Column: int(p.column)}
}

// place says where a value was written. Places form a tree of the same shape as the value.
type place struct {
	key string
	// field is where the key is, or for an item of a list where the item is. value is where the value is,
	// with its anchor and tag.
	field, value point
	tag          string
	list         bool
	// children are a list's items in order, or a mapping's entries in key order.
	children []place
}

func (p *place) child(step value.Step) *place {
	if p.list != (step.Index >= 0) || step.Index >= len(p.children) {
		return nil
	}
	if p.list {
		return &p.children[step.Index]
	}
	at, found := slices.BinarySearchFunc(p.children, step.Key, func(c place, key string) int {
		return strings.Compare(c.key, key)
	})
	if !found {
		return nil
	}
	return &p.children[at]
}

// find follows path as far as it is set, and reports whether that was to its end.
func (p *place) find(path value.Path) (*place, bool) {
	for _, step := range path {
		next := p.child(step)
		if next == nil {
			return p, false
		}
		p = next
	}
	return p, true
}

// Position returns where a field's key or a list's item is written, or its nearest ancestor that is set.
// What an alias or a merge key brought in is found at its anchor.
func (d *Document) Position(path value.Path) (line, column int) {
	p, _ := d.root.find(path)
	return int(p.field.line), int(p.field.column)
}

// PositionIn returns where the byte at offset in the string at path is written, whatever the string's style.
// If there is no string at path, it is Position.
func (d *Document) PositionIn(path value.Path, offset int) (line, column int) {
	p, found := d.root.find(path)
	v := path.In(d.Object)
	if !found || v.Str() == "" {
		return d.Position(path)
	}
	at := d.text.locate(p.value, v.Str(), offset)
	return int(at.line), int(at.column)
}

// Tag returns the YAML tag that was written before the value at path, or "" if there is none or it is one
// of YAML's own, such as !!str. kubectl drops such a tag, so `! a` reads as "a" and `!a` as "".
func (d *Document) Tag(path value.Path) string {
	if p, found := d.root.find(path); found {
		return p.tag
	}
	return ""
}
