package report

import "proviso.dev/proviso/internal/expr/diag"

// Coverage counts the rules' conditions, and those that tests have seen both to pass and to fail.
type Coverage struct {
	// The number of the rules' conditions.
	Conditions int `json:"conditions"`
	// The number that tests have seen both pass and fail.
	Complete int `json:"complete"`
}

// RuleWarning writes a warning about a rule. A scan is about the cluster's objects, so there it fails nothing.
func (w *Writer) RuleWarning(at Position, d *diag.Diagnostic) {
	if w.Problem(at, d); !w.options.Scanning {
		w.summary.RuleWarnings++
	}
}

// Covered adds one rule's coverage.
func (w *Writer) Covered(conditions, complete int) {
	if w.summary.Coverage == nil {
		w.summary.Coverage = &Coverage{}
	}
	w.summary.Coverage.Conditions += conditions
	w.summary.Coverage.Complete += complete
}

// Uncovered writes a gap in coverage. That was asked for, so in text it is part of the report.
func (w *Writer) Uncovered(at Position, d *diag.Diagnostic) {
	t, isText := w.format.(*text)
	if !isText {
		w.RuleWarning(at, d)
		return
	}
	w.summary.RuleWarnings++
	t.started = true
	t.finding(finding{Position: at, level: LevelWarning, label: "not covered", message: d.Message, details: d.Details})
}
