package lint

import (
	"slices"

	"proviso.dev/proviso/internal/expr/diag"
	"proviso.dev/proviso/internal/expr/ir"
	"proviso.dev/proviso/internal/kinds"
	"proviso.dev/proviso/internal/rule"
)

var kindWithoutPodDoc = diag.Doc{
	Topic: diag.PathsAndKinds,
	Text:  "`pod`, `containers` and `images` are empty for a kind that is no workload.",
	Example: `
-match: {kinds: [Pod, Service]}
+match: {kinds: [Pod]}
 conditions:
   - expression: NOT pod.spec.hostNetwork`,
}

// A rule that looks only at a pod may name, beside workloads, a kind that has none. Such a kind would pass every
// test of all its containers, as a custom resource with a pod template does.
var _ = register(Check{ID: "kind-without-pod", Doc: kindWithoutPodDoc, NeedsTypes: true, run: func(p *Pass) {
	uses := slices.DeleteFunc(slices.Clone(p.uses), func(u use) bool { return u.inMessage })
	first := slices.IndexFunc(uses, func(u use) bool { return rule.IsPodView(u.Input) })
	if first < 0 || !slices.ContainsFunc(p.Objects, func(o Object) bool { return o.Kind.Empty() || o.isWorkload() }) || p.tellsKindsApart() || slices.ContainsFunc(uses, func(u use) bool {
		return u.Input == rule.Object || u.Input == rule.OldObject || u.Input == rule.Pod && len(u.keys) == 0 && ir.IsTested(u.At)
	}) {
		return
	}
	for _, sel := range p.Rule.Match.Selections {
		if !kinds.IsWorkload(sel.GroupKind()) && sel.Kind != kinds.Any {
			p.warn(uses[first].At, "%s holds nothing for %s, which is no workload; make it a custom workload, or give it a rule that reads object", uses[first].name(), sel.Kind)
			return
		}
	}
}})
