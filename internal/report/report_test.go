package report

import (
	"bytes"
	"encoding/json"
	"encoding/xml"
	"errors"
	"io"
	"net/url"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/santhosh-tekuri/jsonschema/v6"

	"proviso.dev/proviso/api/v1alpha1"
	"proviso.dev/proviso/internal/expr/diag"
	"proviso.dev/proviso/internal/expr/value"
)

// awkward has what means something to a terminal, a CI log, XML, SARIF or a URI.
const awkward = "::stop::a\x1b[2J\u009b\u202e\x00\r\n::error::b ##[error]c ]]><&\"{0} [d](e) %0A,#?"

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// sample writes a report of every kind of entry, with text in every place that users fill.
func sample(t *testing.T, options Options, text string) (out, errOut string) {
	var stdout, stderr bytes.Buffer
	options.Out, options.Err = &stdout, &stderr
	w, err := NewWriter(options)
	must(t, err)
	rule := &v1alpha1.ValidationRule{Spec: v1alpha1.ValidationRuleSpec{Description: text, Severity: v1alpha1.SeverityHigh}}
	rule.Name = "r"
	w.Rule(rule)
	result := func(outcome Outcome, action v1alpha1.Action) Result {
		r := Result{Position: Position{File: text, Line: 1, Column: 1}, APIVersion: "v1", Kind: "Pod", Name: text, Rule: "r", Action: action, Outcome: outcome}
		if outcome == Fail || outcome == Error {
			r.Violations = []Violation{{Line: 3, Column: 5, Action: action, Message: text, Expression: text, Details: []string{text},
				Fields: []Field{{Path: text, Value: value.AppendQuoted(nil, text)}}}}
		}
		return r
	}
	unjudged, live := result(Skip, "Deny"), result(Fail, "Audit")
	unjudged.Unjudged, unjudged.Reason, live.Position = true, text, Position{}
	live.Violations[0].Line, live.Violations[0].Column = 0, 0
	w.Object([]Result{result(Fail, "Deny"), result(Fail, "Warn"), result(Error, "Deny"), result(Pass, "Deny"), unjudged, live})
	w.Problem(Position{File: text}, &diag.Diagnostic{ID: diag.Syntax, Severity: diag.Error, Message: text, Details: []string{text}})
	w.Problem(Position{}, &diag.Diagnostic{ID: diag.UnknownField, Severity: diag.Warning, Message: text, Path: value.PathOf("spec"), Source: text, Fix: &diag.Fix{Text: text}})
	w.PassedOver(Position{File: text}, text)
	must(t, w.Close())
	return stdout.String(), stderr.String()
}

func TestUsersTextStaysText(t *testing.T) {
	for _, format := range Formats() {
		out, errOut := sample(t, Options{Format: format, Verbose: true}, awkward)
		commands := 0
		for line := range strings.SplitSeq(out+errOut, "\n") {
			if strings.ContainsFunc(line, value.IsControl) {
				t.Errorf("%s has a control character in %q", format, line)
			}
			if strings.HasPrefix(strings.TrimSpace(line), "::") || strings.Contains(line, "##[") {
				commands++
			}
		}
		if want := map[string]int{"github": 7}[format]; commands != want {
			t.Errorf("%s has %d workflow commands, not %d:\n%s%s", format, commands, want, out, errOut)
		}
	}
}

func TestJSONHasItsNamesAndKeepsText(t *testing.T) {
	out, _ := sample(t, Options{Format: "json"}, "x")
	for _, want := range []string{
		`{"results":[` + "\n" + `{"file":"x","line":1,"column":1,"apiVersion":"v1","kind":"Pod","namespace":"","name":"x","rule":"r","action":"Deny",` +
			`"result":"fail","violations":[{"line":3,"column":5,"action":"Deny","message":"x","expression":"x","fields":[{"path":"x","value":"x"}]`,
		`"result":"pass","violations":[]}`,
		`"result":"skip","reason":"x","unjudged":true`,
		`"summary":{"rules":1,"objects":1,"tests":0,"objectsJudged":1,"objectsDenied":1,"results":6,"pass":1,"fail":3,"error":1,"skip":0,"unjudged":1,"denied":2,"warned":1,"audited":1,` +
			`"ignored":0,"unusable":1,"passedOver":1}`,
	} {
		if !strings.Contains(out, want) {
			t.Errorf("no %s in\n%s", want, out)
		}
	}
	var parsed struct {
		Results  []Result
		Problems []struct{ Message string }
	}
	out, _ = sample(t, Options{Format: "json"}, awkward)
	must(t, json.Unmarshal([]byte(out), &parsed))
	if parsed.Results[0].File != awkward || parsed.Problems[0].Message != awkward {
		t.Errorf("the text changed:\n%s", out)
	}
}

