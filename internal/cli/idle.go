package cli

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"k8s.io/apimachinery/pkg/runtime/schema"

	"proviso.dev/proviso/api/v1alpha1"
	"proviso.dev/proviso/internal/expr/diag"
	"proviso.dev/proviso/internal/expr/value"
	"proviso.dev/proviso/internal/report"
	"proviso.dev/proviso/internal/rule"
	"proviso.dev/proviso/internal/wording"
)

// packLabel is on the rules that the library's chart renders.
const packLabel = "proviso.dev/pack"

// usage finds the rules that judge nothing, so that a green run can be told from an empty one.
type usage struct {
	rules map[string]*ruleUsage
	// kinds has the operation of the last object of each kind.
	kinds map[schema.GroupKind]v1alpha1.Operation
}

type ruleUsage struct {
	// unjudged is reported where it happens.
	judged, unjudged bool
	skipped          int
	firstSkip        string
}

func newUsage() *usage {
	return &usage{map[string]*ruleUsage{}, map[schema.GroupKind]v1alpha1.Operation{}}
}

func (u *usage) of(name string) *ruleUsage {
	if u.rules[name] == nil {
		u.rules[name] = &ruleUsage{}
	}
	return u.rules[name]
}

func (u *usage) add(o *judgedObject) {
	if u.kinds[o.kind] != o.operation {
		// The copy keeps the object's file out of memory.
		u.kinds[schema.GroupKind{Group: strings.Clone(o.kind.Group), Kind: strings.Clone(o.kind.Kind)}] = o.operation
	}
	for i := range o.results {
		switch result, r := &o.results[i], u.of(o.results[i].Rule); {
		case result.HasVerdict():
			r.judged = true
		case result.Unjudged:
			r.unjudged = true
		default:
			r.skipped, r.firstSkip = r.skipped+1, cmp.Or(r.firstSkip, result.Reason)
		}
	}
}

// tellIdle warns of each of the user's own rules that judged nothing, and of a run in which no rule judged anything.
// A pack has rules for more than any one repository holds.
func (r *run) tellIdle(u *usage, rules []reviewedRule) {
	var judged bool
	cause := "no object is of a kind that the rules match"
	for _, reviewed := range rules {
		used := u.of(reviewed.rule.Name())
		judged = judged || used.judged
		why, hasObjects := u.cause(reviewed.rule)
		if hasObjects {
			cause = "for " + reviewed.rule.Name() + ", " + why
		}
		if used.judged || used.unjudged || slices.Contains(r.packed, reviewed.ruleFile) || reviewed.source.Labels[packLabel] != "" {
			continue
		}
		r.out.Problem(reviewed.document.Locate(value.PathOf("spec", "match")),
			diag.New(diag.NothingJudged, nil, "the rule %s judged nothing: %s", reviewed.rule.Name(), why).AsWarning())
	}
	if !judged && len(rules) > 0 {
		r.out.Escaped(report.Position{}, diag.New(diag.NothingJudged, nil, "no rule judged anything; %s", cause))
	}
}

// cause says why a rule judged nothing, and whether the input has objects of its kinds.
func (u *usage) cause(r *rule.Rule) (why string, hasObjects bool) {
	used := u.of(r.Name())
	switch {
	case used.unjudged:
		return "only a cluster can judge it", true
	case used.skipped > 0:
		return fmt.Sprintf("it skipped %s (%s)", wording.Count(used.skipped, "object"), used.firstSkip), true
	}
	var names []string
	var operations rule.Operations
	var namesake string
	for _, s := range r.Match.Selections {
		if s.Subresource != "" {
			continue
		}
		names = append(names, s.Kind)
		for kind := range u.kinds {
			if s.Covers(kind) {
				operations |= s.Operations
			} else if kind.Kind == s.Kind {
				namesake = max(namesake, fmt.Sprintf("it matches %s, and the input has %s", s.GroupKind(), kind))
			}
		}
	}
	switch {
	case len(names) == 0:
		return "it matches only subresources, which no file stands for", false
	case operations == 0 && namesake != "":
		return namesake, false
	case operations == 0 && r.Source().Spec.Match.Workloads:
		return "the input has no workload", false
	case operations == 0:
		return "the input has no " + strings.Join(slices.Compact(names), " or "), false
	case operations&rule.Create != 0:
		return "it does not match the operation or the version of the objects of its kinds", true
	case operations&rule.Update != 0:
		return "it is about updates, and an object is one only if --old has it as it was", true
	default:
		return "it is about deletions; give --operation DELETE", true
	}
}
