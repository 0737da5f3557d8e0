package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"strings"

	"go.yaml.in/yaml/v3"
)

const tableHeading = "## Values\n"

// schema is a JSON Schema object.
type schema = map[string]any

var jsonTypes = map[string]string{
	"!!str": "string", "!!int": "integer", "!!bool": "boolean", "!!seq": "array", "!!map": "object",
}

// generate returns the derived files by name.
func generate(chart string) (map[string][]byte, error) {
	values, err := os.ReadFile(filepath.Join(chart, "values.yaml"))
	if err != nil {
		return nil, err
	}
	readme, err := os.ReadFile(filepath.Join(chart, "README.md"))
	if err != nil {
		return nil, err
	}
	prose, _, found := strings.Cut(string(readme), tableHeading)
	if !found {
		return nil, fmt.Errorf("README.md needs the heading %q", tableHeading)
	}
	var document yaml.Node
	if err := yaml.Unmarshal(values, &document); err != nil {
		return nil, fmt.Errorf("values.yaml: %w", err)
	}
	if len(document.Content) == 0 {
		return nil, errors.New("values.yaml is empty")
	}
	table := bytes.NewBufferString(prose + tableHeading + "\n| Value | Default | Meaning |\n| --- | --- | --- |\n")
	// Helm passes "global" to every subchart.
	root, err := group(document.Content[0], "", schema{"global": schema{"type": "object"}}, table)
	if err != nil {
		return nil, err
	}
	root["$schema"] = "http://json-schema.org/draft-07/schema#"
	text, err := json.MarshalIndent(root, "", "  ")
	return map[string][]byte{"values.schema.json": append(text, '\n'), "README.md": table.Bytes()}, err
}

// group describes a mapping whose keys are fixed. A key with a comment is a value; one without is a group.
func group(node *yaml.Node, prefix string, properties schema, table *bytes.Buffer) (schema, error) {
	required := []string{}
	for i := 0; i+1 < len(node.Content); i += 2 {
		key, content := node.Content[i], node.Content[i+1]
		var err error
		switch {
		case key.HeadComment != "":
			properties[key.Value], err = value(content, prefix+key.Value, key.HeadComment, table)
		case content.Kind == yaml.MappingNode && len(content.Content) > 0:
			properties[key.Value], err = group(content, prefix+key.Value+".", schema{}, table)
		default:
			err = errors.New("it needs a comment that says what it means")
		}
		if err != nil {
			return nil, fmt.Errorf("%s: %w", key.Value, err)
		}
		// Setting a value to null removes it, which templates allow for lists and free-form maps only.
		// A scalar that a release lacked must say that it is optional, or an upgrade with --reuse-values would fail.
		if key.HeadComment == "" || content.Kind == yaml.ScalarNode && content.LineComment != "# optional" {
			required = append(required, key.Value)
		}
	}
	return schema{"type": "object", "additionalProperties": false, "properties": properties, "required": required}, nil
}

func value(node *yaml.Node, path, comment string, table *bytes.Buffer) (schema, error) {
	var words []string
	keywords := schema{}
	for line := range strings.Lines(comment) {
		line = strings.TrimSpace(strings.TrimPrefix(line, "#"))
		if text, ok := strings.CutPrefix(line, "schema:"); !ok {
			words = append(words, line)
		} else if err := yaml.Unmarshal([]byte(text), &keywords); err != nil {
			return nil, fmt.Errorf("its schema line: %w", err)
		}
	}
	jsonType, ok := jsonTypes[node.ShortTag()]
	if !ok {
		return nil, fmt.Errorf("a default of type %s gives no schema type", node.ShortTag())
	}
	var fallback any
	if err := node.Decode(&fallback); err != nil {
		return nil, err
	}
	shown, err := json.Marshal(fallback)
	if err != nil {
		return nil, err
	}
	meaning := strings.Join(words, " ")
	fmt.Fprintf(table, "| `%s` | `%s` | %s |\n", path, shown, meaning)
	s := schema{"type": jsonType, "description": meaning}
	maps.Copy(s, keywords)
	return s, nil
}
