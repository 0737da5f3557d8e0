package ir

import (
	"slices"

	"proviso.dev/proviso/internal/expr/diag"
	"proviso.dev/proviso/internal/expr/syntax"
	"proviso.dev/proviso/internal/expr/value"
)

// lowering turns the syntax trees of one variable or condition into resolved ones.
type lowering struct {
	*Resolver
	in      *Expression
	visible []*Binding
	// last is where the innermost open subscript keeps the binding of LAST.
	last       **Binding
	errs       []*diag.Diagnostic
	syntaxOnly bool
	// keyEnd is where the last key that lacks its brackets ends.
	keyEnd int
}

// fail records an error. The node that it returns stands in for what is wrong.
func (l *lowering) fail(id diag.ID, at diag.Span, format string, args ...any) Node {
	l.errs = append(l.errs, l.in.Errorf(id, at, format, args...))
	return &Literal{}
}

func (l *lowering) node(from syntax.Node) Node {
	if paren, ok := from.(*syntax.Paren); ok {
		n := l.node(paren.X)
		n.Info().Span, n.Info().Grouped = paren.Span, true
		return n
	}
	n := l.lower(from)
	*n.Info() = Base{Span: from.Where(), ID: ID(l.Nodes), In: l.in}
	l.Nodes++
	for _, child := range Children(n) {
		child.Info().Parent = n
	}
	return n
}

func (l *lowering) nodes(from []syntax.Node) []Node {
	nodes := make([]Node, len(from))
	for i, n := range from {
		nodes[i] = l.node(n)
	}
	return nodes
}

func (l *lowering) lower(from syntax.Node) Node {
	switch n := from.(type) {
	case *syntax.Literal:
		return &Literal{Value: n.Value, Verbatim: n.Verbatim}
	case *syntax.Name:
		return l.name(n)
	case *syntax.Edge:
		return l.edge(n)
	case *syntax.Text:
		return &Text{Parts: n.Parts, Values: l.nodes(syntax.Children(n))}
	case *syntax.Array:
		return &Array{Items: l.nodes(n.Items)}
	case *syntax.Dict:
		return l.dict(n)
	case *syntax.Field:
		return l.field(n.X, &Field{Key: n.Name.Name, KeyAt: n.Name.Span, Strict: n.Strict})
	case *syntax.Index:
		if key, ok := n.Index.(*syntax.Literal); ok && key.Value.Kind() == value.String {
			return l.field(n.X, &Field{Key: key.Value.Str(), KeyAt: key.Span, Bracketed: true})
		}
		index := &Index{X: l.node(n.X)}
		index.Index = l.subscript(&index.Last, n.Index)
		return index
	case *syntax.Slice:
		slice := &Slice{X: l.node(n.X)}
		slice.From = l.subscript(&slice.Last, n.From)
		slice.To = l.subscript(&slice.Last, n.To)
		return slice
	case *syntax.Call:
		return l.call(n)
	case *syntax.Unary:
		return &Unary{Op: n.Op, X: l.node(n.X)}
	case *syntax.Binary:
		switch x, y := l.node(n.X), l.node(n.Y); n.Op.Op {
		case syntax.When:
			return &If{Cond: x, Then: y}
		case syntax.Coalesce, syntax.Otherwise:
			return &Default{Op: n.Op, X: x, Y: y}
		default:
			return &Binary{Op: n.Op, X: x, Y: y}
		}
	case *syntax.Ordering:
		return &Ordering{Operands: l.nodes(n.Operands), Ops: n.Ops}
	case *syntax.If:
		return &If{Cond: l.node(n.Cond), Then: l.node(n.Then), Else: l.node(n.Else)}
	case *syntax.Let:
		definition := l.node(n.Value)
		name := l.declare(n.Name.Name, Local, nil)
		name.Definition = definition
		return &Let{Name: name, Type: n.Type, Body: l.node(n.Body)}
	default:
		return l.fail(diag.Syntax, from.Where(), "this kind of expression is not supported")
	}
}

func (l *lowering) field(x syntax.Node, field *Field) Node {
	if name, ok := x.(*syntax.Name); ok && name.Name == variablesName && l.lookup(variablesName) == nil {
		return l.variable(field)
	}
	field.X = l.node(x)
	return field
}

func (l *lowering) subscript(last **Binding, n syntax.Node) Node {
	outer := l.last
	l.last = last
	defer func() { l.last = outer }()
	return l.node(n)
}

