package lint

import (
	"cmp"
	"slices"
	"strings"

	"proviso.dev/proviso/internal/expr/check"
	"proviso.dev/proviso/internal/expr/diag"
	"proviso.dev/proviso/internal/spelling"
)

var (
	resourceNames = []string{"cpu", "memory", "storage", "ephemeral-storage"}
	// resourceSynonyms are too far from the real names, or too near to another, for spelling to tell.
	resourceSynonyms = map[string]string{"mem": "memory", "ram": "memory", "disk": "ephemeral-storage", "gpu": "nvidia.com/gpu"}
)

var unknownResourceDoc = diag.Doc{
	Topic: diag.UnsetFields,
	Text:  "The key of a request or a limit is close to the name of a resource.",
	Example: `
 match: {workloads: true}
 conditions:
   - forEach: c IN containers
-    expression: NOT c.resources.limits.mem > 2Gi
+    expression: NOT c.resources.limits.memory > 2Gi`,
}

// Requests and limits are maps, whose keys no schema checks. A resource of one's own has a domain in its name.
var _ = register(Check{ID: "unknown-resource", Doc: unknownResourceDoc, NeedsTypes: true, run: func(p *Pass) {
	for _, read := range p.keyReads() {
		amounts := slices.ContainsFunc(p.Types.Of(read.of).Shape, func(v check.Variant) bool {
			return v.Declared != nil && v.Declared.Elem != nil && v.Declared.Elem.Quantity
		})
		if key := p.lastKey(read.of); !amounts || key != "limits" && key != "requests" || slices.Contains(resourceNames, read.key) || strings.Contains(read.key, "/") {
			continue
		}
		if meant := cmp.Or(resourceSynonyms[read.key], spelling.Nearest(read.key, resourceNames)); meant != "" {
			read.replaceKey(p.advise(read.at, "%.60s is not the name of a resource; did you mean %s?", read.key, meant), meant)
		}
	}
}})
