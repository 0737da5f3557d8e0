package tree

import (
	"slices"
	"strconv"
	"strings"

	"k8s.io/apimachinery/pkg/api/resource"
)

// comparison is a test of a value against constants.
type comparison struct {
	subject *Node
	// operator is "in" for an equality too. quantities is set if the constants are strings that are read as such.
	operator            string
	negated, quantities bool
	constants           []*Node
}

// comparisonOf takes a test apart, if it is one whose constants are strings or whole numbers.
func comparisonOf(n *Node) (c comparison, ok bool) {
	if c.negated = n.op == opNot; c.negated {
		n = n.args[0]
	}
	if n.op != opInfix && n.op != opMethod || len(n.args) != 2 {
		return c, false
	}
	c.subject, c.operator, c.constants = n.args[0], n.text, n.args[1:]
	switch n.text {
	case "==":
		c.operator = "in"
	case "in":
		if n.args[1].op != opList {
			return c, false
		}
		c.constants = n.args[1].args
	case "startsWith", "endsWith":
		return c, !c.negated && n.args[1].literalType() == "string"
	case "<", "<=", ">", ">=":
		if order := c.subject; order.op == opMethod && order.text == "compareTo" && n.args[1].Same(Int(0)) && order.args[1].text == "quantity" {
			c.subject, c.constants, c.quantities = order.args[0], order.args[1].args, true
		}
		_, ok = c.bound()
		return c, ok
	default:
		return c, false
	}
	return c, len(c.constants) > 0 && c.constants[0].literalType() != ""
}

// bound is the constant of an ordering.
func (c comparison) bound() (resource.Quantity, bool) {
	if c.quantities && c.constants[0].literalType() == "string" {
		q, err := resource.ParseQuantity(c.constants[0].unquoted())
		return q, err == nil
	}
	n, err := strconv.ParseInt(c.constants[0].text, 10, 64)
	return *resource.NewQuantity(n, resource.DecimalSI), err == nil && !c.quantities
}

// comparedAlike is the same for the tests that fold can make one.
func comparedAlike(n *Node) *Node {
	c, ok := comparisonOf(n)
	if !ok {
		return nil
	}
	return Call(c.operator+c.constants[0].literalType(), c.subject, Bool(c.negated))
}

// fold is the And of tests that compare one value in one way, as a single test.
func fold(tests []*Node) *Node {
	all := make([]comparison, len(tests))
	for i, test := range tests {
		all[i], _ = comparisonOf(test)
	}
	first := all[0]
	if first.operator == "in" {
		return foldSets(all)
	}
	strictest := 0
	for i, c := range all {
		switch {
		case all[strictest].implies(c):
		case c.implies(all[strictest]):
			strictest = i
		default:
			// No string has two prefixes, or two suffixes, unless one is part of the other.
			return False
		}
	}
	return tests[strictest]
}

// implies reports whether another ordering, prefix or suffix of the same sort holds wherever c does.
func (c comparison) implies(other comparison) bool {
	switch c.operator {
	case "startsWith":
		return strings.HasPrefix(c.constants[0].unquoted(), other.constants[0].unquoted())
	case "endsWith":
		return strings.HasSuffix(c.constants[0].unquoted(), other.constants[0].unquoted())
	}
	own, _ := c.bound()
	theirs, _ := other.bound()
	if isUpper := c.operator[0] == '<' != c.negated; isUpper {
		return own.Cmp(theirs) <= 0
	}
	return own.Cmp(theirs) >= 0
}

// foldSets joins the sets that a value must not be in, or intersects those that it must be in.
func foldSets(all []comparison) *Node {
	subject, literals := all[0].subject, slices.Clone(all[0].constants)
	for _, c := range all[1:] {
		if c.negated {
			literals = append(literals, c.constants...)
			continue
		}
		allowed := make(map[id]bool, len(c.constants))
		for _, literal := range c.constants {
			allowed[literal.id] = true
		}
		literals = slices.DeleteFunc(literals, func(literal *Node) bool { return !allowed[literal.id] })
	}
	if all[0].negated {
		return Not(OneOf(subject, literals...))
	}
	return OneOf(subject, literals...)
}

// literalType is "string", "int", or empty for any other node.
func (n *Node) literalType() string {
	switch {
	case n.op != opLiteral:
		return ""
	case n.text[0] == '"':
		return "string"
	case strings.Trim(n.text, "-0123456789") == "":
		return "int"
	default:
		return ""
	}
}

// unquoted is the text of a literal that String made.
func (n *Node) unquoted() string {
	text, _ := strconv.Unquote(n.text)
	return text
}
