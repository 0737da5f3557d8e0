package cli

import (
	"cmp"
	"fmt"
	"math"
	"path/filepath"
	"slices"

	"github.com/spf13/cobra"

	"proviso.dev/proviso/api/v1alpha1"
	"proviso.dev/proviso/internal/cel/importer"
	"proviso.dev/proviso/internal/manifest"
	"proviso.dev/proviso/internal/offline"
	"proviso.dev/proviso/internal/report"
	"proviso.dev/proviso/internal/wording"
)

func importCommand() *cobra.Command {
	var action string
	actions := []string{string(v1alpha1.ActionDeny), string(v1alpha1.ActionWarn), string(v1alpha1.ActionAudit)}
	command := &cobra.Command{
		Use:   "import [flags] PATH...",
		Short: "Translate ValidatingAdmissionPolicies and Kyverno's ValidatingPolicies into rules",
		Long: `Translate ValidatingAdmissionPolicies, with their bindings and parameter objects,
and Kyverno's ValidatingPolicies into ValidationRules on standard output.

PATHs are files, folders, or - for standard input. CustomResourceDefinitions
among them give the kinds, fields and types of custom resources.

What cannot be carried over is named on standard error, and the other policies
are still written. The exit status is 0 if everything was translated, 1 if
something was not, and 2 if the call or a file is unusable, or there are no
policies.`,
		Example: `  proviso import --action Audit policies/ > rules.yaml
  kubectl get validatingadmissionpolicies,validatingadmissionpolicybindings -o yaml | proviso import -`,
		RunE: func(command *cobra.Command, paths []string) error {
			if len(paths) == 0 {
				return usageError(command, "no policies were given; name files or folders, or - for standard input")
			}
			if action != "" && !slices.Contains(actions, action) {
				return usageError(command, fmt.Sprintf("the action is %q; write Deny, Warn or Audit", action))
			}
			return runImport(command, paths, v1alpha1.Action(action))
		},
	}
	command.Flags().StringVar(&action, "action", "", "give every rule this `action` in place of its policy's: Deny, Warn or Audit")
	offer(command, "action", actions...)
	return command
}

func runImport(command *cobra.Command, paths []string, action v1alpha1.Action) error {
	builder, err := offline.NewBuilder(offline.Options{ExcludedNamespaces: offline.DefaultExcludedNamespaces()})
	if err != nil {
		return err
	}
	var status exitStatus
	say := func(worst exitStatus, at report.Position, label, message string) {
		status = max(status, worst)
		command.PrintErrln(report.Plain(fmt.Sprintf("%s: %s: %s", at, label, message)))
	}
	var documents []*manifest.Document
	for _, source := range manifest.Sources(paths, command.InOrStdin()) {
		read := source.Read()
		if filepath.Ext(source.Name) == ".rego" {
			say(errFailed, report.Position{File: source.Name, Line: 1, Column: 1}, "not imported", "Rego is not read; rewrite it as a rule")
			continue
		}
		for _, e := range read.Errors {
			say(errUnusable, e.Position, "error", e.Message)
		}
		for _, skip := range read.Skipped {
			if skip.Reason == manifest.ChartTemplates {
				say(errFailed, report.Position{File: skip.File}, "not imported", "a Helm chart's templates; import the output of helm template instead")
			}
		}
		for _, d := range read.Documents {
			if err := builder.Add(d.Object); err != nil {
				say(errUnusable, d.Where(), "error", err.Error())
			}
		}
		documents = append(documents, read.Documents...)
	}
	result := importer.Import(command.Context(), documents, builder.Build().Env())
	for i := range result.Rules {
		if r := &result.Rules[i]; action != "" && action != r.Spec.Action {
			r.Comments = append(r.Comments, fmt.Sprintf("The action is by --action, and would otherwise be %s.", r.Spec.Action))
			r.Spec.Action = action
		}
	}
	for _, f := range result.Remarks {
		say(0, f.Position, "note", f.Text())
	}
	for _, f := range result.Refusals {
		say(errFailed, f.Position, "not imported", f.Text())
	}
	if err := cmp.Or(command.Context().Err(), importer.Write(command.OutOrStdout(), result.Rules)); err != nil {
		return err
	}
	if result.Policies == 0 && status == 0 {
		return fmt.Errorf("no ValidatingAdmissionPolicies or ValidatingPolicies in %s", listPaths(paths))
	}
	if result.Policies > 0 {
		command.PrintErrln(importSummary(result))
	}
	if status != 0 {
		return status
	}
	return nil
}

func importSummary(result importer.Result) string {
	policies := "policies"
	if result.Policies == 1 {
		policies = "policy"
	}
	summary := fmt.Sprintf("%d of %d %s imported, as %s", result.Imported, result.Policies, policies, wording.Count(len(result.Rules), "rule"))
	if lengths := slices.Sorted(slices.Values(result.Lengths)); len(lengths) > 0 {
		median := (lengths[len(lengths)/2] + lengths[(len(lengths)-1)/2]) / 2
		summary += fmt.Sprintf("; in the median, their expressions are %v%% as long", math.Round(100*median))
	}
	return summary
}
