package schema

import (
	"encoding/json"
	"reflect"
	"slices"
	"strings"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"proviso.dev/proviso/internal/expr/types"
)

// present is whether a key of a schema has a value, which is not decoded.
type present bool

func (p *present) UnmarshalJSON(data []byte) error {
	*p = string(data) != "null"
	return nil
}

// required lists the fields that validation demands or a default supplies, and that cannot be null.
func (n *node) required(fields map[string]*types.Type) (names []string) {
	for name := range fields {
		property := n.Properties[name]
		switch {
		case n.isRoot && name == "status":
			// A status subresource drops it from a new object, after the defaults.
		case (n.isRoot || n.Embedded) && (name == "apiVersion" || name == "kind"), n.isRoot && name == "metadata",
			property != nil && !property.Nullable && (bool(property.Default) || slices.Contains(n.Required, name)):
			names = append(names, name)
		}
	}
	slices.Sort(names)
	return names
}

// goRequired lists the fields of a struct that are written, and not as null, whatever they hold.
func goRequired(t reflect.Type) (names []string) {
	fields := JSONFields(t)
	isObject := fields["metadata"].Type == reflect.TypeFor[metav1.ObjectMeta]()
	for name, field := range fields {
		// Validation demands more than Go types show. This is the one such field that most rules read.
		validated := t == reflect.TypeFor[corev1.PodSpec]() && name == "containers"
		if alwaysWritten(field) || validated || isObject && (name == "apiVersion" || name == "kind") {
			names = append(names, name)
		}
	}
	slices.Sort(names)
	return names
}

func alwaysWritten(field reflect.StructField) bool {
	nullable := []reflect.Kind{reflect.Pointer, reflect.Slice, reflect.Map, reflect.Interface}
	if slices.Contains(nullable, field.Type.Kind()) || omitsZero(field) || strings.Contains(field.Tag.Get("json"), ",omitzero") {
		return false
	}
	if own, ok := reflect.TypeAssert[json.Marshaler](reflect.New(field.Type)); ok {
		zero, err := own.MarshalJSON()
		return err == nil && string(zero) != "null"
	}
	return true
}

// requireAsCompiled replaces what OpenAPI says of a built-in type. Nothing enforces that: an EndpointSlice's
// endpoints are "required", and can be null. A field that the cluster is too old to have stays out.
func requireAsCompiled(published, compiled *types.Type) {
	if len(published.Fields) > 0 && published != compiled {
		published.Required = slices.DeleteFunc(slices.Clone(compiled.Required), func(name string) bool {
			_, declared := published.Fields[name]
			return !declared
		})
	}
}
