package main

import (
	"fmt"
	"go/ast"
	"reflect"
	"strings"
)

const jsonIntro = "# JSON output\n\n`-o json` writes one object, with `results`, `problems` and `summary`. An optional field is left out when it is empty.\n" +
	"[The command line](cli.md#formats) describes the other formats.\n"

// structs are the types of a package, by name.
type structs map[string]*ast.StructType

// part is an object of the output, and the Go type that it is written from.
type part struct{ path, goType string }

func jsonPage(root string) (string, error) {
	code, err := parseUnder(root, "internal/report")
	if err != nil {
		return "", err
	}
	shared, err := parseUnder(root, "internal/expr/diag")
	if err != nil {
		return "", err
	}
	all := structs{}
	for _, spec := range nodes[*ast.TypeSpec](append(shared, code...)...) {
		if fields, ok := spec.Type.(*ast.StructType); ok {
			all[spec.Name.Name] = fields
		}
	}
	var page strings.Builder
	fmt.Fprintf(&page, notice+"%s", "the types in internal/report", jsonIntro)
	for _, top := range []part{{"results[]", "Result"}, {"problems[]", "problem"}, {"summary", "Summary"}} {
		if err := all.tables(&page, top); err != nil {
			return "", err
		}
	}
	return page.String(), nil
}

// tables writes the table of an object's fields, and then those of the objects in it.
func (all structs) tables(page *strings.Builder, of part) error {
	fmt.Fprintf(page, "\n## %s\n\n| Field | Optional | Meaning |\n| --- | --- | --- |\n", of.path)
	var inner []part
	for _, field := range all.fields(of.goType) {
		name, options, _ := strings.Cut(reflect.StructTag(stringsIn(field.Tag)[0]).Get("json"), ",")
		if name == "-" {
			continue
		}
		if field.Doc == nil {
			return fmt.Errorf("%s.%s needs a comment that says what it means", of.goType, field.Names[0])
		}
		if _, isList := field.Type.(*ast.ArrayType); isList {
			name += "[]"
		}
		optional := "No"
		if strings.Contains(options, "omit") {
			optional = "Yes"
		}
		fmt.Fprintf(page, "| `%s` | %s | %s |\n", name, optional, cell(prose(field.Doc)))
		if goType := nodes[*ast.Ident](field.Type)[0].Name; all[goType] != nil {
			inner = append(inner, part{of.path + "." + name, goType})
		}
	}
	for _, p := range inner {
		if err := all.tables(page, p); err != nil {
			return err
		}
	}
	return nil
}

// fields lists the tagged fields of a type, with those of the types that it embeds.
func (all structs) fields(goType string) (fields []*ast.Field) {
	for _, field := range all[goType].Fields.List {
		if embedded, ok := field.Type.(*ast.Ident); ok && field.Names == nil {
			fields = append(fields, all.fields(embedded.Name)...)
		} else if field.Tag != nil {
			fields = append(fields, field)
		}
	}
	return fields
}
