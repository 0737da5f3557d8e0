// Package lint owns the checks of a rule that compiles and may still not do what it says. Each file has one, with
// its ID. A new check only warns, since a rule that was accepted must stay accepted.
package lint

import (
	"fmt"
	"iter"
	"slices"
	"time"

	"k8s.io/apimachinery/pkg/runtime/schema"

	"proviso.dev/proviso/internal/expr"
	"proviso.dev/proviso/internal/expr/check"
	"proviso.dev/proviso/internal/expr/diag"
	"proviso.dev/proviso/internal/expr/ir"
	"proviso.dev/proviso/internal/expr/syntax"
	"proviso.dev/proviso/internal/expr/types"
	"proviso.dev/proviso/internal/expr/value"
	"proviso.dev/proviso/internal/kinds"
	"proviso.dev/proviso/internal/rule"
)

// Pass is what a check looks at.
type Pass struct {
	Rule    *rule.Rule
	Catalog *kinds.Catalog
	// ExcludedNamespaces are those whose requests the webhook never gets.
	ExcludedNamespaces []string
	// FromFiles is set when the custom kinds in Catalog come from files, and not from a cluster.
	FromFiles bool
	Now       time.Time

	// Types and Objects are set for the checks that need types.
	Types   *check.Result
	Objects []Object

	running diag.ID
	found   []*diag.Diagnostic
	uses    []use
	// placed has the places that addOnce has taken.
	placed map[string]bool
	// effort is what remains for following values through the rule. Past it, nothing more is known of them.
	effort int

	// The rest is for the checks that need types.
	all      []ir.Node
	tests    []test
	cases    []*kindCase
	guards   map[string]bool
	holdings map[ir.Node][]constant
	meanings map[ir.Node]int
	numbers  map[string]int
	folder   *expr.Folder
}

// A rule's author chooses its size, and its review has a deadline.
const maxEffort, maxAdvice = 1_000_000, 100

func (p *Pass) spend(effort int) bool {
	p.effort -= effort
	return p.effort >= 0
}

// Object is one thing that the input object can be. Without a type it can be anything.
type Object struct {
	Kind schema.GroupKind
	Type *types.Type
	// Selection is what matches it, and Version the one that the rule sees.
	Selection rule.Selection
	Version   string
}

func (o Object) isWorkload() bool { return kinds.IsWorkload(o.Kind) }

// hasTemplate reports whether the kind is a workload other than Pod.
func (o Object) hasTemplate() bool { return o.Kind != kinds.Pod && o.isWorkload() }

// Check is one kind of mistake.
type Check struct {
	ID  diag.ID
	Doc diag.Doc
	// NeedsTypes marks a check whose findings can change with the cluster's schemas.
	NeedsTypes bool
	// general marks a check that runs after the others, which say more of a mistake that both find.
	general bool
	run     func(*Pass)
}

var checks []Check

// register adds a check. It returns a value so that a file can call it where it declares its variables.
func register(c Check) bool { //nolint:unparam // A declaration needs a value.
	checks = append(checks, c)
	return true
}

// Checks lists every check. The caller must not change them.
func Checks() []Check { return checks }

// Run makes the checks that need types if the pass has them, and otherwise the rest.
func Run(p Pass) []*diag.Diagnostic {
	p.uses, p.placed, p.effort = usesIn(p.Rule), map[string]bool{}, maxEffort
	if p.Types != nil {
		p.survey()
	}
	for _, general := range []bool{false, true} {
		for _, c := range checks {
			if p.running = c.ID; c.general == general && c.NeedsTypes == (p.Types != nil) {
				c.run(&p)
			}
		}
	}
	return p.found
}

func (p *Pass) survey() {
	p.all = p.Rule.Scope.Unit().All()
	p.guards, p.holdings, p.meanings, p.numbers = map[string]bool{}, map[ir.Node][]constant{}, map[ir.Node]int{}, map[string]int{}
	p.folder = expr.NewFolder()
	p.findTests()
	p.findGuards()
}

// addOnce drops a warning about a place that has one, or about an expression that is refused anyway.
func (p *Pass) addOnce(d *diag.Diagnostic) *diag.Diagnostic {
	place := fmt.Sprint(d.Path, d.Span)
	overlaps := func(other *diag.Diagnostic) bool {
		return slices.Equal(other.Path, d.Path) && (other.Severity == diag.Error || other.Start < d.End && d.Start < other.End)
	}
	if p.placed[place] || len(p.found) >= maxAdvice || slices.ContainsFunc(p.found, overlaps) ||
		p.Types != nil && (len(p.Types.Errors) > 0 && !d.InSource || !p.spend(len(p.Types.Errors)) || slices.ContainsFunc(p.Types.Errors, overlaps)) {
		return d
	}
	p.placed[place] = true
	return p.add(d)
}

// advise warns of a node, unless something has been said of it.
func (p *Pass) advise(at ir.Node, format string, args ...any) *diag.Diagnostic {
	return p.addOnce(ir.Errorf(p.running, at, format, args...))
}

func (p *Pass) add(d *diag.Diagnostic) *diag.Diagnostic {
	p.found = append(p.found, d.AsWarning())
	return d
}

// warnOf warns of a field of the rule.
func (p *Pass) warnOf(field value.Path, format string, args ...any) *diag.Diagnostic {
	return p.add(diag.New(p.running, field, format, args...))
}

// warn warns of a node.
func (p *Pass) warn(at ir.Node, format string, args ...any) *diag.Diagnostic {
	return p.add(ir.Errorf(p.running, at, format, args...))
}

// warnAt warns of a comparison's operator.
func (p *Pass) warnAt(c check.Comparison, format string, args ...any) *diag.Diagnostic {
	return p.add(c.X.Node.Info().In.Errorf(p.running, c.Op.Span, format, args...))
}

// refuseIf makes an error of a warning. It is only for what the first release refused.
func refuseIf(certain bool, d *diag.Diagnostic) {
	if certain {
		d.Severity = diag.Error
	}
}

// comparisons yields the comparisons with one of some operators, or with any if none is given. Each comes twice,
// so that a check looks at X as the field.
func (p *Pass) comparisons(ops ...syntax.Op) iter.Seq[check.Comparison] {
	return func(yield func(check.Comparison) bool) {
		for _, c := range p.Types.Comparisons {
			if (len(ops) == 0 || slices.Contains(ops, c.Op.Op)) && (!yield(c) || !yield(check.Comparison{Op: c.Op, X: c.Y, Y: c.X})) {
				return
			}
		}
	}
}

var equalities = []syntax.Op{syntax.Equal, syntax.NotEqual, syntax.In, syntax.NotIn}
