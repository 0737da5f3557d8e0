package report

import (
	"cmp"
	"path/filepath"
	"strconv"
	"strings"

	"proviso.dev/proviso/api/v1alpha1"
	"proviso.dev/proviso/internal/expr/value"
)

// The escapes of workflow commands.
var (
	githubData     = strings.NewReplacer("%", "%25", "\r", "%0D", "\n", "%0A")
	githubProperty = strings.NewReplacer("%", "%25", "\r", "%0D", "\n", "%0A", ":", "%3A", ",", "%2C")
)

var githubCommands = map[Level]string{LevelError: "error", LevelWarning: "warning", LevelNote: "notice"}

// github writes the workflow commands that GitHub Actions shows as annotations.
type github struct {
	out     *output
	options Options
}

func (g github) result(r *Result) {
	for _, f := range r.findings(g.options.Strict) {
		g.problem(f)
	}
}

func (g github) problem(f finding) {
	g.out.write("::", githubCommands[f.level], " ")
	message := f.text()
	if f.File != "" {
		g.out.write("file=", githubProperty.Replace(value.Printable(filepath.ToSlash(filepath.Clean(f.File)))), ",")
		// The log shows the message alone.
		message = f.String() + ": " + message
	}
	if f.Line > 0 {
		g.out.write("line=", strconv.Itoa(f.Line), ",")
	}
	if f.Column > 0 {
		g.out.write("col=", strconv.Itoa(f.Column), ",")
	}
	g.out.write("title=", githubProperty.Replace(value.Printable(cmp.Or(f.rule, "proviso"))), "::", githubData.Replace(message), "\n")
}

func (g github) end(s Summary, _ []*v1alpha1.ValidationRule) {
	g.out.write(s.tables(g.options.Verbose), s.sentence(g.options), "\n")
}
