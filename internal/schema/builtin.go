package schema

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"maps"
	"reflect"
	"slices"
	"strings"
	"sync"

	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime/schema"
	"k8s.io/apimachinery/pkg/util/intstr"

	"proviso.dev/proviso/internal/expr/types"
	"proviso.dev/proviso/internal/expr/value"
)

// Builtin returns the kinds of the Kubernetes release that Proviso was built with, and
// admission.k8s.io/v1 AdmissionRequest. A type is made when it is first asked for.
func Builtin() Source { return builtin }

var builtin = &goTypes{made: map[reflect.Type]*types.Type{
	reflect.TypeFor[resource.Quantity]():  quantity,
	reflect.TypeFor[intstr.IntOrString](): intOrString,
	reflect.TypeFor[metav1.FieldsV1]():    {Kinds: value.Dicts, Open: true},
}}

// goTypes reads Go types as encoding/json writes them.
type goTypes struct {
	mu   sync.Mutex
	made map[reflect.Type]*types.Type
}

func (g *goTypes) Type(_ context.Context, kind schema.GroupVersionKind) (*types.Type, error) {
	goType := GoType(kind)
	if goType == nil {
		return nil, AbsentError("it is not a built-in kind, and its CustomResourceDefinition is not known")
	}
	if t := g.of(goType); t != nil {
		return t, nil
	}
	return nil, errors.New("its Go type writes its own JSON")
}

func objectMeta() *types.Type { return builtin.of(reflect.TypeFor[metav1.ObjectMeta]()) }

func (g *goTypes) of(t reflect.Type) *types.Type {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.convert(t)
}

func (g *goTypes) convert(t reflect.Type) *types.Type {
	t = pointedAt(t)
	if made, ok := g.made[t]; ok {
		return made
	}
	switch custom := reflect.New(t).Interface().(type) {
	case interface{ OpenAPISchemaType() []string }:
		if names := custom.OpenAPISchemaType(); len(names) == 1 {
			return scalars[names[0]]
		}
		return nil
	case json.Marshaler:
		return nil
	}
	switch t.Kind() {
	case reflect.Bool:
		return boolean
	case reflect.String:
		return goString(t)
	case reflect.Int, reflect.Int8, reflect.Int16, reflect.Int32, reflect.Int64,
		reflect.Uint, reflect.Uint8, reflect.Uint16, reflect.Uint32, reflect.Uint64:
		return integer
	case reflect.Float32, reflect.Float64:
		return number
	case reflect.Slice:
		if t.Elem().Kind() == reflect.Uint8 {
			return text
		}
		made := g.begin(t, types.Type{Kinds: value.Arrays, ElemNeverNull: neverNull(t.Elem())})
		made.Elem = g.convert(t.Elem())
		return made
	case reflect.Map:
		made := g.begin(t, types.Type{Kinds: value.Dicts, Open: true, ElemNeverNull: neverNull(t.Elem())})
		made.Elem = g.convert(t.Elem())
		return made
	case reflect.Struct:
		made := g.begin(t, types.Type{Kinds: value.Dicts})
		g.addFields(made, t)
		return made
	default:
		return nil
	}
}

// begin records a type before its parts, which may refer to it.
func (g *goTypes) begin(t reflect.Type, made types.Type) *types.Type {
	g.made[t] = &made
	return &made
}

func (g *goTypes) addFields(made *types.Type, t reflect.Type) {
	made.Fields, made.Required = map[string]*types.Type{}, goRequired(t)
	for name, field := range JSONFields(t) {
		inner := g.convert(field.Type)
		if inner != nil && omitsZero(field) {
			inner = omitting(inner)
		}
		if made.Fields[name] = inner; neverNull(field.Type) {
			made.NeverNull = append(made.NeverNull, name)
		}
	}
	slices.Sort(made.NeverNull)
	made.Open = len(made.Fields) == 0
}

// neverNull reports whether encoding/json writes every value of a type as something other than null.
func neverNull(t reflect.Type) bool {
	if reflect.PointerTo(t).Implements(reflect.TypeFor[json.Marshaler]()) {
		return t == reflect.TypeFor[resource.Quantity]() || t == reflect.TypeFor[intstr.IntOrString]()
	}
	return !slices.Contains([]reflect.Kind{reflect.Pointer, reflect.Slice, reflect.Map, reflect.Interface}, t.Kind())
}

// JSONFields gives the fields of a struct, and of those that it embeds, by their names in JSON. Any other type has none.
func JSONFields(t reflect.Type) map[string]reflect.StructField {
	if t == nil || t.Kind() != reflect.Struct {
		return nil
	}
	own, all := map[string]reflect.StructField{}, map[string]reflect.StructField{}
	for field := range t.Fields() {
		name, _, _ := strings.Cut(field.Tag.Get("json"), ",")
		switch inner := pointedAt(field.Type); {
		case name == "" && field.Anonymous && inner.Kind() == reflect.Struct:
			maps.Copy(all, JSONFields(inner))
		case name != "-" && field.IsExported():
			own[cmp.Or(name, field.Name)] = field
		}
	}
	maps.Copy(all, own)
	return all
}

func pointedAt(t reflect.Type) reflect.Type {
	for t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	return t
}

// AnyObject is the type of an object of which nothing is known but what every kind has.
func AnyObject() *types.Type {
	common := builtin.of(reflect.TypeFor[metav1.PartialObjectMetadata]())
	return &types.Type{Kinds: value.Dicts, Open: true, Fields: common.Fields, Required: []string{"apiVersion", "kind", "metadata"}}
}
