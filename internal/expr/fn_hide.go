package expr

import (
	"proviso.dev/proviso/internal/expr/ir"
	"proviso.dev/proviso/internal/expr/value"
)

var explanationFunctions = []*function{
	{
		name: "hide", params: []param{{"x", value.AnyKind | orNull}}, result: value.AnyKind | orNull,
		traits: ir.Traits{Flow: ir.Same, Hides: true},
		doc: "The value itself. In a [denial](denials.md#secrets), the fields that it comes from and whatever is worked out from it " +
			"are shown as `<hidden>`. That holds throughout the rule, and in errors.",
		examples: []example{{`hide("s3cret").size()`, `6`}, {`hide(null) ?? "unset"`, `"unset"`}},
		run:      func(_ *Machine, args []value.Value) (value.Value, error) { return args[0], nil },
		cause:    hiddenOperand,
	},
}

// hiddenOperand marks as secret all that its operand is made of.
func hiddenOperand(t *trace, operands []value.Value, _ value.Value) tag {
	if t.gathering() {
		return operands[0].Tag()
	}
	if t.concealed == nil {
		t.concealed = map[tag]bool{untagged: true, nothing: true}
	}
	visited := t.concealed
	for pending := []tag{operands[0].Tag()}; len(pending) > 0; {
		at := pending[len(pending)-1]
		if pending = pending[:len(pending)-1]; visited[at] {
			continue
		}
		visited[at] = true
		t.m.steps -= 4
		o := &t.origins[at]
		o.secret = true
		pending = append(append(pending, o.because), t.links[o.from:o.to]...)
	}
	return operands[0].Tag()
}
