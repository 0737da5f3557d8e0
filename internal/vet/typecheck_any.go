package vet

import (
	"fmt"
	"slices"

	"proviso.dev/proviso/internal/expr/diag"
	"proviso.dev/proviso/internal/expr/ir"
	"proviso.dev/proviso/internal/lint"
	"proviso.dev/proviso/internal/rule"
	"proviso.dev/proviso/internal/schema"
)

// withCommonFields gives each object of a wildcard, or of a kind that is not served, the fields that every kind has. It returns nil if there is no
// such object, or the rule reads none.
func withCommonFields(r *rule.Rule, objects []lint.Object) []lint.Object {
	reads := slices.ContainsFunc(r.Reads.All().Reads, func(read ir.Read) bool { return read.Input <= rule.OldObject || rule.IsPodView(read.Input) })
	if !reads || !slices.ContainsFunc(objects, func(o lint.Object) bool { return o.Kind.Empty() }) {
		return nil
	}
	objects = slices.Clone(objects)
	for i, o := range objects {
		if o.Kind.Empty() {
			objects[i] = lint.Object{Type: schema.AnyObject(), Selection: o.Selection}
		}
	}
	return objects
}

// beyond returns, as warnings, those of some findings that are about another place than any that is known.
func beyond(known, more []*diag.Diagnostic) []*diag.Diagnostic {
	places := map[string]bool{}
	place := func(d *diag.Diagnostic) string { return fmt.Sprint(d.Path, d.Start) }
	for _, d := range known {
		places[place(d)] = true
	}
	return slices.DeleteFunc(more, func(d *diag.Diagnostic) bool { return places[place(d.AsWarning())] })
}
