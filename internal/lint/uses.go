package lint

import (
	"slices"

	"proviso.dev/proviso/internal/expr/ir"
	"proviso.dev/proviso/internal/rule"
)

// use is one place where an input is read by a path, perhaps through LETs and variables.
type use struct {
	ir.Read
	// keys are the fields that the path starts with.
	keys      []string
	inMessage bool
}

func usesIn(r *rule.Rule) (uses []use) {
	for _, read := range r.Reads.All().Reads {
		if read.Direct {
			uses = append(uses, use{read, read.Path.Keys(), inMessage(read.At)})
		}
	}
	return uses
}

func (u use) name() string { return rule.Inputs[u.Input].Name }

// decidesBy reports whether a verdict can depend on one of an input's fields, which the rule names.
func (p *Pass) decidesBy(input int, fields ...string) bool {
	return slices.ContainsFunc(p.Rule.Reads.All().Reads, func(read ir.Read) bool {
		return read.Input == input && !inMessage(read.At) && len(read.Path) > 0 && slices.Contains(fields, read.Path[0].Key)
	})
}

// tellsKindsApart reports whether the rule looks at the kind of what it judges.
func (p *Pass) tellsKindsApart() bool {
	return p.decidesBy(rule.Object, "kind", "apiVersion") || p.decidesBy(rule.OldObject, "kind", "apiVersion") ||
		p.decidesBy(rule.Request, "kind", "resource", "requestKind", "requestResource")
}

// isClusterScoped reports whether the rule names its kinds, and all are served outside namespaces.
func (p *Pass) isClusterScoped() bool {
	selections := p.Rule.Match.Selections
	return len(selections) > 0 && !slices.ContainsFunc(selections, func(sel rule.Selection) bool {
		resource, served := p.Catalog.ByKind(sel.GroupKind())
		return !served || resource.Namespaced
	})
}

// has reports whether the kind declares a path, as far as the first map or unknown part.
func (o Object) has(path []string) bool {
	t := o.Type
	for _, key := range path {
		if t == nil || t.Open {
			break
		}
		var declared bool
		if t, declared = t.Fields[key]; !declared {
			return false
		}
	}
	return true
}
