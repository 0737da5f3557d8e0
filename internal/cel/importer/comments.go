package importer

import (
	"fmt"
	"slices"
	"strings"

	"proviso.dev/proviso/api/v1alpha1"
	"proviso.dev/proviso/internal/expr/ir"
	"proviso.dev/proviso/internal/expr/syntax"
	"proviso.dev/proviso/internal/kinds"
	"proviso.dev/proviso/internal/rule"
	"proviso.dev/proviso/internal/wording"
)

// comments says where a rule is from, and where it will act differently by design.
func (in *instance) comments(group []draft, r *v1alpha1.ValidationRule) []string {
	from := fmt.Sprintf("From the %s %s", in.document.Kind, in.document.Name)
	if in.binding != nil && in.binding.Name != in.document.Name {
		from += " and its binding " + in.binding.Name
	}
	comments := append([]string{from + "."}, in.notes...)
	if r.Spec.Params != nil {
		comments = append(comments, "params is a copy of what the policy reads from the "+in.params.origin+". Change it here from now on.")
	}
	add := func(applies func(draft) bool, text string) {
		if slices.ContainsFunc(group, applies) {
			comments = append(comments, text)
		}
	}
	updates := func(d draft) bool { return d.operations&rule.Update != 0 && d.pattern.Subresource == "" }
	readsReplicas := slices.ContainsFunc(rule.Compile(r).Decisive.Reads, func(read ir.Read) bool {
		return read.Input == rule.Object && slices.Equal(read.Path.Keys(), []string{"spec", "replicas"})
	})
	add(func(d draft) bool { return kinds.IsWorkload(d.pattern.GroupKind()) },
		"Controllers: a ReplicaSet or Job is not judged again if its owner is, and old violations do not stop a scale-down.")
	add(func(d draft) bool { return updates(d) && d.pattern.GroupKind() == kinds.Pod },
		"Subresources: kubectl debug and in-place resize are judged as updates of the Pod.")
	add(func(d draft) bool { return updates(d) && readsReplicas }, "Subresources: kubectl scale and autoscalers are judged as updates.")
	ownGroup := func(d draft) bool { return !strings.Contains(strings.TrimSuffix(d.pattern.Group, ".k8s.io"), ".") }
	add(func(d draft) bool { return d.isWildcard() && ownGroup(d) },
		"Wildcards leave out subresources, and what keeps a cluster running, such as Nodes, Leases and Events. Name those to judge them.")
	add(func(d draft) bool { return d.isWildcard() && d.pattern.Version == "" }, "Each kind is seen in its preferred version, whichever the client sent.")
	add(func(d draft) bool { return d.pattern.Subresource != "" && r.Spec.Match.ObjectSelector != nil },
		"Subresources: objectSelector is tested against the parent's labels.")
	add(func(d draft) bool {
		return d.versioned && !kinds.IsBuiltin(d.pattern.GroupKind()) && (d.pattern.Group == kinds.Any || !d.isWildcard() || !ownGroup(d))
	}, "Custom resources: a null field counts as unset, and a value of the wrong type is an error that nothing absorbs.")
	add(draft.losesAbsorption,
		"Errors: bad JSON, bad base64 or a bad pattern in the object is an error here, even where the rest of the test settles it in CEL.")
	for _, remark := range in.remarks {
		if text := fmt.Sprintf("Line %d of the original: %s.", remark.Line, remark.Message); !slices.Contains(comments, text) {
			comments = append(comments, text)
		}
	}
	return comments
}

func (in *instance) note(text string) {
	if !slices.Contains(in.notes, text) {
		in.notes = append(slices.Clip(in.notes), text)
	}
}

// kindsOf lists the kinds of some drafts, for a sentence.
func kindsOf(drafts []draft) string {
	var names []string
	for _, d := range drafts {
		if !slices.Contains(names, d.spelling()) {
			names = append(names, d.spelling())
		}
	}
	return wording.List(names)
}

// remarkOnBroken names each validation that is always an error once, with all the kinds for which it is.
func (in *instance) remarkOnBroken(drafts []draft) {
	for _, v := range in.validations {
		broken := slices.DeleteFunc(slices.Clone(drafts), func(d draft) bool { return !slices.Contains(d.broken, v.expression) })
		if len(broken) > 0 {
			in.remarks = append(in.remarks, v.expression.finding(0, "this is an error for every "+kindsOf(broken)+", in the original and in this rule"))
		}
	}
}

// losesAbsorption reports whether an error that no guard foresees can come before something that would absorb it in CEL.
func (d draft) losesAbsorption() bool {
	early := func(n syntax.Node) bool {
		if b, ok := n.(*syntax.Binary); ok && (b.Op.Op == syntax.And || b.Op.Op == syntax.Or) {
			return contains(b.X, mayFail)
		}
		return isLoop(n) && contains(n, mayFail)
	}
	return contains(d.when.written(), early) ||
		slices.ContainsFunc(d.variables, func(v definition) bool { return contains(v.node, mayFail) }) ||
		slices.ContainsFunc(d.conditions, func(c condition) bool { return contains(c.test.written(), early) })
}

// mayFail reports whether a node reads text for which the language has no test.
func mayFail(n syntax.Node) bool {
	isFromObject := func(pattern syntax.Node) bool {
		return contains(pattern, func(n syntax.Node) bool {
			root, _ := chain(n)
			return root == "object" || root == "oldObject" || root == "pod" || root == "namespaceObject"
		})
	}
	switch n := n.(type) {
	case *syntax.Binary:
		return (n.Op.Op == syntax.Matches || n.Op.Op == syntax.NotMatches) && isFromObject(n.Y)
	case *syntax.Call:
		return n.Name.Name == "decode" || (n.Name.Name == "find" || n.Name.Name == "findAll") && isFromObject(n.Args[1])
	default:
		return false
	}
}
