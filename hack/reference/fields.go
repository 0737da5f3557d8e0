package main

import (
	"cmp"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	apiextensions "k8s.io/apiextensions-apiserver/pkg/apis/apiextensions/v1"
	"sigs.k8s.io/yaml"
)

const fieldsIntro = "# Fields\n\nThis is what `kubectl explain` says of the kinds in `proviso.dev/v1alpha1`. A NamespacedValidationRule has the fields of a\n" +
	"ValidationRule. [Rules](rules.md) and [Teams](teams.md) show how they work together.\n"

func fieldsPage(root string) (string, error) {
	var page strings.Builder
	fmt.Fprintf(&page, notice+"%s", "the types in api/v1alpha1", fieldsIntro)
	for _, resource := range []string{"validationrules", "validationexceptions"} {
		text, err := os.ReadFile(filepath.Join(root, "config/crd", "proviso.dev_"+resource+".yaml"))
		if err != nil {
			return "", err
		}
		var crd apiextensions.CustomResourceDefinition
		if err := yaml.Unmarshal(text, &crd); err != nil {
			return "", fmt.Errorf("%s: %w", resource, err)
		}
		fmt.Fprintf(&page, "\n## %s\n", crd.Spec.Names.Kind)
		for _, part := range []string{"spec", "status"} {
			fieldTables(&page, part, crd.Spec.Versions[0].Schema.OpenAPIV3Schema.Properties[part])
		}
	}
	return page.String(), nil
}

// fieldTables writes the table of an object's fields, and then those of the objects in it.
func fieldTables(page *strings.Builder, path string, object apiextensions.JSONSchemaProps) {
	if object.Items != nil {
		object = *object.Items.Schema
	}
	// Kubernetes documents its own types.
	if len(object.Properties) == 0 || strings.HasSuffix(path, "Selector") || strings.HasSuffix(path, ".userInfo") || path == "status.conditions" {
		return
	}
	fmt.Fprintf(page, "\n### %s\n\n| Field | Type | Meaning |\n| --- | --- | --- |\n", path)
	names := slices.Sorted(maps.Keys(object.Properties))
	for _, name := range names {
		field := object.Properties[name]
		kind := typeOf(field)
		if slices.Contains(object.Required, name) {
			kind += "; required"
		}
		if field.Default != nil {
			kind += "; default `" + strings.Trim(string(field.Default.Raw), `"`) + "`"
		}
		fmt.Fprintf(page, "| `%s` | %s | %s |\n", name, kind, cell(field.Description))
	}
	for _, name := range names {
		fieldTables(page, path+"."+name, object.Properties[name])
	}
}

func typeOf(field apiextensions.JSONSchemaProps) string {
	var choices []string
	for _, choice := range field.Enum {
		choices = append(choices, "`"+strings.Trim(string(choice.Raw), `"`)+"`")
	}
	switch {
	case len(choices) > 0:
		return strings.Join(choices, ", ")
	case field.Items != nil:
		return "list of " + typeOf(*field.Items.Schema)
	}
	return cmp.Or(field.Type, "any")
}
