package lint

import (
	"k8s.io/apimachinery/pkg/labels"

	"proviso.dev/proviso/internal/expr/diag"
	"proviso.dev/proviso/internal/expr/ir"
	"proviso.dev/proviso/internal/expr/value"
	"proviso.dev/proviso/internal/kinds"
	"proviso.dev/proviso/internal/rule"
)

var clusterScopedDoc = diag.Doc{
	Topic: diag.Matching,
	Text:  "A `namespaceSelector` matches every cluster-scoped object.",
	Example: `
-match: {kinds: ["*"], namespaceSelector: {matchLabels: {frozen: "true"}}}
+match: {kinds: ["*"], namespaceSelector: {matchLabels: {frozen: "true"}}, namespaces: ["*"]}
 conditions:
   - expression: "FALSE"`,
}

// A namespaceSelector that picks some namespaces does not keep cluster-scoped objects out.
var _ = register(Check{ID: "cluster-scoped", Doc: clusterScopedDoc, NeedsTypes: true, run: func(p *Pass) {
	m := &p.Rule.Match
	if m.NamespaceSelector == nil || m.NamespaceSelector.Matches(labels.Set{}) || len(m.Namespaces) > 0 {
		return
	}
	for _, sel := range m.Selections {
		for _, resource := range p.Catalog.Resources(sel.Pattern) {
			if !resource.Namespaced && resource.GroupKind() != kinds.Namespace && !p.sparesClusterScoped(resource.Kind) {
				p.warnOf(value.PathOf("spec", "match", "namespaceSelector"),
					`cluster-scoped objects, such as %s, always match a namespaceSelector; to leave them out, add namespaces: ["*"]`, article(resource.Kind))
				return
			}
		}
	}
}})

// sparesClusterScoped reports whether the rule's expressions let by every object of a kind that has no namespace.
func (p *Pass) sparesClusterScoped(kind string) bool {
	s := p.suppose(func(n ir.Node) outcome {
		if p.namesKind(n) {
			return known(value.OfString(kind))
		}
		ref, isRef := n.(*ir.Ref)
		return outcome{known: isRef && ref.To.Kind == ir.Input && rule.IsPodView(ref.To.Index) || p.is(n, rule.NamespaceObject, "") ||
			p.is(n, rule.Request, "namespace") || p.is(n, rule.Object, "metadata.namespace") || p.is(n, rule.OldObject, "metadata.namespace")}
	})
	return s.admitsAll()
}
