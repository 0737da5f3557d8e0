package expr

import (
	"proviso.dev/proviso/internal/expr/diag"
	"proviso.dev/proviso/internal/expr/ir"
)

// Condition is an expression that must be true, perhaps of each of some items.
type Condition struct {
	clauses []clause
	truth   truth
	test    *Program
	// cost is the steps charged for each item.
	cost    int
	message []messagePart
}

type clause struct {
	collection *Program
	// items repeats what evaluation needs of the collection, so that it does not have to visit that.
	slot  int
	items term
}

// CompileCondition compiles a condition. It is nil if there are any errors.
func (s *Scope) CompileCondition(source ir.ConditionSource) (*Condition, []*diag.Diagnostic) {
	tree, errs := s.resolver.Condition(source)
	c := &Condition{cost: 2 + len(source.Test)/4 + len(source.ForEach)/4}
	for _, item := range tree.Loops {
		if item.Over == nil {
			continue
		}
		if collection := s.build(item.Over.Info().In, &errs); collection != nil {
			c.clauses = append(c.clauses, clause{collection, item.Index, collection.code.term()})
		}
	}
	c.test = s.build(tree.Test, &errs)
	substitutions := tree.Substitutions
	for _, part := range tree.Message {
		compiled := messagePart{Part: part}
		if part.X != nil {
			compiled.program, substitutions = s.build(substitutions[0], &errs), substitutions[1:]
		}
		c.message = append(c.message, compiled)
	}
	if len(errs) > 0 {
		return nil, errs
	}
	c.truth = truth{c.test.code.run, &truthSite{*siteOf(c.test.root), "a condition"}}
	s.Unit().Conditions = append(s.Unit().Conditions, tree)
	return c, nil
}

// Holds reports whether the condition is true of every item. It stops at the first that fails or errs.
func (c *Condition) Holds(m *Machine) (bool, error) { return c.holds(m, c.clauses) }

func (c *Condition) holds(m *Machine, clauses []clause) (bool, error) {
	if len(clauses) == 0 {
		return c.truth.test(m)
	}
	w, err := clauses[0].walk(m, clauses[0].items)
	for i := 0; err == nil && i < w.len(); i++ {
		if err = c.enter(m, &clauses[0], &w, i); err != nil {
			break
		}
		if holds, err := c.holds(m, clauses[1:]); !holds || err != nil {
			return false, err
		}
	}
	return err == nil, err
}

func (cl *clause) walk(m *Machine, collection term) (walk, error) {
	v, err := collection.eval(m)
	if err != nil {
		return walk{}, err
	}
	w, err := m.walk(v)
	if err != nil {
		_, err = siteOf(cl.collection.root).fail(err)
	}
	return w, err
}

func (c *Condition) enter(m *Machine, cl *clause, w *walk, i int) error {
	m.locals[cl.slot] = w.key(m, i)
	err := m.spend(c.cost)
	if err != nil {
		_, err = c.truth.at.fail(err)
	}
	return err
}
