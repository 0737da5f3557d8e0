package importer

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"sync"
	"unicode/utf8"

	"github.com/google/cel-go/common"
	"github.com/google/cel-go/common/ast"
	celtypes "github.com/google/cel-go/common/types"
	"github.com/google/cel-go/parser"

	"proviso.dev/proviso/internal/expr/diag"
	"proviso.dev/proviso/internal/expr/syntax"
	"proviso.dev/proviso/internal/expr/value"
	"proviso.dev/proviso/internal/manifest"
)

// maxTranslation bounds the text of a translation, which can double with each level of nesting.
const maxTranslation = 256 << 10

// source is one CEL expression and where it is written.
type source struct {
	document *manifest.Document
	path     value.Path
	text     string
	tree     *ast.AST
}

// celParser expands no macro, so that a loop stays the call that it was written as.
var celParser = sync.OnceValues(func() (*parser.Parser, error) {
	return parser.NewParser(parser.EnableOptionalSyntax(true), parser.EnableIdentEscapeSyntax(true))
})

func (s *source) parse() *Finding {
	p, err := celParser()
	if err != nil {
		return s.finding(0, err.Error())
	}
	text := common.NewTextSource(s.text)
	tree, errs := p.Parse(text)
	if found := errs.GetErrors(); len(found) > 0 {
		offset, _ := text.LocationOffset(found[0].Location)
		return s.finding(offset, "this is not valid CEL: "+found[0].Message)
	}
	s.tree = tree
	return nil
}

// finding places a message at a code point of the expression.
func (s *source) finding(offset int32, message string) *Finding {
	runes := []rune(s.text)
	line, column := s.document.PositionIn(s.path, len(string(runes[:min(max(int(offset), 0), len(runes))])))
	return &Finding{Position: diag.Position{File: s.document.File, Line: line, Column: column}, Message: s.path.String() + ": " + message}
}

// translator turns the expressions of one policy into terms, for the requests on one kind.
type translator struct {
	*instance
	subject
	in      *source
	scope   map[string]term
	refusal *Finding
	remarks []*Finding

	variables map[string]term
	// visible is how many of the policy's variables the expression may read.
	visible     int
	definitions []definition
	// found is the variable that holds the parameters, if they are looked up.
	found syntax.Node
	// inMessage and inMatch say what is being translated.
	inMessage, inMatch bool
	// unrolling keeps nested loops over constants from being tried in every combination.
	unrolling bool
	// versioned is set once a part of the object is read that can differ between API versions.
	versioned bool
}

// within translates a source by itself, and then returns to the one that was being translated.
func (tr *translator) within(s *source, translate func(ast.Expr) term) term {
	if s.tree == nil {
		if problem := s.parse(); problem != nil {
			tr.refusal = cmp.Or(tr.refusal, problem)
			return failing()
		}
	}
	in, scope := tr.in, tr.scope
	defer func() { tr.in, tr.scope = in, scope }()
	tr.in, tr.scope = s, nil
	return translate(s.tree.Expr())
}

func (tr *translator) findingAt(e ast.Expr, format string, args ...any) *Finding {
	at, _ := tr.in.tree.SourceInfo().GetOffsetRange(e.ID())
	return tr.in.finding(at.Start, fmt.Sprintf(format, args...))
}

// refuse records the first thing that cannot be translated.
func (tr *translator) refuse(e ast.Expr, format string, args ...any) term {
	tr.refusal = cmp.Or(tr.refusal, tr.findingAt(e, format, args...))
	return failing()
}

// remark records what the reader of the rule must know about an expression that is translated.
func (tr *translator) remark(e ast.Expr, format string, args ...any) {
	if !tr.inMessage {
		tr.remarks = append(tr.remarks, tr.findingAt(e, format, args...))
	}
}

// mistyped is for an operation that CEL has no overload for.
func (tr *translator) mistyped(e ast.Expr, what string, operands ...term) term {
	if !slices.ContainsFunc(operands, func(t term) bool { return t.ok.is(never) || t.isNull() }) {
		tr.remark(e, "CEL's %s does not take such values, so the original fails whenever it gets here, and so does this rule", what)
	}
	return failing()
}

func (tr *translator) expr(e ast.Expr) term {
	if tr.refusal != nil {
		return failing()
	}
	t := tr.byKind(e)
	if t.ok = simplify(t.ok); t.ok.is(never) && !tr.inMessage {
		return failing()
	}
	if len(t.ok.key)+len(syntax.Print(t.node)) > maxTranslation {
		return tr.refuse(e, "the translation grows too long; split the expression into variables")
	}
	return t
}

func (tr *translator) exprs(list []ast.Expr) (terms []term) {
	for _, e := range list {
		terms = append(terms, tr.expr(e))
	}
	return terms
}

