package cel

import (
	"reflect"
	"slices"

	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/apimachinery/pkg/selection"

	"proviso.dev/proviso/api/v1alpha1"
	"proviso.dev/proviso/internal/cel/tree"
	"proviso.dev/proviso/internal/expr/value"
)

// nameLabel is the one label of a namespace that follows from its name.
const nameLabel = "kubernetes.io/metadata.name"

// verdict is what is certain about a test: that it holds, or that it does not. Neither ever fails.
type verdict struct{ yes, no *tree.Node }

var (
	certainly = verdict{tree.True, tree.False}
	uncertain = verdict{tree.False, tree.False}
)

func (v verdict) and(w verdict) verdict { return verdict{tree.And(v.yes, w.yes), tree.Or(v.no, w.no)} }
func (v verdict) or(w verdict) verdict  { return v.not().and(w.not()).not() }
func (v verdict) not() verdict          { return verdict{v.no, v.yes} }

func (t *translator) verdict(v term) verdict {
	v = t.truth(v)
	return verdict{tree.And(v.ok, v.x), tree.And(v.ok, tree.Not(v.x))}
}

func (t *translator) fieldGap(reason string, stricter bool, path ...string) {
	t.gaps = addGaps(t.gaps, Gap{Path: specField.Field(path...), Reason: reason, Stricter: stricter})
}

// named tests a name against globs. What a request lacks fits none.
func (t *translator) named(name term, globs []string) verdict {
	return t.verdict(t.on(name, func(name term) term {
		fits := t.globs(name, globs)
		if name.declared || name.constant != nil || fits.ok == tree.False {
			return fits
		}
		// Proviso takes an empty name for none, and goes on to the next place that may have one.
		return fits.needing(tree.Not(t.truth(t.equal(name, textTerm(""))).x))
	}))
}

func (t *translator) requestPart(keys ...string) term { return t.peek(t.attributes(), keys...) }

func (t *translator) nameIn(old bool) func() term {
	shape := t.request.shape()
	if t.request.foreign {
		shape = nil
	}
	return func() term { return t.peek(t.document(old, shape), "metadata", "name") }
}

func (t *translator) namespaceName() term {
	name := t.requestPart("namespace")
	if t.request.isNamespace() {
		return t.orElse(t.orElse(name, t.nameIn(false)), just(t.requestPart("name")))
	}
	return name
}

func (t *translator) inNamespaces(globs []string) verdict {
	if len(globs) == 0 {
		return certainly
	}
	return t.named(t.namespaceName(), globs)
}

// selects tests labels, of which only some may be known.
func (t *translator) selects(selector labels.Selector, label func(key string) term) verdict {
	requirements, selectable := selector.Requirements()
	if !selectable {
		return uncertain
	}
	all := certainly
	for _, r := range requirements {
		v := label(r.Key())
		var values []value.Value
		for _, text := range slices.Sorted(slices.Values(r.ValuesUnsorted())) {
			values = append(values, value.OfString(text))
		}
		if v.isPlace() && v.shape == nil {
			// Proviso reads a label that is null, or no string, as an empty one.
			v = choose(v.holds(value.Strings), narrowed(v, value.Strings), choose(v.readable, textTerm(""), unsetTerm))
		}
		test := t.verdict(t.on(v, func(v term) term {
			if len(values) == 0 {
				return boolean(v.set)
			}
			return t.amongConstants(v, values)
		}))
		switch r.Operator() {
		case selection.In, selection.Equals, selection.DoubleEquals, selection.Exists:
			all = all.and(test)
		case selection.NotIn, selection.NotEquals, selection.DoesNotExist:
			all = all.and(test.not())
		default:
			all = all.and(uncertain)
		}
	}
	return all
}

// objectSelected tries the new labels and the old.
func (t *translator) objectSelected(selector labels.Selector, field ...string) verdict {
	if t.request.foreign {
		t.fieldGap("is about the parent of a subresource, which CEL is not given", t.guarded, field...)
		return uncertain
	}
	either := certainly.not()
	for _, old := range []bool{false, true} {
		object := t.document(old, t.request.shape())
		selected := t.selects(selector, func(key string) term { return t.peek(object, "metadata", "labels", key) })
		either = either.or(verdict{object.set, tree.Not(object.set)}.and(selected))
	}
	return either
}

