package cli

import (
	"context"
	"iter"
	"slices"
	"strings"

	"proviso.dev/proviso/api/v1alpha1"
	"proviso.dev/proviso/internal/expr/diag"
	"proviso.dev/proviso/internal/expr/value"
	"proviso.dev/proviso/internal/manifest"
	"proviso.dev/proviso/internal/report"
	"proviso.dev/proviso/internal/rule"
	"proviso.dev/proviso/internal/rulefile"
	"proviso.dev/proviso/internal/vet"
)

// ruleFile is a rule and the document that it was read from.
type ruleFile struct {
	document *manifest.Document
	source   *v1alpha1.ValidationRule
}

// readRules returns the packs' rules and the well-formed ones at some paths, and reports the others.
// It gives the builder the CustomResourceDefinitions and Namespaces beside them.
func (r *run) readRules(paths []string) []ruleFile {
	return r.readRulesIn(newInput(manifest.Sources(paths, r.stdin)), paths)
}

func (r *run) readRulesIn(in input, paths []string) []ruleFile {
	files := slices.Clone(r.packed)
	named, errorsBefore := map[string]report.Position{}, r.out.Summary().Unusable
	counts := map[string]int{}
	for _, f := range files {
		named[f.source.Name] = f.document.Where()
	}
	for read := range in.parsed() {
		r.unread(read.Errors, read.Skipped)
		for _, d := range read.Documents {
			if rulefile.IsException(d) {
				r.addException(d)
				continue
			}
			if !rulefile.MeantAsRule(d) {
				if err := r.builder.Add(d.Object); err != nil {
					r.unusable(d.Where(), diag.InvalidObject, err.Error())
				}
				continue
			}
			source, mistakes := rulefile.Decode(d, r.builder.Namespace())
			name, problems := d.Name, placeAll(d, mistakes)
			if len(problems) == 0 {
				name, problems = rule.NameOf(source), overLimit(d, source, counts)
			}
			if first, taken := named[name]; taken && d.Name != "" {
				problems = append(problems, atField(d, diag.New(diag.DuplicateName, value.PathOf("metadata", "name"),
					"the rule at %s is named %s too, and a cluster would keep only one; rename either", first, d.Name)))
			} else {
				named[name] = d.Where()
			}
			r.tell(problems...)
			if len(problems) == 0 {
				files = append(files, ruleFile{d, source})
			}
		}
	}
	if len(paths) > 0 && len(files) == len(r.packed) && (len(files) == 0 || len(r.exceptions) == 0) && r.out.Summary().Unusable == errorsBefore {
		r.unusable(report.Position{}, diag.EmptyInput, "no ValidationRules in "+listPaths(paths))
	}
	return files
}

// reviewedRule is a rule after the checks that the cluster makes on apply.
type reviewedRule struct {
	ruleFile
	rule     *rule.Rule
	findings vet.Findings
}

// review yields the rules in order, and reports their warnings.
func (r *run) review(ctx context.Context, files []ruleFile, env vet.Env) iter.Seq[reviewedRule] {
	work := func(file ruleFile) reviewedRule {
		compiled := rule.Compile(file.source)
		return reviewedRule{file, compiled, vet.Review(ctx, compiled, env)}
	}
	return func(yield func(reviewedRule) bool) {
		done := 0
		for reviewed := range inOrder(slices.Values(files), documentsAhead, work) {
			for _, warning := range reviewed.findings.Warnings {
				placed := reviewed.place(warning)
				r.out.RuleWarning(placed.at, placed.problem)
			}
			if !yield(reviewed) {
				return
			}
			done++
			r.progress("rules reviewed", done, len(files))
		}
	}
}

// usable reports a reviewed rule's problems, and whether it has none.
func (r *run) usable(reviewed reviewedRule) bool {
	for _, p := range reviewed.findings.Problems {
		r.tell(reviewed.place(p))
	}
	return len(reviewed.findings.Problems) == 0
}

// located is a problem and its place in a file.
type located struct {
	at      report.Position
	problem *diag.Diagnostic
}

// place finds a rule's problem in its file, and words it for the report.
func (f ruleFile) place(p *diag.Diagnostic) located {
	shown := *p
	shown.Message = shown.Path.String() + ": " + shown.Message
	if shown.Severity == diag.Warning {
		shown.Message += shown.Label()
		for _, line := range shown.Rewritten() {
			shown.Details = append(slices.Clip(shown.Details), "rewritten: "+line)
		}
	}
	if !shown.HasExcerpt() {
		return atField(f.document, &shown)
	}
	line, column := f.document.PositionIn(shown.Path, shown.Start)
	shown.Details = append(strings.Split(shown.Excerpt(""), "\n"), shown.Details...)
	return located{report.Position{File: f.document.File, Line: line, Column: column}, &shown}
}

func placeAll(d *manifest.Document, problems []rulefile.Problem) (placed []located) {
	for _, p := range problems {
		placed = append(placed, atColumn(d, p.Line, p.Column, p.Diagnostic))
	}
	return placed
}

// atField places a problem at its field's key, or at the nearest one above it that is written.
func atField(d *manifest.Document, problem *diag.Diagnostic) located {
	line, column := d.Position(problem.Path)
	return atColumn(d, line, column, problem)
}

// atColumn places a problem, and adds that line of the file to it with a caret.
func atColumn(d *manifest.Document, line, column int, problem *diag.Diagnostic) located {
	before, after := d.LineAround(line, column)
	before = strings.TrimLeft(before, " \t")
	at := diag.Diagnostic{Source: before + after, Span: diag.Span{Start: len(before), End: len(before)}}
	problem.Details = append(strings.Split(at.Excerpt(""), "\n"), problem.Details...)
	return located{report.Position{File: d.File, Line: line, Column: column}, problem}
}
