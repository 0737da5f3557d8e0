package layout_test

import (
	"cmp"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// labelled matches a node of a diagram whose package has a longer name, as in ir[expr/ir].
var labelled = regexp.MustCompile(`(\w+)\[([\w/]+)\]`)

func TestEachArrowOfTheDiagramIsAnImport(t *testing.T) {
	page, err := os.ReadFile("../../docs/architecture.md")
	if err != nil {
		t.Fatal(err)
	}
	_, diagram, _ := strings.Cut(string(page), "flowchart TD\n")
	diagram, _, _ = strings.Cut(diagram, "```")
	packages := map[string]string{}
	for _, node := range labelled.FindAllStringSubmatch(diagram, -1) {
		packages[node[1]] = node[2]
	}
	pathOf := func(node string) string { return internal + cmp.Or(packages[node], node) }

	out, err := exec.CommandContext(t.Context(), "go", "list", "-f", `{{.ImportPath}} {{join .Imports " "}}`, internal+"...").Output()
	if err != nil {
		t.Fatal(err)
	}
	imports := map[string][]string{}
	for line := range strings.Lines(string(out)) {
		fields := strings.Fields(line)
		imports[fields[0]] = fields[1:]
	}

	arrows := 0
	for line := range strings.Lines(labelled.ReplaceAllString(diagram, "$1")) {
		stages := strings.Split(strings.ReplaceAll(line, "&", ""), "-->")
		for i, stage := range stages[1:] {
			for from := range strings.FieldsSeq(stages[i]) {
				for to := range strings.FieldsSeq(stage) {
					if arrows++; !slices.Contains(imports[pathOf(from)], pathOf(to)) {
						t.Errorf("%s does not import %s", pathOf(from), pathOf(to))
					}
				}
			}
		}
	}
	if arrows == 0 {
		t.Error("the page has no diagram of packages")
	}
}
