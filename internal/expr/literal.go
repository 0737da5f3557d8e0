package expr

import (
	"fmt"

	"proviso.dev/proviso/internal/expr/ir"
	"proviso.dev/proviso/internal/expr/value"
)

// apply compiles nodes and hands their values to run.
func (c *compiler) apply(at ir.Node, nodes []ir.Node, run impl) eval {
	operands := make([]eval, len(nodes))
	for i, n := range nodes {
		operands[i] = c.compile(n).run
	}
	return applied(c.site(at), operands, run)
}

func applied(at *site, operands []eval, run impl) eval {
	return func(m *Machine) (value.Value, error) {
		args, err := m.push(operands)
		if err != nil {
			m.pop(args)
			return value.Value{}, err
		}
		v, err := run(m, args)
		m.pop(args)
		return at.result(v, err)
	}
}

func (c *compiler) array(n *ir.Array) eval {
	return c.apply(n, n.Items, func(m *Machine, args []value.Value) (value.Value, error) {
		items, err := m.newItems(len(args))
		return value.OfArray(append(items, args...)), err
	})
}

func (c *compiler) dict(n *ir.Dict) eval {
	return c.apply(n, ir.Children(n), func(m *Machine, args []value.Value) (value.Value, error) {
		if err := m.reserve(len(args) / 2 * value.EntryBytes); err != nil {
			return value.Value{}, err
		}
		entries := m.arena.Entries(len(args) / 2)
		for i := range entries {
			key := args[2*i]
			if key.Kind() != value.String {
				return value.Value{}, fmt.Errorf("a dictionary's keys are strings, and key %d is %s", i+1, key.Kind().Phrase())
			}
			m.steps -= key.Len() / value.BytesPerStep
			entries[i] = value.Entry{Key: key.Str(), Value: args[2*i+1]}
		}
		// The keys may have to be sorted.
		dict := value.OfDict(entries)
		if m.trace.comparing() {
			dict = m.trace.keyedValues(dict, args)
		}
		return dict, m.spend(sortSteps(len(entries)))
	})
}

func (c *compiler) text(n *ir.Text) eval {
	return c.apply(n, ir.Children(n), func(m *Machine, args []value.Value) (value.Value, error) {
		text := m.buffer[:0]
		for _, part := range n.Parts {
			if part.X == nil {
				text = append(text, part.Plain...)
				continue
			}
			m.steps -= formatSteps(args[0], part.Format) + args[0].TextSteps()
			var err error
			if text, err = appendFormatted(text, args[0], part.Format, m.memory); err != nil {
				return value.Value{}, err
			}
			if args = args[1:]; len(text) > m.memory {
				break
			}
		}
		return m.finishText(text)
	})
}
