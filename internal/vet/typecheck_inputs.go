package vet

import (
	"cmp"
	"context"
	"maps"

	"k8s.io/apimachinery/pkg/runtime/schema"

	"proviso.dev/proviso/internal/expr/check"
	"proviso.dev/proviso/internal/expr/diag"
	"proviso.dev/proviso/internal/expr/types"
	"proviso.dev/proviso/internal/expr/value"
	"proviso.dev/proviso/internal/kinds"
	"proviso.dev/proviso/internal/lint"
	"proviso.dev/proviso/internal/rule"
	typesource "proviso.dev/proviso/internal/schema"
)

var admissionRequestKind = schema.GroupVersionKind{Group: "admission.k8s.io", Version: "v1", Kind: "AdmissionRequest"}

var podTemplateKind = schema.GroupVersionKind{Version: "v1", Kind: "PodTemplate"}

// inputTypes gathers the types of a rule's inputs.
type inputTypes struct {
	Env
	rule    *rule.Rule
	objects []lint.Object
	// foreseen is set if one of the objects is of a kind that only a newer Kubernetes serves.
	foreseen bool
	// otherVersions are the served versions that the rule would see only if it pinned them.
	otherVersions []kinds.Pattern
	// fixed has the types that do not depend on the match, once they have been asked for.
	fixed    map[schema.GroupVersionKind]*types.Type
	warnings []*diag.Diagnostic
}

func newInputTypes(ctx context.Context, r *rule.Rule, env Env) *inputTypes {
	t := &inputTypes{Env: env, rule: r, fixed: map[schema.GroupVersionKind]*types.Type{}}
	for _, sel := range r.Match.Selections {
		t.addSelection(ctx, sel)
	}
	return t
}

// check types the rule for some things that object can be.
func (t *inputTypes) check(ctx context.Context, objects []lint.Object) *check.Result {
	return check.Unit(t.rule.Scope.Unit(), check.Env{Types: func(input int) []*types.Type { return t.of(ctx, input, objects) }})
}

func (t *inputTypes) addSelection(ctx context.Context, sel rule.Selection) {
	served := t.Catalog.Resources(sel.Pattern)
	if len(served) == 0 {
		served = t.Catalog.WithBuiltin().Resources(sel.Pattern)
	}
	if len(served) == 0 && sel.ByInstallation() {
		// An object that can be anything would hide every mistake in a rule about the built-in workloads.
		return
	}
	if sel.Kind == kinds.Any || len(served) == 0 {
		t.objects = append(t.objects, lint.Object{Selection: sel})
		return
	}
	kind, isPayload := kinds.Payload(sel.GroupKind(), sel.Subresource)
	if versions := served[0].Versions; !isPayload {
		kind = sel.GroupKind().WithVersion(cmp.Or(sel.Version, versions[0]))
		if other := sel.Pattern; other.Version == "" {
			for _, other.Version = range versions[1:] {
				t.otherVersions = append(t.otherVersions, other)
			}
		}
	}
	if _, inCluster := t.Catalog.ByKind(sel.GroupKind()); !inCluster {
		t.foreseen = true
	}
	t.objects = append(t.objects, lint.Object{Kind: kind.GroupKind(), Type: t.load(ctx, sel.Path, kind), Selection: sel, Version: kind.Version})
}

func (t *inputTypes) load(ctx context.Context, field value.Path, kind schema.GroupVersionKind) *types.Type {
	found, err := t.Schemas.Type(ctx, kind)
	if err != nil {
		t.warnings = append(t.warnings, diag.New(diag.NoSchema, field, "the fields of %s are not checked: %v", kind.GroupKind(), err).AsWarning())
		return nil
	}
	return found
}

func (t *inputTypes) loadFixed(ctx context.Context, kind schema.GroupVersionKind) *types.Type {
	if _, asked := t.fixed[kind]; !asked {
		t.fixed[kind] = t.load(ctx, value.PathOf("spec"), kind)
	}
	return t.fixed[kind]
}

// of returns every type that an input can have.
func (t *inputTypes) of(ctx context.Context, input int, objects []lint.Object) (all []*types.Type) {
	if input >= len(rule.Inputs) {
		lookup, served := rule.LookupOf(t.rule.LookupKinds[input-len(rule.Inputs)], t.Catalog)
		if !served {
			return []*types.Type{nil}
		}
		return []*types.Type{t.loadFixed(ctx, lookup.Kind)}
	}
	switch input {
	case rule.Request:
		return []*types.Type{withoutObjects(t.loadFixed(ctx, admissionRequestKind))}
	case rule.NamespaceObject:
		return []*types.Type{t.loadFixed(ctx, kinds.Namespace.WithVersion("v1"))}
	}
	lists := rule.Inputs[input].Lists
	for _, object := range objects {
		if rule.IsPodView(input) && kinds.IsCustomWorkload(object.Kind) {
			// Its schema may leave the template open, and the Pods made from it have the fields of any other.
			object = lint.Object{Kind: podTemplateKind.GroupKind(), Type: t.loadFixed(ctx, podTemplateKind)}
		}
		if rule.IsPodView(input) && object.Kind.Empty() && object.Type != nil {
			// Whatever the kind, its pod is like any other.
			object = lint.Object{Kind: kinds.Pod, Type: typesource.Compiled(kinds.Pod.WithVersion("v1"))}
		}
		path, isWorkload := kinds.PodPath(object.Kind)
		switch {
		case len(lists) > 0 && lists[0].Pick != nil && (isWorkload || object.Kind.Empty()):
			return []*types.Type{{Kinds: value.Arrays, Elem: &types.Type{Kinds: value.Strings}}}
		case object.Type == nil && (isWorkload || object.Kind.Empty()), input == rule.Object, input == rule.OldObject:
			all = append(all, object.Type)
		case !isWorkload:
		case input == rule.Pod:
			all = append(all, typeAt(object.Type, path...))
		default:
			spec := typeAt(typeAt(object.Type, path...), "spec")
			for _, list := range lists {
				all = append(all, typeAt(spec, list.Name))
			}
		}
	}
	return all
}

func typeAt(t *types.Type, path ...string) *types.Type {
	for _, key := range path {
		if t == nil {
			break
		}
		t = t.Fields[key]
	}
	return t
}

// withoutObjects is the request as expressions see it.
func withoutObjects(request *types.Type) *types.Type {
	if request == nil {
		return nil
	}
	fields := maps.Clone(request.Fields)
	delete(fields, "object")
	delete(fields, "oldObject")
	operation := &types.Type{Kinds: value.Strings, Closed: true}
	for _, op := range (rule.Create | rule.Update | rule.Delete | rule.Connect).List() {
		operation.Enum = append(operation.Enum, string(op))
	}
	fields["operation"] = operation
	return &types.Type{Kinds: value.Dicts, Fields: fields, Open: request.Open}
}
