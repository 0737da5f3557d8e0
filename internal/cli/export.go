package cli

import (
	"bytes"
	"context"
	"errors"
	"io"

	"github.com/spf13/cobra"

	"proviso.dev/proviso/internal/cel"
	"proviso.dev/proviso/internal/expr/diag"
	"proviso.dev/proviso/internal/expr/value"
	"proviso.dev/proviso/internal/offline"
	"proviso.dev/proviso/internal/report"
)

func exportCommand() *cobra.Command {
	f := runFlags{report: report.Options{Format: "text", Testing: true}}
	var paths []string
	var options cel.ExportOptions
	command := &cobra.Command{
		Use:   "export (-r RULES | --pack NAME)... [flags]",
		Short: "Write rules as ValidatingAdmissionPolicies and their bindings",
		Long: `Write rules as ValidatingAdmissionPolicies and their bindings, on standard output.
They need Kubernetes 1.30, and nothing of Proviso.

RULES are files, folders, or - for standard input. CustomResourceDefinitions
among them name the resources of custom kinds.

Nothing is written unless every rule can be. The exit status is 0 if all were,
1 if one has no exact policy, and 2 if the call, a rule or a file is unusable.`,
		Example: `  proviso export -r rules/ | kubectl apply -f -
  proviso export --pack pod-security-restricted --allow-stricter`,
		Args: cobra.NoArgs, ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(command *cobra.Command, _ []string) error {
			if len(paths)+len(f.packs.names) == 0 {
				return usageError(command, "no rules were given; name a file or a folder with -r, or a pack with --pack")
			}
			if err := requireNamespaceNames(f.world.ExcludedNamespaces); err != nil {
				return usageError(command, "--exclude-namespaces: "+err.Error())
			}
			// Standard output is for the policies alone, so the report has only its problems, on standard error.
			out := command.OutOrStdout()
			command.SetOut(io.Discard)
			r, err := f.start(command)
			if err != nil {
				return err
			}
			options.ExcludedNamespaces = f.world.ExcludedNamespaces
			text, status := r.export(command.Context(), paths, options)
			if err := errors.Join(command.Context().Err(), r.out.Close()); err != nil {
				return err
			} else if status != 0 {
				return status
			}
			_, err = out.Write(text)
			return err
		},
	}
	f.packs.register(command)
	flags := command.Flags()
	flags.StringArrayVarP(&paths, "rules", "r", nil, "`path` of rules; may be repeated")
	flags.BoolVar(&options.AllowStricter, "allow-stricter", false, "accept a policy that denies more than its rule, and say how in a comment")
	flags.StringSliceVar(&f.world.ExcludedNamespaces, "exclude-namespaces", offline.DefaultExcludedNamespaces(), "`namespaces` that the policies leave out")
	offer(command, "exclude-namespaces")
	return command
}

func (r *run) export(ctx context.Context, paths []string, options cel.ExportOptions) ([]byte, exitStatus) {
	files := r.readRules(paths)
	world := r.builder.Build()
	options.Catalog = world.Catalog()
	var text bytes.Buffer
	var status exitStatus
	if r.out.Summary().Unusable > 0 {
		status = errUnusable
	}
	policies := map[string]string{}
	for reviewed := range r.review(ctx, files, world.Env()) {
		refuse := func(at value.Path, format string, args ...any) {
			r.tell(atField(reviewed.document, diag.New(diag.NotExported, at, "%s: "+format, append([]any{reviewed.rule.Name()}, args...)...)))
			status = max(status, errFailed)
		}
		if !r.usable(reviewed) {
			status = errUnusable
			continue
		}
		exported, err := cel.Export(reviewed.rule, options)
		if refusal, refused := errors.AsType[*cel.NotExportedError](err); refused {
			for _, gap := range refusal.Gaps {
				refuse(gap.Path, "%v", &cel.NotExportedError{Gaps: []cel.Gap{gap}})
			}
			continue
		}
		for _, policy := range exported.Policies {
			if other, taken := policies[policy.Name]; taken {
				refuse(value.PathOf("metadata", "name"), "the rule %s has a policy named %s too; rename either", other, policy.Name)
			}
			policies[policy.Name] = exported.Rule
		}
		text.Write(exported.YAML())
	}
	return text.Bytes(), status
}
