package cel

import (
	"errors"
	"fmt"
	"slices"

	"proviso.dev/proviso/internal/cel/tree"
	"proviso.dev/proviso/internal/expr"
	"proviso.dev/proviso/internal/expr/ir"
	"proviso.dev/proviso/internal/expr/value"
	"proviso.dev/proviso/internal/rule"
	"proviso.dev/proviso/internal/wording"
)

// Gap is a part of a rule whose CEL is not exact.
type Gap struct {
	// Path is the field of the rule, and Quote the part of its expression, if it has one.
	Path  value.Path
	Quote string
	// Reason completes a sentence that starts with the part.
	Reason string
	// Stricter is set if the CEL only objects to somewhat more than the rule. Otherwise the part has no CEL.
	Stricter bool
}

func (g Gap) String() string {
	if g.Quote == "" {
		return fmt.Sprintf("%s %s", g.Path, g.Reason)
	}
	return fmt.Sprintf("%s: `%s` %s", g.Path, g.Quote, g.Reason)
}

func addGaps(gaps []Gap, more ...Gap) []Gap {
	for _, g := range more {
		if !slices.ContainsFunc(gaps, func(old Gap) bool { return old.String() == g.String() }) {
			gaps = append(gaps, g)
		}
	}
	return gaps
}

// translator turns one rule into CEL for one kind of request.
type translator struct {
	rule    *rule.Rule
	request requestClass
	version Version
	// guarded is set for a precheck. That sends what is large or odd to the webhook, where a policy must judge it.
	guarded bool
	// region is where the request is known to be.
	region Region

	// at is the node in hand, for the place of a gap.
	at   ir.Node
	gaps []Gap
	fuel int
	// hid is set by a call of hide, and readNamespace by a use of namespaceObject.
	hid, readNamespace bool
	// hidden are the values that hide has been given.
	hidden []*tree.Node

	// guards has, for the top and for each open loop, the tests that values are within their limits.
	guards [][]*tree.Node
	// turns bounds how often the interpreter gets to the node in hand, and steps and memory what it has used so far.
	turns, steps, memory tree.Amount
	folder               *expr.Folder
}

const (
	// maxFuel bounds the work of translating a rule, and maxRuleSize and maxRuleDepth the result.
	maxFuel, maxRuleSize, maxRuleDepth = 20_000, 200_000, 60
	// nodeSteps and itemBytes are more than the interpreter charges for any node, and for an item that it stores.
	nodeSteps, itemBytes = 16, 128
)

var errTooLarge = errors.New("is too large to translate")

func newTranslator(r *rule.Rule, request requestClass, version Version, guarded bool) *translator {
	return &translator{
		rule: r, request: request, version: version, guarded: guarded,
		fuel: maxFuel, guards: make([][]*tree.Node, 1), turns: tree.Flat(1), folder: expr.NewFolder(),
	}
}

// attempt runs a translation. One that runs out of fuel ends there, and leaves a gap.
func (t *translator) attempt(path value.Path, translate func()) {
	done := false
	defer func() {
		if done {
			return
		}
		if cause := recover(); cause != errTooLarge { //nolint:errorlint // It is never wrapped.
			panic(cause)
		}
		t.gaps = addGaps(t.gaps, Gap{Path: path, Reason: errTooLarge.Error()})
	}()
	translate()
	done = true
}

func (t *translator) burn() {
	if t.fuel--; t.fuel < 0 {
		panic(errTooLarge)
	}
}

// checked returns a node that is small enough to walk.
func checked(n *tree.Node) *tree.Node {
	if n.Size() > maxRuleSize || n.Depth() > maxRuleDepth {
		panic(errTooLarge)
	}
	return n
}

// spend counts steps of the interpreter for each time that it gets here.
func (t *translator) spend(steps tree.Amount) { t.steps = t.steps.Plus(t.turns.Times(steps)) }

