package expr

import (
	"proviso.dev/proviso/internal/expr/ir"
	"proviso.dev/proviso/internal/expr/value"
)

// parserRow makes f's body read text. A call on literals that it cannot read does not compile. Other
// constants are left to fail when they are reached, since a test such as isIP may guard them.
func parserRow(f function, parse impl) *function {
	f.traits.Parses, f.run = true, parse
	f.prepare = func(c *compiler, call *ir.Call, _ []*value.Value) impl {
		args := make([]value.Value, len(call.Args))
		for i, arg := range call.Args {
			literal, ok := ir.Written(arg)
			if !ok || !f.params[i].kinds.Has(literal.Kind()) {
				return parse
			}
			args[i] = literal
		}
		if _, err := parse(c.folder, args); err != nil && !IsLimit(err) {
			c.refuse(call.Args[0], err)
		}
		return parse
	}
	return &f
}

// parserTestRow makes the test of whether parse succeeds.
func parserTestRow(name string, params []param, parse impl, doc string, examples ...example) *function {
	return &function{
		name: name, params: params, optional: len(params) - 1, result: value.Booleans, doc: doc, examples: examples,
		run: func(m *Machine, args []value.Value) (value.Value, error) {
			_, err := parse(m, args)
			if IsLimit(err) {
				return value.Value{}, err
			}
			return value.OfBool(err == nil), nil
		},
	}
}

// canonicalText makes a value of one of the TextKinds, sharing the text it was read from if that is canonical.
func (m *Machine) canonicalText(kind value.Kind, canonical []byte, written string) (value.Value, error) {
	if string(canonical) == written {
		return value.OfText(kind, written), nil
	}
	text, err := m.newBytes(len(canonical))
	if err != nil {
		return value.Value{}, err
	}
	return value.OfText(kind, value.OfBytes(append(text, canonical...)).Str()), nil
}
