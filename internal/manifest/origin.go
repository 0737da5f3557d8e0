package manifest

import (
	"bytes"
	"strings"

	"proviso.dev/proviso/internal/expr/diag"
	"proviso.dev/proviso/internal/expr/value"
)

// Position is a place in a file.
type Position = diag.Position

// Origin says where an object that a tool made was written.
type Origin struct {
	Position
	// Namespace and Name are as they are written there.
	Namespace, Name string
	// Build is the folder of the kustomization that made the object, if one did.
	Build string
	// Locate places a field of the object. It is safe for concurrent use.
	Locate func(object value.Value, path value.Path) Position
	// Overlay gives the namespace, the prefix and the suffix of the overlay that wrote at a place which Locate gave, if
	// it has any. Unlike its folder's name they outlast a move. It is set if Build is.
	Overlay func(at Position) []string
}

// Built is an object that a tool made.
type Built struct {
	JSON   string
	Origin *Origin
}

// BuiltSource is a source of objects that are in no file.
func BuiltSource(name string, objects []Built) Source { return Source{Name: name, built: objects} }

// Where says where the object starts, at its origin if it has one.
func (d *Document) Where() Position {
	if d.Origin != nil {
		return d.Origin.Position
	}
	return Position{File: d.File, Line: d.Line, Column: d.Column}
}

// Locate is Position, at the object's origin if it has one.
func (d *Document) Locate(path value.Path) Position {
	if d.Origin != nil {
		return d.Origin.Locate(d.Object, path)
	}
	return d.at(path).in(d.File)
}

// Fragments reads the documents of a text that need not be objects, such as patches. They have only their
// positions and Object. Those that cannot be read are left out.
func Fragments(file, text string) (all []*Document) {
	text, _ = decodeText(text)
	for c := range split(file, text) {
		if v, root, bad := c.read(); bad == nil && root != nil {
			all = append(all, c.document(v, root))
		}
	}
	return all
}

// AliasesRunAway reports whether a text's aliases expand past the limit, for the sake of a reader that has none.
func AliasesRunAway(data []byte) bool {
	if !bytes.Contains(data, []byte("&")) || !bytes.Contains(data, []byte("*")) {
		return false
	}
	text, _ := decodeText(string(data))
	for c := range split("", text) {
		if strings.Contains(c.text.text, "&") {
			if _, _, bad := c.read(); bad != nil && bad.cause == runawayAliases {
				return true
			}
		}
	}
	return false
}
