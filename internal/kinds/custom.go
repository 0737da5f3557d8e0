package kinds

import (
	"fmt"
	"slices"
	"strings"
	"sync/atomic"

	"k8s.io/apimachinery/pkg/runtime/schema"
)

// DefaultPodPath is where a custom workload keeps its pod template, unless it is given another path.
const DefaultPodPath = "spec.template"

// withCustom is the built-in workloads followed by the custom ones, or nil while there are none.
var withCustom atomic.Pointer[[]Workload]

// SetCustomWorkloads makes kinds, each written as KIND.GROUP[=PATH], workloads throughout the process, in place of
// those that were set before. A rule keeps the workloads that it was compiled with, so this comes first.
func SetCustomWorkloads(texts []string) error {
	custom, err := ParseCustomWorkloads(texts)
	if err == nil {
		withCustom.Store(new(slices.Concat(builtinWorkloads, custom)))
	}
	return err
}

// ParseCustomWorkloads reads what SetCustomWorkloads takes.
func ParseCustomWorkloads(texts []string) (custom []Workload, _ error) {
	for _, text := range texts {
		w, err := parseCustomWorkload(text)
		if err != nil {
			return nil, err
		}
		switch at := slices.IndexFunc(custom, func(other Workload) bool { return other.GroupKind == w.GroupKind }); {
		case at < 0:
			custom = append(custom, w)
		case !slices.Equal(custom[at].PodPath, w.PodPath):
			return nil, fmt.Errorf("%s is given twice, with different paths; a workload has one pod template", w.GroupKind)
		}
	}
	return custom, nil
}

func parseCustomWorkload(text string) (Workload, error) {
	name, path, hasPath := strings.Cut(text, "=")
	if !hasPath {
		path = DefaultPodPath
	}
	p, err := Parse(name)
	w := Workload{p.GroupKind(), DottedPath(path)}
	switch {
	case err == nil && (IsBuiltin(w.GroupKind) || w.Group == ownGroup || Unreachable(w.GroupKind) != nil):
		return w, fmt.Errorf("%s is not a custom kind that can be a workload", name)
	case err != nil, p.Kind == Any, p.Version != "", p.Subresource != "", !strings.Contains(p.Group, "."):
		return w, fmt.Errorf("%q is not of the form Kind.group or Kind.group=path, as in Rollout.argoproj.io=spec.template", text)
	case p.Kind == strings.ToLower(p.Kind):
		return w, fmt.Errorf("%q must name the kind as its objects do, with a capital letter, as in Rollout.argoproj.io", text)
	case slices.Contains(w.PodPath, "") || strings.ContainsAny(path, "[]*=, \t\n"):
		return w, fmt.Errorf("the path in %q must be field names joined by dots, as in spec.template; it cannot go through a list", text)
	}
	return w, nil
}

// IsCustomWorkload reports whether SetCustomWorkloads named a kind.
func IsCustomWorkload(kind schema.GroupKind) bool {
	return slices.ContainsFunc(Workloads()[len(builtinWorkloads):], func(w Workload) bool { return w.GroupKind == kind })
}

// DottedPath splits a path such as .spec.replicas as the API server does, which knows no brackets there.
func DottedPath(text string) []string { return strings.Split(strings.TrimPrefix(text, "."), ".") }