func (t *translator) namespaceSelected(selector labels.Selector, field ...string) verdict {
	switch {
	case selector == nil || !t.request.namespaced && !t.request.isNamespace():
		return certainly
	case t.request.isNamespace():
		return t.objectSelected(selector, field...)
	}
	selector, possible := t.region.undecided(selector)
	if !possible {
		return certainly.not()
	}
	return t.selects(selector, func(key string) term {
		switch {
		case key == nameLabel:
			return t.namespaceName()
		case t.guarded:
			t.fieldGap("reads a namespace's labels, which a match condition is not given, so every namespace counts", true, field...)
			return failedTerm
		default:
			return t.peek(t.namespaceObject(), "metadata", "labels", key)
		}
	})
}

// leftOut tests that the rule's match certainly leaves a request out, or that an exception certainly covers it.
// A policy has a namespaceSelector of its own, but that sees only one side of a change to a Namespace's labels.
func (t *translator) leftOut() *tree.Node {
	m := &t.rule.Match
	in := t.inNamespaces(m.Namespaces)
	if len(m.ExcludeNamespaces) > 0 {
		in = in.and(t.inNamespaces(m.ExcludeNamespaces).not())
	}
	if m.ObjectSelector != nil {
		in = in.and(t.objectSelected(m.ObjectSelector, "match", "objectSelector"))
	}
	if t.guarded || t.request.isNamespace() {
		in = in.and(t.namespaceSelected(m.NamespaceSelector, "match", "namespaceSelector"))
	}
	out := in.no
	for _, e := range t.rule.Exceptions {
		out = tree.Or(out, t.excused(e))
	}
	if slices.ContainsFunc(t.rule.Source().Spec.Exceptions, func(e v1alpha1.Exception) bool { return len(e.Images) > 0 }) {
		t.fieldGap("by image excuse nothing in CEL", true, "exceptions")
	}
	if t.rule.Source().Spec.ExternalExceptions == v1alpha1.ExternalExceptionsAllow {
		t.fieldGap("excuse nothing in CEL", true, "externalExceptions")
	}
	return out
}

func (t *translator) excused(e *v1alpha1.Exception) *tree.Node {
	switch {
	case len(e.Images) > 0:
		return tree.False
	case unknownField(reflect.ValueOf(*e), specField) != nil:
		t.fieldGap("with a field that is not translated excuse nothing in CEL", true, "exceptions")
		return tree.False
	case e.Expires != nil:
		t.fieldGap("that expire excuse nothing in CEL, which has no clock", true, "exceptions")
		return tree.False
	}
	covers := t.inNamespaces(e.Namespaces)
	if len(e.Names) > 0 {
		covers = covers.and(t.named(t.orElse(t.orElse(t.requestPart("name"), t.nameIn(false)), t.nameIn(true)), e.Names))
	}
	if len(e.Users) > 0 {
		covers = covers.and(t.named(t.requestPart("userInfo", "username"), e.Users))
	}
	if len(e.Groups) == 0 {
		return covers.yes
	}
	return tree.And(covers.yes, t.some(t.requestPart("userInfo", "groups"), func(group term) *tree.Node {
		return tree.And(t.named(group, e.Groups).yes, tree.Not(tree.Equal(group.x, tree.String(""))))
	}))
}

// takes tests whether an action is the one in force.
func (t *translator) takes(action v1alpha1.Action) verdict {
	is := func(other v1alpha1.Action) verdict {
		return verdict{tree.Bool(other == action), tree.Bool(other != action)}
	}
	result := is(t.rule.Action())
	if !t.request.namespaced && !t.request.isNamespace() {
		return result
	}
	for _, o := range slices.Backward(t.rule.Overrides) {
		holds := t.inNamespaces(o.Namespaces)
		if o.Selector != nil && t.request.isNamespace() {
			t.fieldGap("by labels are not translated for a Namespace itself", t.guarded, "actionOverrides")
			holds = holds.and(uncertain)
		} else {
			holds = holds.and(t.namespaceSelected(o.Selector, "actionOverrides"))
		}
		own := is(o.Action)
		result = verdict{
			tree.And(tree.Or(holds.no, own.yes), tree.Or(holds.yes, result.yes)),
			tree.And(tree.Or(holds.no, own.no), tree.Or(holds.yes, result.no)),
		}
	}
	return result
}
