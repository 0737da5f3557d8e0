package report

import (
	"fmt"
	"slices"
	"strings"

	"proviso.dev/proviso/api/v1alpha1"
	"proviso.dev/proviso/internal/wording"
)

// Summary counts a run.
type Summary struct {
	// The number of rules.
	Rules int `json:"rules"`
	// The number of objects.
	Objects int `json:"objects"`
	// The number of tests.
	Tests int `json:"tests"`
	// Objects that some rule gave a verdict on.
	ObjectsJudged int `json:"objectsJudged"`
	// Objects with a denial.
	ObjectsDenied int `json:"objectsDenied"`
	// The number of results. Each is in one of the next five counts.
	Results int `json:"results"`
	// Results that are `pass`.
	Pass int `json:"pass"`
	// Results that are `fail`.
	Fail int `json:"fail"`
	// Results that are `error`.
	Error int `json:"error"`
	// Results that are `skip`, apart from the unjudged ones.
	Skip int `json:"skip"`
	// Results that only a cluster could decide.
	Unjudged int `json:"unjudged"`
	// Results whose gravest violation is denied. A failed test is not in this count or the next three.
	Denied int `json:"denied"`
	// Results whose gravest violation is a warning.
	Warned int `json:"warned"`
	// Results whose gravest violation is audited.
	Audited int `json:"audited"`
	// Results that have only ignored errors.
	Ignored int `json:"ignored"`
	// Problems that are errors.
	Unusable int `json:"unusable"`
	// Problems that are warnings about a rule, under `check` and `test`.
	RuleWarnings int `json:"ruleWarnings,omitempty"`
	// Present under `--coverage`.
	Coverage *Coverage `json:"coverage,omitempty"`
	// Warnings that [something went unjudged](repositories.md#green-means-judged).
	Escaped int `json:"escaped,omitempty"`
	// Findings that a baseline accepts.
	Baselined int `json:"baselined,omitempty"`
	// Entries of the baseline that no longer occur.
	Stale int `json:"stale,omitempty"`
	// Files, folders and documents that were not read as manifests.
	PassedOver int `json:"passedOver"`
	// Results that were left out because another stands for them: in a scan one of the same workload, and in files
	// one of another overlay.
	Folded int `json:"folded,omitempty"`
	// In a scan, the counts of each rule, by name.
	ByRule []Tally `json:"byRule,omitzero"`
	// In a scan, the counts of each namespace, by name.
	ByNamespace []Tally `json:"byNamespace,omitzero"`

	failedTests int
	// accepted counts the results that are skips because a baseline accepts all their findings.
	accepted int
}

// Failed reports whether something was denied or a test failed. Under strict, so does any violation, any
// error, any rule that could not be judged, any warning about a rule, and anything that escaped.
func (s Summary) Failed(strict bool) bool {
	return s.Denied+s.failedTests > 0 || strict && s.Fail+s.Error+s.Unjudged+s.RuleWarnings+s.Escaped > 0
}

func (s *Summary) add(r *Result) {
	s.Results++
	if s.Baselined += r.Baselined; r.accepted() {
		s.accepted++
	}
	switch {
	case r.Unjudged:
		s.Unjudged++
	case r.Outcome == Pass:
		s.Pass++
	case r.Outcome == Fail:
		s.Fail++
	case r.Outcome == Error:
		s.Error++
	default:
		s.Skip++
	}
	has := func(action v1alpha1.Action) bool {
		return r.MoreViolations > 0 && r.Action == action ||
			slices.ContainsFunc(r.Violations, func(v Violation) bool { return v.Action == action })
	}
	switch {
	case r.Test != "":
		if s.Tests++; r.Outcome != Pass {
			s.failedTests++
		}
	case has(v1alpha1.ActionDeny):
		s.Denied++
	case has(v1alpha1.ActionWarn):
		s.Warned++
	case has(v1alpha1.ActionAudit):
		s.Audited++
	case len(r.Violations) > 0:
		s.Ignored++
	}
}

// sentence gives the summary to people, leaving out most counts that are zero.
func (s Summary) sentence(options Options) string {
	head := fmt.Sprintf("%s, %s: ", wording.Count(s.Objects, "object"), wording.Count(s.Rules, "rule"))
	parts := []string{fmt.Sprintf("%d passed, %d denied", s.Pass, s.Denied)}
	if options.Testing {
		head = fmt.Sprintf("%s, %s: ", wording.Count(s.Rules, "rule"), wording.Count(s.Tests, "test"))
		parts = []string{fmt.Sprintf("%d passed, %d failed", s.Tests-s.failedTests, s.failedTests)}
	}
	add := func(n int, format string) {
		if n > 0 {
			parts = append(parts, fmt.Sprintf(format, n))
		}
	}
	add(s.Warned, "%d warned")
	add(s.Audited, "%d audited")
	add(s.Ignored, "%d with ignored errors")
	excepted := 0
	for _, t := range s.ByRule {
		excepted += t.Excepted
	}
	add(excepted, "%d excepted")
	add(s.accepted, "%d in the baseline")
	add(s.Skip-excepted-s.accepted, "%d skipped")
	add(s.Unjudged, "%d not judged")
	sentence := head + strings.Join(parts, ", ")
	if !options.Testing && !options.Scanning {
		sentence += s.apart()
	}
	if s.Folded > 0 && options.Scanning {
		sentence += "; " + wording.Count(s.Folded, "repeat") + " within workloads left out"
	} else if s.Folded > 0 {
		sentence += "; " + wording.Count(s.Folded, "repeat") + " in other overlays left out"
	}
	if s.Stale > 0 {
		sentence += "; " + wording.Count(s.Stale, "finding") + " of the baseline gone"
	}
	if s.Unusable > 0 && options.Scanning {
		sentence += "; incomplete, with " + wording.Count(s.Unusable, "error")
	} else if s.Unusable > 0 {
		sentence += "; " + wording.Count(s.Unusable, "error") + " in the input"
	}
	if s.Coverage != nil {
		sentence += fmt.Sprintf("; %d of %s seen to pass and to fail", s.Coverage.Complete, wording.Count(s.Coverage.Conditions, "condition"))
	}
	if s.RuleWarnings > 0 && options.Strict {
		sentence += "; " + wording.Count(s.RuleWarnings, "warning") + " about rules"
	}
	if s.PassedOver > 0 {
		sentence += "; " + wording.Count(s.PassedOver, "path") + " passed over"
	}
	return sentence
}

// apart says what became of the objects, unless each has one result and so the counts of results tell that too.
func (s Summary) apart() string {
	if s.Results == s.Objects && (s.Rules == 1 || s.ObjectsJudged == s.Objects) {
		return ""
	}
	return fmt.Sprintf(" (%s); %s judged, %d denied", wording.Count(s.Results, "result"), wording.Count(s.ObjectsJudged, "object"), s.ObjectsDenied)
}
