// Package tree owns the CEL that Proviso writes: an immutable tree, its printer, the rewrites that shorten it, and
// the bound on its cost. Text from a rule gets into an expression only as a literal of this tree.
//
// In CEL an error is absorbed by whichever side of && or || decides, and by a deciding item of all(). Every rewrite
// here keeps the value of an expression wherever it has one.
package tree

import (
	"hash/maphash"
	"math/bits"
	"slices"
	"strconv"
)

type op uint8

const (
	opLiteral op = iota
	opName
	opLimit
	opList
	opSelect
	opHas
	opIndex
	opCall
	opMethod
	opInfix
	opNot
	opAnd
	opOr
	opThen
	opChoice
	opAll
	opMap
	opReport
)

// Node is one expression.
type Node struct {
	op   op
	text string
	args []*Node
	// id is the same for equal trees, and for no others.
	id id
	// free has a bit for each loop variable that the node reads and does not bind.
	free uint32
	// size is about the printed length. A node can be shared, so this is known before anything walks it.
	size, depth int
	reports     bool
}

type id [2]uint64

var seeds = [2]maphash.Seed{maphash.MakeSeed(), maphash.MakeSeed()}

func build(o op, text string, args ...*Node) *Node {
	n := &Node{op: o, text: text, args: args, size: len(text) + 2, reports: o == opReport}
	for i, seed := range seeds {
		n.id[i] = maphash.String(seed, text) + uint64(o)
	}
	for _, arg := range args {
		for i, seed := range seeds {
			n.id[i] = maphash.Comparable(seed, [3]uint64{n.id[i], arg.id[0], arg.id[1]})
		}
		n.free, n.reports = n.free|arg.free, n.reports || arg.reports
		n.size, n.depth = min(n.size+arg.size+1, 1<<29), max(n.depth, arg.depth+1)
	}
	if o == opAll || o == opMap {
		n.free = args[0].free | args[2].free&^args[1].free
	}
	return n
}

// The constants.
var (
	True  = build(opLiteral, "true")
	False = build(opLiteral, "false")
	Null  = build(opLiteral, "null")
	// NoEntries is the empty map.
	NoEntries = build(opLiteral, "{}")
)

// Size is about the length of the printed node.
func (n *Node) Size() int { return n.size }

// Depth is how deeply the node nests.
func (n *Node) Depth() int { return n.depth }

// Level is that of the innermost loop whose variable the node reads, or 0.
func (n *Node) Level() int { return max(bits.Len32(n.free)-1, 0) }

// Bool returns True or False.
func Bool(b bool) *Node {
	if b {
		return True
	}
	return False
}

// String is a literal, which must be valid UTF-8.
func String(s string) *Node { return build(opLiteral, strconv.QuoteToASCII(s)) }

// Int is a literal.
func Int(n int64) *Node { return build(opLiteral, strconv.FormatInt(n, 10)) }

// Double is a literal, which must be finite.
func Double(f float64) *Node { return build(opLiteral, strconv.FormatFloat(f, 'e', -1, 64)) }

// Name is an input or a type. It is never a user's text.
func Name(name string) *Node { return build(opName, name) }

// MaxLevel is how deeply loops can nest.
const MaxLevel = 8

// Variable is that of the loop at a level, from 1. Loops at one level have one name, so that they can be shared.
func Variable(level int) *Node {
	n := Name("x" + strconv.Itoa(level))
	n.free = 1 << level
	return n
}

// List is a list, whose items must have one type.
func List(items ...*Node) *Node { return build(opList, "", items...) }

// Field reads a key, which must be there.
func Field(x *Node, key string) *Node {
	if isIdentifier(key) {
		return build(opSelect, key, x)
	}
	return Index(x, String(key))
}

// Has tests for a key of a map, and reports whether the test takes null for a map too.
func Has(x *Node, key string) (test *Node, takesNull bool) {
	if isIdentifier(key) {
		return build(opHas, key, x), true
	}
	return Infix(String(key), "in", x), false
}

// Index is x[key].
func Index(x, key *Node) *Node { return build(opIndex, "", x, key) }

// Call is name(args...).
func Call(name string, args ...*Node) *Node {
	if name == "string" {
		args = mapped(args, dynamic)
	}
	return build(opCall, name, args...)
}

// dynamic is for an operand of something that has a form for each type. CEL's checker leaves the type of x["key"] open,
// and would settle on the first form that it tries, such as the + of bytes.
func dynamic(x *Node) *Node {
	if x.op == opIndex || x.op == opChoice && !slices.Equal(mapped(x.args[1:], dynamic), x.args[1:]) {
		return build(opCall, "dyn", x)
	}
	return x
}

// Method is args[0].name(args[1:]...).
func Method(name string, args ...*Node) *Node { return build(opMethod, name, args...) }

// Infix applies an operator other than &&, || and !=.
func Infix(x *Node, operator string, y *Node) *Node {
	n := build(opInfix, operator, x, y)
	if n.binds() != bindsRelation {
		return build(opInfix, operator, dynamic(x), dynamic(y))
	}
	return n
}