func (tr *translator) test(e ast.Expr) term { return tr.expr(e).truth() }

func (tr *translator) byKind(e ast.Expr) term {
	switch e.Kind() {
	case ast.LiteralKind:
		return tr.literal(e)
	case ast.IdentKind:
		return tr.name(e)
	case ast.SelectKind:
		return tr.selection(e)
	case ast.ListKind:
		return tr.list(e)
	case ast.MapKind:
		return tr.dictionary(e)
	case ast.CallKind:
		return tr.call(e)
	default:
		return tr.refuse(e, "an object of a named type has no counterpart; write a map")
	}
}

func (tr *translator) literal(e ast.Expr) term {
	switch v := e.AsLiteral().(type) {
	case celtypes.Bool:
		return constantTerm(value.OfBool(bool(v)))
	case celtypes.Int:
		return constantTerm(value.OfInt(int64(v)))
	case celtypes.Uint:
		if v > math.MaxInt64 {
			return tr.refuse(e, "this number does not fit in 64 bits with a sign")
		}
		return constantTerm(value.OfInt(int64(v)))
	case celtypes.Double:
		t := constantTerm(value.OfFloat(float64(v)))
		t.kinds = fractions
		return t
	case celtypes.String:
		return constantTerm(value.OfString(string(v)))
	case celtypes.Bytes:
		if !utf8.Valid(v) {
			return tr.refuse(e, "bytes that are not text have no counterpart")
		}
		t := constantTerm(value.OfString(string(v)))
		t.role = bytesValue
		return t
	default:
		return constantTerm(value.Value{})
	}
}

func (tr *translator) list(e ast.Expr) term {
	list := e.AsList()
	items := tr.exprs(list.Elements())
	if len(items) == 0 {
		return constantTerm(value.OfArray(nil))
	}
	item, nodes, constants := items[0].shape, nodesOf(items), []value.Value{}
	for i, t := range items {
		if t.optional = t.optional && !list.IsOptional(int32(i)); i == 0 {
			item = t.shape
		}
		if item = either(item, t.shape); t.constant != nil && !list.IsOptional(int32(i)) {
			constants = append(constants, *t.constant)
		}
	}
	t := plain(array(nodes...), listOf(item)).requiring(defined(items...))
	if len(list.OptionalIndices()) > 0 {
		for i := range nodes {
			if nodes[i] = array(nodes[i]); list.IsOptional(int32(i)) {
				nodes[i] = choice(items[i].hasValue().written(), nodes[i], array())
			}
		}
		t.node = method(array(nodes...), "flatten")
	} else if len(constants) == len(items) {
		t.constant = new(value.OfArray(constants))
	}
	t.holdsNull = slices.ContainsFunc(items, func(t term) bool { return t.nullable })
	return t
}

func (tr *translator) dictionary(e ast.Expr) term {
	entries := e.AsMap().Entries()
	if len(entries) == 0 {
		return constantTerm(value.OfDict(nil))
	}
	dict, t := &syntax.Dict{}, plain(nil, of(value.Dicts))
	var optional []syntax.Node
	for _, entry := range entries {
		key, item := tr.expr(entry.AsMapEntry().Key()), tr.expr(entry.AsMapEntry().Value())
		if !key.canBe(value.Strings) {
			return tr.refuse(entry.AsMapEntry().Key(), "a dictionary's keys are strings, and this one is not")
		}
		if entry.AsMapEntry().IsOptional() {
			one := &syntax.Dict{Keys: []syntax.Node{key.node}, Values: []syntax.Node{item.node}}
			optional, item.optional = append(optional, choice(item.hasValue().written(), one, &syntax.Dict{})), false
		} else {
			dict.Keys, dict.Values = append(dict.Keys, key.node), append(dict.Values, item.node)
		}
		if t = t.requiring(and(strict(key), item.ok)); t.elem == nil {
			t.elem = &item.shape
		}
		t.elem = new(either(*t.elem, item.shape))
	}
	if t.node = dict; optional != nil {
		t.node = loop(array(append(optional, dict)...), "transformMapEntry", []string{"part"}, named("part"))
	}
	return t
}

// with translates an expression with more names in scope.
func (tr *translator) with(names map[string]term, e ast.Expr) term {
	outer := tr.scope
	defer func() { tr.scope = outer }()
	tr.scope = map[string]term{}
	maps.Copy(tr.scope, outer)
	for name, t := range names {
		if hidden, ok := outer[name]; ok {
			// What was translated with the hidden name can still be written inside, so its spelling stays taken.
			tr.scope[fmt.Sprint(name, " ", len(outer))] = hidden
		}
		tr.scope[name] = t
	}
	return tr.expr(e)
}
