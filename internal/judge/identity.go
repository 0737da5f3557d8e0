package judge

import (
	"math"
	"slices"

	"proviso.dev/proviso/internal/expr"
	"proviso.dev/proviso/internal/expr/ir"
	"proviso.dev/proviso/internal/expr/value"
	"proviso.dev/proviso/internal/kinds"
	"proviso.dev/proviso/internal/rule"
)

// Fingerprints says which violations get a Fingerprint.
type Fingerprints uint8

// The choices. FingerprintAll lists the violations that would otherwise only be counted.
const (
	NoFingerprints Fingerprints = iota
	FingerprintListed
	FingerprintAll
)

// maxFingerprinted is the most violations of one condition that FingerprintAll lists.
const maxFingerprinted = 10_000

func (f Fingerprints) mostListed() int {
	if f == FingerprintAll {
		return maxFingerprinted
	}
	return maxExplained
}

// eachIdentity gives found the identity of each of the report's failures that is no error. It reports false at a limit.
func (v *view) eachIdentity(c *rule.Condition, report *expr.Report, naming expr.Naming, found func(failure int, identity value.Digest)) (within bool) {
	evidence, err := c.Evidence(&v.machine, naming, len(report.Failures))
	next := 0
	for i, f := range report.Failures {
		if err == nil && f.Err == nil && next < evidence.Len() {
			found(i, evidence.Identity(next))
			next++
		}
	}
	return err == nil
}

// identify sets the Identity of the violations, which are the report's failures. It reports false at a limit.
func (v *view) identify(c *rule.Condition, report *expr.Report, violations []Violation) (within bool) {
	steps := math.MaxInt
	condition := new(value.Digester).Of(value.OfString(c.Tree.Test.Path.String()), &steps)
	return v.eachIdentity(c, report, v.naming(true), func(i int, identity value.Digest) { violations[i].Identity = condition.Then(identity) })
}

// fingerprint does the same for their Fingerprint. Whoever has a digest can test guesses against it, and evidence
// leaves nothing out. So where anything may be hidden, a violation goes by what its explanation may show.
func (v *view) fingerprint(r *rule.Rule, c *rule.Condition, report *expr.Report, violations []Violation) (within bool) {
	hidden := v.kind == kinds.Secret || hidesValues(r)
	for i, f := range report.Failures {
		if hidden || f.Err != nil {
			violations[i].Fingerprint = digestOfShown(f.Fields, f.Err != nil)
		}
	}
	naming := v.naming(true)
	naming.Lasting = true
	return hidden || v.eachIdentity(c, report, naming, func(i int, identity value.Digest) { violations[i].Fingerprint = identity })
}

// hidesValues reports whether a rule calls hide or looks objects up.
func hidesValues(r *rule.Rule) bool {
	return slices.ContainsFunc(r.Scope.Unit().All(), func(n ir.Node) bool {
		call, ok := n.(*ir.Call)
		return ok && (call.Fn.Hides || call.Fn.LooksUp())
	})
}

// digestOfShown sums up an explanation's fields, wherever in their lists they are.
func digestOfShown(fields []expr.Field, erred bool) value.Digest {
	digester, steps := value.Digester{Lasting: true}, math.MaxInt
	of := func(v value.Value) value.Digest { return digester.Of(v, &steps) }
	sum := of(value.OfBool(erred))
	for _, f := range fields {
		if f.Covered || f.Aspect == expr.AspectLookup {
			continue
		}
		path := of(value.OfString(f.Root))
		for _, step := range f.Steps {
			path = path.Then(of(value.OfString(step.Key)))
		}
		// A collection is taken only as far as it is shown, since a hidden value may lie further on.
		shown := f.Value
		if f.Secret || f.Aspect != expr.AspectValue || value.Collections.Has(shown.Kind()) {
			shown = value.OfString(showField(f).Says)
		}
		sum = sum.And(path.Then(of(shown)))
	}
	return sum
}