// Equal is x == y.
func Equal(x, y *Node) *Node { return Infix(x, "==", y) }

// OneOf tests x against literals of one type.
func OneOf(x *Node, literals ...*Node) *Node {
	switch literals = distinct(literals); len(literals) {
	case 0:
		return False
	case 1:
		return Equal(x, literals[0])
	default:
		return Infix(x, "in", List(literals...))
	}
}

// Not negates.
func Not(x *Node) *Node {
	switch {
	case x == True, x == False:
		return Bool(x == False)
	case x.op == opNot:
		return x.args[0]
	default:
		return build(opNot, "", x)
	}
}

// And is true if all terms are. Rewrites may reorder them.
func And(terms ...*Node) *Node { return junction(opAnd, terms) }

// Or is true if any term is.
func Or(terms ...*Node) *Node { return junction(opOr, terms) }

// Implies is true unless the premise is and x is not.
func Implies(premise, x *Node) *Node { return Or(Not(premise), x) }

func junction(o op, terms []*Node) *Node {
	neutral, flat := Bool(o == opAnd), make([]*Node, 0, len(terms))
	for _, term := range terms {
		switch {
		case term == Not(neutral):
			return term
		case term.op == o:
			flat = append(flat, term.args...)
		case term != neutral:
			flat = append(flat, term)
		}
	}
	switch flat = distinct(flat); len(flat) {
	case 0:
		return neutral
	case 1:
		return flat[0]
	default:
		return build(o, "", flat...)
	}
}

func distinct(nodes []*Node) []*Node {
	const few = 16
	kept := make([]*Node, 0, len(nodes))
	var seen map[id]bool
	if len(nodes) > few {
		seen = make(map[id]bool, len(nodes))
	}
	for _, n := range nodes {
		if seen[n.id] || seen == nil && slices.ContainsFunc(kept, n.Same) {
			continue
		}
		if kept = append(kept, n); seen != nil {
			seen[n.id] = true
		}
	}
	return kept
}

// Same reports whether two trees are equal.
func (n *Node) Same(other *Node) bool { return n.id == other.id }

// Contains reports whether a tree has another in it.
func (n *Node) Contains(part *Node) bool {
	return n.Same(part) || slices.ContainsFunc(n.args, func(arg *Node) bool { return arg.Contains(part) })
}

// Then is guard && x, where x must not run unless the guard has held. No rewrite looks inside it.
func Then(guard, x *Node) *Node {
	if guard == True || guard == False || x == False {
		return And(guard, x)
	}
	return build(opThen, "", guard, x)
}

// Choice is test ? a : b.
func Choice(test, a, b *Node) *Node {
	switch {
	case test == True, a.Same(b):
		return a
	case test == False:
		return b
	case a == True:
		return Or(test, b)
	case a == False:
		return And(Not(test), b)
	case b == True:
		return Implies(test, a)
	case b == False:
		return And(test, a)
	default:
		return build(opChoice, "", test, a, b)
	}
}

// All tests each item or key of a collection, which has no more than a limit of them. isList is set if it is
// certainly no map.
func All(over, variable, body *Node, limit Limit, isList bool) *Node {
	if body == True {
		return True
	}
	text := ""
	if isList {
		text = aList
	}
	return build(opAll, text, over, variable, body, limit.Node())
}

const aList = "list"

func (n *Node) withBody(body *Node) *Node {
	if body == True {
		return True
	}
	return build(n.op, n.text, n.args[0], n.args[1], body, n.args[3])
}

// Report stands, as the last term of an Or or as a loop's body, for a text to give where it is reached.
func Report(text *Node) *Node { return build(opReport, "", text) }

// Reported turns a test into the texts of all the Reports that it reaches, with a separator between them. Each must
// be behind And, All, Choice, and the last terms of Or.
func Reported(test *Node, separator string) *Node {
	// Lists of lists cannot be flattened in every version, so each text is given a separator, and the first is cut.
	mark := String("\x00")
	return Method("replace", Method("replace", reported(test, mark), mark, String(""), Int(1)), mark, String(separator))
}

func reported(n, mark *Node) *Node {
	switch last := len(n.args) - 1; {
	case !n.reports:
		return String("")
	case n.op == opReport:
		return Infix(mark, "+", n.args[0])
	case n.op == opOr:
		return Choice(Simplify(Or(n.args[:last]...)), String(""), reported(n.args[last], mark))
	case n.op == opChoice:
		return Choice(n.args[0], reported(n.args[1], mark), reported(n.args[2], mark))
	case n.op == opAll:
		return Method("join", build(opMap, "", n.args[0], n.args[1], reported(n.args[2], mark), n.args[3]))
	}
	var text *Node
	for _, term := range n.args {
		if part := reported(term, mark); text == nil {
			text = part
		} else {
			text = Infix(text, "+", part)
		}
	}
	return text
}
