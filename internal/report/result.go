package report

import (
	"cmp"
	"encoding/json"
	"strings"

	"proviso.dev/proviso/internal/expr/value"
	"proviso.dev/proviso/internal/judge"
)

// Locate says where a field of an object is written.
type Locate func(path value.Path) Position

// Judged completes a Result that names an object with what a rule made of it. A violation is placed at the
// first of its fields that is in the object. For an object that is in no file, locate is nil.
func Judged(object Result, judged *judge.Result, locate Locate) Result {
	r := object
	r.Rule, r.Action, r.Severity = judged.Rule.Name(), judged.Action(), judged.Rule.Source().Spec.Severity
	r.Outcome, r.Reason, r.MoreViolations = Outcome(judged.Outcome.String()), judged.Reason, judged.More
	r.Excepted = judged.Exception != nil
	for _, v := range judged.Violations {
		shown := Violation{Action: v.Action, Message: v.Headline(), Expression: v.Expression, MoreFields: v.MoreFields, Digest: v.Fingerprint}
		if shown.Digest == (value.Digest{}) {
			shown.Digest = digestOf(v.Expression, v.Message)
		}
		var at Position
		for _, detail := range v.Details() {
			shown.Details = append(shown.Details, strings.Split(detail, "\n")...)
		}
		for _, f := range v.Fields {
			shown.Fields = append(shown.Fields, Field{Path: f.Path, Value: json.RawMessage(f.JSON)})
			if at.File == "" && f.Steps != nil && locate != nil {
				at = locate(f.Steps)
			}
		}
		at = cmp.Or(at, r.Position)
		if shown.Line, shown.Column = at.Line, at.Column; at.File != r.File {
			shown.File = at.File
		}
		r.Violations = append(r.Violations, shown)
	}
	return r
}

// PositionOf says where one of the result's violations is.
func (r *Result) PositionOf(v *Violation) Position {
	if v.File == "" && v.Line == 0 {
		return r.Position
	}
	return Position{File: cmp.Or(v.File, r.File), Line: v.Line, Column: v.Column}
}
