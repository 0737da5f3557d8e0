package vet

import (
	"context"
	"fmt"
	"slices"

	"proviso.dev/proviso/internal/expr/diag"
	"proviso.dev/proviso/internal/lint"
	"proviso.dev/proviso/internal/rule"
)

func checkTypes(ctx context.Context, r *rule.Rule, env Env) []*diag.Diagnostic {
	if env.Schemas == nil {
		return nil
	}
	known := newInputTypes(ctx, r, env)
	find := func(objects []lint.Object) []*diag.Diagnostic {
		pass := env.pass(r)
		pass.Objects, pass.Types = objects, known.check(ctx, objects)
		return append(pass.Types.Errors, lint.Run(pass)...)
	}
	found := find(known.objects)
	known.suggestVersions(ctx, found)
	if known.foreseen {
		// The cluster has no say yet on such a kind, so only what is wrong whatever its fields are is refused.
		certain := find(append(slices.Clip(known.objects), lint.Object{}))
		for _, d := range found {
			if !hasErrorAt(certain, d) {
				d.AsWarning()
			}
		}
	}
	if objects := withCommonFields(r, known.objects); objects != nil {
		found = append(found, beyond(found, find(objects))...)
	}
	return append(known.warnings, found...)
}

func hasErrorAt(found []*diag.Diagnostic, at *diag.Diagnostic) bool {
	return slices.ContainsFunc(found, func(d *diag.Diagnostic) bool {
		return d.Severity == diag.Error && d.Start == at.Start && slices.Equal(d.Path, at.Path)
	})
}

// suggestVersions replaces the hint for each field that another version of an unpinned kind has. Those
// versions' schemas are loaded only when there is such a field to look for.
func (t *inputTypes) suggestVersions(ctx context.Context, found []*diag.Diagnostic) {
	unknown := slices.DeleteFunc(slices.Clone(found), func(d *diag.Diagnostic) bool { return d.ID != diag.UnknownField })
	for _, other := range t.otherVersions {
		if len(unknown) == 0 {
			return
		}
		kind := other.GroupKind().WithVersion(other.Version)
		otherType, err := t.Schemas.Type(ctx, kind)
		if err != nil {
			continue
		}
		remaining := t.check(ctx, append(slices.Clip(t.objects), lint.Object{Kind: kind.GroupKind(), Type: otherType})).Errors
		unknown = slices.DeleteFunc(unknown, func(d *diag.Diagnostic) bool {
			if hasErrorAt(remaining, d) {
				return false
			}
			d.Fix, d.Message = nil, fmt.Sprintf("the preferred version of %s has no field %s here, and %s has; to see that version, match %s",
				other.Kind, d.Source[d.Start:d.End], other.Version, other)
			return true
		})
	}
}
