// Package diag owns the one type that says what is wrong with an expression, a rule or an object, where, and
// what to write instead. Every stage reports through it, from the scanner to the checks on apply.
package diag

import (
	"fmt"
	"strings"
	"unicode/utf8"

	"proviso.dev/proviso/internal/expr/value"
)

// Span is a range of byte offsets in a source.
type Span struct{ Start, End int }

// Where returns the span. Whatever embeds one has this method too.
func (s Span) Where() Span { return s }

// Position is a place in a file. Line and Column count from 1. Whatever is unknown is left zero.
type Position struct {
	// The file. Standard input is `<stdin>`, and what a scan finds has none.
	File string `json:"file,omitempty"`
	// The line, counted from 1. For an object, it is where the object starts.
	Line int `json:"line,omitempty"`
	// The column, counted from 1.
	Column int `json:"column,omitempty"`
}

// String gives FILE:LINE:COLUMN, as far as they are known.
func (p Position) String() string {
	file := value.Printable(p.File)
	switch {
	case p.Line == 0:
		return file
	case p.Column == 0:
		return fmt.Sprintf("%s:%d", file, p.Line)
	default:
		return fmt.Sprintf("%s:%d:%d", file, p.Line, p.Column)
	}
}

// Severity is what follows from a diagnostic.
type Severity string

// The severities. An error makes a rule or an object unusable.
const (
	Error   Severity = "error"
	Warning Severity = "warning"
)

// Diagnostic is one error or warning. All its text is printable, and none holds a value that was read at run time.
type Diagnostic struct { //nolint:errname // It is as often a warning.
	ID       ID
	Severity Severity
	// Path leads to the field of the rule or object, such as spec.conditions[0].expression.
	Path value.Path
	// InSource is set if Span is a place in Source, the text of that field.
	InSource bool
	Source   string
	Span
	// Message is one line, and Details are further ones.
	Message string
	Details []string
	// Fix is nil unless a change to Source mends it.
	Fix *Fix
	// Cause is the error behind the message, if callers may need to tell it apart.
	Cause error
}

// Fix replaces a span of a diagnostic's source.
type Fix struct {
	Span
	Text string
}

// New makes an error about a field.
func New(id ID, path value.Path, format string, args ...any) *Diagnostic {
	return &Diagnostic{ID: id, Severity: Error, Path: path, Message: value.Printable(fmt.Sprintf(format, args...))}
}

// At makes an error at a span of source.
func At(id ID, source string, at Span, format string, args ...any) *Diagnostic {
	d := New(id, nil, format, args...)
	d.InSource, d.Source, d.Span = true, source, at
	return d
}

// AsWarning lowers the severity, and returns d.
func (d *Diagnostic) AsWarning() *Diagnostic {
	d.Severity = Warning
	return d
}

// Replacing sets the fix, and returns d.
func (d *Diagnostic) Replacing(at Span, text string) *Diagnostic {
	d.Fix = &Fix{at, text}
	return d
}

// Fixed returns the source with the fix made, or "" if there is none.
func (d *Diagnostic) Fixed() string {
	if d.Fix == nil {
		return ""
	}
	return d.Source[:d.Fix.Start] + d.Fix.Text + d.Source[d.Fix.End:]
}

// Rewritten returns the lines that the fix touches as they are after it, or nil if there is no fix.
func (d *Diagnostic) Rewritten() (lines []string) {
	if d.Fix == nil {
		return nil
	}
	after, _, _ := strings.Cut(d.Source[d.Fix.End:], "\n")
	for line := range strings.Lines(d.Source[strings.LastIndexByte(d.Source[:d.Fix.Start], '\n')+1:d.Fix.Start] + d.Fix.Text + after) {
		lines = append(lines, value.Printable(strings.TrimSpace(line)))
	}
	return lines
}

// Label is what follows a warning's message, so that its reader can look it up or silence it.
func (d *Diagnostic) Label() string { return " [" + string(d.ID) + "]" }

// Position returns the line and the column in Source, in characters, both from 1.
func (d *Diagnostic) Position() (line, column int) {
	before := d.Source[:d.Start]
	return strings.Count(before, "\n") + 1, utf8.RuneCountInString(before[strings.LastIndexByte(before, '\n')+1:]) + 1
}

// Error gives [LINE:COLUMN: ]MESSAGE.
func (d *Diagnostic) Error() string {
	if !d.InSource {
		return d.Message
	}
	line, column := d.Position()
	return fmt.Sprintf("%d:%d: %s", line, column, d.Message)
}

func (d *Diagnostic) Unwrap() error { return d.Cause }

// Summary gives PATH[:LINE:COLUMN]: MESSAGE.
func (d *Diagnostic) Summary() string {
	if d.InSource {
		return d.Path.String() + ":" + d.Error()
	}
	return d.Path.String() + ": " + d.Message
}

// HasExcerpt reports whether there is any source to show.
func (d *Diagnostic) HasExcerpt() bool { return strings.TrimSpace(d.Source) != "" }

// Text gives the Summary and, indented under it, the Excerpt and the Details.
func (d *Diagnostic) Text() string {
	lines := []string{d.Summary()}
	if d.HasExcerpt() {
		lines = append(lines, d.Excerpt("  "))
	}
	for _, detail := range d.Details {
		lines = append(lines, "  "+detail)
	}
	return strings.Join(lines, "\n")
}

// excerptReach is how many characters an excerpt shows on each side of the error's start.
const excerptReach = 70

// Excerpt gives two lines, each after indent: the source at the error, and carets under the mistake.
func (d *Diagnostic) Excerpt(indent string) string {
	before := []rune(d.Source[strings.LastIndexByte(d.Source[:d.Start], '\n')+1 : d.Start])
	rest, _, _ := strings.Cut(d.Source[d.Start:], "\n")
	after := []rune(strings.TrimRight(rest, "\r"))
	if len(before) > excerptReach {
		before = append([]rune("..."), before[len(before)-excerptReach:]...)
	}
	marked := min(utf8.RuneCountInString(d.Source[d.Start:d.End]), len(after), excerptReach)
	if len(after) > excerptReach {
		after = append(after[:excerptReach], []rune("...")...)
	}
	show := func(text []rune) string { return value.Printable(strings.ReplaceAll(string(text), "\t", " ")) }
	return indent + show(before) + show(after) + "\n" +
		indent + strings.Repeat(" ", utf8.RuneCountInString(show(before))) + strings.Repeat("^", max(marked, 1))
}

// Detail gives Error and, under it, the Excerpt.
func (d *Diagnostic) Detail() string { return d.Error() + "\n" + d.Excerpt("  ") }
