package report

import (
	"cmp"
	"net/url"
	"os"
	"path"
	"path/filepath"
	"strconv"
	"strings"

	"proviso.dev/proviso/api/v1alpha1"
	"proviso.dev/proviso/internal/expr/value"
	"proviso.dev/proviso/internal/version"
)

// inputRule is the ruleId of problems. No ValidationRule can have a slash in its name.
const inputRule = "proviso/input"

type sarifMessage struct {
	Text string `json:"text"`
}

type sarifResult struct {
	RuleID       string            `json:"ruleId"`
	Level        Level             `json:"level"`
	Message      sarifMessage      `json:"message"`
	Locations    []sarifLocation   `json:"locations"`
	Fingerprints map[string]string `json:"partialFingerprints"`
	Properties   identity          `json:"properties,omitzero"`
}

type sarifLocation struct {
	Physical struct {
		Artifact struct {
			URI string `json:"uri"`
		} `json:"artifactLocation"`
		Region struct {
			StartLine   int `json:"startLine"`
			StartColumn int `json:"startColumn,omitempty"`
		} `json:"region"`
	} `json:"physicalLocation"`
	Logical []sarifLogical `json:"logicalLocations,omitempty"`
}

type sarifLogical struct {
	Name string `json:"name"`
	Kind string `json:"kind"`
}

// sarifText keeps braces from being read as placeholders, and [text](target) from being read as a link.
// Other brackets stay as they are, since every path has them and no link can start without this pair.
var sarifText = strings.NewReplacer("{", "{{", "}", "}}", "](", `\]\(`)

type sarif struct {
	out     *output
	results array
	options Options
	// seen counts the results that have each fingerprint.
	seen map[value.Digest]int
	// folder is the working directory, which code scanning takes for the top of the repository.
	folder string
}

func newSARIF(out *output, options Options) *sarif {
	out.write(`{"$schema":"https://json.schemastore.org/sarif-2.1.0.json","version":"2.1.0",`,
		`"runs":[{"columnKind":"unicodeCodePoints","results":[`)
	folder, _ := os.Getwd() // Without it, absolute paths stay so.
	return &sarif{out: out, results: array{out: out}, options: options, seen: map[value.Digest]int{}, folder: folder}
}

func (s *sarif) result(r *Result) {
	for _, f := range r.findings(s.options.Strict) {
		s.problem(f)
	}
}

func (s *sarif) problem(f finding) {
	var at sarifLocation
	at.Physical.Artifact.URI = fileURI(s.fileOf(f))
	at.Physical.Region.StartLine, at.Physical.Region.StartColumn = max(f.Line, 1), f.Column
	sum := digestOf(string(f.ID), f.File, f.message)
	if f.object != nil {
		at.Logical = []sarifLogical{{Name: value.Printable(f.subject), Kind: "resource"}}
		sum = f.object.fingerprint(f.digest)
	}
	s.seen[sum]++
	fingerprint := hexOf(sum) + ":" + strconv.Itoa(s.seen[sum])
	s.results.add(s.out.encode(sarifResult{
		RuleID: cmp.Or(f.rule, inputRule), Level: f.level, Message: sarifMessage{sarifText.Replace(f.text())},
		Locations: []sarifLocation{at}, Properties: f.identity,
		// GitHub reads only the first.
		Fingerprints: map[string]string{"primaryLocationLineHash": fingerprint, "proviso/v1": fingerprint},
	}))
}

// fileOf names a file for every finding, since code scanning refuses a report in which one has none.
func (s *sarif) fileOf(f finding) string {
	switch {
	case f.File == "" && f.object != nil:
		return path.Join("cluster", f.object.Namespace, f.object.Kind, f.object.Name)
	case f.File == "":
		f.File = cmp.Or(s.options.Anchor, "cluster")
	}
	if inside, err := filepath.Rel(s.folder, f.File); err == nil && filepath.IsAbs(f.File) && filepath.IsLocal(inside) {
		return inside
	}
	return f.File
}

// fileURI keeps a relative path relative, which is how code scanning finds it in a repository.
func fileURI(file string) string {
	slashed := filepath.ToSlash(filepath.Clean(file))
	if filepath.IsAbs(file) {
		return (&url.URL{Scheme: "file", Path: "/" + strings.TrimPrefix(slashed, "/")}).String()
	}
	// A colon could end a scheme.
	return strings.ReplaceAll((&url.URL{Path: slashed}).EscapedPath(), ":", "%3A")
}

func (s *sarif) end(summary Summary, rules []*v1alpha1.ValidationRule) {
	s.out.write("\n", `],"tool":{"driver":{"name":"proviso","version":`, s.out.encode(version.Version), `,"rules":[`)
	described := array{out: s.out}
	described.add(s.out.encode(describeInput()))
	for _, rule := range rules {
		described.add(s.out.encode(describeRule(rule)))
	}
	// A bad file is a result like any other. A run fails if it judged nothing, or saw only a part of a cluster.
	failed := summary.Unusable > 0 && (s.options.Scanning || summary.Results == 0 && summary.Objects == 0)
	s.out.write("\n", `]}},"invocations":[{"executionSuccessful":`, s.out.encode(!failed), "}]}]}\n")
}
