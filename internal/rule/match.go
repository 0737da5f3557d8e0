package rule

import (
	"fmt"
	"slices"
	"strings"

	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/apimachinery/pkg/runtime/schema"

	"proviso.dev/proviso/api/v1alpha1"
	"proviso.dev/proviso/internal/expr/diag"
	"proviso.dev/proviso/internal/expr/value"
	"proviso.dev/proviso/internal/kinds"
	"proviso.dev/proviso/internal/wording"
)

// Operations is a set of operations.
type Operations uint8

// The operations.
const (
	Create Operations = 1 << iota
	Update
	Delete
	Connect
)

var allOperations = []v1alpha1.Operation{
	v1alpha1.OperationCreate, v1alpha1.OperationUpdate, v1alpha1.OperationDelete, v1alpha1.OperationConnect,
}

// Operation is zero for what is no operation.
func Operation(op v1alpha1.Operation) Operations {
	if i := slices.Index(allOperations, op); i >= 0 {
		return 1 << i
	}
	return 0
}

// List returns the operations in a fixed order.
func (set Operations) List() []v1alpha1.Operation {
	return slices.DeleteFunc(slices.Clone(allOperations), func(op v1alpha1.Operation) bool { return set&Operation(op) == 0 })
}

// OperationsOf returns what can be done to a resource or to its subresource.
func OperationsOf(subresource string) Operations {
	switch subresource {
	case "":
		return Create | Update | Delete
	case "exec", "attach", "portforward", "proxy":
		return Connect
	case "binding", "eviction", "token":
		return Create
	case "log":
		return 0
	}
	if slices.Contains(UpdatingSubresources, subresource) {
		return Update
	}
	return Create | Update | Delete | Connect
}

// UpdatingSubresources are those through which a rule on UPDATE sees its kind.
var UpdatingSubresources = []string{"status", "finalize", "approval", "scale", "resize", "ephemeralcontainers"}

// Selection is one kind pattern of a rule, with the operations that it matches.
type Selection struct {
	kinds.Pattern
	Operations Operations
	// Path is where the rule names the pattern.
	Path value.Path
}

// ByInstallation reports whether the selection is a custom workload that the rule has only through match.workloads,
// so that a mistake in it is not the rule's.
func (s Selection) ByInstallation() bool {
	return kinds.IsCustomWorkload(s.GroupKind()) && slices.Equal(s.Path, specPath("match", "workloads"))
}

// Match is a rule's spec.match, but for when. A part with a mistake is left out, which for a selector
// means that it matches everything.
type Match struct {
	Selections                        []Selection
	Namespaces, ExcludeNamespaces     []string
	NamespaceSelector, ObjectSelector labels.Selector

	filters []filter
}

func (c *compiler) match() {
	source := &c.spec.Match
	var wanted Operations
	for i, op := range source.Operations {
		oneOf(c, specPath("match", "operations").Item(i), op, allOperations...)
		wanted |= Operation(op)
	}
	if len(source.Kinds) == 0 && !source.Workloads {
		c.problem(diag.InvalidMatch, specPath("match"), "one of kinds and workloads is required")
	}
	if source.Workloads {
		for _, w := range kinds.Workloads() {
			c.selection(specPath("match", "workloads"), kinds.Pattern{Kind: w.Kind, Group: w.Group}, wanted)
		}
	}
	for i, text := range source.Kinds {
		pattern, err := kinds.Parse(text)
		if err == nil {
			err = kinds.Unreachable(pattern.GroupKind())
		}
		if at := specPath("match", "kinds").Item(i); err != nil {
			c.problem(diag.InvalidMatch, at, "%v", err)
		} else {
			c.selection(at, pattern, wanted)
		}
	}
	c.filters()
}

func (c *compiler) selection(at value.Path, pattern kinds.Pattern, wanted Operations) {
	possible := OperationsOf(pattern.Subresource)
	if wanted == 0 {
		wanted = Create | Update
		if pattern.Subresource != "" {
			wanted |= Connect
		}
	}
	switch last := len(c.problems) - 1; {
	case wanted&possible != 0:
		c.Match.Selections = append(c.Match.Selections, Selection{pattern, wanted & possible, at})
	case possible == 0:
		c.problem(diag.InvalidMatch, at, "%s is only read, and reads do not go through admission", pattern)
	case last >= 0 && slices.Equal(c.problems[last].Path, at):
	case pattern.Subresource == "":
		c.problem(diag.InvalidMatch, at, "%s has no CONNECT; name a subresource that has, as in Pod/exec", pattern)
	default:
		c.problem(diag.InvalidMatch, at, "%s has only %s, which match.operations leaves out", pattern, possible.List()[0])
	}
}

// Covers reports whether the rule matches each of these operations on a kind itself.
func (m *Match) Covers(kind schema.GroupKind, ops Operations) bool {
	for _, s := range m.Selections {
		if s.Subresource == "" && s.Covers(kind) {
			ops &^= s.Operations
		}
	}
	return ops == 0
}

// Operations returns those that the rule matches on some kind.
func (m *Match) Operations() (ops Operations) {
	for _, s := range m.Selections {
		ops |= s.Operations
	}
	return ops
}

// rulesOutPods reports whether the rule matches something, and nothing that holds a pod.
func (m *Match) rulesOutPods() bool {
	return len(m.Selections) > 0 && !slices.ContainsFunc(m.Selections, func(s Selection) bool {
		return CarriesParent(s.Subresource) && slices.ContainsFunc(kinds.Workloads(), func(w kinds.Workload) bool { return s.Covers(w.GroupKind) })
	})
}

// CarriesParent reports whether the object of a request on a subresource is the resource's own.
func CarriesParent(subresource string) bool {
	return subresource == "" || subresource != "scale" && OperationsOf(subresource) == Update
}

// maxKindsSummary keeps a row of kubectl get on one line.
const maxKindsSummary = 60

// KindsSummary names the matched kinds on one short line.
func (r *Rule) KindsSummary() string {
	names := r.source.Spec.Match.Kinds
	if r.source.Spec.Match.Workloads {
		names = slices.Concat([]string{"workloads"}, names)
	}
	shown := len(names)
	for shown > 1 && len(strings.Join(names[:shown], ",")) > maxKindsSummary {
		shown--
	}
	summary := wording.OneLine(strings.Join(names[:shown], ","), 2*maxKindsSummary)
	if shown < len(names) {
		summary += fmt.Sprintf(" +%d", len(names)-shown)
	}
	return summary
}

// Unserved lists the kinds that the rule names and the cluster does not serve.
func (r *Rule) Unserved(catalog *kinds.Catalog) []string {
	var names []string
	for _, s := range r.Match.Selections {
		if len(catalog.Resources(s.Pattern)) == 0 {
			names = append(names, s.String())
		}
	}
	return names
}
