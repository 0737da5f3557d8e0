package expr

import (
	"errors"

	"proviso.dev/proviso/internal/expr/diag"
)

// Failure is one item of which a condition is false, or could not be evaluated.
type Failure struct {
	// Err is set if evaluation failed.
	Err *diag.Diagnostic
	// Message is the condition's message with its substitutions made. It is empty if there is none.
	Message string
	Explanation
}

// Report is the outcome of explaining a condition. It lasts until the machine begins again.
type Report struct {
	// Failures has the first few false items, and the first that erred.
	Failures []Failure
	// More counts the false items that are not in Failures.
	More int
	// Incomplete is set if explaining reached a limit, so that there may be further failures.
	Incomplete bool
}

// Explain lists the items of which a condition does not hold, explaining up to most of them.
func (c *Condition) Explain(m *Machine, most int) Report { return c.explain(m, most, false) }

// ExplainEverySide also lists the true sides of an OR after the first, any of which may be what is new in an update.
func (c *Condition) ExplainEverySide(m *Machine, most int) Report { return c.explain(m, most, true) }

func (c *Condition) explain(m *Machine, most int, everySide bool) Report {
	m.startTrace()
	defer m.stopTrace()
	m.trace.everySide, m.trace.hidden = everySide, c.test.scope.hidden()
	e := explainer{Condition: c, t: m.trace, room: most}
	e.report.Incomplete = e.items(c.clauses) != nil
	return e.report
}

type explainer struct {
	*Condition
	t      *trace
	room   int
	erred  bool
	report Report
}

// items goes through the loops. Its error is always a limit.
func (e *explainer) items(clauses []clause) error {
	if len(clauses) == 0 {
		return e.item()
	}
	m := e.t.m
	e.t.operands, e.t.blame = e.t.operands[:0], untagged
	w, err := clauses[0].walk(m, term{run: clauses[0].collection.traced()})
	if err != nil {
		return e.failed(err)
	}
	for i := 0; err == nil && i < w.len(); i++ {
		if err = e.enter(m, &clauses[0], &w, i); err == nil {
			err = e.items(clauses[1:])
		}
	}
	return err
}

func (e *explainer) item() error {
	t, m := e.t, e.t.m
	if len(e.clauses) > 0 {
		// Most items pass, and need no record.
		m.trace = nil
		holds, err := e.truth.test(m)
		m.trace = t
		switch {
		case holds && err == nil, err != nil && e.erred && !IsLimit(err):
			return nil
		case err == nil && e.room == 0:
			e.report.More++
			return nil
		}
	}
	t.operands, t.blame = t.operands[:0], untagged
	holds, err := truth{e.test.traced(), e.truth.at}.test(m)
	if err != nil {
		return e.failed(err)
	}
	if holds {
		return nil
	}
	e.room--
	return e.record(Failure{}, t.operands[0].Tag())
}

func (e *explainer) failed(err error) error {
	var placed *diag.Diagnostic
	if IsLimit(err) || !errors.As(err, &placed) {
		return err
	}
	if e.erred {
		return nil
	}
	e.erred = true
	if e.t.blame == untagged {
		e.t.blame = e.t.made(formMade, e.t.operands...)
	}
	return e.record(Failure{Err: placed}, e.t.blame)
}

func (e *explainer) record(f Failure, cause tag) (err error) {
	if f.Explanation, err = e.t.explain(cause); err != nil {
		return err
	}
	if f.Err == nil {
		for i := len(e.clauses) - 1; i >= 0 && len(f.Fields) == 0; i-- {
			item := e.t.m.locals[e.clauses[i].slot].Tag()
			if o := &e.t.origins[item]; o.isRead() && o.form != formLookedUp {
				f.Fields = []Field{e.t.describe(item)}
			}
		}
		f.Message = e.render()
	}
	e.report.Failures = append(e.report.Failures, f)
	return nil
}
