package cli

import (
	"cmp"
	"fmt"
	"io"
	"path/filepath"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"proviso.dev/proviso/internal/baseline"
	"proviso.dev/proviso/internal/expr/diag"
	"proviso.dev/proviso/internal/manifest"
	"proviso.dev/proviso/internal/offline"
	"proviso.dev/proviso/internal/report"
)

// A run is silent about its progress at first, and then says how far it is at intervals.
const (
	firstProgress    = 2 * time.Second
	progressInterval = 5 * time.Second
)

// runFlags are the flags of every command that writes a report.
type runFlags struct {
	report report.Options
	world  offline.Options
	packs  packFlags
	accept acceptFlags
}

func (f *runFlags) register(command *cobra.Command) {
	flags := command.Flags()
	flags.StringVarP(&f.report.Format, "output", "o", "text", "output `format`: "+strings.Join(report.Formats(), ", "))
	flags.BoolVarP(&f.report.Verbose, "verbose", "v", false, "also list passes, skips and what was passed over")
	flags.StringSliceVar(&f.world.ExcludedNamespaces, "exclude-namespaces", offline.DefaultExcludedNamespaces(),
		"`namespaces` that the installation never judges")
	offer(command, "output", report.Formats()...)
	offer(command, "exclude-namespaces")
}

// run is one call of a command that writes a report.
type run struct {
	stdin   io.Reader
	out     *report.Writer
	builder *offline.Builder
	strict  bool
	// packed are the rules that --pack asks for.
	packed     []ruleFile
	exceptions []exceptionFile

	verbose    bool
	exclusions manifest.Exclusions
	accept     acceptFlags
	// baseline is nil unless one is read or written.
	baseline *baseline.Baseline

	now          func() time.Time
	nextProgress time.Time
}

func (f *runFlags) start(command *cobra.Command) (*run, error) {
	options := f.report
	options.Out, options.Err = command.OutOrStdout(), command.ErrOrStderr()
	options.ColourOut, options.ColourErr = wantsColour(options.Out), wantsColour(options.Err)
	options.Anchor = cmp.Or(projectOf(command).file, options.Anchor)
	f.world.Fingerprints = max(f.world.Fingerprints, f.accept.fingerprints(options.Format))
	out, badFormat := report.NewWriter(options)
	builder, badRequest := offline.NewBuilder(f.world)
	packed, badPack := f.packs.rules()
	if err := cmp.Or(badFormat, badRequest, badPack); err != nil {
		return nil, usageError(command, err.Error())
	}
	accepted, err := f.accept.open(options.Strict)
	if err != nil {
		return nil, err
	}
	return &run{
		verbose: options.Verbose, accept: f.accept, baseline: accepted,
		stdin: command.InOrStdin(), out: out, builder: builder, strict: options.Strict, packed: packed,
		now: time.Now, nextProgress: time.Now().Add(firstProgress),
	}, nil
}

// finish ends the report, and gives the exit status as an error unless it is 0.
func (r *run) finish() error {
	r.closeBaseline()
	if err := r.out.Close(); err != nil {
		return err
	}
	switch summary := r.out.Summary(); {
	case summary.Unusable > 0:
		return errUnusable
	case summary.Failed(r.strict):
		return errFailed
	default:
		return nil
	}
}

// progress says how much of something is done, if it is time to.
func (r *run) progress(what string, done, total int) {
	if now := r.now(); now.After(r.nextProgress) {
		r.nextProgress = now.Add(progressInterval)
		if total > 0 {
			what = fmt.Sprintf("of %d %s", total, what)
		}
		r.out.Note("progress", fmt.Sprintf("%d %s", done, what))
	}
}

func (r *run) tell(problems ...located) {
	for _, p := range problems {
		r.out.Problem(p.at, p.problem)
	}
}

func (r *run) unusable(at report.Position, id diag.ID, message string) {
	r.out.Problem(at, diag.New(id, nil, "%s", message))
}

// unread reports what could not be read, or was passed over.
func (r *run) unread(errs []*manifest.Error, skips []manifest.Skip) {
	for _, err := range errs {
		r.unusable(err.Position, diag.UnreadableFile, err.Message)
	}
	for _, skip := range skips {
		if skip.Reason == manifest.ChartTemplates {
			r.out.Problem(report.Position{File: skip.File}, diag.New(diag.PassedOver, nil,
				"passed over: %s, as in `helm template %s | proviso check -` with the same flags", skip.Reason, filepath.Dir(skip.File)).AsWarning())
		}
		r.out.PassedOver(report.Position{File: skip.File}, string(skip.Reason))
	}
}
