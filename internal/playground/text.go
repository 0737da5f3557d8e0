package playground

import (
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	"proviso.dev/proviso/internal/expr/diag"
	"proviso.dev/proviso/internal/expr/value"
	"proviso.dev/proviso/internal/manifest"
)

// text is what one pane holds. It turns the lines and columns of the manifest package into ranges.
type text struct {
	manifest.Result
	pane   Pane
	source string
	// lines has where each line starts, in bytes and in UTF-16 code units.
	lines []struct{ bytes, units int }
}

func readText(pane Pane, source string) *text {
	t := &text{Result: manifest.Parse(string(pane), []byte(source)), pane: pane, source: source}
	var next struct{ bytes, units int }
	for line := range strings.SplitAfterSeq(source, "\n") {
		t.lines = append(t.lines, next)
		next.bytes, next.units = next.bytes+len(line), next.units+units(line)
	}
	return t
}

func units(s string) (n int) {
	for _, r := range s {
		n += utf16.RuneLen(r)
	}
	return n
}

// spot is a place in a text, in both measures.
type spot struct{ bytes, units int }

// at takes a line or a column that is unknown for the first.
func (t *text) at(line, column int) spot {
	s := spot(t.lines[min(max(line, 1), len(t.lines))-1])
	for ; column > 1 && s.bytes < len(t.source) && t.source[s.bytes] != '\n'; column-- {
		r, size := utf8.DecodeRuneInString(t.source[s.bytes:])
		s = spot{s.bytes + size, s.units + utf16.RuneLen(r)}
	}
	return s
}

// entry is the key and the value that start at a place, as far as they are on that line.
func (t *text) entry(line, column int) Range {
	from := t.at(line, column)
	rest, _, _ := strings.Cut(t.source[from.bytes:], "\n")
	depth, quote := 0, rune(0)
	for i, r := range rest {
		switch {
		case quote != 0:
			if r == quote {
				quote = 0
			}
		case r == '"' || r == '\'':
			quote = r
		case r == '{' || r == '[':
			depth++
		case depth == 0 && strings.ContainsRune(",}]", r), r == '#' && i > 0 && rest[i-1] == ' ':
			return Range{t.pane, from.units, from.units + units(strings.TrimRight(rest[:i], " "))}
		case r == '}' || r == ']':
			depth--
		}
	}
	return Range{t.pane, from.units, from.units + units(strings.TrimRight(rest, " \r"))}
}

func (t *text) field(d *manifest.Document, path value.Path) Range { return t.entry(d.Position(path)) }

func (t *text) span(d *manifest.Document, path value.Path, s diag.Span) (from, to spot) {
	from, to = t.at(d.PositionIn(path, s.Start)), t.at(d.PositionIn(path, s.End))
	if to.bytes < from.bytes {
		to = from
	}
	return from, to
}

// problem places a diagnostic about a document.
func (t *text) problem(d *manifest.Document, found *diag.Diagnostic) Problem {
	p := problemAt(t.field(d, found.Path), found)
	if found.HasExcerpt() {
		from, to := t.span(d, found.Path, found.Span)
		p.At, p.Fix = Range{t.pane, from.units, to.units}, t.edit(d, found)
	}
	return p
}

func problemAt(at Range, found *diag.Diagnostic) Problem {
	return Problem{At: at, ID: found.ID, Severity: found.Severity, Message: found.Message, Details: found.Details}
}

// edit writes a fix in the quoting of the YAML around it. It offers only an edit that reads back as the fix.
func (t *text) edit(d *manifest.Document, found *diag.Diagnostic) *Edit {
	if found.Fix == nil {
		return nil
	}
	quoted := string(value.AppendQuoted(nil, found.Fix.Text))
	for _, attempt := range []diag.Fix{
		*found.Fix,
		{Span: found.Fix.Span, Text: strings.ReplaceAll(found.Fix.Text, "'", "''")},
		{Span: found.Fix.Span, Text: quoted[1 : len(quoted)-1]},
		{Span: diag.Span{End: len(found.Source)}, Text: string(value.AppendQuoted(nil, found.Fixed()))},
	} {
		from, to := t.span(d, found.Path, attempt.Span)
		for _, mended := range manifest.Parse(d.File, []byte(t.source[:from.bytes]+attempt.Text+t.source[to.bytes:])).Documents {
			if mended.Line == d.Line && found.Path.In(mended.Object).Str() == found.Fixed() {
				return &Edit{Range{t.pane, from.units, to.units}, attempt.Text}
			}
		}
	}
	return nil
}
