package lint

import (
	"cmp"
	"slices"
	"strings"

	"proviso.dev/proviso/internal/expr/diag"
	"proviso.dev/proviso/internal/expr/ir"
	"proviso.dev/proviso/internal/expr/syntax"
	"proviso.dev/proviso/internal/expr/value"
	"proviso.dev/proviso/internal/kinds"
	"proviso.dev/proviso/internal/rule"
	"proviso.dev/proviso/internal/spelling"
)

var neverMatchedDoc = diag.Doc{
	Topic: diag.Matching,
	Text:  "The condition is about an operation, a kind or a subresource that `match` leaves out.",
	Example: `
-match: {kinds: [ConfigMap]}
+match: {kinds: [ConfigMap], operations: [DELETE]}
 conditions:
   - expression: request.operation != "DELETE" OR "admins" IN request.userInfo.groups`,
}

// A condition may be about an operation, a kind or a subresource that match keeps away from it.
var _ = register(Check{ID: "never-matched", Doc: neverMatchedDoc, NeedsTypes: true, general: true, run: func(p *Pass) {
	for _, t := range p.tests {
		comparison, ok := t.node.(*ir.Binary)
		if !ok || !slices.Contains(equalities, comparison.Op.Op) {
			continue
		}
		for _, sides := range [][2]ir.Node{{comparison.X, comparison.Y}, {comparison.Y, comparison.X}} {
			possible, field := p.matchedValues(sides[0])
			held := p.held(sides[1])
			if field == "" || len(held) == 0 || p.Rule.Scope.Constant(sides[1]) == nil {
				continue
			}
			unmatched := slices.DeleteFunc(slices.Clone(held), func(c constant) bool { return c.Str() == "" || slices.Contains(possible, c.Str()) })
			for _, c := range unmatched {
				if meant := spelling.Nearest(c.Str(), possible); meant != "" && !p.isKindOrResource(c.Str(), p.namesKind(sides[0])) && p.lastKey(sides[0]) != "operation" {
					p.respell(c, meant, "%s is never %.60q", ir.Quote(sides[0]), c.Str())
				}
			}
			outcome := value.OfBool(comparison.Op.Op == syntax.NotEqual || comparison.Op.Op == syntax.NotIn)
			if len(unmatched) == len(held) && p.supposeThat(comparison, outcome).admits(t.in) && !p.supposeNothing().admits(t.in) {
				p.advise(comparison, "%s is never %.60q for what the rule matches, so everything is admitted here; add that to %s", ir.Quote(sides[0]), held[0].Str(), field)
			}
		}
	}
}})

// matchedValues lists what a part of the request can be, and names the field of match that decides it.
func (p *Pass) matchedValues(n ir.Node) (possible []string, field string) {
	for _, sel := range p.Rule.Match.Selections {
		resource, served := p.Catalog.ByKind(sel.GroupKind())
		switch field = "match.kinds"; {
		case p.is(n, rule.Request, "operation"):
			for _, op := range sel.Operations.List() {
				possible = append(possible, string(op))
			}
			field = "match.operations"
		case p.is(n, rule.Request, "subResource", "requestSubResource"):
			if possible = append(possible, sel.Subresource); sel.Operations&rule.Update != 0 {
				possible = append(possible, rule.UpdatingSubresources...)
			}
			field += ", as in Pod/exec"
		case sel.Kind == kinds.Any:
			return nil, ""
		case p.namesKind(n):
			payload, _ := kinds.Payload(sel.GroupKind(), sel.Subresource)
			if possible = append(possible, cmp.Or(payload.Kind, sel.Kind)); resource.ReplicasPath != nil {
				possible = append(possible, "Scale")
			}
		case served && p.is(n, rule.Request, "resource.resource", "requestResource.resource"):
			possible = append(possible, resource.Plural)
		default:
			return nil, ""
		}
	}
	return possible, field
}

func (p *Pass) isKindOrResource(name string, kind bool) bool {
	return slices.ContainsFunc(p.Catalog.WithBuiltin().All(), func(r kinds.Resource) bool {
		return kind && r.Kind == name || !kind && (r.Plural == name || slices.Contains(r.Subresources, name))
	}) || strings.HasSuffix(name, "Options")
}
