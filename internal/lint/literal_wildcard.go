package lint

import (
	"strings"

	"proviso.dev/proviso/internal/expr/diag"
	"proviso.dev/proviso/internal/expr/ir"
	"proviso.dev/proviso/internal/expr/value"
)

var literalWildcardDoc = diag.Doc{
	Topic: diag.Comparisons,
	Text:  "`==` and `IN` take a `*` in an image as it stands.",
	Example: `
 match: {workloads: true}
 conditions:
   - forEach: c IN containers
-    expression: c.image != "docker.io/*"
+    expression: NOT c.image.glob("docker.io/*")`,
}

// A pattern may be compared with an image as it stands, though no reference has a star in it.
var _ = register(Check{ID: "literal-wildcard", Doc: literalWildcardDoc, NeedsTypes: true, run: func(p *Pass) {
	for c := range p.comparisons(equalities...) {
		if !isImageField(c.X.Node) || !c.X.IsOnly(value.Strings) {
			continue
		}
		for _, v := range c.Y.Shape {
			// A lone star is often a setting that the rule tests for by itself.
			if v.Constant != nil && v.Constant.Str() != "*" && strings.Contains(v.Constant.Str(), "*") {
				p.warn(c.Y.Node, "the * in %.40q is no wildcard here; write %s.glob(%s)", v.Constant.Str(), ir.Quote(c.X.Node), ir.Quote(c.Y.Node))
				break
			}
		}
	}
}})
