package cli

import (
	"cmp"
	"context"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"proviso.dev/proviso/api/v1alpha1"
	"proviso.dev/proviso/internal/expr/diag"
	"proviso.dev/proviso/internal/judge"
	"proviso.dev/proviso/internal/manifest"
	"proviso.dev/proviso/internal/offline"
	"proviso.dev/proviso/internal/report"
	"proviso.dev/proviso/internal/rule"
	"proviso.dev/proviso/internal/rulefile"
)

func checkCommand() *cobra.Command {
	var f runFlags
	var rules, old, exclude []string
	var operation string
	command := &cobra.Command{
		Use:   "check (-r RULES | --pack NAME)... [flags] PATH...",
		Short: "Judge manifests against rules, with no cluster",
		Long: `Judge manifests against rules, with no cluster.

RULES and PATH are files, folders, or - for standard input. Objects get the API
server's defaults first. CustomResourceDefinitions, Namespaces, ValidationExceptions
and objects that rules look up are used wherever they stand among the manifests or
the rules.
Kustomizations are built, with no network and no plugins. A file .proviso.yaml
can hold the flags and the paths.

The exit status is 0 if nothing is denied, 1 if something is, and 2 if the call,
a rule or a file is unusable, or there are no rules or no objects.`,
		Example: `  proviso check -r rules/ manifests/
  proviso check --pack pod-security-restricted manifests/
  helm template shop ./chart | proviso check -r rules/ -
  proviso check -r rules/ --old before.yaml --user alex after.yaml
  proviso check -r rules/ --write-baseline proviso-baseline.yaml .
  proviso check -r rules/ -o sarif manifests/ > proviso.sarif`,
		RunE: func(command *cobra.Command, paths []string) error {
			project := projectOf(command)
			f.accept.partial = len(paths) > 0 && len(project.paths) > 0 && slices.Contains(project.set, "baseline") &&
				slices.ContainsFunc(project.paths, func(path string) bool { return !slices.Contains(paths, path) })
			paths = project.pathsOr(paths)
			readers := slices.DeleteFunc([][]string{rules, old, paths}, func(list []string) bool { return !slices.Contains(list, "-") })
			switch {
			case len(rules)+len(f.packs.names) == 0:
				return usageError(command, "no rules were given; name a file or a folder with -r, or a pack with --pack")
			case len(paths) == 0:
				return usageError(command, "no manifests were given; name files or folders, or - for standard input")
			case len(readers) > 1:
				return usageError(command, "standard input (-) can hold only one of the rules, the old objects and the manifests")
			}
			f.world.Operation = v1alpha1.Operation(strings.ToUpper(operation))
			// Fingerprints tell a base's findings from an overlay's.
			f.world.Fingerprints, f.report.Anchor = judge.FingerprintListed, manifest.File(paths[0], nil).Name
			r, err := f.start(command)
			if err != nil {
				return err
			}
			if r.exclusions.Patterns = exclude; slices.Contains(project.set, "exclude") {
				r.exclusions.Folder = filepath.Dir(project.file)
			}
			r.check(command.Context(), f.world, rules, old, paths)
			return cmp.Or(command.Context().Err(), r.finish())
		},
	}
	f.register(command)
	f.packs.register(command)
	f.accept.register(command)
	flags := command.Flags()
	flags.StringArrayVarP(&rules, "rules", "r", nil, "`path` of rules; may be repeated")
	flags.StringArrayVar(&exclude, "exclude", nil, "`pattern` of paths to leave out, as in a .gitignore; may be repeated")
	flags.StringArrayVar(&old, "old", nil, "`path` of objects as they were before, which makes theirs an UPDATE; may be repeated")
	flags.StringVarP(&f.world.Namespace, "namespace", "n", "default", "`namespace` of objects that name none")
	flags.StringVar(&operation, "operation", "", "CREATE, UPDATE or DELETE (default UPDATE for an object with an old one, else CREATE)")
	flags.StringVar(&f.world.User, "user", "", "`name` of the sender, for request.userInfo")
	flags.StringArrayVar(&f.world.Groups, "group", nil, "`name` of a group of the sender; may be repeated")
	flags.BoolVar(&f.report.Strict, "strict", false, "also exit with 1 for Warn and Audit violations, ignored errors, warnings about rules, and whatever went unjudged")
	offer(command, "operation", "CREATE", "UPDATE", "DELETE")
	for _, flag := range []string{"namespace", "user", "group"} {
		offer(command, flag)
	}
	return command
}

