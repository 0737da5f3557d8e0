package cli

import (
	"cmp"
	"fmt"

	"github.com/go-logr/logr"
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/apimachinery/pkg/util/validation"
	"k8s.io/cli-runtime/pkg/genericclioptions"

	"proviso.dev/proviso/internal/audit"
	"proviso.dev/proviso/internal/expr/diag"
	"proviso.dev/proviso/internal/report"
)

// ownNamespace is where Proviso is usually installed. The webhook never judges its own.
const ownNamespace = "proviso-system"

type scanFlags struct {
	runFlags
	kube       *genericclioptions.ConfigFlags
	rules      []string
	selector   string
	everywhere bool
}

func scanCommand() *cobra.Command {
	f := scanFlags{runFlags: runFlags{report: report.Options{Scanning: true}}, kube: genericclioptions.NewConfigFlags(true)}
	command := &cobra.Command{
		Use:   "scan [-r RULES | --pack NAME]... [flags]",
		Short: "Judge the objects in a live cluster, changing nothing",
		Long: `Judge the objects in a live cluster, as the background audit does. It only reads,
with your kubeconfig, and Proviso need not be installed.

RULES are files, folders, or - for standard input. Without them or a pack, the
cluster's installed rules are used.

Unlike kubectl it covers the whole cluster unless -n is
given, whatever the context's namespace.

The exit status is 0 if nothing would be denied, 1 if something would, and 2 if
the call or a rule is unusable, there are no rules, or something could not be read.`,
		Example: `  proviso scan
  proviso scan -r new-rule.yaml
  proviso scan --pack pod-security-baseline
  proviso scan -r rules/ --context staging -n shop -l tier=web
  proviso scan -o json > findings.json`,
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(command *cobra.Command, args []string) error {
			if len(args) > 0 {
				return usageError(command, fmt.Sprintf("scan takes no arguments, and got %q; name rules with -r", args[0]))
			}
			options, err := f.scope()
			if err != nil {
				return usageError(command, err.Error())
			}
			f.accept.partial = options.Namespace != "" || f.selector != ""
			options.Fingerprints = f.accept.fingerprints(f.report.Format)
			excludedGiven := command.Flags().Changed("exclude-namespaces")
			if err := requireIncluded(options.Namespace, options.ExcludedNamespaces); err != nil && excludedGiven {
				return usageError(command, err.Error())
			}
			r, err := f.start(command)
			if err != nil {
				return err
			}
			live, err := connect(f.kube)
			if err != nil {
				return err
			}
			// client-go's log would repeat, unescaped, the errors that the report has.
			ctx := logr.NewContext(command.Context(), logr.Discard())
			s := &scan{run: r, connection: live, options: options, excludedGiven: excludedGiven}
			if err := s.cluster(ctx, f.rules); err != nil && r.out.Err() == nil {
				r.unusable(report.Position{}, diag.ScanFailed, err.Error())
			}
			return cmp.Or(ctx.Err(), r.finish())
		},
	}
	f.register(command)
	f.packs.register(command)
	f.accept.register(command)
	flags := command.Flags()
	f.world.ExcludedNamespaces = append(f.world.ExcludedNamespaces, ownNamespace)
	excluded := flags.Lookup("exclude-namespaces")
	excluded.Usage += "; read from its registration if possible"
	excluded.DefValue = excluded.Value.String()
	flags.StringArrayVarP(&f.rules, "rules", "r", nil, "`path` of rules, in place of the installed ones; may be repeated")
	flags.BoolVarP(&f.everywhere, "all-namespaces", "A", false, "scan the whole cluster, which is the default")
	flags.StringVarP(&f.selector, "selector", "l", "", "label `selector` of the objects to scan")
	flags.BoolVar(&f.report.Strict, "strict", false, "also exit with 1 for Warn and Audit violations, ignored errors and rules that cannot be judged")
	// Discovery is not cached, so that a CRD made a moment ago counts.
	f.kube.CacheDir = nil
	connection := pflag.NewFlagSet("", pflag.ContinueOnError)
	f.kube.AddFlags(connection)
	connection.VisitAll(keepToCommandLine)
	connection.Lookup("namespace").Annotations = nil
	flags.AddFlagSet(connection)
	flags.Lookup("namespace").Usage = "scan only the objects in this `namespace`"
	for _, flag := range []string{"namespace", "selector", "context", "as"} {
		offer(command, flag)
	}
	return command
}

func requireNamespaceNames(names []string) error {
	for _, name := range names {
		if len(validation.IsDNS1123Label(name)) > 0 {
			return fmt.Errorf("%q is not a namespace's name; use at most 63 lower case letters, digits and -", name)
		}
	}
	return nil
}

// scope says which objects the flags ask for.
func (f *scanFlags) scope() (audit.ScanOptions, error) {
	o := audit.ScanOptions{Namespace: *f.kube.Namespace, ExcludedNamespaces: f.world.ExcludedNamespaces, QPS: scanQPS, RuleTime: scanRuleTime}
	if err := requireNamespaceNames(append([]string{cmp.Or(o.Namespace, "default")}, o.ExcludedNamespaces...)); err != nil {
		return o, err
	}
	if o.Namespace != "" && f.everywhere {
		return o, fmt.Errorf("give -n %s or -A, not both", o.Namespace)
	}
	var err error
	if o.Selector, err = labels.Parse(f.selector); err != nil {
		return o, fmt.Errorf("the label selector %q cannot be read: %w", f.selector, err)
	}
	return o, nil
}
