package lint

import (
	"fmt"
	"slices"

	"proviso.dev/proviso/internal/expr/ir"
	"proviso.dev/proviso/internal/expr/value"
	"proviso.dev/proviso/internal/kinds"
	"proviso.dev/proviso/internal/rule"
	"proviso.dev/proviso/internal/wording"
)

// kindCase is the rule as it runs for one of the matched kinds.
type kindCase struct {
	Object
	*supposition
	// missing lists the outermost reads, among those that are reached, of paths that the kind never has.
	missing []ir.Node
}

// perKind evaluates the rule for each matched kind that has a schema, and leaves out those that when does.
func (p *Pass) perKind() []*kindCase {
	if p.cases != nil {
		return p.cases
	}
	p.cases = []*kindCase{}
	for _, o := range p.Objects {
		if o.Type == nil || o.Kind.Empty() {
			continue
		}
		k := &kindCase{Object: o}
		k.supposition = p.suppose(func(n ir.Node) outcome {
			if p.neverHas(o, n) {
				k.missing = append(k.missing, n)
				return unset
			}
			return p.ofKind(o, n)
		})
		if k.skips() && len(k.missing) == 0 {
			continue
		}
		for i := range p.Rule.Conditions {
			k.condition(&p.Rule.Conditions[i])
		}
		p.cases = append(p.cases, k)
	}
	return p.cases
}

// ofKind gives the values that follow from a request's kind alone.
func (p *Pass) ofKind(o Object, n ir.Node) outcome {
	if p.namesKind(n) {
		return known(value.OfString(o.Kind.Kind))
	}
	if resource, served := p.Catalog.ByKind(o.Selection.GroupKind()); served && p.is(n, rule.Request, "resource.resource", "requestResource.resource") {
		return known(value.OfString(resource.Plural))
	}
	if o.Selection.Subresource != "" && p.is(n, rule.Request, "subResource", "requestSubResource") {
		return known(value.OfString(o.Selection.Subresource))
	}
	if p.is(n, rule.Object, "apiVersion") {
		return known(value.OfString(o.Kind.WithVersion(o.Version).GroupVersion().String()))
	}
	return outcome{}
}

func (p *Pass) namesKind(n ir.Node) bool {
	return p.is(n, rule.Object, "kind") || p.is(n, rule.OldObject, "kind") || p.is(n, rule.Request, "kind.kind", "requestKind.kind")
}

// keysIn returns the keys that lead from an object of a kind to a node, if the node is a path in one.
func (p *Pass) keysIn(o Object, n ir.Node) ([]string, bool) {
	at, ok := p.place(n)
	prefix, isWorkload := kinds.PodPath(o.Kind)
	switch _, isRef := n.(*ir.Ref); {
	case !ok || isRef:
		return nil, false
	case at.Input == rule.Pod && isWorkload:
		return slices.Concat(prefix, at.Path.Keys()), true
	default:
		return at.Path.Keys(), at.Input == rule.Object || at.Input == rule.OldObject
	}
}

func (p *Pass) neverHas(o Object, n ir.Node) bool {
	keys, ok := p.keysIn(o, n)
	if resource, served := p.Catalog.ByKind(o.Kind); ok && served && slices.Equal(keys, []string{"metadata", "namespace"}) {
		return !resource.Namespaced
	}
	return ok && !o.has(keys)
}

// kindsOf names some cases, each kind once. Of many it names the first, and counts the rest.
func kindsOf(cases []*kindCase) string {
	var names []string
	for _, k := range cases {
		if !slices.Contains(names, k.Kind.Kind) {
			names = append(names, k.Kind.Kind)
		}
	}
	if len(names) > 3 {
		return fmt.Sprintf("%s and %d others", names[0], len(names)-1)
	}
	return wording.List(names)
}

// lacked cuts a path after the first key that the kind does not have.
func (k *kindCase) lacked(n ir.Node) string {
	keys, _ := k.keysIn(k.Object, n)
	for len(keys) > 1 && !k.has(keys[:len(keys)-1]) {
		keys = keys[:len(keys)-1]
	}
	return value.PathOf(keys...).String()
}
