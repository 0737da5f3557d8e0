package report

import (
	"bufio"
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"

	"proviso.dev/proviso/api/v1alpha1"
	"proviso.dev/proviso/internal/expr/diag"
	compiled "proviso.dev/proviso/internal/rule"
	"proviso.dev/proviso/internal/spelling"
)

// Formats lists the names of the output formats.
func Formats() []string { return []string{"text", "json", "sarif", "junit", "github", "html"} }

// Options says how a report is written.
type Options struct {
	// Format is one of Formats.
	Format string
	// Out gets the report. Err gets problems for people to read, unless the format is github.
	Out, Err io.Writer
	// ColourOut and ColourErr allow terminal colours in text.
	ColourOut, ColourErr bool
	// Strict makes an error of every violation, and of every rule that could not be judged.
	Strict bool
	// Verbose lists passes, skips and passed-over paths in text.
	Verbose bool
	// Testing is set when the results are those of rules' reviews and tests.
	Testing bool
	// Scanning is set when the objects are a cluster's. The summary then counts by rule and by namespace.
	Scanning bool
	// Anchor is the file at which SARIF places a problem that is about none.
	Anchor string
}

// format writes to an output, which keeps the first error.
type format interface {
	result(*Result)
	problem(finding)
	end(Summary, []*v1alpha1.ValidationRule)
}

// output is a buffered stream that stops at its first error.
type output struct {
	buffer *bufio.Writer
	err    error
}

func (o *output) write(parts ...string) {
	for _, part := range parts {
		if o.err == nil {
			_, o.err = o.buffer.WriteString(part)
		}
	}
}

func (o *output) flush() { o.err = cmp.Or(o.err, o.buffer.Flush()) }

// Writer writes one report. It is for one goroutine.
type Writer struct {
	options     Options
	out, errOut *output
	format      format
	summary     Summary
	rules       []*v1alpha1.ValidationRule

	byRule, byNamespace tallies
}

// NewWriter checks the format. Nothing reaches Out unless the Writer is then used.
func NewWriter(options Options) (*Writer, error) {
	if !slices.Contains(Formats(), options.Format) {
		return nil, fmt.Errorf("the output format %q is not one of %s%s",
			options.Format, strings.Join(Formats(), ", "), spelling.Hint(options.Format, Formats()))
	}
	out := &output{buffer: bufio.NewWriterSize(options.Out, 32<<10)}
	w := &Writer{options: options, out: out, errOut: &output{buffer: bufio.NewWriter(options.Err)}}
	w.byRule, w.byNamespace = tallies{}, tallies{}
	switch options.Format {
	case "json":
		w.format = newJSON(out)
	case "sarif":
		w.format = newSARIF(out, options)
	case "junit":
		w.format = newJUnit(out, options)
	case "html":
		w.format = newPage(out, options)
	case "github":
		w.format = github{out, options}
	default:
		w.format = &text{screen: screen{out, options.ColourOut}, options: options}
	}
	return w, nil
}

// Rule records a rule of the run.
func (w *Writer) Rule(rule *v1alpha1.ValidationRule) {
	if name := compiled.NameOf(rule); name != rule.Name {
		rule = new(*rule)
		rule.Name, rule.Namespace = name, ""
	}
	w.summary.Rules++
	w.rules = append(w.rules, rule)
	if w.options.Scanning {
		w.byRule.of(rule.Name).Action = cmp.Or(rule.Spec.Action, v1alpha1.ActionDeny)
	}
}

// Object records that an object was judged, even if no rule matched it, and writes its results.
func (w *Writer) Object(results []Result) {
	w.summary.Objects++
	denied := w.summary.Denied
	if slices.ContainsFunc(results, func(r Result) bool { return r.HasVerdict() }) {
		w.summary.ObjectsJudged++
	}
	for i := range results {
		w.Result(&results[i])
		if w.options.Scanning {
			w.byNamespace.of(results[i].Namespace).add(&results[i])
		}
	}
	if w.summary.Denied > denied {
		w.summary.ObjectsDenied++
	}
}

// Result writes one result.
func (w *Writer) Result(r *Result) {
	w.summary.add(r)
	if w.options.Scanning {
		w.byRule.of(r.Rule).add(r)
	}
	w.format.result(r)
}

// Problem writes something that is wrong with the input itself. An error made a rule or a document unusable.
// The message and the details are shown as they are, so they must name the field and hold any excerpt.
func (w *Writer) Problem(at Position, d *diag.Diagnostic) {
	f := finding{Position: at, level: Level(d.Severity), label: string(d.Severity), message: d.Message, details: d.Details}
	if f.ID = d.ID; d.Fix != nil {
		f.Fix = fix{d.Path.String(), d.Fixed()}
	}
	if d.Severity == diag.Error {
		w.summary.Unusable++
	}
	w.format.problem(f)
	if w.options.Format != "github" {
		w.tell(f)
	}
}

// Escaped writes a warning that something went unjudged which the rules are meant for. It fails a strict run.
func (w *Writer) Escaped(at Position, d *diag.Diagnostic) {
	w.summary.Escaped++
	w.Problem(at, d.AsWarning())
}

// Stale records entries of a baseline that no longer occur.
func (w *Writer) Stale(entries int) { w.summary.Stale += entries }

// Note tells people something on Err.
func (w *Writer) Note(label, message string) {
	w.tell(finding{level: LevelNote, label: label, message: message})
}

// PassedOver records a file, a folder or a document that was not judged.
func (w *Writer) PassedOver(at Position, reason string) {
	if w.summary.PassedOver++; w.options.Verbose {
		w.tell(finding{Position: at, level: LevelNote, label: "passed over", message: reason})
	}
}

// Folded records results that were left out because others stand for them.
func (w *Writer) Folded(results int) { w.summary.Folded += results }

// tell writes to Err. Where both streams go to one place, it keeps text in order and its lines whole.
func (w *Writer) tell(f finding) {
	if w.options.Format == "text" || w.options.Format == "github" {
		w.out.flush()
	}
	screen{w.errOut, w.options.ColourErr}.finding(f)
	w.errOut.flush()
}

// Summary returns the counts so far.
func (w *Writer) Summary() Summary { return w.summary }

// Err returns the first error in writing to Out.
func (w *Writer) Err() error { return w.out.err }

// Close ends the report.
func (w *Writer) Close() error {
	if w.options.Scanning {
		w.summary.ByRule, w.summary.ByNamespace = w.byRule.sorted(), w.byNamespace.sorted()
	}
	w.format.end(w.summary, w.rules)
	if w.out.flush(); w.out.err != nil {
		return fmt.Errorf("writing the report: %w", w.out.err)
	}
	return nil
}
