package lint

import (
	"slices"
	"strings"

	"k8s.io/apimachinery/pkg/labels"

	"proviso.dev/proviso/internal/expr/diag"
	"proviso.dev/proviso/internal/expr/ir"
	"proviso.dev/proviso/internal/expr/syntax"
	"proviso.dev/proviso/internal/expr/value"
	"proviso.dev/proviso/internal/kinds"
	"proviso.dev/proviso/internal/rule"
)

var templateLabelsDoc = diag.Doc{
	Topic: diag.PathsAndKinds,
	Text:  "A Pod has the labels of its owner's template. Choosing by the owner's own labels can admit a Deployment and deny its Pods.",
	Example: `
-match: {workloads: true, objectSelector: {matchLabels: {tier: prod}}}
+match: {workloads: true, when: pod.metadata.labels.tier == "prod"}
 conditions:
   - expression: NOT pod.spec.hostNetwork`,
}

// A Pod has the labels of its owner's template, and not the owner's. A rule about pods that picks objects by their
// own labels can therefore admit a workload, and deny each of its Pods.
var _ = register(Check{ID: "template-labels", Doc: templateLabelsDoc, NeedsTypes: true, general: true, run: func(p *Pass) {
	owner := slices.IndexFunc(p.Objects, Object.hasTemplate)
	if owner < 0 || !p.Rule.Match.Covers(kinds.Pod, rule.Create) || !p.Rule.Decisive.Uses(rule.Pod, rule.Containers, rule.Images) {
		return
	}
	kind := article(p.Objects[owner].Kind.Kind)
	if selector := p.Rule.Match.ObjectSelector; selector != nil {
		p.warnOf(value.PathOf("spec", "match", "objectSelector"), "the selector sees %s's own labels and matches its Pods by the template's, "+
			"so it can be admitted and its Pods denied; write when: %s", kind, asWhen(selector))
	}
	if p.tellsKindsApart() {
		return
	}
	for _, t := range p.tests {
		for _, x := range t.operands() {
			at, ok := p.place(origin(x))
			if !ok || at.Input != rule.Object || len(at.Path) < 2 || at.Path[0].Key != "metadata" || at.Path[1].Key != "labels" && at.Path[1].Key != "annotations" ||
				!p.decidesWhetherPodCounts(t) || p.readsUnder(p.Objects[owner], value.PathOf(podPathOf(p.Objects[owner])...).Then(at.Path...)) {
				continue
			}
			d := p.advise(origin(x), "these are %s's own %s, and its Pods have the template's, so it can be admitted and its Pods denied; read pod.metadata.%[2]s", kind, at.Path[1].Key)
			if len(at.Path.Keys()) == len(at.Path) {
				d.Replacing(origin(x).Where(), at.Path.From(rule.Inputs[rule.Pod].Name))
			}
		}
	}
}})

// decidesWhetherPodCounts reports whether a test is in when, or one of its outcomes spares a condition on the pod.
func (p *Pass) decidesWhetherPodCounts(t test) bool {
	if t.in == p.Rule.When {
		return true
	}
	if parent, ok := t.node.Info().Parent.(*ir.Binary); ok && parent.Op.Op == syntax.And && isRequired(t.node) && t.lean == ifTrue {
		return false
	}
	return p.Rule.Reads.Of(t.in.Tree.Decisive()...).Uses(rule.Pod, rule.Containers, rule.Images) &&
		(p.supposeThat(t.node, value.OfBool(true)).admits(t.in) || p.supposeThat(t.node, value.OfBool(false)).admits(t.in)) &&
		!slices.ContainsFunc(p.behind(t.node), func(n ir.Node) bool { at, ok := p.place(n); return ok && rule.IsPodView(at.Input) })
}

// asWhen spells a selector as a test of the pod's labels.
func asWhen(selector labels.Selector) string {
	requirements, _ := selector.Requirements()
	var tests []string
	for _, r := range requirements {
		label, values := value.PathOf("metadata", "labels", r.Key()).From(rule.Inputs[rule.Pod].Name), r.ValuesUnsorted()
		for i, v := range values {
			values[i] = string(value.AppendQuoted(nil, v))
		}
		test := label + " IN [" + strings.Join(values, ", ") + "]"
		if len(values) == 0 {
			test = "has(" + label + ")"
		} else if len(values) == 1 {
			test = label + " == " + values[0]
		}
		if r.Matches(labels.Set{}) {
			test = "NOT " + test
		}
		tests = append(tests, test)
	}
	return strings.Join(tests, " AND ")
}
