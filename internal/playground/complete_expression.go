package playground

import (
	"context"
	"encoding/json"
	"maps"
	"slices"
	"strings"

	"proviso.dev/proviso/api/v1alpha1"
	"proviso.dev/proviso/internal/expr"
	"proviso.dev/proviso/internal/expr/check"
	"proviso.dev/proviso/internal/expr/ir"
	"proviso.dev/proviso/internal/expr/value"
	"proviso.dev/proviso/internal/manifest"
	"proviso.dev/proviso/internal/rule"
	"proviso.dev/proviso/internal/vet"
)

var inputDocs = [len(rule.Inputs)]string{
	rule.Object:          "The object as it would be stored. Null on DELETE.",
	rule.OldObject:       "The stored object. Null on CREATE.",
	rule.Request:         "The request without its objects: `operation`, `userInfo`, `namespace`, `name` and so on.",
	rule.NamespaceObject: "The object's Namespace.",
	rule.Pod:             "A Pod itself, or a workload's pod template.",
	rule.Containers:      "The pod's init, regular and ephemeral containers.",
	rule.Images:          "The image references of the pod's containers and image volumes.",
}

func isExpression(path value.Path) bool {
	switch {
	case len(path) == 4 && path.HasPrefix(value.PathOf("spec", "conditions")):
		return true
	case len(path) == 4 && path.HasPrefix(value.PathOf("spec", "variables")):
		return path[3].Key == "expression"
	default:
		return slices.Equal(path, value.PathOf("spec", "match", "when"))
	}
}

// isolate returns a rule in which only the text at a path can be at fault, and that text.
func isolate(d *manifest.Document, path value.Path) (*v1alpha1.ValidationRule, *string) {
	source := &v1alpha1.ValidationRule{}
	if json.Unmarshal(d.JSON, source) != nil {
		return nil, nil
	}
	spec := &source.Spec
	switch path[1].Key {
	case "match":
		return source, &spec.Match.When
	case "variables":
		spec.Variables = spec.Variables[:path[2].Index+1]
		return source, &spec.Variables[path[2].Index].Expression
	}
	c := &spec.Conditions[path[2].Index]
	c.Expression, c.Message = "true", ""
	return source, map[string]*string{"forEach": &c.ForEach, "expression": &c.Expression, "message": &c.Message}[path[3].Key]
}

func (c *completer) inExpression(ctx context.Context, d *manifest.Document, path value.Path) []Completion {
	before, after, _ := strings.Cut(path.In(d.Object).Str(), probe)
	source, field := isolate(d, path)
	closing, inText := closers(before, path[len(path)-1].Key == "message")
	if field == nil || inText {
		return nil
	}
	if head, ok := strings.CutSuffix(before, "variables."); ok && !strings.HasSuffix(head, ".") {
		return variableNames(source, path)
	}
	// A name that is not declared would not compile, and a string does.
	member, stand := true, probe
	if !strings.HasSuffix(before, ".") && !strings.HasSuffix(before, "->") {
		member, stand = false, "'"+probe+"'"
	}
	for _, rest := range []string{after, closing, closing + " ELSE true", closing + " THEN true ELSE true", closing + "; true"} {
		*field = before + stand + rest
		r := rule.Compile(source)
		switch n := probeIn(r.Scope.Unit()).(type) {
		case *ir.Field:
			return c.members(vet.Types(ctx, r, c.env).Of(n.X).Shape)
		case *ir.Literal:
			return append(localNames(r.Scope.Unit(), n), globalNames()...)
		}
	}
	if member {
		return nil
	}
	return globalNames()
}

