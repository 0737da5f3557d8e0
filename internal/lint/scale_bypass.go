package lint

import (
	"slices"
	"strings"

	"proviso.dev/proviso/api/v1alpha1"
	"proviso.dev/proviso/internal/expr/diag"
	"proviso.dev/proviso/internal/expr/ir"
	"proviso.dev/proviso/internal/expr/value"
	"proviso.dev/proviso/internal/kinds"
	"proviso.dev/proviso/internal/rule"
)

var scaleBypassDoc = diag.Doc{
	Topic: diag.Matching,
	Text:  "A rule that stops updates as such sees `kubectl scale` only if it names the subresource.",
	Example: `
-match: {kinds: [Deployment], operations: [UPDATE]}
+match: {kinds: [Deployment, Deployment/scale], operations: [UPDATE]}
 conditions:
   - expression: request.userInfo.username == "deployer"`,
}

// A rule sees kubectl scale only if it reads the count. One that stops updates as such has to name the subresource.
var _ = register(Check{ID: "scale-bypass", Doc: scaleBypassDoc, NeedsTypes: true, run: func(p *Pass) {
	var open []string
	var first rule.Selection
	for _, sel := range p.Rule.Match.Selections {
		resource, served := p.Catalog.ByKind(sel.GroupKind())
		if !served || sel.Subresource != "" || sel.Operations&rule.Update == 0 || resource.ReplicasPath == nil ||
			p.Rule.ReadsField(sel.GroupKind(), resource.ReplicasPath...) || !p.isFreeze(sel) ||
			slices.ContainsFunc(p.Rule.Match.Selections, func(s rule.Selection) bool { return s.Subresource == "scale" && s.Covers(sel.GroupKind()) }) {
			continue
		}
		if len(open) == 0 {
			first = sel
		}
		name := kinds.Pattern{Kind: sel.Kind, Group: sel.Group, Subresource: "scale"}.String()
		if kinds.IsBuiltin(sel.GroupKind()) {
			name = sel.Kind + "/scale"
		}
		open = append(open, name)
	}
	if len(open) > 0 {
		p.warnOf(first.Path, "kubectl scale gets past this rule, which does not read the count; add %s to match.kinds", strings.Join(open, ", "))
	}
}})

// isFreeze reports whether a condition stops an update for who sends it, when, or where, whatever it changes.
func (p *Pass) isFreeze(sel rule.Selection) bool {
	var when ir.Dependencies
	if p.Rule.When != nil {
		when = p.Rule.Reads.Of(p.Rule.When.Tree.Decisive()...)
	}
	updating := p.suppose(func(n ir.Node) outcome {
		return outcome{Value: value.OfString(string(v1alpha1.OperationUpdate)), known: p.is(n, rule.Request, "operation")}
	})
	onlyUpdates := sel.Operations&rule.Create == 0
	marked := p.Rule.Match.NamespaceSelector != nil || p.Rule.Match.ObjectSelector != nil
	return slices.ContainsFunc(p.Rule.Conditions, func(c rule.Condition) bool {
		own := p.Rule.Reads.Of(c.Tree.Decisive()...)
		both := ir.Dependencies{Reads: slices.Concat(own.Reads, when.Reads)}
		if slices.ContainsFunc(both.Reads, isContent) || both.Uses(rule.Object) && both.Uses(rule.OldObject) || updating.skips() || updating.admits(&c) {
			return false
		}
		bySender := slices.ContainsFunc(both.Reads, func(r ir.Read) bool { return r.Input == rule.Request && r.Path.Overlaps(value.PathOf("userInfo")) })
		if own.Uses(rule.Object, rule.OldObject) {
			// Such a condition is a lock if an object with no marks on it passes.
			return (onlyUpdates || bySender) && p.admitsUnmarked(&c, rule.Object, rule.OldObject)
		}
		locked := own.Uses(rule.NamespaceObject) && p.admitsUnmarked(&c, rule.NamespaceObject) || slices.ContainsFunc(both.Reads, func(r ir.Read) bool { return r.Input >= len(rule.Inputs) }) && onlyUpdates
		return bySender || own.Volatile || when.Volatile || locked || len(own.Reads) == 0 && (onlyUpdates || marked || when.Uses(rule.NamespaceObject))
	})
}

// isContent reports whether a read is of more than what picks an object out.
func isContent(read ir.Read) bool {
	if read.Input != rule.Object && read.Input != rule.OldObject {
		return rule.IsPodView(read.Input)
	}
	keys := read.Path.Keys()
	return len(keys) == 0 && read.Extent != ir.Presence || len(keys) > 0 && keys[0] != "kind" && keys[0] != "metadata"
}

func (p *Pass) admitsUnmarked(c *rule.Condition, inputs ...int) bool {
	return p.suppose(func(n ir.Node) outcome {
		return outcome{known: slices.ContainsFunc(inputs, func(input int) bool { return p.is(n, input, "metadata.labels", "metadata.annotations") })}
	}).admits(c)
}
