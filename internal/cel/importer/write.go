package importer

import (
	"cmp"
	"encoding/json"
	"io"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"proviso.dev/proviso/internal/expr/value"
)

// preamble has the differences that hold for every rule.
const preamble = "# Proviso does not judge its own namespace, the API server's own writes or, by default, kube-system and kube-node-lease.\n" +
	"# It admits an update that only removes finalizers. Every denial has the status Forbidden, whatever a validation's reason.\n"

// fieldOrder is how a person orders a rule's fields, where that is not the order of the Go types.
var fieldOrder = []string{"apiVersion", "kind", "metadata", "spec", "description", "severity", "action", "failurePolicy", "match"}

// Write writes rules as a stream of YAML documents.
func Write(w io.Writer, rules []Rule) error {
	var out strings.Builder
	for i, r := range rules {
		if i == 0 {
			out.WriteString(preamble)
		}
		out.WriteString("---\n")
		for _, comment := range r.Comments {
			for _, line := range wrapWords(value.Printable(comment), lineWidth+18) {
				out.WriteString("# " + line + "\n")
			}
		}
		text, err := json.Marshal(r.ValidationRule)
		if err != nil {
			return err
		}
		parsed, err := value.Parse(text)
		if err != nil {
			return err
		}
		encoder := yaml.NewEncoder(&out)
		encoder.SetIndent(2)
		if err := cmp.Or(encoder.Encode(nodeOf(parsed, nil)), encoder.Close()); err != nil {
			return err
		}
	}
	_, err := io.WriteString(w, folded(out.String()))
	return err
}

func wrapWords(text string, width int) (lines []string) {
	for word := range strings.FieldsSeq(text) {
		if last := len(lines) - 1; last >= 0 && len(lines[last])+len(word) < width {
			lines[last] += " " + word
		} else {
			lines = append(lines, word)
		}
	}
	return lines
}

// foldMark starts a literal block that is to be a folded one. The library has no width to fold at, so prose is given
// to it in lines, and the block's header is then changed. A string of a rule has this line only by being marked.
const foldMark = "\ufdd0"

func folded(text string) string {
	lines := strings.SplitAfter(text, "\n")
	for i := 1; i < len(lines); i++ {
		if header, isBlock := strings.CutSuffix(lines[i-1], "|-\n"); isBlock && strings.TrimSpace(lines[i]) == foldMark {
			lines[i-1], lines[i] = header+">-\n", ""
		}
	}
	return strings.Join(lines, "")
}

var codeFields = []string{"forEach", "expression", "when"}

func nodeOf(v value.Value, path []string) *yaml.Node {
	switch v.Kind() {
	case value.Dict:
		n, entries := &yaml.Node{Kind: yaml.MappingNode}, slices.Clone(v.Entries())
		rank := func(e value.Entry) int {
			if at := slices.Index(fieldOrder, e.Key); at >= 0 && len(path) <= 1 {
				return at
			}
			return slices.Index(innerOrder, e.Key) + len(fieldOrder)
		}
		slices.SortStableFunc(entries, func(a, b value.Entry) int { return rank(a) - rank(b) })
		for _, e := range entries {
			n.Content = append(n.Content, textNode(e.Key), nodeOf(e.Value, append(slices.Clip(path), e.Key)))
		}
		return n
	case value.Array:
		n := &yaml.Node{Kind: yaml.SequenceNode}
		for _, item := range v.Items() {
			n.Content = append(n.Content, nodeOf(item, path))
		}
		if len(v.AppendJSON(nil)) <= lineWidth && !slices.ContainsFunc(v.Items(), func(item value.Value) bool { return value.Collections.Has(item.Kind()) }) {
			n.Style = yaml.FlowStyle
		}
		return n
	case value.String:
		return stringNode(v.Str(), path)
	default:
		return &yaml.Node{Kind: yaml.ScalarNode, Value: string(v.AppendJSON(nil))}
	}
}

var innerOrder = []string{
	"name", "labels", "annotations", "kinds", "workloads", "operations", "namespaces", "namespaceSelector", "objectSelector", "when",
	"params", "variables", "conditions", "forEach", "expression", "message",
}

// textNode leaves the quoting to the library's encoder of Go strings, which knows the words that YAML 1.1 takes for booleans.
func textNode(s string) *yaml.Node {
	n := &yaml.Node{}
	if err := n.Encode(s); err != nil || n.Value != s || strings.ContainsFunc(s, value.IsControl) {
		return &yaml.Node{Kind: yaml.ScalarNode, Tag: "!!str", Value: s, Style: yaml.DoubleQuotedStyle}
	}
	return n
}

func stringNode(s string, path []string) *yaml.Node {
	n, key := textNode(s), path[len(path)-1]
	block := &yaml.Node{Kind: yaml.ScalarNode, Tag: "!!str", Value: s, Style: yaml.LiteralStyle}
	switch lines := wrapWords(s, lineWidth); {
	case path[0] != "spec" || path[1] == "params":
	case slices.Contains(codeFields, key) && (strings.Contains(s, "\n") || strings.Contains(s, "'") && n.Style != 0):
		return block
	case (key == "message" || key == "description") && len(lines) > 1 && strings.Join(lines, " ") == s && isPlainText(s):
		block.Value = foldMark + "\n" + strings.Join(lines, "\n")
		return block
	}
	return n
}

// isPlainText reports whether the library writes a text in a block without escapes.
func isPlainText(s string) bool {
	return !strings.ContainsFunc(s, func(r rune) bool { return value.IsControl(r) || r > 0xD7FF })
}
