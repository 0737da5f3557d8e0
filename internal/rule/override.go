package rule

import (
	"errors"
	"slices"

	"k8s.io/apimachinery/pkg/labels"

	"proviso.dev/proviso/api/v1alpha1"
	"proviso.dev/proviso/internal/expr/diag"
	"proviso.dev/proviso/internal/glob"
)

var errUnknownLabels = errors.New("the labels are not known")

// maxOverrides repeats the CRD's limit.
const maxOverrides = 16

// Actions are all actions, the strictest first.
var Actions = [...]v1alpha1.Action{v1alpha1.ActionDeny, v1alpha1.ActionWarn, v1alpha1.ActionAudit}

// Stricter returns the stricter of two actions. Any is stricter than none.
func Stricter(a, b v1alpha1.Action) v1alpha1.Action {
	if b == "" || a != "" && slices.Index(Actions[:], a) < slices.Index(Actions[:], b) {
		return a
	}
	return b
}

// Override is one of a rule's actionOverrides. It holds in a namespace that meets both parts, and never for a
// cluster-scoped object other than a Namespace.
type Override struct {
	// Namespaces are globs. With none, any name does.
	Namespaces []string
	// Selector is nil if any labels do.
	Selector labels.Selector
	Action   v1alpha1.Action
}

func (c *compiler) overrides() {
	if len(c.spec.ActionOverrides) > maxOverrides {
		c.problem(diag.InvalidField, specPath("actionOverrides"), "a rule has at most %d overrides", maxOverrides)
	}
	for i, source := range c.spec.ActionOverrides {
		at, before := specPath("actionOverrides").Item(i), len(c.problems)
		o := Override{
			Namespaces: c.namespaceGlobs(diag.InvalidField, at.Field("namespaces"), source.Namespaces),
			Selector:   c.selector(at.Field("namespaceSelector"), source.NamespaceSelector),
			Action:     source.Action,
		}
		oneOf(c, at.Field("action"), o.Action, Actions[:]...)
		if o.Action == "" {
			c.problem(diag.InvalidField, at.Field("action"), "an override needs an action")
		}
		if len(source.Namespaces) == 0 && source.NamespaceSelector == nil {
			c.problem(diag.InvalidField, at, "an override needs namespaces or namespaceSelector; for all namespaces, set spec.action")
		}
		if len(c.problems) == before {
			c.Overrides = append(c.Overrides, o)
		}
	}
}

// ActionIn returns the action in force in a namespace, whose labels selected tests. Where that fails, it returns
// the strictest action that could be in force, with the error if there is more than one.
func (r *Rule) ActionIn(namespace string, selected func(labels.Selector) (bool, error)) (_ v1alpha1.Action, unknown error) {
	action := r.action
	var possible []v1alpha1.Action
	for _, o := range r.Overrides {
		if namespace == "" || len(o.Namespaces) > 0 && !glob.MatchAny(o.Namespaces, namespace) {
			continue
		}
		if o.Selector != nil {
			if holds, err := selected(o.Selector); err != nil {
				possible, unknown = append(possible, o.Action), err
				continue
			} else if !holds {
				continue
			}
		}
		action = o.Action
		break
	}
	if !slices.ContainsFunc(possible, func(other v1alpha1.Action) bool { return other != action }) {
		return action, nil
	}
	for _, other := range possible {
		action = Stricter(action, other)
	}
	return action, unknown
}

// MayTake reports whether an action is the rule's anywhere.
func (r *Rule) MayTake(action v1alpha1.Action) bool {
	return r.action == action || slices.ContainsFunc(r.Overrides, func(o Override) bool { return o.Action == action })
}

// AlwaysDenies reports whether the rule is blocking, and has no other consequence anywhere.
func (r *Rule) AlwaysDenies() bool {
	return r.Blocking() && !r.MayTake(v1alpha1.ActionWarn) && !r.MayTake(v1alpha1.ActionAudit)
}

// BlockingIn is Blocking for a namespace whose labels are not known.
func (r *Rule) BlockingIn(namespace string) bool {
	action, _ := r.ActionIn(namespace, func(labels.Selector) (bool, error) { return false, errUnknownLabels })
	return action == v1alpha1.ActionDeny && !r.IgnoresErrors
}
