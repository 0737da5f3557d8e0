package lint

import (
	"slices"
	"strings"

	"proviso.dev/proviso/internal/expr/diag"
	"proviso.dev/proviso/internal/kinds"
	"proviso.dev/proviso/internal/rule"
	"proviso.dev/proviso/internal/wording"
)

var partialPodPathDoc = diag.Doc{
	Topic: diag.PathsAndKinds,
	Text:  "Only some of the matched workloads keep their pod at this path.",
	Example: `
 match: {workloads: true}
 conditions:
-  - expression: NOT object.spec.hostNetwork
+  - expression: NOT pod.spec.hostNetwork`,
}

// A path from object to a pod may be one that some of the matched workloads keep elsewhere. A rule that tells the
// kinds apart, or has a path for each, is left alone.
var _ = register(Check{ID: "partial-pod-path", Doc: partialPodPathDoc, NeedsTypes: true, run: func(p *Pass) {
	if p.tellsKindsApart() {
		return
	}
	workloads := slices.DeleteFunc(slices.Clone(p.Objects), func(o Object) bool { return !o.isWorkload() || o.Type == nil })
	uses := slices.DeleteFunc(slices.Clone(p.uses), func(u use) bool { return u.Input != rule.Object || u.inMessage })
	missed := slices.DeleteFunc(slices.Clone(workloads), func(o Object) bool {
		return slices.ContainsFunc(uses, func(u use) bool { _, ok := o.inPod(u.keys); return ok })
	})
	for _, u := range uses {
		var lacking []string
		for _, o := range missed {
			if !o.has(u.keys) && !slices.Contains(lacking, o.Kind.Kind) {
				lacking = append(lacking, o.Kind.Kind)
			}
		}
		for _, o := range workloads {
			rest, ok := o.inPod(u.keys)
			if !ok || len(rest) < 2 || len(lacking) == 0 {
				continue
			}
			meant := "pod." + strings.Join(rest[:2], ".")
			if meant == "pod.spec.containers" {
				meant = "containers or " + meant
			}
			if len(lacking) > 2 {
				lacking = []string{lacking[0], wording.Count(len(lacking)-1, "other matched kind")}
			}
			p.warn(u.At, "this path is never set in %s; read %s, which every workload has", strings.Join(lacking, " and "), meant)
			break
		}
	}
}})

// inPod returns the rest of a path that leads to the kind's pod, or into what only that pod has.
func (o Object) inPod(path []string) (rest []string, ok bool) {
	prefix, _ := kinds.PodPath(o.Kind)
	if len(path) < max(len(prefix), 1) || !slices.Equal(path[:len(prefix)], prefix) || len(prefix) == 0 && path[0] != "spec" {
		return nil, false
	}
	return path[len(prefix):], o.has(path)
}