// closers returns what would end the brackets and strings that are open after some source. It also reports
// whether the source ends in plain text, where there is nothing to complete.
func closers(source string, isMessage bool) (closing string, inText bool) {
	const message = 0
	var open []byte
	if isMessage {
		open = append(open, message)
	}
	top := func() byte {
		if len(open) == 0 {
			return ' '
		}
		return open[len(open)-1]
	}
	isText := func() bool { return strings.IndexByte("\x00'\"\n", top()) >= 0 }
	for i := 0; i < len(source); i++ {
		switch b := source[i]; {
		case b == top() && b != ' ' && b != message:
			open = open[:len(open)-1]
		case (top() == '"' || top() == message) && strings.HasPrefix(source[i:], `\(`):
			open, i = append(open, ')'), i+1
		case isText() && b == '\\':
			i++
		case isText():
		case strings.HasPrefix(source[i:], "//"):
			open = append(open, '\n')
		default:
			if at := strings.IndexByte(`([{"'`, b); at >= 0 {
				open = append(open, `)]}"'`[at])
			}
		}
	}
	inText = isText()
	slices.Reverse(open)
	return strings.TrimSuffix(string(open), "\x00"), inText
}

func probeIn(unit *ir.Unit) ir.Node {
	for _, n := range unit.All() {
		switch n := n.(type) {
		case *ir.Field:
			if n.Key == probe {
				return n
			}
		case *ir.Literal:
			if n.Value.Str() == probe {
				return n
			}
		}
	}
	return nil
}

// members lists the fields of a value, and the functions that can take it first.
func (c *completer) members(shape check.Shape) (all []Completion) {
	var possible value.Kinds
	byName := map[string]Completion{}
	for _, v := range shape {
		if possible |= v.Kinds; v.Declared != nil {
			for _, f := range c.fields(v.Declared, RoleField) {
				byName[f.Label] = f
			}
		}
	}
	for name, field := range shape.WrittenFields() {
		var k value.Kinds
		for _, v := range field {
			k |= v.Kinds
		}
		byName[name] = Completion{Label: name, Role: RoleField, Detail: kindsName(k)}
	}
	for _, name := range slices.Sorted(maps.Keys(byName)) {
		if value.IsWord(name) {
			all = append(all, byName[name])
		}
	}
	for _, f := range expr.Functions() {
		if len(f.Params) > 0 && f.Params[0].Kinds&possible != 0 && value.IsWord(f.Name) {
			all = append(all, function(f))
		}
	}
	return all
}

func function(f *ir.Function) Completion {
	doc, examples := expr.Help(f)
	return Completion{Label: f.Name, Role: RoleFunction, Detail: strings.TrimPrefix(f.Usage, f.Name), Doc: doc, Examples: examples}
}

func globalNames() []Completion {
	all := []Completion{
		{Label: "params", Role: RoleName, Doc: "The rule's `spec.params`."},
		{Label: "variables", Role: RoleName, Doc: "The rule's `spec.variables`, each read as `variables.NAME`."},
	}
	for i, input := range rule.Inputs {
		all = append(all, Completion{Label: input.Name, Role: RoleName, Doc: inputDocs[i]})
	}
	for _, f := range expr.Functions() {
		all = append(all, function(f))
	}
	return all
}

// localNames lists what LET, the loops around a node and its condition's forEach declare.
func localNames(unit *ir.Unit, at ir.Node) (all []Completion) {
	var bound []*ir.Binding
	for n := at; n.Info().Parent != nil; n = n.Info().Parent {
		switch outer := n.Info().Parent.(type) {
		case *ir.Loop:
			if outer.Body == n {
				bound = append(bound, outer.Names...)
			}
		case *ir.Let:
			if outer.Body == n {
				bound = append(bound, outer.Name)
			}
		}
	}
	for _, c := range unit.Conditions {
		parts := append(c.Decisive(), c.Substitutions...)
		if i := slices.Index(parts, at.Info().In); i >= 0 {
			bound = append(bound, c.Loops[:min(i, len(c.Loops))]...)
		}
	}
	for _, b := range bound {
		all = append(all, Completion{Label: b.Name, Role: RoleName})
	}
	return all
}

func variableNames(source *v1alpha1.ValidationRule, path value.Path) (all []Completion) {
	variables := source.Spec.Variables
	if path[1].Key == "variables" {
		variables = variables[:path[2].Index]
	}
	for _, v := range variables {
		all = append(all, Completion{Label: v.Name, Role: RoleField, Examples: []string{v.Expression}})
	}
	return all
}
