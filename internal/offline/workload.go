package offline

import (
	"slices"
	"strings"

	"proviso.dev/proviso/api/v1alpha1"
	"proviso.dev/proviso/internal/expr/diag"
	"proviso.dev/proviso/internal/expr/value"
	"proviso.dev/proviso/internal/judge"
	"proviso.dev/proviso/internal/kinds"
	"proviso.dev/proviso/internal/rule"
)

// deepestTemplate bounds the search for a pod template, in keys.
const deepestTemplate = 6

// unjudgedTemplate warns of a custom resource that holds a pod template where the rules on workloads do not look.
func unjudgedTemplate(set *judge.Set, object value.Value) []*diag.Diagnostic {
	kind := judge.KindOf(object).GroupKind()
	if kinds.IsBuiltin(kind) || kind.Group == v1alpha1.Group || !strings.Contains(kind.Group, ".") {
		return nil
	}
	given, isWorkload := kinds.PodPath(kind)
	found := findTemplate(object, nil)
	if found == nil || isWorkload && isTemplate(object.Path(given...)) ||
		!slices.ContainsFunc(set.AllRules(), func(r *rule.Rule) bool { return r.Source().Spec.Match.Workloads }) {
		return nil
	}
	flag := kind.String()
	if path := strings.Join(found, "."); path != kinds.DefaultPodPath {
		flag += "=" + path
	}
	const advice = "%s has a pod template at %s that the rules on workloads do not judge; add --custom-workload %s"
	d := diag.New(diag.UnjudgedTemplate, value.PathOf(found...), advice, kind.Kind, strings.Join(found, "."), flag)
	if isWorkload {
		d = diag.New(diag.UnjudgedTemplate, value.PathOf(found...), "%s has no pod template at %s, but has one at %s; write --custom-workload %s",
			kind.Kind, strings.Join(given, "."), strings.Join(found, "."), flag)
	}
	return []*diag.Diagnostic{d.AsWarning()}
}

func isTemplate(v value.Value) bool {
	return slices.ContainsFunc(v.Path("spec", "containers").Items(), func(c value.Value) bool { return c.HasKey("image") })
}

// findTemplate returns the keys that lead to the first pod template below v, which is at a path, or nil.
func findTemplate(v value.Value, at []string) []string {
	if len(at) > 0 && isTemplate(v) {
		return at
	}
	for _, entry := range v.Entries() {
		if entry.Value.Kind() == value.Dict && len(at) < deepestTemplate {
			if found := findTemplate(entry.Value, append(slices.Clip(at), entry.Key)); found != nil {
				return found
			}
		}
	}
	return nil
}
