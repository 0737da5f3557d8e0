package offline

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"proviso.dev/proviso/api/v1alpha1"
	"proviso.dev/proviso/internal/expr/store"
	"proviso.dev/proviso/internal/expr/value"
	"proviso.dev/proviso/internal/judge"
	"proviso.dev/proviso/internal/rule"
)

// unansweredError is a lookup that the input cannot answer. It reads as the reason of a skip.
type unansweredError string

func (e unansweredError) Error() string { return string(e) }

// lookups is the judge.Objects of one request. The input stands for the cluster once all of it is applied, except
// for the request's own object, which is there only as the old object.
type lookups struct {
	world  *World
	change *change
	// noOtherApps makes a list of an app kind that the input lacks empty, where it would be unanswered.
	noOtherApps bool
}

// isApp reports whether a kind is one of the alternative ways to run an application. Pods, ReplicaSets and Jobs
// are not, since controllers make them and so no input has them all.
func isApp(kind rule.Lookup) bool {
	return kind.Kind.Group == "apps" && slices.Contains([]string{"Deployment", "StatefulSet", "DaemonSet"}, kind.Kind.Kind)
}

// goesWithApps reports whether an input that has applications, and none of a kind, shows that they have none.
func goesWithApps(kind rule.Lookup) bool {
	return isApp(kind) || kind.Kind.Group == "autoscaling" && kind.Kind.Kind == "HorizontalPodAutoscaler"
}

// appsFor reports whether the input has one of the app kinds that a rule looks up, whether it lacks one, and whether
// it lacks any kind that goes with them.
func (w *World) appsFor(r *rule.Rule) (held, lacksApps, lacksAny bool) {
	served, _ := r.Lookups(w.catalog)
	for _, kind := range served {
		lacking := w.holdings[kind] == nil
		held, lacksApps, lacksAny = held || isApp(kind) && !lacking, lacksApps || isApp(kind) && lacking, lacksAny || goesWithApps(kind) && lacking
	}
	return held, lacksApps, lacksAny
}

func (l *lookups) holding(kind rule.Lookup) (*holding, error) {
	h := l.world.holdings[kind]
	switch {
	case h == nil:
		return nil, unansweredError(fmt.Sprintf("it looks up %s, and the input has none", kind.Kind.Kind))
	case h.unconverted:
		return nil, unansweredError(fmt.Sprintf("it looks up %s as %s, and only a cluster can convert the input's other version",
			kind.Kind.Kind, kind.Kind.GroupVersion()))
	}
	return h, nil
}

// own reports whether a lookup must show the request's object as it was before, and gives that or null.
func (l *lookups) own(kind rule.Lookup) (key identity, before value.Value, differs bool) {
	c := l.change
	key = identity{c.kind, c.namespace, judge.NameOf(c.subject.Object)}
	switch {
	case c.kind != kind.Kind.GroupKind():
		return key, before, false
	case c.operation == v1alpha1.OperationCreate:
		return key, before, true
	case c.old.Object.IsNull():
		return key, before, false
	default:
		before, differs = l.world.convert(withoutManagedFields(c.old.Object), kind.Kind)
		return key, before, differs
	}
}

func (l *lookups) Get(ctx context.Context, kind rule.Lookup, fields *store.Projection, namespace, name string) (value.Value, error) {
	h, err := l.holding(kind)
	if err != nil {
		return value.Value{}, err
	}
	if key, before, differs := l.own(kind); differs && key.namespace == namespace && key.name == name {
		return before, nil
	}
	return h.objects.Get(ctx, kind, fields, namespace, name)
}

func (l *lookups) List(ctx context.Context, kind rule.Lookup, fields *store.Projection, namespace string) (store.List, error) {
	if l.noOtherApps && goesWithApps(kind) && l.world.holdings[kind] == nil {
		return store.List{}, nil
	}
	h, err := l.holding(kind)
	if err != nil {
		return store.List{}, err
	}
	list, err := h.objects.List(ctx, kind, fields, namespace)
	if key, before, differs := l.own(kind); differs {
		list = list.Replacing(store.Key{Namespace: key.namespace, Name: key.name}, before)
	}
	return list, err
}

// unjudgedReason gives the reason why a rule's lookups leave its result open, or "". It removes from the result the
// errors that only the input's gaps caused, so that a violation beside them stands.
func (l *lookups) unjudgedReason(result *judge.Result) (reason string) {
	served, unserved := result.Rule.Lookups(l.world.catalog)
	if len(served)+len(unserved) == 0 || result.Outcome == judge.Skip && !result.WhenIsFalse {
		return ""
	}
	sure := slices.DeleteFunc(slices.Clone(result.Violations), func(v judge.Violation) bool {
		if unanswered, ok := errors.AsType[unansweredError](v.Err); ok {
			reason = cmp.Or(reason, unanswered.Error())
			return true
		}
		if errors.Is(v.Err, judge.ErrUnservedLookup) {
			reason = cmp.Or(reason, fmt.Sprintf("it looks up %s, whose CustomResourceDefinition is not in the input", strings.Join(unserved, " or ")))
			return true
		}
		return false
	})
	if reason == "" || !slices.ContainsFunc(sure, func(v judge.Violation) bool { return v.Action == result.Action() }) {
		return reason
	}
	result.Violations = sure
	return ""
}
