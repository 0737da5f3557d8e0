package syntax

import (
	"strconv"
	"strings"
	"unicode/utf8"

	"proviso.dev/proviso/internal/expr/value"
)

// textBuilder gathers the parts of a Text.
type textBuilder struct {
	parts []Part
	plain []byte
}

func (b *textBuilder) flush() []Part {
	if len(b.plain) > 0 {
		b.parts, b.plain = append(b.parts, Part{Plain: string(b.plain)}), nil
	}
	return b.parts
}

// quoted reads a string in double quotes, the first of which is the current token.
func (p *parser) quoted() Node {
	open := p.tok.Span
	var b textBuilder
	for at := open.End; p.err == nil && at < len(p.src); {
		switch rest := p.src[at:]; {
		case rest[0] == '"':
			p.resume(at + 1)
			if len(b.parts) == 0 {
				return &Literal{Span: p.from(open.Start), Value: value.OfBytes(b.plain)}
			}
			return &Text{p.from(open.Start), b.flush()}
		case strings.HasPrefix(rest, `\(`):
			at = p.substitution(&b, at)
		case rest[0] == '\\' && len(rest) > 1:
			at = p.escape(&b, at)
		default:
			b.plain, at = append(b.plain, rest[0]), at+1
		}
	}
	p.tok = p.fail(open, `this string is never closed; end it with "`)
	return &Literal{Span: open}
}

func (p *parser) escape(b *textBuilder, at int) int {
	if c := p.src[at+1]; c == '\'' || c == '/' {
		b.plain = append(b.plain, c)
		return at + 2
	}
	r, _, rest, err := strconv.UnquoteChar(p.src[at:], '"')
	if err != nil {
		_, size := utf8.DecodeRuneInString(p.src[at+1:])
		p.fail(Span{Start: at, End: at + 1 + size}, `unknown escape %s; single quotes keep backslashes, as in '^\d+$'`, p.src[at:at+1+size])
		return len(p.src)
	}
	b.plain = utf8.AppendRune(b.plain, r)
	return len(p.src) - len(rest)
}

// message reads the whole source as text. Only \( is special there, and \\( writes those two characters.
func (p *parser) message() *Text {
	var b textBuilder
	for at := 0; p.err == nil && at < len(p.src); {
		switch rest := p.src[at:]; {
		case strings.HasPrefix(rest, `\\(`):
			b.plain, at = append(b.plain, `\(`...), at+3
		case strings.HasPrefix(rest, `\(`):
			at = p.substitution(&b, at)
		default:
			b.plain, at = append(b.plain, rest[0]), at+1
		}
	}
	return &Text{Span{Start: 0, End: len(p.src)}, b.flush()}
}

// substitution reads \(expression[:format]) from its backslash, and returns the offset after it.
func (p *parser) substitution(b *textBuilder, start int) int {
	p.resume(start + 2)
	var part Part
	var end int
	p.recovering(")", nil, func() {
		part.X = p.within(context{colonEnds: true})
		// The scanner reads the colon and an alignment of = as one token.
		if p.at(":") || p.at(":=") {
			part.Format, end = p.format(p.tok.Start + 1)
		} else if !p.at(")") {
			p.unexpected(`) to close \(`)
		}
	})
	b.parts = append(b.flush(), part)
	return max(end, p.tok.End)
}