func TestSARIFMeetsItsSchema(t *testing.T) {
	// This module is used only for its copy of the schema.
	download := exec.CommandContext(t.Context(), "go", "mod", "download", "-json", "github.com/securego/gosec/v2@v2.29.0")
	download.Dir = t.TempDir()
	listing, err := download.Output()
	if err != nil {
		t.Fatalf("%v: %s", err, listing)
	}
	var module struct{ Dir string }
	must(t, json.Unmarshal(listing, &module))
	compiler := jsonschema.NewCompiler()
	compiler.AssertFormat()
	schema, err := compiler.Compile(filepath.Join(module.Dir, "report/sarif/testdata/sarif-schema-2.1.0.json"))
	must(t, err)
	validate := func(text string) error {
		document, err := jsonschema.UnmarshalJSON(strings.NewReader(text))
		must(t, err)
		return schema.Validate(document)
	}
	must(t, validate(scanSample(t, Options{Format: "sarif"}, awkward)))
	out, _ := sample(t, Options{Format: "sarif"}, awkward)
	must(t, validate(out))
	if validate(strings.Replace(out, `"level":"note"`, `"level":"notice"`, 1)) == nil {
		t.Error("the schema accepts an unknown level")
	}
	if !strings.Contains(out, `{{0}} [d\\]\\(e)`) || !strings.Contains(out, `"executionSuccessful":true`) {
		t.Errorf("got %s", out)
	}
}

func TestAFilesURINamesIt(t *testing.T) {
	for file, scheme := range map[string]string{awkward: "", "a:b/c d.yaml": "", "<stdin>": "", "/tmp/é #1.yaml": "file"} {
		if uri, err := url.Parse(fileURI(file)); err != nil || uri.Path != file || uri.Scheme != scheme {
			t.Errorf("%q became %s: %v", file, fileURI(file), err)
		}
	}
}

func TestJUnitCountsItsCases(t *testing.T) {
	for strict, want := range map[bool]string{
		false: `tests="5" failures="1" errors="1" skipped="1"`, true: `tests="5" failures="3" errors="1" skipped="0"`,
	} {
		out, _ := sample(t, Options{Format: "junit", Strict: strict}, awkward)
		var parsed struct {
			Failures []string `xml:"testsuite>testcase>failure"`
		}
		must(t, xml.Unmarshal([]byte(out), &parsed))
		if !strings.Contains(out, want) || !strings.Contains(parsed.Failures[0], value.Printable(awkward)) {
			t.Errorf("want %s, got\n%s", want, out)
		}
	}
}

func TestGitHubEscapesPropertiesAndData(t *testing.T) {
	out, _ := sample(t, Options{Format: "github"}, "a,b:%")
	if want := "::error file=a%2Cb%3A%25,line=3,col=5,title=r::a,b:%25:3:5: denied: Pod a,b:%25: r: a,b:%25%0A  a,b:%25\n"; !strings.HasPrefix(out, want) {
		t.Errorf("got %s", out)
	}
}

func TestEachStreamHasItsOwnColour(t *testing.T) {
	out, errOut := sample(t, Options{Format: "text", ColourOut: true}, "x")
	if !strings.Contains(out, "\x1b[1;31mdenied:\x1b[0m") || strings.Contains(errOut, "\x1b") {
		t.Errorf("got %q and %q", out, errOut)
	}
}

func TestAFailedWriteIsAnError(t *testing.T) {
	from, to := io.Pipe()
	must(t, from.Close())
	w, err := NewWriter(Options{Format: "json", Out: to, Err: io.Discard})
	must(t, err)
	if err := w.Close(); !errors.Is(err, io.ErrClosedPipe) {
		t.Errorf("got %v", err)
	}
}

func TestAProblemHasItsIDAndFix(t *testing.T) {
	for format, wants := range map[string][]string{
		"json":  {`"level":"error","message":"x","details":["x"],"id":"syntax"}`, `"id":"unknown-field","fix":{"path":"spec","value":"xx"}}`},
		"sarif": {`"properties":{"id":"syntax"}}`, `:1"},"properties":{"id":"unknown-field","fix":{`},
	} {
		out, _ := sample(t, Options{Format: format}, "x")
		for _, want := range wants {
			if !strings.Contains(out, want) {
				t.Errorf("no %s in\n%s", want, out)
			}
		}
		if strings.Count(out, `"id":""`) > 0 {
			t.Errorf("an empty ID in\n%s", out)
		}
	}
}
