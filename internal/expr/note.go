package expr

import (
	"proviso.dev/proviso/internal/expr/ir"
	"proviso.dev/proviso/internal/expr/value"
)

// Note is an operand of a test that is no field: a value worked out from fields, or a named constant.
// Nothing secret or looked up is ever noted.
type Note struct {
	// Source is the operand as it was written.
	Source string
	Value  value.Value
	// Constant is set when the value is the same for every input, as a param is.
	Constant bool
}

// operand compiles what a test looks at. While tracing, its value is noted unless it is plain from the
// source or from the field that it is.
func (c *compiler) operand(n ir.Node) code {
	compiled := c.compile(n)
	isDefined := func(b *ir.Binding) bool { return b.Kind == ir.Constant || b.Kind == ir.Variable || b.Kind == ir.Local }
	if !c.tracing || compiled.constant != nil && !ir.Names(n, isDefined) {
		return compiled
	}
	run, source, constant := compiled.run, c.site(n).text(), compiled.constant != nil
	compiled.run = func(m *Machine) (value.Value, error) {
		v, err := run(m)
		if t := m.trace; t != nil && !t.gathering() && err == nil && v.Kind() > value.Bool && (constant || t.worthShowing(v)) {
			v = v.WithTag(t.add(origin{form: formNoted, because: v.Tag(), key: source, value: v}))
			t.operands[len(t.operands)-1] = v
		}
		return v, err
	}
	return compiled
}

// worthShowing reports whether a value may be shown, and says more than the fields that it was made from.
func (t *trace) worthShowing(v value.Value) bool {
	o := &t.origins[v.Tag()]
	if v.Tag() == nothing || o.form != formMade || o.secret || o.veiled || o.private {
		return false
	}
	if o.to != o.from+1 {
		return true
	}
	only, steps := &t.origins[t.links[o.from]], 100
	if only.form == formCounted || only.form == formNoted && value.Collections.Has(only.value.Kind()) && v.Kind() == value.Int {
		return false
	}
	sameDigits := v.Kind() == value.Int && only.value.Str() == v.String()
	return !only.isRead() || !sameDigits && !value.Equal(only.value, v, &steps)
}
