package importer

import (
	"cmp"
	"slices"
	"strings"

	apiextensionsv1 "k8s.io/apiextensions-apiserver/pkg/apis/apiextensions/v1"

	"proviso.dev/proviso/api/v1alpha1"
	"proviso.dev/proviso/internal/expr/syntax"
	"proviso.dev/proviso/internal/kinds"
	"proviso.dev/proviso/internal/rule"
)

// lineWidth is the room for an expression, after its indentation.
const lineWidth = 100

func wrapped(n syntax.Node) string { return syntax.PrintWrapped(n, lineWidth) }

// assemble makes one rule of the drafts of kinds that came out alike.
func (in *instance) assemble(group []draft) *v1alpha1.ValidationRule {
	d, r := group[0], &v1alpha1.ValidationRule{}
	r.APIVersion, r.Kind, r.Name = v1alpha1.Group+"/v1alpha1", v1alpha1.Kind, in.name
	r.Spec.Action, r.Spec.Match = in.action, in.match(group)
	if in.describe(r); in.ignoresErrors() {
		r.Spec.FailurePolicy = v1alpha1.FailurePolicyIgnore
	}
	var trees []syntax.Node
	var speakers []string
	for _, each := range group {
		trees, speakers = append(trees, each.trees()...), append(speakers, each.kind)
	}
	for _, v := range d.variables {
		r.Spec.Variables, trees = append(r.Spec.Variables, v1alpha1.Variable{Name: v.name, Expression: wrapped(v.node)}), append(trees, v.node)
	}
	kind := dot(named("object"), "kind")
	if d.operations&rule.Delete != 0 {
		kind = dot(named("request"), "kind", "kind")
	}
	for i, c := range d.conditions {
		var messages [][]syntax.Part
		for _, each := range group {
			messages = append(messages, each.conditions[i].message)
		}
		r.Spec.Conditions = append(r.Spec.Conditions, v1alpha1.Condition{
			ForEach: syntax.PrintClauses(c.loops), Expression: wrapped(c.test.written()), Message: printed(mergedMessage(kind, speakers, messages)...),
		})
	}
	var read [][]string
	if eachChain(array(trees...), "params", func(keys []string) { read = append(read, keys) }); read != nil && in.params.copied != nil {
		r.Spec.Params = &apiextensionsv1.JSON{Raw: readParts(*in.params.copied, read).AppendJSON(nil)}
	}
	return r
}

func (in *instance) match(group []draft) v1alpha1.Match {
	d, constraints := group[0], in.spec.MatchConstraints
	m := v1alpha1.Match{
		NamespaceSelector: bothSelectors(constraints.NamespaceSelector, in.narrowed.NamespaceSelector),
		ObjectSelector:    cmp.Or(bothSelectors(constraints.ObjectSelector, nil), bothSelectors(in.narrowed.ObjectSelector, nil)),
	}
	if in.isNamespaced() {
		m.Namespaces = []string{in.document.Namespace}
	}
	if !d.when.is(always) {
		m.When = wrapped(d.when.written())
	}
	for _, each := range group {
		m.Kinds = append(m.Kinds, each.spelling())
		// The default leaves out DELETE, and is CONNECT where there is nothing else.
		if sub := each.pattern.Subresource; d.operations != rule.OperationsOf(sub)&^rule.Delete {
			m.Operations = d.operations.List()
		}
	}
	if m.Workloads = !slices.ContainsFunc(kinds.Workloads(), func(w kinds.Workload) bool { return !slices.Contains(m.Kinds, w.Kind) }); m.Workloads {
		m.Kinds = slices.DeleteFunc(m.Kinds, func(kind string) bool {
			return slices.ContainsFunc(kinds.Workloads(), func(w kinds.Workload) bool { return w.Kind == kind })
		})
	}
	return m
}

// toolDomains own labels and annotations that are about the original's deployment or its engine.
var toolDomains = []string{"kubernetes.io", "helm.sh", "argoproj.io", "fluxcd.io", "kyverno.io", "k8s.io"}

// describe keeps a policy's description and severity, and the labels and annotations that are its authors' own.
func (in *instance) describe(r *v1alpha1.ValidationRule) {
	title := ""
	keep := func(given map[string]string) map[string]string {
		kept := map[string]string{}
		for _, key := range sortedKeys(given) {
			text, domain, name := given[key], "", key
			if before, after, ok := strings.Cut(key, "/"); ok {
				domain, name = before, after
			}
			severity := slices.IndexFunc(rule.Severities, func(s v1alpha1.Severity) bool { return strings.EqualFold(string(s), text) })
			switch {
			case name == "description" && r.Spec.Description == "":
				r.Spec.Description = strings.Join(strings.Fields(text), " ")
			case name == "severity" && severity >= 0:
				r.Spec.Severity = rule.Severities[severity]
			case domain != "policies.kyverno.io" && slices.ContainsFunc(toolDomains, func(d string) bool { return strings.HasSuffix("."+domain, "."+d) }),
				name == "minversion":
			default:
				if kept[key] = text; name == "title" {
					title = text
				}
			}
		}
		return kept
	}
	r.Annotations, r.Labels = keep(in.metadata.Annotations), keep(in.metadata.Labels)
	r.Spec.Description = cmp.Or(r.Spec.Description, title)
}
