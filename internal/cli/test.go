package cli

import (
	"cmp"
	"context"
	"slices"

	"github.com/spf13/cobra"

	"proviso.dev/proviso/internal/cel"
	"proviso.dev/proviso/internal/report"
	"proviso.dev/proviso/internal/rule"
	"proviso.dev/proviso/internal/vet"
)

func testCommand() *cobra.Command {
	f := runFlags{report: report.Options{Testing: true}}
	var coverage bool
	command := &cobra.Command{
		Use:   "test [flags] RULES...",
		Short: "Check rules as the cluster would on apply, and run their tests",
		Long: `Check rules as the cluster would on apply, and run their tests.

RULES are files, folders, or - for standard input. CustomResourceDefinitions
among them give the fields and types of custom kinds.

The exit status is 0 if all is well, 1 if a test fails, and 2 if the call, a
rule or a file is unusable, or there are no rules.`,
		Example: `  proviso test rules/
  proviso test rules/ crds/ -o junit > proviso.xml`,
		RunE: func(command *cobra.Command, paths []string) error {
			if paths = projectOf(command).pathsOr(paths); len(paths) == 0 {
				return usageError(command, "no rules were given; name files or folders, or - for standard input")
			}
			r, err := f.start(command)
			if err != nil {
				return err
			}
			r.test(command.Context(), paths, coverage, f.report.Verbose)
			return cmp.Or(command.Context().Err(), r.finish())
		},
	}
	f.register(command)
	command.Flags().BoolVar(&f.report.Strict, "strict", false, "also exit with 1 for a warning about a rule, or a gap that --coverage finds")
	command.Flags().BoolVar(&coverage, "coverage", false, "list the conditions that no test has seen fail, or none has seen pass")
	return command
}

// test gives each rule one result for its review, and one for each of its tests.
func (r *run) test(ctx context.Context, paths []string, coverage, verbose bool) {
	files := r.readRules(paths)
	env := r.builder.Build().Env()
	var rules []*rule.Rule
	for reviewed := range r.review(ctx, files, env) {
		rules = append(rules, reviewed.rule)
		d, tests := reviewed.document, reviewed.findings.Tests
		whole := report.Result{
			Position: d.Where(), APIVersion: d.APIVersion, Kind: d.Kind, Name: d.Name, Rule: reviewed.rule.Name(),
			Action: reviewed.rule.Action(), Severity: reviewed.source.Spec.Severity, Outcome: report.Pass,
		}
		for _, p := range reviewed.findings.Problems {
			if !slices.ContainsFunc(tests, func(t vet.TestResult) bool { return t.Failure == p }) {
				r.tell(reviewed.place(p))
				whole.Outcome = report.Error
			}
		}
		r.out.Rule(reviewed.source)
		// A rule whose only problems are failed tests is not valid, and those tests' results say why.
		if whole.Outcome == report.Error || len(reviewed.findings.Problems) == 0 {
			r.out.Result(&whole)
		}
		for _, t := range tests {
			result := whole
			result.Test, result.Outcome = cmp.Or(t.Name, t.Path.String()), report.Pass
			result.Line, result.Column = d.Position(t.Path)
			if t.Failure != nil {
				result.Outcome = report.Fail
				result.Violations = []report.Violation{{
					ID: t.Failure.ID, Line: result.Line, Column: result.Column, Message: t.Failure.Message, Details: t.Failure.Details,
				}}
			}
			r.out.Result(&result)
		}
		if verbose && len(reviewed.rule.Problems()) == 0 {
			r.out.Note("precheck", reviewed.rule.Name()+": "+cel.CoverageOf(reviewed.rule, env.Catalog, cel.Newest).String())
		}
		if coverage && len(reviewed.rule.Problems()) == 0 {
			r.cover(reviewed)
		}
	}
	// Indexing them is what reviews the exceptions.
	r.newSet(rules, env)
}

func (r *run) cover(reviewed reviewedRule) {
	coverage := vet.Cover(reviewed.rule, reviewed.findings.Tests)
	r.out.Covered(coverage.Conditions, coverage.Complete)
	for _, gap := range coverage.Gaps {
		placed := reviewed.place(gap)
		placed.problem.Message = reviewed.rule.Name() + ": " + placed.problem.Message
		r.out.Uncovered(placed.at, placed.problem)
	}
}
