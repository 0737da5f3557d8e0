package cli

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"proviso.dev/proviso/internal/expr/diag"
	"proviso.dev/proviso/internal/expr/value"
	"proviso.dev/proviso/internal/judge"
	"proviso.dev/proviso/internal/kinds"
	"proviso.dev/proviso/internal/manifest"
	"proviso.dev/proviso/internal/offline"
)

// This file decides which documents are not ours to judge. None of them is one that a rule could deny, unless the
// run warns that it escaped.

const (
	toolConfiguration = "a tool's configuration"
	encrypted         = "encrypted with SOPS"
	unrendered        = "a template"
)

// neverJudged says why an object that can be read is passed over, or returns "".
func (j *fileJudge) neverJudged(d *manifest.Document) string {
	switch {
	case j.concern.ConfiguresTool(d.APIVersion, d.Kind, d.Object):
		return toolConfiguration
	case offline.IsEncrypted(d.Object) && !j.concern.Matters(d.APIVersion, d.Kind, d.Object):
		return encrypted
	default:
		return ""
	}
}

// malformed decides about an object that no cluster would take. It reports false if the errors stand, or there are none.
func (j *fileJudge) malformed(ctx context.Context, d *manifest.Document, errs []*diag.Diagnostic, refusal error) (out judgedObject, isOther bool) {
	var mistake string
	switch {
	case len(errs) > 0 && errs[0].ID == diag.UnknownKind && !d.Walked:
		// The user meant this file, and nobody can tell for sure which kind.
		return out, false
	case len(errs) > 0:
		mistake = errs[0].Message
	case refusal != nil:
		mistake = refusal.Error()
	default:
		return out, false
	}
	if !j.concern.Matters(d.APIVersion, d.Kind, d.Object) {
		return judgedObject{at: d.Where(), passedOver: unwanted(d.Kind, mistake)}, true
	}
	if len(errs) == 0 || slices.ContainsFunc(errs, func(e *diag.Diagnostic) bool { return d.AsTemplate(e.Path) == nil }) {
		return out, false
	}
	out, ours := j.unread(ctx, d.AsTemplate(errs[0].Path))
	return out, !ours
}

func unwanted(kind, mistake string) string {
	return fmt.Sprintf("no rule matches or looks up %s, and it is malformed: %s", cmp.Or(kind, "its group"), mistake)
}

// unread decides about a document that cannot be read. If it is ours, the error stands.
func (j *fileJudge) unread(ctx context.Context, err *manifest.Error) (out judgedObject, ours bool) {
	out.at = err.Position
	u := err.Unread
	if u == nil {
		return out, true
	}
	isTool := func(t manifest.Type) bool { return j.concern.ConfiguresTool(t.APIVersion, t.Kind, value.Value{}) }
	matters := len(u.Types) == 0 || slices.ContainsFunc(u.Types, func(t manifest.Type) bool {
		return !isTool(t) && j.concern.Matters(t.APIVersion, t.Kind, value.Value{})
	})
	switch {
	case u.Encrypted:
		// Nearly every such file is a Secret.
		if out.passedOver = encrypted; j.concern.Takes(kinds.Secret) {
			out.escapes = []located{{out.at, diag.New(diag.PassedOver, nil,
				"even the kind of this object is encrypted, and rules match Secrets; encrypt only its data, or leave it out with --exclude")}}
		}
	case !matters && u.Template, u.NoObject:
		out.passedOver = unrendered
	case !matters && isTool(u.Types[0]):
		out.passedOver = toolConfiguration
	case !matters:
		out.passedOver = unwanted(u.Types[0].Kind, err.Message)
	case u.Template && u.Walked:
		if u.Draft != nil {
			j.draft(ctx, u.Draft, &out)
		}
		if !out.judged {
			out.passedOver = unrendered
		}
		out.escapes = []located{{out.at, diag.New(diag.PassedOver, nil,
			"this template may hold an object that the rules judge; pipe it in rendered, and leave it out here with --exclude")}}
	default:
		return out, true
	}
	return out, false
}

// draft reports those violations of a template that rest only on values which it spells out.
func (j *fileJudge) draft(ctx context.Context, draft *manifest.Draft, out *judgedObject) {
	judgement := j.world.Judge(ctx, j.set, draft.Object)
	var sure []offline.Result
	for _, r := range judgement.Results {
		r.Violations = slices.DeleteFunc(r.Violations, func(v judge.Violation) bool {
			return v.Err != nil || len(v.Fields) == 0 || v.MoreFields > 0 ||
				slices.ContainsFunc(v.Fields, func(f judge.Field) bool { return f.Steps == nil || !draft.Spells(f.Steps) })
		})
		if r.More = 0; len(r.Violations) > 0 {
			sure = append(sure, r)
		}
	}
	if judgement.Results, out.judged = sure, len(sure) > 0; out.judged {
		out.describe(draft.Document, judgement)
	}
}
