package main

import (
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"path/filepath"
	"strconv"
	"strings"
)

// parseUnder parses the Go files in and below a folder, in the order of their paths. It leaves out tests.
func parseUnder(root, folder string) (files []*ast.File, err error) {
	err = filepath.WalkDir(filepath.Join(root, folder), func(name string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.IsDir() && entry.Name() == "testdata":
			return fs.SkipDir
		case !strings.HasSuffix(name, ".go") || strings.HasSuffix(name, "_test.go"):
			return nil
		}
		file, err := parser.ParseFile(token.NewFileSet(), name, nil, parser.ParseComments|parser.SkipObjectResolution)
		files = append(files, file)
		return err
	})
	return files, err
}

// nodes lists the nodes of one type, with each before those inside it.
func nodes[Wanted, Tree ast.Node](trees ...Tree) (all []Wanted) {
	for _, tree := range trees {
		for node := range ast.Preorder(tree) {
			if wanted, ok := node.(Wanted); ok {
				all = append(all, wanted)
			}
		}
	}
	return all
}

// stringsIn lists the values of a node's string literals.
func stringsIn(node ast.Node) (all []string) {
	for _, literal := range nodes[*ast.BasicLit](node) {
		if text, err := strconv.Unquote(literal.Value); err == nil && literal.Kind == token.STRING {
			all = append(all, text)
		}
	}
	return all
}

// prose gives a comment on one line.
func prose(comment *ast.CommentGroup) string {
	return strings.Join(strings.Fields(comment.Text()), " ")
}

// codes writes each word as code, with commas between them.
func codes(words []string) string {
	if len(words) == 0 {
		return ""
	}
	return "`" + strings.Join(words, "`, `") + "`"
}
