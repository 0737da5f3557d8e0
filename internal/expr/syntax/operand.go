package syntax

import "proviso.dev/proviso/internal/expr/value"

// postfix = operand { ( "." | "->" ) word | "." word arguments | "[" expression [ "TO" expression ] "]" } .
func (p *parser) postfix() Node {
	start := p.tok.Start
	n := p.operand()
	for !p.startsStatement() {
		switch {
		case p.at("."), p.at("->"):
			n = p.member(start, n)
		case p.accept("["):
			n = p.subscript(start, n)
		default:
			return n
		}
	}
	return n
}

func (p *parser) member(start int, x Node) Node {
	strict := p.advance().symbol == "->"
	word := p.spelling()
	if !value.IsWord(word) {
		p.unexpected(`a field name (any other key is written x["key"])`)
	}
	name := Name{p.advance().Span, word}
	if !p.at("(") || p.startsStatement() {
		return &Field{p.from(start), x, name, strict}
	}
	if strict {
		p.fail(name.Span, "-> reads a field; call a function with a dot")
	}
	args := append([]Node{x}, p.arguments()...)
	return &Call{p.from(start), name, args, true}
}

func (p *parser) subscript(start int, x Node) Node {
	index := p.within(context{colonEnds: true})
	if !p.accept("TO") {
		p.expect("]", "to close the subscript, or TO for a slice")
		return &Index{p.from(start), x, index}
	}
	to := p.within(context{})
	p.expect("]", "to close the slice")
	return &Slice{p.from(start), x, index, to}
}

func (p *parser) arguments() []Node {
	p.advance()
	if p.accept(")") {
		return nil
	}
	return p.parenthesised()
}

// parenthesised reads one or more expressions and the closing parenthesis. No comma may trail.
func (p *parser) parenthesised() (items []Node) {
	p.enclosed(")", "or a comma", itemEnds, func() {
		for more := true; more; more = p.accept(",") {
			items = append(items, p.within(context{}))
		}
	})
	return items
}

// list calls item for each element up to the closing bracket. A comma may trail.
func (p *parser) list(closing string, separators []string, item func()) {
	p.enclosed(closing, "or a comma", separators, func() {
		for !p.at(closing) {
			if item(); !p.accept(",") {
				break
			}
		}
	})
}

func (p *parser) operand() Node {
	t := p.tok
	switch {
	case p.err != nil:
	case t.kind == tokenLiteral:
		return &Literal{p.advance().Span, t.literal, t.verbatim}
	case t.kind == tokenName:
		name := p.declaration("a name")
		if !p.at("(") || p.startsStatement() {
			return name
		}
		args := p.arguments()
		return &Call{p.from(t.Start), *name, args, false}
	case p.accept("TRUE"), p.accept("FALSE"):
		return &Literal{Span: t.Span, Value: value.OfBool(t.symbol == "TRUE")}
	case p.accept("NULL"), p.accept("NIL"):
		return &Literal{Span: t.Span}
	case p.accept("FIRST"), p.accept("LAST"):
		return &Edge{t.Span, t.symbol == "LAST"}
	case p.at(`"`):
		return p.quoted()
	case p.accept("("):
		items := p.parenthesised()
		if len(items) == 1 {
			return &Paren{p.from(t.Start), items[0]}
		}
		return &Array{p.from(t.Start), items}
	case p.accept("["):
		n := &Array{}
		p.list("]", itemEnds, func() { n.Items = append(n.Items, p.within(context{})) })
		n.Span = p.from(t.Start)
		return n
	case p.accept("{"):
		return p.dict(t.Start)
	case p.accept("IF"):
		return p.conditional(t.Start)
	case p.at("LET"):
		p.fail(t.Span, "LET can only come before the whole expression")
	default:
		p.unexpected("a value")
	}
	return &Literal{Span: t.Span}
}

func (p *parser) dict(start int) Node {
	n := &Dict{}
	p.list("}", onlyCommas, func() {
		n.Keys = append(n.Keys, p.within(context{colonEnds: true}))
		p.expect(":", "after the key")
		n.Values = append(n.Values, p.within(context{}))
	})
	n.Span = p.from(start)
	return n
}

func (p *parser) conditional(start int) Node {
	n := &If{}
	p.enclosed("THEN", "after the condition", connectives, func() { n.Cond = p.within(context{}) })
	p.enclosed("ELSE", "and the value for when the condition is false", connectives, func() { n.Then = p.within(context{}) })
	n.Else = p.expression()
	n.Span = p.from(start)
	return n
}

var typeNames = map[string]value.Kinds{
	"Boolean": value.Booleans, "Number": value.Numbers, "String": value.Strings,
	"Array": value.Arrays, "Dictionary": value.Dicts, "Quantity": value.Quantities,
	"Duration": value.Durations, "Timestamp": value.Timestamps,
}

// type = name [ "<" type ">" ] .
func (p *parser) writtenType() *Type {
	p.nest()
	t := &Type{Kinds: typeNames[p.spelling()]}
	if t.Kinds == 0 {
		p.unexpected("a type (Boolean, Number, String, Quantity, Duration, Timestamp, Array<T> or Dictionary<T>)")
	}
	start := p.advance().Start
	if t.Kinds&value.Collections != 0 && p.accept("<") {
		t.Elem = p.writtenType()
		if p.at(">>") {
			p.resume(p.tok.Start + 1)
		} else {
			p.expect(">", "to close the type")
		}
	}
	t.Span = p.from(start)
	p.depth--
	return t
}
