package judge

import (
	"cmp"
	"slices"

	"proviso.dev/proviso/internal/expr"
	"proviso.dev/proviso/internal/expr/ir"
	"proviso.dev/proviso/internal/expr/syntax"
	"proviso.dev/proviso/internal/expr/value"
	"proviso.dev/proviso/internal/rule"
)

// gapRead is a read that can depend on a gap.
type gapRead struct {
	ir.Read
	gap *Gap
}

// gapIn gives the reason of a gap that has a say in the outcome of a condition for this request, or "".
func (j *Judge) gapIn(r *rule.Rule, c *rule.Condition, gaps []Gap) string {
	at := map[ir.Node][]gapRead{}
	for _, read := range rule.InDocuments(append(r.Reads.Of(c.Tree.Decisive()...).Reads, strictReads(r)...), j.direct.kind) {
		for i := range gaps {
			if g := &gaps[i]; g.Hides(read) && !g.isRuledOut(r, read) {
				at[read.At] = append(at[read.At], gapRead{read, g})
			}
		}
	}
	if len(at) == 0 {
		return ""
	}
	m := &j.direct.machine
	m.Begin(r.Scope, expr.DefaultLimits)
	return c.UnjudgedReason(m, func(n ir.Node, v value.Value) string {
		if i := slices.IndexFunc(at[n], func(read gapRead) bool { return !read.isAnswered(v) }); i >= 0 {
			return at[n][i].gap.Reason
		}
		return ""
	})
}

// strictReads lists what -> needs to be set. It asks that even where nothing uses the result.
func strictReads(r *rule.Rule) (reads []ir.Read) {
	for _, n := range r.Scope.Unit().All() {
		if field, ok := n.(*ir.Field); ok && field.Strict {
			for _, place := range r.Reads.Places(field.X) {
				reads = append(reads, ir.Read{Place: place, Extent: ir.Presence, At: field.X})
			}
		}
	}
	return reads
}

// isAnswered reports whether the value that was read shows that the gap has no part in it.
func (read gapRead) isAnswered(v value.Value) bool {
	if in, ok := read.At.Info().Parent.(*ir.Binary); ok && in.Y == read.At && (in.Op.Op == syntax.In || in.Op.Op == syntax.NotIn) && v.Kind() == value.Dict {
		// IN looks at one key, for which there is a read of its own.
		return read.gap.Named && len(read.Path) < len(read.gap.Path)
	}
	if read.gap.Named && len(read.Path) < len(read.gap.Path) && !v.IsNull() && !value.Collections.Has(v.Kind()) {
		// The node might have been a parent of the field, and this time it is not.
		return true
	}
	// Among several objects or items, the field may be written in this one. Only metadata and status have stand-ins.
	_, isField := read.At.(*ir.Field)
	return isField && read.gap.Named && read.gap.Path[0].Key == "spec" && len(read.Path) == len(read.gap.Path) && !slices.Contains(read.Path[len(read.Path)-1:], value.Any) &&
		!v.IsNull() && !value.Collections.Has(v.Kind())
}

// isRuledOut reports whether a read only compares the field with the one string that it is known not to be.
func (g *Gap) isRuledOut(r *rule.Rule, read ir.Read) bool {
	if g.Never == "" || len(read.Path) < len(g.Path) {
		return false
	}
	isNever := func(v value.Value) bool { return v.Str() == g.Never }
	n := read.At
	if in, ok := n.(*ir.Binary); ok {
		n = in.Y
	}
	if d, ok := n.Info().Parent.(*ir.Default); ok {
		n = d
	}
	if d, ok := n.(*ir.Default); ok {
		if fallback := r.Scope.Constant(d.Y); fallback == nil || isNever(*fallback) || len(fallback.Items()) > 0 {
			return false
		}
	}
	test, ok := n.Info().Parent.(*ir.Binary)
	if !ok || !slices.Contains([]syntax.Op{syntax.Equal, syntax.NotEqual, syntax.In, syntax.NotIn}, test.Op.Op) {
		return false
	}
	other := cmp.Or(r.Scope.Constant(test.X), r.Scope.Constant(test.Y))
	return other != nil && (isNever(*other) || test.X == n && (test.Op.Op == syntax.In || test.Op.Op == syntax.NotIn) && len(other.Items()) == 1 && isNever(other.Items()[0]))
}
