package vet

import (
	"slices"

	"proviso.dev/proviso/internal/expr/diag"
	"proviso.dev/proviso/internal/expr/ir"
	"proviso.dev/proviso/internal/expr/value"
	"proviso.dev/proviso/internal/glob"
	"proviso.dev/proviso/internal/kinds"
	"proviso.dev/proviso/internal/rule"
)

// checkTeam refuses a team's rule that reaches beyond its namespace. Judging would stop each such attempt, so the
// rule would not do what it says.
func checkTeam(r *rule.Rule, env Env) (found []*diag.Diagnostic) {
	own := r.Namespace()
	if own == "" {
		return nil
	}
	clusterScoped := func(p kinds.Pattern) bool {
		served := env.Catalog.Resources(p)
		return len(served) > 0 && !slices.ContainsFunc(served, func(resource kinds.Resource) bool { return resource.Namespaced })
	}
	for _, sel := range r.Match.Selections {
		if clusterScoped(sel.Pattern) {
			found = append(found, diag.New(diag.Confined, sel.Path, "%s is cluster-scoped, and a namespaced rule judges only what is in its own namespace", sel.Pattern))
		}
	}
	if m := &r.Match; len(m.Namespaces) > 0 && !glob.MatchAny(m.Namespaces, own) || glob.MatchAny(m.ExcludeNamespaces, own) {
		found = append(found, diag.New(diag.Confined, value.PathOf("spec", "match"),
			"the rule will never apply: it judges only its own namespace, %s, which the match leaves out", own).AsWarning())
	}
	for _, n := range r.Scope.Unit().All() {
		call, ok := n.(*ir.Call)
		if !ok || !call.Fn.LooksUp() {
			continue
		}
		if kind := r.LookupKinds[call.Kind]; clusterScoped(kind) {
			found = append(found, ir.Errorf(diag.Confined, call, "%s is cluster-scoped, and a namespaced rule looks only in its own namespace", kind))
		} else if namesNamespace := len(call.Args) == len(call.Fn.Params); namesNamespace {
			if given := r.Scope.Constant(call.Args[1]); given != nil && given.Str() != own {
				found = append(found, ir.Errorf(diag.Confined, call.Args[1], "a namespaced rule looks only in its own namespace, %s; leave this argument out", own))
			}
		}
	}
	return found
}
