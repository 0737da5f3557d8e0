package schema

import (
	"maps"
	"reflect"

	"proviso.dev/proviso/internal/expr/types"
)

// Descriptions gives the documentation of a built-in type's fields, by name. It is empty for any other type.
func Descriptions(t *types.Type) map[string]string {
	builtin.mu.Lock()
	defer builtin.mu.Unlock()
	all := map[string]string{}
	for goType, made := range builtin.made {
		if made == t && goType.Kind() == reflect.Struct {
			addDescriptions(all, goType)
		}
	}
	return all
}

func addDescriptions(all map[string]string, t reflect.Type) {
	for field := range t.Fields() {
		if inner := pointedAt(field.Type); field.Anonymous && inner.Kind() == reflect.Struct && !namesItself(field) {
			addDescriptions(all, inner)
		}
	}
	if documented, ok := reflect.TypeAssert[interface{ SwaggerDoc() map[string]string }](reflect.New(t)); ok {
		maps.Copy(all, documented.SwaggerDoc())
	}
}

func namesItself(field reflect.StructField) bool {
	tag := field.Tag.Get("json")
	return tag != "" && tag[0] != ','
}