// check goes through the manifests twice, since the last may be the definition of the first, and once more
// if rules look objects up.
func (r *run) check(ctx context.Context, options offline.Options, rulePaths, oldPaths, paths []string) {
	rules, manifests := newInput(manifest.Sources(rulePaths, r.stdin)), r.manifests(paths)
	files := withoutSkipped(r, r.readRulesIn(rules, rulePaths), ruleFile.name)
	refused, total := r.survey(manifests)
	old := r.readOld(oldPaths)
	j := &fileJudge{world: r.builder.Build(), refused: refused}
	var usable []*rule.Rule
	var inUse []reviewedRule
	for reviewed := range r.review(ctx, files, j.world.Env()) {
		if r.usable(reviewed) {
			r.out.Rule(reviewed.source)
			usable, inUse = append(usable, reviewed.rule), append(inUse, reviewed)
		}
	}
	j.set = r.newSet(usable, j.world.Env())
	j.world = r.gather(ctx, j.world.Inventory(j.set), rules, manifests)

	j.concern = j.world.Concern(j.set)
	r.tellUnusableOld(ctx, old, j)

	done, found, used, repeated := 0, false, newUsage(), &repeats{}
	for chunk := range inOrder(manifests.chunks, documentsAhead, func(c manifest.Chunk) judgedChunk { return j.chunk(ctx, c) }) {
		if ctx.Err() != nil || r.out.Err() != nil {
			return
		}
		r.unread(chunk.errs, chunk.skips)
		for _, object := range chunk.objects {
			if object.judged {
				used.add(&object)
				old.meet(&object, options.Namespace)
			}
			r.out.Folded(repeated.drop(&object))
			r.tellOf(&object)
		}
		done, found = done+1, found || len(chunk.objects)+len(chunk.errs) > 0
		r.progress("documents judged", done, total)
	}
	if !found {
		r.unusable(report.Position{}, diag.EmptyInput, "no Kubernetes objects in "+listPaths(paths))
	}
	// After an error these would mostly repeat it.
	if r.out.Summary().Unusable == 0 {
		r.tellUnmatched(old, j, options)
		r.tellIdle(used, inUse)
	}
}

func (r *run) tellOf(object *judgedObject) {
	r.tell(object.problems...)
	for _, escape := range object.escapes {
		r.out.Escaped(escape.at, escape.problem)
	}
	if object.passedOver != "" {
		r.out.PassedOver(object.at, object.passedOver)
	} else if object.judged {
		r.object(object.results)
	}
}

// survey gives the builder the manifests' CustomResourceDefinitions and Namespaces. It returns why any of
// them was refused, and the number of documents. Whatever else is wrong is found when they are judged.
func (r *run) survey(manifests input) (refused map[report.Position]error, total int) {
	informing := func(chunk manifest.Chunk) []*manifest.Document {
		if !chunk.MayMention("CustomResourceDefinition", "Namespace", v1alpha1.ExceptionKind) {
			return nil
		}
		return slices.DeleteFunc(chunk.Parse().Documents, func(d *manifest.Document) bool { return !offline.Informs(d.Object) && !rulefile.IsException(d) })
	}
	refused = map[report.Position]error{}
	for documents := range inOrder(manifests.chunks, documentsAhead, informing) {
		for _, d := range documents {
			if rulefile.IsException(d) {
				r.addException(d)
			} else if err := r.builder.Add(d.Object); err != nil {
				refused[refusalKey(d)] = err
			}
		}
		total++
		r.progress("documents read", total, 0)
	}
	return refused, total
}

// gather gives lookups the objects of their kinds. Whatever is wrong with a manifest is found when it is judged.
func (r *run) gather(ctx context.Context, inventory *offline.Inventory, inputs ...input) *offline.World {
	kinds, done := inventory.Kinds(), 0
	wanted := func(chunk manifest.Chunk) (objects []offline.Stored) {
		if !chunk.MayMention(kinds...) {
			return nil
		}
		for _, d := range chunk.Parse().Documents {
			if object, ok := inventory.Prepare(d.Object); ok {
				objects = append(objects, object)
			}
		}
		return objects
	}
	for _, in := range inputs {
		if len(kinds) == 0 {
			break
		}
		for objects := range inOrder(in.chunks, documentsAhead, wanted) {
			if ctx.Err() != nil {
				break
			}
			for _, object := range objects {
				inventory.Keep(object)
			}
			done++
			r.progress("documents searched for lookups", done, 0)
		}
	}
	return inventory.World()
}

func listPaths(paths []string) string {
	const most = 5
	names := slices.Clone(paths[:min(len(paths), most)])
	if at := slices.Index(names, "-"); at >= 0 {
		names[at] = "standard input"
	}
	if len(paths) > most {
		names = append(names, "...")
	}
	return strings.Join(names, ", ")
}
