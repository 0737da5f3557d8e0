// Package wording owns how messages count things, shorten text and spell RBAC rules.
package wording

import (
	"strconv"
	"strings"
	"unicode/utf8"

	"proviso.dev/proviso/internal/expr/value"
)

// Count gives "1 rule" or "3 rules". The noun's plural must be regular.
func Count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return strconv.Itoa(n) + " " + noun
}

// List gives "a", "a and b" or "a, b and c".
func List(names []string) string {
	if last := len(names) - 1; last > 0 {
		return strings.Join(names[:last], ", ") + " and " + names[last]
	}
	return strings.Join(names, "")
}

// Cut keeps the whole characters in the first limit bytes of a longer text, and adds "...".
func Cut(text string, limit int) string {
	if len(text) <= limit {
		return text
	}
	return strings.ToValidUTF8(text[:limit], "") + "..."
}

// CutRunes shortens a text to a number of characters, which counts the "..." that it adds.
func CutRunes(text string, limit int) string {
	if utf8.RuneCountInString(text) <= limit {
		return text
	}
	return string([]rune(text)[:limit-3]) + "..."
}

// OneLine folds white space, makes the text printable, and cuts it at about limit bytes.
func OneLine(text string, limit int) string {
	text = strings.TrimSpace(text)
	if strings.ContainsAny(text, "\n\r\t") {
		text = strings.Join(strings.Fields(text), " ")
	}
	return Cut(value.Printable(text), limit)
}
