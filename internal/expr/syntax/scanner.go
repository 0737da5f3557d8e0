package syntax

import (
	"strconv"
	"strings"
	"unicode/utf8"

	"proviso.dev/proviso/internal/expr/diag"
	"proviso.dev/proviso/internal/expr/value"
)

type tokenKind uint8

const (
	tokenEnd tokenKind = iota
	tokenName
	tokenLiteral
	// tokenSymbol is punctuation or a keyword. A double quote is one too: the parser reads what follows
	// it, since that can hold expressions.
	tokenSymbol
)

type token struct {
	Span
	kind tokenKind
	// symbol is a tokenSymbol's spelling, with a keyword in upper case.
	symbol   string
	literal  value.Value
	verbatim bool
	// startsLine is set when a line break comes between this token and the one before.
	startsLine bool
}

// symbols has longer spellings before their prefixes.
var symbols = strings.Fields(`** << >> <= >= == <> != =~ !~ && || ?? -> := + - * / % ^ & | < > = ! ~ ? : ; , . ( ) [ ] { } "`)

// keywords maps each accepted spelling of a keyword to its upper case one.
var keywords = func() map[string]string {
	words := map[string]string{"FIRST": "FIRST", "LAST": "LAST", "TO": "TO", "LET": "LET"}
	for word := range strings.FieldsSeq("AND OR NOT IN MOD XOR IF THEN ELSE TRUE FALSE NULL NIL") {
		words[word], words[strings.ToLower(word)] = word, word
	}
	return words
}()

// IsKeyword reports whether word is reserved.
func IsKeyword(word string) bool { return keywords[word] != "" }

func isDigit(c byte) bool  { return '0' <= c && c <= '9' }
func isLetter(c byte) bool { return 'a' <= c|0x20 && c|0x20 <= 'z' || c == '_' }

func wordEnd(src string, at int) int {
	for at < len(src) && (isLetter(src[at]) || isDigit(src[at])) {
		at++
	}
	return at
}

// scanner turns source into tokens, one at a time. It keeps an error, and gives only tokenEnd
// until the parser recovers, so the parser unwinds without checking at each step.
type scanner struct {
	src string
	err *diag.Diagnostic
}

func (s *scanner) fail(at Span, format string, args ...any) token {
	if s.err == nil {
		s.err = diag.At(diag.Syntax, s.src, at, format, args...)
	}
	return token{Span: at}
}

func (s *scanner) byteAt(at int) byte {
	if at < len(s.src) {
		return s.src[at]
	}
	return 0
}

// scan returns the first token at or after an offset.
func (s *scanner) scan(from int) token {
	at := s.skipBlanks(from)
	if s.err != nil || at == len(s.src) {
		return token{Span: Span{Start: from, End: from}}
	}
	t := s.tokenAt(at)
	t.startsLine = strings.Contains(s.src[from:at], "\n")
	return t
}

func (s *scanner) skipBlanks(at int) int {
	for at < len(s.src) {
		switch rest := s.src[at:]; {
		case strings.IndexByte(" \t\r\n", rest[0]) >= 0:
			at++
		case strings.HasPrefix(rest, "//"):
			line, _, _ := strings.Cut(rest, "\n")
			at += len(line)
		case strings.HasPrefix(rest, "/*"):
			length := strings.Index(rest[2:], "*/")
			if length < 0 {
				s.fail(Span{Start: at, End: at + 2}, "this comment is never closed; end it with */")
				return len(s.src)
			}
			at += length + 4
		default:
			return at
		}
	}
	return at
}

func (s *scanner) tokenAt(at int) token {
	switch c := s.src[at]; {
	case isLetter(c):
		span := Span{Start: at, End: wordEnd(s.src, at)}
		if keyword := keywords[s.src[at:span.End]]; keyword != "" {
			return token{Span: span, kind: tokenSymbol, symbol: keyword}
		}
		return token{Span: span, kind: tokenName}
	case isDigit(c), c == '.' && isDigit(s.byteAt(at+1)):
		return s.number(at)
	case c == '\'':
		return s.rawString(at)
	}
	for _, symbol := range symbols {
		if strings.HasPrefix(s.src[at:], symbol) {
			return token{Span: Span{Start: at, End: at + len(symbol)}, kind: tokenSymbol, symbol: symbol}
		}
	}
	r, size := utf8.DecodeRuneInString(s.src[at:])
	hint := ""
	switch r {
	case '“', '”', '‘', '’', '`':
		hint = `; write strings in plain " or ' quotes`
	case '#':
		hint = "; a comment starts with //"
	}
	return s.fail(Span{Start: at, End: at + size}, "unexpected character %q%s", r, hint)
}

func (s *scanner) rawString(start int) token {
	var text []byte
	verbatim := true
	for at := start + 1; at < len(s.src); at++ {
		if s.src[at] == '\'' {
			return token{Span: Span{Start: start, End: at + 1}, kind: tokenLiteral, literal: value.OfBytes(text), verbatim: verbatim}
		}
		if next := s.byteAt(at + 1); s.src[at] == '\\' && (next == '\\' || next == '\'') {
			at, verbatim = at+1, verbatim && next != '\\'
		}
		text = append(text, s.src[at])
	}
	return s.fail(Span{Start: start, End: start + 1}, "this string is never closed; end it with '")
}

func (s *scanner) digitsEnd(at int) int {
	for isDigit(s.byteAt(at)) {
		at++
	}
	return at
}

func (s *scanner) number(start int) token {
	if prefix := s.byteAt(start+1) | 0x20; s.src[start] == '0' && (prefix == 'x' || prefix == 'o') {
		span := Span{Start: start, End: wordEnd(s.src, start)}
		n, err := strconv.ParseUint(s.src[start:span.End], 0, 64)
		if err != nil {
			return s.fail(span, "%s is not a hexadecimal or octal number of at most 64 bits", s.src[start:span.End])
		}
		if int64(n) < 0 {
			return token{Span: span, kind: tokenLiteral, literal: value.OfFloat(float64(n))}
		}
		return token{Span: span, kind: tokenLiteral, literal: value.OfInt(int64(n))}
	}
	whole := s.digitsEnd(start)
	end := whole
	if s.byteAt(end) == '.' && isDigit(s.byteAt(end+1)) {
		end = s.digitsEnd(end + 1)
	}
	if s.byteAt(end)|0x20 == 'e' {
		digits := end + 1
		if c := s.byteAt(digits); c == '+' || c == '-' {
			digits++
		}
		if isDigit(s.byteAt(digits)) {
			end = s.digitsEnd(digits)
		}
	}
	span := Span{Start: start, End: wordEnd(s.src, end)}
	text := s.src[start:span.End]
	switch {
	case span.End > end:
		q, err := value.ToQuantity(value.OfString(text), new(int))
		if err != nil {
			return s.fail(span, `%s is neither a number nor a quantity; the units are n u m k M G T P E Ki Mi Gi Ti Pi Ei, and a time is written duration("5s")`, text)
		}
		return token{Span: span, kind: tokenLiteral, literal: q}
	case end == whole && len(text) > 1 && text[0] == '0':
		return s.fail(span, "a leading zero is ambiguous; write 0o%s for octal, or leave the zero out", text[1:])
	}
	if n, err := strconv.ParseInt(text, 10, 64); err == nil {
		return token{Span: span, kind: tokenLiteral, literal: value.OfInt(n)}
	}
	f, err := strconv.ParseFloat(text, 64)
	if err != nil {
		return s.fail(span, "this number is too large")
	}
	return token{Span: span, kind: tokenLiteral, literal: value.OfFloat(f)}
}