// store counts bytes that it builds.
func (t *translator) store(bytes tree.Amount) {
	t.memory = t.memory.Plus(t.turns.Times(bytes))
	t.spend(bytes)
}

// firstTier is the first tier in which the interpreter stays well within its limits, or tree.Tiers. In an earlier
// one it could fail on an object that CEL finds good.
func (t *translator) firstTier() (tier tree.Tier) {
	for tier < tree.Tiers && (2*t.steps[tier] > float64(expr.DefaultLimits.Steps) || 2*t.memory[tier] > float64(expr.DefaultLimits.Memory)) {
		tier++
	}
	return tier
}

func (t *translator) gap(reason string, stricter bool) {
	g := Gap{Path: value.PathOf("spec", "match"), Reason: reason, Stricter: stricter}
	if t.at != nil {
		in := t.at.Info().In
		g.Path, g.Quote = in.Path, wording.OneLine(in.Text(t.at.Where()), 80)
	}
	t.gaps = addGaps(t.gaps, g)
}

// unknown stands for what has no CEL. To the result it is the same as an error: the rule might object.
func (t *translator) unknown(reason string) term {
	t.gap(reason, false)
	return failedTerm
}

func (t *translator) unsupported() term { return t.unknown("has no equivalent in CEL") }

// only tests that a value is null or of some kinds, where the interpreter would take others too.
func (t *translator) only(v term, kinds value.Kinds) *tree.Node {
	if v.kinds&^kinds != 0 {
		t.gap("is translated only for "+kinds.Phrase(), v.kinds&kinds != 0)
	}
	return v.fits(kinds)
}

// on applies f to each value that a term can choose, once its ok holds.
func (t *translator) on(v term, f func(term) term) term {
	t.burn()
	switch {
	case v.ok == tree.False:
		return failedTerm
	case v.branches != nil:
		return choose(v.test, t.on(v.branches[0], f), t.on(v.branches[1], f)).needing(v.ok)
	default:
		return f(v.assured()).needing(v.ok)
	}
}

func (t *translator) onBoth(a, b term, f func(a, b term) term) term {
	return t.on(a.needing(a.ok, b.ok), func(a term) term { return t.on(b.assured(), func(b term) term { return f(a, b) }) })
}

// guard adds a test that must never fail, in the outermost loop that has all its variables.
func (t *translator) guard(test *tree.Node) {
	if t.guarded && test != tree.True {
		t.guards[test.Level()] = append(t.guards[test.Level()], test)
	}
}

// bound guards that a place is null, or of the sized kinds, within a limit and as more says, or of the other kinds.
func (t *translator) bound(v term, sized value.Kinds, limit tree.Limit, others value.Kinds, more ...*tree.Node) {
	if v.isPlace() && t.guarded {
		within := tree.And(v.is(sized), tree.Infix(tree.Call("size", v.x), "<=", limit.Node()), tree.And(more...))
		t.guard(tree.Implies(v.set, tree.Or(v.is(others), within)))
	}
}

// assume is for a form of a string that is so rare that it is not worth translating. It returns the test to need.
func (t *translator) assume(v term, usual *tree.Node, rare string) *tree.Node {
	if t.guarded && v.isPlace() {
		t.bound(v, value.Strings, tree.TextLimit(v.x), 0, usual)
		return tree.True
	}
	t.gap("is not translated for "+rare, true)
	return usual
}

// offers reports whether the cluster has the equivalent of a function.
func (t *translator) offers(function string) bool {
	e, ok := OfFunction(function)
	if ok && e.Since > t.version {
		t.gap(fmt.Sprintf("needs Kubernetes 1.%d", e.Since), false)
	}
	return ok && e.Since <= t.version
}

// equivalentCall calls the equivalent of a function, which the cluster must offer.
func equivalentCall(function string, args ...*tree.Node) *tree.Node {
	e, _ := OfFunction(function)
	if e.Style == Global {
		return tree.Call(e.CEL, args...)
	}
	return tree.Method(e.CEL, args...)
}
