// Command reference writes the manual's reference pages, each from the code or the chart that owns its facts.
//
// Usage: reference ROOT
package main

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
)

const notice = "<!-- Generated from %s by `make generate`. Do not edit. -->\n\n"

func main() {
	if len(os.Args) != 2 {
		fmt.Fprintln(os.Stderr, "usage: reference ROOT")
		os.Exit(2)
	}
	if err := write(os.Args[1]); err != nil {
		fmt.Fprintln(os.Stderr, "reference:", err)
		os.Exit(1)
	}
}

func write(root string) error {
	all, err := pages(root)
	if err != nil {
		return err
	}
	for name, text := range all {
		if err := os.WriteFile(filepath.Join(root, name), []byte(text), 0o644); err != nil {
			return err
		}
	}
	return nil
}

// pages gives the text of each page by its path under the repository's root.
func pages(root string) (map[string]string, error) {
	all := map[string]string{"docs/warnings.md": warningsPage(), "docs/commands.md": commandsPage()}
	for name, page := range map[string]func(root string) (string, error){
		"fields": fieldsPage, "packages": packagesPage, "status": statusPage, "metrics": metricsPage, "json": jsonPage, "permissions": permissionsPage,
	} {
		text, err := page(root)
		if err != nil {
			return nil, fmt.Errorf("%s.md: %w", name, err)
		}
		all["docs/"+name+".md"] = text
	}
	return all, nil
}

var markup = strings.NewReplacer(`\`, `\\`, "*", `\*`, "<", "&lt;")

// cell makes text safe in a table, and leaves what is between backquotes as code.
func cell(text string) string {
	parts := strings.Split(text, "`")
	for i := 0; i < len(parts); i += 2 {
		parts[i] = markup.Replace(parts[i])
	}
	return strings.NewReplacer("|", `\|`, "\n", " ").Replace(strings.Join(parts, "`"))
}
