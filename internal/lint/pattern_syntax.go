package lint

import (
	"regexp"
	"strings"

	"proviso.dev/proviso/internal/expr/diag"
	"proviso.dev/proviso/internal/expr/ir"
)

var (
	regexOnly = regexp.MustCompile(`^\^|[^\\]\$$|^\.[*+]|[/:-]\.[*+]|\\[.dw]|\[[^]]*\w-\w[^]]*\]|\w\|\w|\{\w+,\w`)
	// globOnly has a star where it repeats a separator, and nothing else that is special.
	globOnly = regexp.MustCompile(`^\^?[\w./:-]*[/:-]\*\$?$`)
)

var patternSyntaxDoc = diag.Doc{
	Topic: diag.Comparisons,
	Text:  "A regular expression is used as a glob, a glob as a regular expression, or either as plain text.",
	Example: `
 match: {workloads: true}
 conditions:
   - forEach: c IN containers
-    expression: NOT c.image.startsWith("docker.io/*")
+    expression: NOT c.image.startsWith("docker.io/")`,
}

// Text in one language of patterns may be given to a test that reads another, or none.
var _ = register(Check{ID: "pattern-syntax", Doc: patternSyntaxDoc, NeedsTypes: true, run: func(p *Pass) {
	p.eachText(func(pair pairing, c constant) {
		text, sort := c.Str(), p.sortOf(pair.x)
		switch {
		case pair.as == ir.Glob && regexOnly.MatchString(text) && !strings.Contains(text, `\\`) && !strings.Contains(text, `:\`) && sort != userName && sort != groupName:
			p.adviseOf(c, "a glob has only * and ?, and the rest of %.60q stands for itself; use =~ for a regular expression, or a list of globs", text)
		case pair.as == ir.Regex && globOnly.MatchString(text):
			p.adviseOf(c, "in a regular expression * repeats the character before it; write %s.glob(%.70q)", ir.Quote(pair.x), strings.Trim(text, "^$"))
		case pair.as == ir.Glob, pair.as == ir.Regex, sort == anyText, len(text) < 2:
		case strings.HasPrefix(text, "^") || strings.HasSuffix(text, "$") && sort != userName:
			p.adviseOf(c, "%.60q is taken as plain text here; use =~ for a regular expression", text)
		case strings.Contains(text, "*") && (pair.as != ir.NoPattern || !isImageField(pair.x)):
			glob := map[ir.Pattern]string{ir.Prefix: text + "*", ir.Suffix: "*" + text, ir.Substring: "*" + text + "*", ir.NoPattern: text}[pair.as]
			p.adviseOf(c, "the * in %.60q is no wildcard here; use glob, with %.70q", text, strings.ReplaceAll(glob, "**", "*"))
		}
	})
}})

// isImageField reports whether a node is what literal-wildcard looks at.
func isImageField(n ir.Node) bool {
	field, ok := n.(*ir.Field)
	return ok && field.Key == "image"
}
