// Package report owns what the CLI tells its user about a run: the result model, the summary, and the
// output formats. Results are written as they come, and users' text stays text in every format.
package report

import (
	"encoding/json"
	"fmt"
	"strings"

	"proviso.dev/proviso/api/v1alpha1"
	"proviso.dev/proviso/internal/expr/diag"
	"proviso.dev/proviso/internal/expr/value"
	"proviso.dev/proviso/internal/wording"
)

// Position is a place in a file.
type Position = diag.Position

// Outcome is how a Result ended.
type Outcome string

// The outcomes.
const (
	Pass  Outcome = "pass"
	Fail  Outcome = "fail"
	Error Outcome = "error"
	Skip  Outcome = "skip"
)

// Result is what one rule made of one object. When rules are tested the object is the rule itself, and the
// Result is that of its review or of one of its tests.
type Result struct {
	Position
	// The object's API version.
	APIVersion string `json:"apiVersion"`
	// The object's kind.
	Kind string `json:"kind"`
	// The object's namespace.
	Namespace string `json:"namespace"`
	// The object's name, or else its `generateName`.
	Name string `json:"name"`
	// The folder whose build made the object.
	Kustomization string `json:"kustomization,omitempty"`
	// In a scan, the top owner of the object, if that owner does not have the finding.
	Workload Workload `json:"workload,omitzero"`
	// The rule's name.
	Rule string `json:"rule"`
	// Under `test`, the test's name.
	Test string `json:"test,omitempty"`
	// The rule's action.
	Action v1alpha1.Action `json:"action"`
	// The rule's severity.
	Severity v1alpha1.Severity `json:"severity,omitempty"`
	// `pass`, `fail`, `error` or `skip`.
	Outcome Outcome `json:"result"`
	// Why the result is a `skip`.
	Reason string `json:"reason,omitempty"`
	// True for a `skip` that only a cluster could decide.
	Unjudged bool `json:"unjudged,omitempty"`
	// True for a `skip` that an exception made of a violation.
	Excepted bool `json:"excepted,omitempty"`
	// What is wrong with the object, or why the test fails.
	Violations []Violation `json:"violations"`
	// How many violations were left out at [the limits](limits.md#denials-and-reports).
	MoreViolations int `json:"moreViolations,omitempty"`
	// How many findings a baseline accepts, which are not listed. If that is all of them, the result is a `skip`.
	Baselined int `json:"baselined,omitempty"`
	// Written is the object as its source names it, which no overlay changes.
	Written Name `json:"-"`
}

// Workload names the top owner of an object, in the object's namespace.
type Workload struct {
	// The owner's kind.
	Kind string `json:"kind"`
	// The owner's name.
	Name string `json:"name"`
}

// Violation is one way in which an object breaks a rule, an error in judging it, or why a test fails.
type Violation struct {
	// The file of the offending field, if that is not the result's file, as when a patch sets the field.
	File string `json:"file,omitempty"`
	// The line of the offending field.
	Line int `json:"line,omitempty"`
	// Its column.
	Column int `json:"column,omitempty"`
	// For a failed test, the [ID](warnings.md) of the failure.
	ID diag.ID `json:"id,omitempty"`
	// What the violation does. It is `Warn` if the violation was forgiven, and absent for an ignored error and for a test.
	Action v1alpha1.Action `json:"action,omitempty"`
	// The condition's message.
	Message string `json:"message"`
	// The expression that was false.
	Expression string `json:"expression"`
	// The fields that decided the violation.
	Fields []Field `json:"fields"`
	// How many fields were left out at [the limits](limits.md#denials-and-reports).
	MoreFields int `json:"moreFields,omitempty"`
	// The lines that `text` shows under the message.
	Details []string `json:"details,omitempty"`
	// Digest tells the violation from others of its rule and object. See Result.Fingerprint.
	Digest value.Digest `json:"-"`
}

// Field is a part of the request that decided a violation.
type Field struct {
	// The field's path, as a denial shows it.
	Path string `json:"path"`
	// The field's value.
	Value json.RawMessage `json:"value"`
}

// Level is how grave a finding is, in SARIF's words.
type Level string

// The levels.
const (
	LevelError   Level = "error"
	LevelWarning Level = "warning"
	LevelNote    Level = "note"
)

// subject names the object, as in "Deployment shop/web".
func (r *Result) subject() string {
	subject := r.Kind + " " + r.Name
	if r.Namespace != "" {
		subject = r.Kind + " " + r.Namespace + "/" + r.Name
	}
	if r.Kustomization != "" {
		subject += " (built from " + r.Kustomization + ")"
	}
	if r.Workload.Name != "" {
		subject += " (of " + r.Workload.Kind + " " + r.Workload.Name + ")"
	}
	return subject
}

// finding is one thing to show to a person. Its text is not yet escaped.
type finding struct {
	Position
	level Level
	// label is a word or two for what happened to the subject.
	label, subject string
	// rule is empty for a problem with the input, which has an identity instead.
	rule, message string
	details       []string
	identity
	// object names the subject in parts, and digest tells the finding from others of its rule and object.
	object *Result
	digest value.Digest
}

// identity is what programs are told of a problem, beyond its text.
type identity struct {
	// The permanent [ID](warnings.md) of the problem.
	ID diag.ID `json:"id"`
	// Present if one change mends a rule.
	Fix fix `json:"fix,omitzero"`
}

// fix is a field of a rule, and the whole text that mends it. A span would not do, as YAML quotes and folds text.
type fix struct {
	// The field of the rule to change.
	Path string `json:"path"`
	// The field's whole new text.
	Value string `json:"value"`
}

// findings lists what deserves attention in a result. Under strict, all of it is an error.
func (r *Result) findings(strict bool) []finding {
	var all []finding
	add := func(at Position, level Level, label, message string, details []string, digest value.Digest) {
		if strict {
			level = LevelError
		}
		all = append(all, finding{at, level, label, r.subject(), r.Rule, message, details, identity{}, r, digest})
	}
	if r.Unjudged {
		add(r.Position, LevelNote, "not judged", r.Reason, nil, r.ReasonDigest())
	}
	for _, v := range r.Violations {
		level, label := r.weigh(v.Action)
		add(r.PositionOf(&v), level, label, v.Message, v.Details, v.Digest)
	}
	if r.MoreViolations > 0 {
		level, label := r.weigh(r.Action)
		add(r.Position, level, label, "and "+wording.Count(r.MoreViolations, "more violation"), nil, value.Digest{})
	}
	return all
}

func (r *Result) weigh(action v1alpha1.Action) (Level, string) {
	switch {
	case r.Test != "":
		return LevelError, "failed"
	case action == v1alpha1.ActionDeny:
		return LevelError, "denied"
	case action == v1alpha1.ActionWarn:
		return LevelWarning, "warned"
	case action == v1alpha1.ActionAudit:
		return LevelNote, "audited"
	default:
		return LevelWarning, "error ignored"
	}
}

// headline gives the subject, the rule and the message on one printable line.
func (f *finding) headline() string {
	if f.rule == "" {
		return value.Printable(f.message)
	}
	return value.Printable(fmt.Sprintf("%s: %s: %s: %s", f.label, f.subject, f.rule, f.message))
}

// text gives the headline and the details in printable lines.
func (f *finding) text() string {
	lines := []string{f.headline()}
	for _, detail := range f.details {
		lines = append(lines, "  "+value.Printable(detail))
	}
	return strings.Join(lines, "\n")
}
