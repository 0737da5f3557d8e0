package lint

import (
	"proviso.dev/proviso/internal/expr/diag"
	"proviso.dev/proviso/internal/expr/ir"
	"proviso.dev/proviso/internal/expr/value"
	"proviso.dev/proviso/internal/rule"
)

var unsetOnDeleteDoc = diag.Doc{
	Topic: diag.UnsetFields,
	Text:  "The rule also matches DELETE, where `object` is null.",
	Example: `
 match: {kinds: [ConfigMap], operations: [UPDATE, DELETE]}
 conditions:
-  - expression: NOT has(object.metadata.labels.keep)
+  - expression: NOT has(oldObject.metadata.labels.keep)`,
}

// A rule that names DELETE beside other operations, and reads only object, gives every deletion the same verdict.
var _ = register(Check{ID: "unset-on-delete", Doc: unsetOnDeleteDoc, NeedsTypes: true, general: true, run: func(p *Pass) {
	matched := p.Rule.Match.Operations()
	if matched&rule.Delete == 0 || matched == rule.Delete || p.Rule.Decisive.Uses(rule.OldObject) || p.decidesBy(rule.Request, "operation") {
		return
	}
	var first ir.Node
	s := p.suppose(func(n ir.Node) outcome {
		ref, ok := n.(*ir.Ref)
		if !ok || ref.To.Kind != ir.Input || ref.To.Index != rule.Object && !rule.IsPodView(ref.To.Index) || p.guarded(n) {
			return outcome{}
		}
		if first == nil {
			first = n
		}
		return known(value.Value{})
	})
	verdict := "admits"
	if !s.skips() && s.objects() {
		verdict = "denies"
	} else if !s.admitsAll() {
		return
	}
	if first != nil {
		d := p.advise(first, "%s is not set on DELETE, so the rule %s every deletion; read (object ?? oldObject), or take DELETE out of match.operations", ir.Quote(first), verdict)
		if p.is(first, rule.Object, "") {
			d.Replacing(first.Where(), "(object ?? oldObject)")
		}
	}
}})
