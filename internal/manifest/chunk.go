package manifest

import (
	"fmt"
	"strings"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"

	"proviso.dev/proviso/internal/expr/value"
)

// Chunk is the text of one document, not yet parsed.
type Chunk struct {
	file string
	text excerpt
	// json is set if the text is known to be one valid JSON value.
	json bool
	// A chunk with one of these is not parsed.
	skip    SkipReason
	problem *problem

	walked bool
	origin *Origin
}

// problem is an Error that does not know its file.
type problem struct {
	at      point
	message string
	cause   cause
}

// cause marks the problems that some reader treats apart.
type cause uint8

const (
	otherCause cause = iota
	unrenderedTemplate
	runawayAliases
)

func (p *problem) because(c cause) *problem {
	p.cause = c
	return p
}

func problemAt(at point, format string, args ...any) *problem {
	return &problem{at, value.Printable(fmt.Sprintf(format, args...)), otherCause}
}

func (p *problem) in(file string) *Error {
	return &Error{Position: p.at.in(file), Message: p.message}
}

func tooLarge(at point) *problem {
	return problemAt(at, "the document is larger than the limit of %d MiB; if it is a List, write its items as separate documents",
		MaxDocumentBytes>>20)
}

// Size is the length of the chunk's text in bytes.
func (c Chunk) Size() int { return len(c.text.text) }

// Parse returns the chunk's objects: none, one, or the items of a List. It is safe for concurrent use.
func (c Chunk) Parse() Result {
	if c.skip != "" {
		return Result{Skipped: []Skip{{c.file, c.skip}}}
	}
	v, root, bad := c.read()
	if bad == nil && v.Kind() == value.String {
		bad = pastedText(c.text.line(root.field.line))
	}
	if bad != nil {
		return Result{Errors: []*Error{c.failed(bad, value.Value{})}}
	}
	var result Result
	if !v.IsNull() {
		c.addObjects(&result, v, root)
	}
	return result
}

// failed is the error for a problem with a document, whose value is null if it has none.
func (c Chunk) failed(bad *problem, v value.Value) *Error {
	err := bad.in(c.file)
	if c.origin != nil {
		err.Position = c.origin.Position
	}
	if c.problem == nil || c.json {
		err.Unread = c.unread(bad, v)
	}
	return err
}

func (c Chunk) document(v value.Value, p *place) *Document {
	return &Document{
		File: c.file, Line: int(p.field.line), Column: int(p.field.column), Object: v, Origin: c.origin, root: p, text: c.text, Walked: c.walked,
	}
}

// read returns the chunk's value, which is null for an empty document.
func (c Chunk) read() (value.Value, *place, *problem) {
	node, bad := c.tree()
	if node == nil {
		return value.Value{}, nil, bad
	}
	return convert(node, c)
}

// tree parses the chunk into nodes whose positions are the file's. There is none for an empty document.
func (c Chunk) tree() (*yaml.Node, *problem) {
	text := c.text
	switch {
	case c.problem != nil:
		return nil, c.problem
	case len(text.text) > MaxDocumentBytes:
		return nil, tooLarge(text.start)
	case !utf8.ValidString(text.text):
		// kubectl replaces such bytes. That is harmless in a comment, and convert refuses it in a value.
		text.text = replaceInvalid(text.text)
	}
	if c.json {
		return jsonTree(text), nil
	}
	return yamlTree(text)
}

// replaceInvalid puts U+FFFD for each byte that is not UTF-8.
func replaceInvalid(s string) string {
	return strings.Map(func(r rune) rune { return r }, s)
}

// sole reads text as one document of any shape. It returns nil if there is none.
func sole(file, text string) (*Document, error) {
	var found *Document
	for c := range split(file, text) {
		v, root, bad := c.read()
		switch {
		case bad != nil:
			return nil, bad.in(file)
		case root == nil:
		case found != nil:
			return nil, problemAt(root.field, "a second document starts here; give a file with one").in(file)
		default:
			found = c.document(v, root)
		}
	}
	return found, nil
}

// ParseValue reads text as one value, which is null if the text has none.
func ParseValue(text string) (value.Value, error) {
	d, err := sole("", text)
	if d == nil {
		return value.Value{}, err
	}
	return d.Object, nil
}
