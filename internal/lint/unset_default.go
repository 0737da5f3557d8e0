package lint

import (
	"slices"

	"proviso.dev/proviso/internal/expr/diag"
	"proviso.dev/proviso/internal/expr/ir"
	"proviso.dev/proviso/internal/expr/value"
	"proviso.dev/proviso/internal/kinds"
	"proviso.dev/proviso/internal/rule"
)

// inEffect has the fields of a pod that stay unset in the object, and the value that Kubernetes then acts on.
var inEffect = map[string]value.Value{
	"allowPrivilegeEscalation":     value.OfBool(true),
	"automountServiceAccountToken": value.OfBool(true),
	"hostUsers":                    value.OfBool(true),
	"readOnlyRootFilesystem":       value.OfBool(false),
	"runAsNonRoot":                 value.OfBool(false),
}

// inEffectInTemplates has those that the API server fills in for a Pod, and not for a template.
var inEffectInTemplates = map[string]value.Value{
	"enableServiceLinks": value.OfBool(true),
	"serviceAccountName": value.OfString("default"),
}

var unsetDefaultDoc = diag.Doc{
	Topic: diag.UnsetFields,
	Text:  "The test stops a value, and passes an unset field that Kubernetes treats as that value.",
	Example: `
 match: {workloads: true}
 conditions:
   - forEach: c IN containers
-    expression: NOT c.securityContext.allowPrivilegeEscalation
+    expression: c.securityContext.allowPrivilegeEscalation == false`,
}

// A test may stop a value, and pass an unset field that has the same effect.
var _ = register(Check{ID: "unset-default", Doc: unsetDefaultDoc, NeedsTypes: true, general: true, run: func(p *Pass) {
	for _, t := range p.tests {
		for _, operand := range t.operands() {
			x := origin(operand)
			effect, has := p.effectOfUnset(x)
			if !has || !t.lean.helps(p.supposeThat(x, value.Value{}).of(t.node)) || !t.lean.flipped().helps(p.supposeThat(x, effect).of(t.node)) ||
				!p.overlooksUnset(x) {
				continue
			}
			at, text := subject(operand), string(effect.AppendJSON(nil))
			if t.node == operand {
				at = t.node
			}
			p.advise(t.node, "an unset %s acts as %s, and gets past this test; write (%s ?? %[2]s)", p.lastKey(x), text, ir.Quote(at)).
				Replacing(at.Where(), "("+source(at)+" ?? "+text+")")
		}
	}
}})

func (p *Pass) effectOfUnset(n ir.Node) (value.Value, bool) {
	x, key, ok := p.access(n)
	if !ok || !p.isDeclared(n) {
		return value.Value{}, false
	}
	if call, isCall := resolve(x).(*ir.Call); isCall && call.Fn.Parses && key == "tag" {
		return value.OfString("latest"), true
	}
	at, isPath := p.place(n)
	if !isPath || at.Input != rule.Object && !rule.IsPodView(at.Input) {
		return value.Value{}, false
	}
	// A container inherits from its pod, and a pod from its account. A rule that reads two levels has seen to that.
	for other := range nodes[*ir.Field](p) {
		if other.Key != key {
			continue
		}
		if there, _ := p.place(other); !p.spend(1) || there.Input != at.Input || !slices.Equal(there.Path, at.Path) {
			return value.Value{}, false
		}
	}
	if effect, known := inEffectInTemplates[key]; known {
		return effect, slices.ContainsFunc(p.Objects, Object.hasTemplate)
	}
	effect, known := inEffect[key]
	return effect, known && (at.Input != rule.Object || slices.ContainsFunc(p.Objects, func(o Object) bool { return kinds.IsBuiltin(o.Kind) }))
}
