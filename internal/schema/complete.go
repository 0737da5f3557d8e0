package schema

import (
	"context"
	"slices"

	"k8s.io/apimachinery/pkg/runtime/schema"

	"proviso.dev/proviso/internal/expr/types"
	"proviso.dev/proviso/internal/expr/value"
)

// completeBuiltin gives a document's built-in kinds what only their Go types know: which fields lose a zero,
// and the fields and enum values of a newer Kubernetes. A rule may guard those before the cluster has them,
// so that an upgrade opens no gap. It must run before the types are shared.
func completeBuiltin(found kindTypes) {
	seen := map[*types.Type]bool{nil: true}
	var complete func(published, compiled *types.Type) *types.Type
	complete = func(published, compiled *types.Type) *types.Type {
		switch {
		case published == nil || compiled == nil || published.Kinds != compiled.Kinds:
			return published
		case published.Kinds != value.Dicts && published.Kinds != value.Arrays:
			return completeScalar(published, compiled)
		case seen[published] || published == compiled:
			return published
		}
		seen[published] = true
		requireAsCompiled(published, compiled)
		published.Elem = complete(published.Elem, compiled.Elem)
		for name, newest := range compiled.Fields {
			if field, ok := published.Fields[name]; ok {
				published.Fields[name] = complete(field, newest)
			} else if !published.Open {
				published.Fields[name] = newest
			}
		}
		return published
	}
	for kind, published := range found {
		complete(published, Compiled(kind))
	}
}

// completeScalar changes a copy, since schemas share their scalars.
func completeScalar(published, compiled *types.Type) *types.Type {
	enum := published.Enum
	if len(enum) > 0 {
		enum = slices.Compact(slices.Sorted(slices.Values(slices.Concat(enum, compiled.Enum))))
	}
	if !compiled.OmitsZero && len(enum) == len(published.Enum) {
		return published
	}
	own := *published
	own.Enum, own.OmitsZero = enum, compiled.OmitsZero
	return &own
}

// Compiled is the type that Builtin has for a kind, or nil.
func Compiled(kind schema.GroupVersionKind) *types.Type {
	t, _ := builtin.Type(context.Background(), kind)
	return t
}
