package lint

import (
	"regexp"
	"strings"

	"proviso.dev/proviso/internal/expr/diag"
	"proviso.dev/proviso/internal/expr/ir"
	"proviso.dev/proviso/internal/expr/value"
)

var (
	// escapes is text whose every backslash would mean something in double quotes.
	escapes     = regexp.MustCompile(`^[^\\]*(\\([ntr("]|x[0-9a-fA-F]{2}|u[0-9a-fA-F]{4})[^\\]*)+$`)
	windowsPath = regexp.MustCompile(`\b[A-Za-z]:\\`)
)

var rawEscapeDoc = diag.Doc{
	Topic: diag.Comparisons,
	Text:  "Single quotes keep a backslash, which suits only regular expressions.",
	Example: `
 match: {kinds: [ConfigMap]}
 conditions:
-  - expression: NOT object.data.a.contains('\n')
+  - expression: NOT object.data.a.contains("\n")`,
}

// Single quotes keep a backslash, which suits only a regular expression. Double quotes take \b away from one.
var _ = register(Check{ID: "raw-escape", Doc: rawEscapeDoc, NeedsTypes: true, run: func(p *Pass) {
	var patterns []ir.Node
	for _, pair := range p.pairings() {
		if pair.as == ir.Regex {
			patterns = append(patterns, pair.y)
		}
	}
	inRegex := map[ir.Node]bool{}
	for _, n := range p.behind(patterns...) {
		inRegex[n] = true
	}
	isEscaped := func(text string) bool { return escapes.MatchString(text) && !windowsPath.MatchString(text) }
	for n := range nodes[*ir.Literal](p) {
		// A backslash that was doubled is meant.
		if text := n.Value.Str(); n.Verbatim && !inRegex[n] && isEscaped(text) && !p.isReplacement(n) {
			meant := `"` + strings.NewReplacer(`\"`, `\"`, `"`, `\"`).Replace(text) + `"`
			p.advise(n, "single quotes keep the backslash as it is; use double quotes: %.80s", meant).Replacing(n.Span, meant)
		}
	}
	p.eachText(func(pair pairing, c constant) {
		switch text := c.Str(); {
		case pair.as == ir.Regex && strings.Contains(text, "\b"):
			p.respell(c, strings.ReplaceAll(text, "\b", `\b`), `in double quotes \b is a backspace, and no word boundary`)
		case pair.as != ir.Regex && c.param != nil && isEscaped(text):
			p.adviseOf(c, `YAML keeps a backslash as it is outside double quotes; write "%.80s"`, text)
		}
	})
}})

// isReplacement reports whether a string is what a real control character is turned into, as when text is escaped.
func (*Pass) isReplacement(n *ir.Literal) bool {
	call, ok := n.Parent.(*ir.Call)
	if !ok || len(call.Args) < 3 || call.Args[2] != n {
		return false
	}
	replaced, _ := ir.Written(call.Args[1])
	return strings.ContainsFunc(replaced.Str(), value.IsControl)
}
