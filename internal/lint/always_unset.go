package lint

import (
	"slices"

	"proviso.dev/proviso/internal/expr/diag"
	"proviso.dev/proviso/internal/expr/ir"
	"proviso.dev/proviso/internal/rule"
)

var alwaysUnsetDoc = diag.Doc{
	Topic: diag.UnsetFields,
	Text:  "The input is null for everything that the rule matches. Without a test or a default, this is refused.",
	Example: `
 match: {kinds: [ConfigMap], operations: [DELETE]}
 conditions:
-  - expression: NOT has(object.metadata.labels.keep)
+  - expression: NOT has(oldObject.metadata.labels.keep)`,
}

var _ = register(Check{ID: "always-unset", Doc: alwaysUnsetDoc, NeedsTypes: true, run: func(p *Pass) {
	switch matched := p.Rule.Match.Operations(); {
	case matched == 0, p.decidesBy(rule.Request, "operation"):
	case matched == rule.Delete:
		p.alwaysUnset("on DELETE, the only operation that the rule matches; read oldObject", rule.Object, rule.Pod, rule.Containers, rule.Images)
	case matched&(rule.Update|rule.Delete) == 0:
		p.alwaysUnset("on CREATE and CONNECT, and the rule matches nothing else; read object, or add UPDATE to match.operations", rule.OldObject)
	}
	if p.isClusterScoped() && !p.decidesBy(rule.Request, "namespace") {
		p.alwaysUnset("for cluster-scoped kinds, Namespace included, and the rule matches no others; read object", rule.NamespaceObject)
	}
}})

// alwaysUnset reports the reads of inputs that are unset together, unless the rule tests for that. A read that
// allows for an unset field, or decides nothing, is only a warning.
func (p *Pass) alwaysUnset(when string, inputs ...int) {
	uses := slices.DeleteFunc(slices.Clone(p.uses), func(u use) bool { return !slices.Contains(inputs, u.Input) })
	if slices.ContainsFunc(uses, func(u use) bool { return len(u.keys) == 0 && ir.IsTested(u.At) }) {
		return
	}
	varies := func(n ir.Node) bool {
		return ir.Names(n, func(b *ir.Binding) bool { return b.Kind != ir.Constant && b.Kind != ir.Last })
	}
	for _, u := range uses {
		defaults, state := ir.DefaultsOf(u.At), "null"
		if slices.ContainsFunc(defaults, varies) || len(defaults) > 0 && len(u.keys) == 0 {
			continue
		}
		if rule.Inputs[u.Input].Lists != nil {
			state = "empty"
		}
		refuseIf(!ir.IsTested(u.At) && len(defaults) == 0 && !u.inMessage, p.warn(u.At, "%s is %s %s", u.name(), state, when))
	}
}