func (l *lowering) edge(n *syntax.Edge) Node {
	switch {
	case l.last == nil:
		return l.fail(diag.Syntax, n.Span, "FIRST and LAST belong inside a subscript, as in list[LAST]")
	case !n.Last:
		return &Literal{Value: value.OfInt(0)}
	case *l.last == nil:
		*l.last = l.slot("LAST", Last)
	}
	return &Ref{To: *l.last}
}

func (l *lowering) dict(n *syntax.Dict) Node {
	dict, seen := &Dict{Keys: l.nodes(n.Keys), Values: l.nodes(n.Values)}, map[string]bool{}
	for _, k := range n.Keys {
		if key, ok := k.(*syntax.Literal); ok && key.Value.Kind() == value.String {
			if seen[key.Value.Str()] {
				l.fail(diag.DuplicateName, key.Span, "the key %q is given twice", key.Value.Str())
			}
			seen[key.Value.Str()] = true
		}
	}
	return dict
}

func (l *lowering) call(n *syntax.Call) Node {
	name, args := n.Name.Name, n.Args
	if n.Method {
		if first, ok := args[0].(*syntax.Name); ok && l.lookup(first.Name) == nil && l.functions.isNamespace(first.Name) {
			name, args = first.Name+"."+name, args[1:]
		}
	}
	fn := l.functions.Named(name)
	switch {
	case fn == nil:
		// The later arguments may be a misspelled quantifier's names, and would only add noise.
		l.nodes(args[:min(len(args), 1)])
		return l.misspelled(diag.UnknownFunction, n.Name.Span, "unknown function "+name, l.functions.nearest(name))
	case fn.Quantifier:
		return l.loop(n, fn, args)
	case len(args) > len(fn.Params) || len(args) < len(fn.Params)-fn.Optional:
		l.nodes(args)
		return l.fail(diag.WrongArguments, n.Name.Span, "%s takes %s, not %d; write %s", name, fn.arity(), len(args), fn.Usage)
	}
	errs := len(l.errs)
	call := &Call{Fn: fn, NameAt: n.Name.Span, Args: l.nodes(args)}
	if fn.LooksUp() && len(l.errs) == errs {
		l.lookupKind(call)
	}
	return call
}

func (l *lowering) lookupKind(call *Call) {
	at := call.Args[0].Where()
	written, _ := Written(call.Args[0])
	kind := written.Str()
	if written.Kind() != value.String {
		l.fail(diag.InvalidLookup, at, `the kind must be written out, as in %s("ConfigMap", ...), so that it can be cached beforehand`, call.Fn.Name)
		return
	}
	if check := l.config.CheckKind; check != nil {
		if err := check(kind); err != nil {
			l.fail(diag.InvalidLookup, at, "%v", err)
			return
		}
	}
	if call.Kind = slices.Index(l.Lookups, kind); call.Kind < 0 {
		call.Kind, l.Lookups = len(l.Lookups), append(l.Lookups, kind)
	}
}

func (l *lowering) loop(n *syntax.Call, fn *Function, args []syntax.Node) Node {
	if fn.Flow == Mapped && len(args) == 4 {
		_, named := args[1].(*syntax.Name)
		if _, twoNames := args[2].(*syntax.Name); named && !twoNames {
			kept := &syntax.Call{Span: n.Span, Name: syntax.Name{Span: n.Name.Span, Name: "filter"}, Args: args[:3]}
			args = []syntax.Node{kept, args[1], args[3]}
		}
	}
	over, outer := l.nodes(args[:min(len(args), 1)]), len(l.visible)
	if len(args) != 3 && len(args) != 4 {
		return l.fail(diag.WrongArguments, n.Name.Span, "%s takes a name and an expression; write list.%[1]s(x, ...) or dictionary.%[1]s(k, v, ...)", fn.Name)
	}
	defer func() { l.visible = l.visible[:outer] }()
	loop, kinds := &Loop{Fn: fn, Over: over[0]}, []BindingKind{Item}
	if len(args) == 4 {
		kinds = []BindingKind{ItemKey, ItemValue}
	}
	for i, kind := range kinds {
		item, ok := args[1+i].(*syntax.Name)
		switch {
		case !ok:
			return l.fail(diag.WrongArguments, args[1+i].Where(), "expected a name for the item; write list.%s(x, ...)", fn.Name)
		case i == 1 && loop.Names[0].Name == item.Name:
			l.fail(diag.DuplicateName, item.Span, "the key and the value need different names")
		}
		loop.Names = append(loop.Names, l.declare(item.Name, kind, loop.Over))
	}
	loop.Body = l.node(args[len(args)-1])
	return loop
}
