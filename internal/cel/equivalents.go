// Package cel owns translation between rules and Kubernetes' CEL, in both directions, around one table of
// equivalents: the precheck of the registration, and the export and import of admission policies. It reaches
// neither k8s.io/apiserver nor client-go, so it runs in a browser.
//
// A precheck pairs each value with a test that the interpreter computes it without an error. The test is false for
// anything that has no translation, so such a request makes the call. Guards on sizes come first, and keep both CEL's
// cost and the interpreter's steps within their limits. No schema of a custom resource is relied on, since stored objects
// may not fit it.
package cel

import (
	"slices"

	"github.com/google/cel-go/common/operators"

	"proviso.dev/proviso/internal/expr/syntax"
)

// Version is a minor version of Kubernetes 1.
type Version int

// The versions that translation knows. A later one offers all that Newest does.
const (
	Oldest Version = 28
	Newest Version = 37
)

// Style is how CEL spells a call.
type Style uint8

// The styles.
const (
	Method Style = iota // x.f(y)
	Global              // f(x, y)
	Macro               // x.f(name, body), and has(x.y)
)

// Equivalent pairs a function or an operator with CEL's. The two agree on arguments that are set and of the types
// that CEL's takes. What else differs, as docs/cel.md lists it, is for each translation to guard.
type Equivalent struct {
	// A row has a Function or an Op.
	Function string
	Op       syntax.Op
	// CEL is the name in cel-go's tree, such as "startsWith" or "_==_".
	CEL   string
	Style Style
	// Since is the first version that takes it in a new expression, which is one after the version that added it.
	Since Version
}

// Equivalents is the one table. Where a name has several rows, the first is the one to write.
var Equivalents = slices.Concat(
	[]Equivalent{
		{Op: syntax.Not, CEL: operators.LogicalNot}, {Op: syntax.And, CEL: operators.LogicalAnd}, {Op: syntax.Or, CEL: operators.LogicalOr},
		{Op: syntax.Equal, CEL: operators.Equals}, {Op: syntax.NotEqual, CEL: operators.NotEquals}, {Op: syntax.In, CEL: operators.In},
		{Op: syntax.Less, CEL: operators.Less}, {Op: syntax.LessEqual, CEL: operators.LessEquals},
		{Op: syntax.Greater, CEL: operators.Greater}, {Op: syntax.GreaterEqual, CEL: operators.GreaterEquals},
		{Op: syntax.Negate, CEL: operators.Negate}, {Op: syntax.Add, CEL: operators.Add}, {Op: syntax.Subtract, CEL: operators.Subtract},
		{Op: syntax.Multiply, CEL: operators.Multiply}, {Op: syntax.Divide, CEL: operators.Divide}, {Op: syntax.Remainder, CEL: operators.Modulo},
	},
	alike(Macro, Oldest, "has", "all", "exists", "exists_one", "filter", "map"),
	alike(Global, Oldest, "size", "string", "int", "double", "duration", "timestamp", "url", "isURL"),
	alike(Method, Oldest, "startsWith", "endsWith", "contains", "matches", "find", "findAll",
		"indexOf", "substring", "split", "replace", "trim", "lowerAscii", "upperAscii", "join", "sum", "min", "max",
		"getFullYear", "getMonth", "getDate", "getDayOfMonth", "getDayOfWeek", "getDayOfYear", "getHours", "getMinutes", "getSeconds", "getMilliseconds",
		"getScheme", "getHost", "getHostname", "getPort", "getEscapedPath", "getQuery"),
	alike(Global, 29, "quantity", "isQuantity", "sign"),
	alike(Method, 29, "isGreaterThan", "isLessThan", "compareTo", "add", "sub", "isInteger", "asInteger", "asApproximateFloat"),
	alike(Global, 30, "sets.contains", "sets.intersects"),
	alike(Global, 31, "ip", "isIP", "ip.isCanonical", "cidr", "isCIDR"),
	alike(Method, 31, "family", "isUnspecified", "isLoopback", "isLinkLocalUnicast", "isLinkLocalMulticast", "isGlobalUnicast",
		"containsIP", "containsCIDR", "masked", "prefixLength"),
	[]Equivalent{
		{Function: "exists_one", CEL: "existsOne", Style: Macro, Since: TwoNames},
		{Function: "map", CEL: "transformList", Style: Macro, Since: TwoNames},
	},
	alike(Global, 34, "semver", "isSemver"),
	alike(Method, 34, "major", "minor", "patch"),
	alike(Method, 35, "sort", "distinct", "flatten", "reverse"),
	alike(Method, Oldest, "lastIndexOf"),
	alike(Macro, TwoNames, "transformMap", "transformMapEntry"),
	alike(Macro, 35, "sortBy"),
	alike(Global, 35, "lists.range"),
)

// TwoNames is the first version whose loops take a key and a value.
const TwoNames Version = 33

// alike makes the rows of functions that have one name in both languages.
func alike(style Style, since Version, names ...string) (rows []Equivalent) {
	for _, name := range names {
		rows = append(rows, Equivalent{Function: name, CEL: name, Style: style, Since: since})
	}
	return rows
}

func equivalent(test func(Equivalent) bool) (Equivalent, bool) {
	if i := slices.IndexFunc(Equivalents, test); i >= 0 {
		return Equivalents[i], true
	}
	return Equivalent{}, false
}

// OfFunction returns the row of one of Proviso's functions.
func OfFunction(name string) (Equivalent, bool) {
	return equivalent(func(e Equivalent) bool { return e.Function == name && e.Op == 0 })
}

// OfCEL returns the row of a function, a macro or an operator of CEL.
func OfCEL(name string) (Equivalent, bool) {
	return equivalent(func(e Equivalent) bool { return e.CEL == name })
}
