// Package expr owns the running of expressions: compiling the resolved tree to closures, evaluating within limits,
// explaining a result, and the table of functions. It knows nothing of admission.
//
// Compile in a Scope once, then evaluate on a Machine any number of times. Compiled code is immutable and
// can be shared between goroutines; a Machine cannot.
package expr

import (
	"slices"
	"sync"

	"proviso.dev/proviso/internal/expr/diag"
	"proviso.dev/proviso/internal/expr/ir"
	"proviso.dev/proviso/internal/expr/value"
)

// Scope compiles expressions that share inputs and variables. It is not safe to compile concurrently, or
// to go on compiling once a Machine has begun with it.
type Scope struct {
	resolver *ir.Resolver
	// variables has nil for one that did not compile.
	variables []*Program
	// constants is the side table of the values that are the same in every evaluation.
	constants map[ir.ID]*value.Value
	// folding is what remains for working out constants, which bounds the cost of compiling.
	folding budget
	// hides are the arguments of hide, and hidden is what they read.
	hides  []ir.Node
	hidden func() []ir.Place
	// needOf has one of needs for each call of get or list.
	needs  []*Need
	needOf map[ir.ID]*Need
	joins  []*join
	// evals has the closure of each node after the first lookup, until the joins have been planned.
	evals map[ir.ID]eval
}

// NewScope makes an empty scope.
func NewScope(config ir.Config) *Scope {
	s := &Scope{resolver: ir.NewResolver(config, Functions()), constants: map[ir.ID]*value.Value{}, folding: foldingLimits.budget()}
	s.hidden = sync.OnceValue(s.hiddenPlaces)
	return s
}

// Unit returns the trees of the variables and conditions that have compiled.
func (s *Scope) Unit() *ir.Unit { return &s.resolver.Unit }

// Constant returns the value of a node that compiling worked out, or nil. A chain of keys has one only at its end.
func (s *Scope) Constant(n ir.Node) *value.Value { return s.constants[n.Info().ID] }

// Frame is the room that a Machine needs for a scope's expressions.
type Frame struct{ variables, locals int }

// Frame returns the room for what has been compiled so far.
func (s *Scope) Frame() Frame { return Frame{len(s.variables), s.Unit().Slots} }

// Program is one compiled expression.
type Program struct {
	scope *Scope
	root  ir.Node
	code  code
	// traced is the same expression compiled to record where values came from. It is made on first use.
	traced func() eval
}

// Compile compiles an expression. It gives a program, or every error that it found.
func (s *Scope) Compile(source string) (*Program, []*diag.Diagnostic) {
	e, errs := s.resolver.Expression(source)
	program := s.build(e, &errs)
	return program, errs
}

// Define compiles an expression that later ones read as variables.NAME.
func (s *Scope) Define(name, source string) (*Program, []*diag.Diagnostic) {
	program, errs := s.Compile(source)
	var definition *ir.Expression
	if program != nil {
		definition = program.root.Info().In
	}
	s.resolver.Declare(name, definition)
	s.variables = append(s.variables, program)
	return program, errs
}

// build is nil if e is, or if it adds to errs.
func (s *Scope) build(e *ir.Expression, errs *[]*diag.Diagnostic) *Program {
	if e == nil {
		return nil
	}
	c := &compiler{scope: s, in: e, folder: &Machine{budget: s.folding}}
	p := &Program{scope: s, root: e.Root, code: c.compile(e.Root)}
	if s.folding = c.folder.budget; len(c.errs) > 0 {
		slices.SortStableFunc(c.errs, func(a, b *diag.Diagnostic) int { return a.Start - b.Start })
		*errs = append(*errs, c.errs...)
		return nil
	}
	p.traced = sync.OnceValue(func() eval { return s.tracer(e, nil).compile(e.Root).run })
	return p
}

// Eval evaluates the program on a machine that has begun with its scope. The result lasts until the
// machine begins again. An error is a *diag.Diagnostic.
func (p *Program) Eval(m *Machine) (value.Value, error) { return p.code.run(m) }
