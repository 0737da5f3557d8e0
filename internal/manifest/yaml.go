package manifest

import (
	"errors"
	"io"
	"strings"

	"go.yaml.in/yaml/v3"
)

// yamlTree parses one document. It returns no node for an empty one.
func yamlTree(text excerpt) (*yaml.Node, *problem) {
	// kubectl ends the last line too, which shows in a block scalar.
	if !strings.HasSuffix(text.text, "\n") {
		text.text += "\n"
	}
	text.text = strings.TrimPrefix(text.text, byteOrderMark)
	lines := newLineMap(text)
	decoder := yaml.NewDecoder(strings.NewReader(text.text))
	var document, second yaml.Node
	if err := decoder.Decode(&document); errors.Is(err, io.EOF) {
		return nil, nil
	} else if err != nil {
		return nil, diagnose(text, lines, err)
	}
	if err := decoder.Decode(&second); !errors.Is(err, io.EOF) {
		line := second.Line
		if err != nil {
			line, _ = failure(text.text, err)
		}
		return nil, trailingText(text, lines.inFile(line, 1).line)
	}
	root := document.Content[0]
	adjust(root, lines, loneTags(text))
	return root, nil
}

// lineMap turns the parser's positions into the file's.
type lineMap struct {
	start point
	// starts has the start of each of the parser's lines, if they are not the file's lines.
	starts []point
}

func newLineMap(text excerpt) lineMap {
	m := lineMap{start: text.start}
	if !strings.Contains(text.text, "\u0085") && !strings.Contains(text.text, "\u2028") && !strings.Contains(text.text, "\u2029") {
		return m
	}
	at := text.start
	m.starts = []point{at}
	for _, r := range text.text {
		if at = at.after(string(r)); r == '\n' || isExoticBreak(r) {
			m.starts = append(m.starts, at)
		}
	}
	return m
}

func (m lineMap) inFile(line, column int) point {
	start := point{m.start.line + int32(line) - 1, 1}
	if line <= 1 {
		start = m.start
	} else if m.starts != nil {
		start = m.starts[min(line, len(m.starts))-1]
	}
	return point{start.line, start.column + int32(column) - 1}
}

// loneTags returns the points at which a node would start if its tag is a lone "!". The parser forgets
// that tag, but for kubectl it makes a string, and in a rule it was meant as a negation.
func loneTags(text excerpt) map[point]bool {
	found := map[point]bool{}
	for {
		at := strings.IndexByte(text.text, '!')
		if at < 0 {
			return found
		}
		// The text ends in a line break, so there is a next byte.
		if strings.IndexByte(" \t\n", text.text[at+1]) < 0 {
			text.cut(at + 1)
			continue
		}
		before := strings.TrimRight(text.text[:at], " \t\n")
		if word := strings.LastIndexAny(before, " \t\n[{,") + 1; strings.HasPrefix(before[word:], "&") {
			found[text.start.after(before[:word])] = true
		}
		text.cut(at)
		found[text.cut(1).start] = true
	}
}

// adjust gives nodes their positions in the file, and their lone tags back.
func adjust(n *yaml.Node, lines lineMap, tagged map[point]bool) {
	at := lines.inFile(n.Line, n.Column)
	n.Line, n.Column = int(at.line), int(at.column)
	if n.Kind == yaml.ScalarNode && n.Style&yaml.TaggedStyle == 0 && tagged[at] {
		n.Tag = "!"
		n.Style |= yaml.TaggedStyle
	}
	for _, child := range n.Content {
		adjust(child, lines, tagged)
	}
}

func pointOf(n *yaml.Node) point { return point{int32(n.Line), int32(n.Column)} }
