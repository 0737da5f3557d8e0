package report

import (
	"cmp"
	"encoding/json"
	"strings"

	"proviso.dev/proviso/api/v1alpha1"
	"proviso.dev/proviso/internal/expr/value"
)

// PlainJSON escapes what a terminal or a CI log would act on in one line of JSON, and keeps its meaning.
func PlainJSON(line string) string { return logCommands.Replace(value.Printable(line)) }

// encode gives a value as one line of JSON.
func (o *output) encode(v any) string {
	var line strings.Builder
	encoder := json.NewEncoder(&line)
	encoder.SetEscapeHTML(false)
	o.err = cmp.Or(o.err, encoder.Encode(v))
	return PlainJSON(strings.TrimSuffix(line.String(), "\n"))
}

// array writes the items of a JSON array, one a line.
type array struct {
	out     *output
	started bool
}

func (a *array) add(item string) {
	if a.started {
		a.out.write(",")
	}
	a.out.write("\n", item)
	a.started = true
}

type jsonFormat struct {
	out     *output
	results array
	// problems wait until the results have ended.
	problems []string
}

func newJSON(out *output) *jsonFormat {
	out.write(`{"results":[`)
	return &jsonFormat{out: out, results: array{out: out}}
}

// result writes empty lists as [], so that readers can loop over them.
func (j *jsonFormat) result(r *Result) {
	whole := *r
	whole.Violations = append([]Violation{}, r.Violations...)
	for i, v := range whole.Violations {
		if v.Fields == nil {
			whole.Violations[i].Fields = []Field{}
		}
	}
	j.results.add(j.out.encode(&whole))
}

// problem is an error or a warning about the input.
type problem struct {
	Position
	// `error` or `warning`.
	Level Level `json:"level"`
	// What is wrong.
	Message string `json:"message"`
	// The lines that `text` shows under the message.
	Details []string `json:"details,omitempty"`
	identity
}

func (j *jsonFormat) problem(f finding) {
	j.problems = append(j.problems, j.out.encode(problem{f.Position, f.level, f.message, f.details, f.identity}))
}

func (j *jsonFormat) end(s Summary, _ []*v1alpha1.ValidationRule) {
	j.out.write("\n", `],"problems":[`)
	problems := array{out: j.out}
	for _, p := range j.problems {
		problems.add(p)
	}
	j.out.write("\n", `],"summary":`, j.out.encode(s), "}\n")
}
