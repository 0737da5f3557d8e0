package playground

import (
	"context"
	"maps"
	"slices"
	"strings"
	"sync"

	"proviso.dev/proviso/api/v1alpha1"
	"proviso.dev/proviso/config/crd"
	"proviso.dev/proviso/internal/expr/types"
	"proviso.dev/proviso/internal/expr/value"
	"proviso.dev/proviso/internal/judge"
	"proviso.dev/proviso/internal/kinds"
	"proviso.dev/proviso/internal/manifest"
	"proviso.dev/proviso/internal/rulefile"
	"proviso.dev/proviso/internal/schema"
	"proviso.dev/proviso/internal/vet"
)

// probe takes the place of the word at the cursor. The real readers of YAML and of expressions then say what
// stands there, so that nothing here has to understand either syntax.
const probe = "provisoProbe"

func inWord(r rune) bool {
	return r == '_' || '0' <= r && r <= '9' || 'a' <= r && r <= 'z' || 'A' <= r && r <= 'Z'
}

// completer knows the kinds of one Input.
type completer struct {
	env vet.Env
	// described has the descriptions of custom kinds' fields.
	described map[*types.Type]map[string]string
}

// Complete lists all that can stand in the place of the word at the cursor, however that word begins.
func Complete(ctx context.Context, at Cursor) []Completion {
	s := open(at.Input)
	own, err := ownDefinitions()
	if s.world == nil || err != nil {
		return nil
	}
	c := completer{env: s.world.Env(), described: map[*types.Type]map[string]string{}}
	before, after := strings.TrimRightFunc(at.Before, inWord), strings.TrimLeftFunc(at.After, inWord)
	// A word alone on its line is a key that still lacks its colon.
	fillings := []string{probe, probe + ": "}
	if strings.TrimSpace(before[strings.LastIndexByte(before, '\n')+1:]) == "" {
		slices.Reverse(fillings)
	}
	for _, d := range slices.Concat(s.rules.Documents, s.manifests.Documents) {
		c.describeDefinition(ctx, c.env.Schemas, d.Object)
	}
	for _, filling := range fillings {
		for _, d := range manifest.Parse(string(at.Pane), []byte(before+filling+after)).Documents {
			path, isKey, found := findProbe(d.Object, nil)
			if !found {
				continue
			}
			if isRule := rulefile.MeantAsRule(d); isRule && !isKey && isExpression(path) {
				if filling != probe {
					continue
				}
				return c.inExpression(ctx, d, path)
			} else if isRule || rulefile.IsException(d) {
				for _, definition := range own.objects {
					c.describeDefinition(ctx, own.schemas, definition)
				}
				return c.inYAML(ctx, own.schemas, d.Object, path, isKey)
			}
			return c.inYAML(ctx, c.env.Schemas, d.Object, path, isKey)
		}
	}
	return nil
}

type definitions struct {
	schemas schema.Source
	objects []value.Value
}

var ownDefinitions = sync.OnceValues(func() (definitions, error) {
	own := definitions{schemas: schema.Builtin()}
	all, err := crd.All()
	for _, data := range all {
		object, err := value.Parse(data)
		if err != nil {
			return own, err
		}
		if own.schemas, err = schema.FromCRDs(own.schemas, data); err != nil {
			return own, err
		}
		own.objects = append(own.objects, object)
	}
	return own, err
})

// findProbe returns the path of the string that holds the probe, or of the mapping that has it as a key.
func findProbe(v value.Value, at value.Path) (path value.Path, isKey, found bool) {
	switch v.Kind() {
	case value.Dict:
		for _, e := range v.Entries() {
			if e.Key == probe {
				return at, true, true
			}
			if path, isKey, found = findProbe(e.Value, at.Field(e.Key)); found {
				return path, isKey, true
			}
		}
	case value.Array:
		for i, item := range v.Items() {
			if path, isKey, found = findProbe(item, at.Item(i)); found {
				return path, isKey, true
			}
		}
	}
	return at, false, strings.Contains(v.Str(), probe)
}

func (c *completer) inYAML(ctx context.Context, schemas vet.Schemas, object value.Value, path value.Path, isKey bool) (all []Completion) {
	if !isKey && (path.HasPrefix(value.PathOf("kind")) || judge.KindOf(object).Group == v1alpha1.Group && path.HasPrefix(value.PathOf("spec", "match", "kinds"))) {
		return c.kindNames(path[0].Key == "spec")
	}
	t, _ := schemas.Type(ctx, judge.KindOf(object))
	for _, step := range path {
		if t == nil {
			return nil
		}
		if field, declared := t.Fields[step.Key]; declared {
			t = field
		} else {
			t = t.Elem
		}
	}
	if t == nil {
		return nil
	}
	for _, choice := range t.Enum {
		all = append(all, Completion{Label: choice, Role: RoleValue})
	}
	written := path.In(object)
	return append(all, slices.DeleteFunc(c.fields(t, RoleKey), func(f Completion) bool { return !written.Field(f.Label).IsNull() })...)
}

// kindNames lists the kinds, as a rule's match spells them or as a manifest does.
func (c *completer) kindNames(forMatch bool) (all []Completion) {
	for _, r := range c.env.Catalog.All() {
		label := r.Kind
		if forMatch && !kinds.IsBuiltin(r.GroupKind()) {
			label = r.GroupKind().String()
		}
		all = append(all, Completion{Label: label, Role: RoleValue, Detail: r.GroupKind().WithVersion(r.Versions[0]).GroupVersion().String()})
	}
	return all
}

func (c *completer) fields(t *types.Type, role Role) (all []Completion) {
	docs := schema.Descriptions(t)
	maps.Copy(docs, c.described[t])
	for _, name := range slices.Sorted(maps.Keys(t.Fields)) {
		all = append(all, Completion{Label: name, Role: role, Detail: typeName(t.Fields[name]), Doc: docs[name]})
	}
	return all
}

func typeName(t *types.Type) string {
	switch {
	case t == nil:
		return ""
	case t.Quantity:
		return "quantity"
	default:
		return kindsName(t.Kinds)
	}
}

var articles = strings.NewReplacer("an ", "", "a ", "")

func kindsName(k value.Kinds) string { return articles.Replace(k.Phrase()) }

// describeDefinition takes in the descriptions of a CustomResourceDefinition, and ignores any other object.
func (c *completer) describeDefinition(ctx context.Context, schemas vet.Schemas, object value.Value) {
	kind := judge.KindOf(object)
	if kind.Kind != "CustomResourceDefinition" {
		return
	}
	kind.Group, kind.Kind = object.Path("spec", "group").Str(), object.Path("spec", "names", "kind").Str()
	for _, version := range object.Path("spec", "versions").Items() {
		kind.Version = version.Field("name").Str()
		t, _ := schemas.Type(ctx, kind)
		c.describe(t, version.Path("schema", "openAPIV3Schema"))
	}
}

func (c *completer) describe(t *types.Type, node value.Value) {
	if t == nil || node.Kind() != value.Dict {
		return
	}
	docs := map[string]string{}
	for name, field := range t.Fields {
		property := node.Path("properties", name)
		if doc := property.Field("description").Str(); doc != "" {
			docs[name] = doc
		}
		c.describe(field, property)
	}
	c.described[t] = docs
	c.describe(t.Elem, node.Field("items"))
	c.describe(t.Elem, node.Field("additionalProperties"))
}
