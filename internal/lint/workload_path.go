package lint

import (
	"maps"
	"slices"
	"strings"

	"proviso.dev/proviso/internal/expr/diag"
	"proviso.dev/proviso/internal/expr/types"
	"proviso.dev/proviso/internal/expr/value"
	"proviso.dev/proviso/internal/kinds"
	"proviso.dev/proviso/internal/spelling"
)

var workloadPathDoc = diag.Doc{
	Topic: diag.Matching,
	Text:  "A custom workload has no pod template at its path, so its pod is not judged.",
	Example: `
-# customWorkloads: [Rollout.argoproj.io=spec.pod]
+# customWorkloads: [Rollout.argoproj.io]
 match: {workloads: true}
 conditions:
   - expression: NOT pod.spec.hostNetwork`,
}

var _ = register(Check{ID: "workload-path", Doc: workloadPathDoc, NeedsTypes: true, run: func(p *Pass) {
	for _, o := range p.Objects {
		if !kinds.IsCustomWorkload(o.Kind) {
			continue
		}
		path, _ := kinds.PodPath(o.Kind)
		if lacking, hint := firstLacking(o.Type, slices.Concat(path, []string{"spec", "containers"})); lacking != "" {
			p.warnOf(value.PathOf("spec", "match"), "the custom workload %s has no pod template at %s, so its pod is not judged: its schema lacks %s%s",
				o.Kind, strings.Join(path, "."), lacking, hint)
		}
	}
}})

// firstLacking returns the shortest start of a path that a type rules out, or "".
func firstLacking(t *types.Type, path []string) (lacking, hint string) {
	for i := 0; i < len(path) && t != nil; i++ {
		next, declared := t.Fields[path[i]]
		if !declared && !t.Open {
			return strings.Join(path[:i+1], "."), spelling.Hint(path[i], slices.Sorted(maps.Keys(t.Fields)))
		}
		t = next
	}
	return "", ""
}
