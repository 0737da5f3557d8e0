package expr

import (
	"fmt"
	"slices"
	"strings"

	"proviso.dev/proviso/internal/expr/ir"
	"proviso.dev/proviso/internal/expr/types"
	"proviso.dev/proviso/internal/expr/value"
)

// impl is the body of a function. Its arguments have the kinds that the function's params allow. Its error
// must not quote them, since they may be secret: an explanation shows the ones that are not.
type impl func(m *Machine, args []value.Value) (value.Value, error)

// function is one row of the function table.
type function struct {
	name   string
	params []param
	// optional is how many of the last params may be left out.
	optional int
	result   value.Kinds
	doc      string
	examples []example

	// A row has run, prepare or quantifier. prepare makes the body for one call, in place of run, from the
	// arguments that are constant; the others are nil.
	run        impl
	prepare    func(c *compiler, call *ir.Call, constants []*value.Value) impl
	quantifier *quantifier

	traits ir.Traits
	// spelled is the usage of a function whose optional parameter is not the last.
	spelled string
	// cause is set where the result does not simply come from all the arguments.
	cause cause

	// declared is the row as the other passes see it.
	declared *ir.Function
}

// param is one parameter. Unless its kinds include Null, a null argument settles the call without running
// it: the result is false for a test, and otherwise null.
type param struct {
	name  string
	kinds value.Kinds
}

// example is an expression and its result as JSON.
type example struct{ source, result string }

// section is one family of functions in the function reference.
type section struct {
	title     string
	functions []*function
}

// orNull lets a parameter see null, which as a collection is empty.
const orNull value.Kinds = 1 << value.Null

var (
	stringType  = &types.Type{Kinds: value.Strings}
	stringsType = &types.Type{Kinds: value.Arrays, Elem: stringType}
)

// table indexes the functions.
type table struct {
	sections []section
	byName   map[string]*function
	declared ir.Functions
}

var functions = newTable(
	section{"Quantifiers", slices.Concat(quantifierFunctions, transformFunctions)},
	section{"Collections", slices.Concat(collectionFunctions, sequenceFunctions)},
	section{"Sets", setFunctions},
	section{"Strings", slices.Concat(stringFunctions, moreStringFunctions)},
	section{"Patterns", patternFunctions},
	section{"Conversions", slices.Concat(conversionFunctions, encodingFunctions)},
	section{"Quantities", quantityFunctions},
	section{"Images", imageFunctions},
	section{"Time", timeFunctions},
	section{"Addresses", networkFunctions},
	section{"URLs", urlFunctions},
	section{"Versions", semverFunctions},
	section{"Selectors", selectorFunctions},
	section{"Paths", pathFunctions},
	section{"Percentages", percentFunctions},
	section{"Lookups", lookupFunctions},
	section{"Explanations", explanationFunctions},
)

func newTable(sections ...section) table {
	t := table{sections: sections, byName: map[string]*function{}}
	for _, section := range sections {
		for _, f := range section.functions {
			f.declared = &ir.Function{Name: f.name, Optional: f.optional, Result: f.result, Quantifier: f.quantifier != nil, Usage: f.usage(), Traits: f.traits}
			for _, p := range f.params {
				f.declared.Params = append(f.declared.Params, ir.Param{Name: p.name, Kinds: p.kinds})
			}
			t.byName[f.name], t.declared = f, append(t.declared, f.declared)
		}
	}
	return t
}

// Functions lists every function, in the order of the reference.
func Functions() ir.Functions { return functions.declared }

// usage shows a call, with optional parameters in brackets.
func (f *function) usage() string {
	if f.spelled != "" {
		return f.spelled
	}
	var b strings.Builder
	for i, p := range f.params {
		text := p.name
		if i > 0 {
			text = ", " + text
		}
		if i >= len(f.params)-f.optional {
			text = "[" + text + "]"
		}
		b.WriteString(text)
	}
	return f.name + "(" + b.String() + ")"
}

func (c *compiler) call(call *ir.Call) (eval, cause) {
	fn := functions.byName[call.Fn.Name]
	if call.Fn.Volatile || call.Fn.LooksUp() {
		c.varying++
	}
	args, constants := make([]eval, len(call.Args)), make([]*value.Value, len(call.Args))
	compile := c.compile
	if fn.result == value.Booleans || call.Fn.Reads == ir.Size && call.Fn.Flow == ir.Computed {
		compile = c.operand
	}
	var subject term
	for i, arg := range call.Args {
		compiled := compile(arg)
		if i == 0 {
			subject = compiled.term()
		}
		args[i], constants[i] = compiled.run, compiled.constant
	}
	run, why := fn.run, fn.cause
	if fn.prepare != nil {
		run = fn.prepare(c, call, constants)
	}
	if run = c.hiding(call, run); call.Fn.Hides && c.tracing {
		args[0] = hiddenOnError(args[0])
	}
	if why == nil {
		why = allOperands
	}
	c.nodes += 2
	at := c.site(call.NameAt)
	invoke := func(m *Machine, args []value.Value) (value.Value, error) { return fn.invoke(m, run, args) }
	switch {
	case call.Fn.Flow == ir.FoundAll:
		return narrowable(applied(at, args, invoke), args), why
	case !c.tracing && len(args) == 1:
		return fn.onSubject(run, at, subject, value.Value{}, 1), why
	case !c.tracing && len(args) == 2 && constants[1] != nil:
		return fn.onSubject(run, at, subject, *constants[1], 2), why
	default:
		return applied(at, args, invoke), why
	}
}

// onSubject compiles the commonest calls into one closure: those with a subject and, if n is 2, a constant.
func (f *function) onSubject(run impl, at *site, subject term, constant value.Value, n int) eval {
	return func(m *Machine) (value.Value, error) {
		v, err := subject.eval(m)
		if err != nil {
			return value.Value{}, err
		}
		base := len(m.stack)
		m.stack = append(m.stack, v, constant)
		v, err = f.invoke(m, run, m.stack[base:base+n])
		m.stack = m.stack[:base]
		return at.result(v, err)
	}
}

func (f *function) invoke(m *Machine, run impl, args []value.Value) (value.Value, error) {
	for i := range args {
		if !f.params[i].kinds.Has(args[i].Kind()) {
			return f.unfit(args)
		}
	}
	return run(m, args)
}

// unfit settles a call of which some argument is null or of a wrong kind.
func (f *function) unfit(args []value.Value) (value.Value, error) {
	for i, arg := range args {
		if !arg.IsNull() && !f.params[i].kinds.Has(arg.Kind()) {
			return arg, f.declared.Mismatch(i, arg.Kind().Phrase())
		}
	}
	if f.result == value.Booleans {
		return value.OfBool(false), nil
	}
	return value.Value{}, nil
}

// count reads an optional argument that is a whole number.
func count(args []value.Value, index, otherwise int) (int, error) {
	if index >= len(args) {
		return otherwise, nil
	}
	if args[index].Kind() != value.Int {
		return 0, fmt.Errorf("argument %d must be a whole number", index+1)
	}
	return int(min(max(args[index].Int(), -1<<31), 1<<31-1)), nil
}
