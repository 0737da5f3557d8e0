package main

import (
	"fmt"
	"go/ast"
	"regexp"
	"slices"
	"strings"
)

const statusIntro = "# Status\n\n`kubectl get vr -o wide` and `kubectl get vex` show these conditions, and a condition's message gives the details.\n" +
	"Every replica enforces from `spec`, and nothing depends on `status`.\n"

var (
	conditionComment = regexp.MustCompile(`^Condition(\w+) is the type of the condition that (.*)`)
	// A group of constants names its condition, and any reasons that it shares with another.
	reasonsComment = regexp.MustCompile(`^The reasons of the (\w+) condition`)
	sharedReason   = regexp.MustCompile(`\breason[A-Z]\w*`)
)

func statusPage(root string) (string, error) {
	api, err := parseUnder(root, "api")
	if err != nil {
		return "", err
	}
	code, err := parseUnder(root, "internal")
	if err != nil {
		return "", err
	}
	rows, err := reasonRows(code)
	if err != nil {
		return "", err
	}
	var page strings.Builder
	fmt.Fprintf(&page, notice+"%s", "the comments of the conditions and their reasons", statusIntro)
	for _, declaration := range nodes[*ast.GenDecl](api...) {
		if match := conditionComment.FindStringSubmatch(prose(declaration.Doc)); match != nil {
			fmt.Fprintf(&page, "\n## %s\n\nThis condition %s\n\n| Reason | Is `True` | Meaning |\n| --- | --- | --- |\n%s", match[1], match[2], strings.Join(rows[match[1]], ""))
		}
	}
	return page.String(), nil
}

// reasonRows gives each condition's rows, the true ones first. The comment of such a reason starts with "True:".
func reasonRows(files []*ast.File) (map[string][]string, error) {
	rowOf, names := map[string]string{}, map[string][]string{}
	for _, group := range nodes[*ast.GenDecl](files...) {
		condition := reasonsComment.FindStringSubmatch(prose(group.Doc))
		if condition == nil {
			continue
		}
		for _, constant := range nodes[*ast.ValueSpec](group) {
			name := constant.Names[0].Name
			meaning, isTrue := strings.CutPrefix(prose(constant.Doc), "True: ")
			if meaning == "" {
				return nil, fmt.Errorf("%s needs a comment that says what it means", name)
			}
			answer, at := "No", len(names[condition[1]])
			if isTrue {
				answer, at = "Yes", 0
			}
			rowOf[name] = fmt.Sprintf("| %s | %s | %s |\n", codes(stringsIn(constant)), answer, cell(meaning))
			names[condition[1]] = slices.Insert(names[condition[1]], at, name)
		}
		names[condition[1]] = append(names[condition[1]], sharedReason.FindAllString(prose(group.Doc), -1)...)
	}
	rows := map[string][]string{}
	for condition, reasons := range names {
		for _, name := range reasons {
			rows[condition] = append(rows[condition], rowOf[name])
		}
	}
	return rows, nil
}
