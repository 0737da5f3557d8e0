package defaults

import (
	"reflect"
	"slices"

	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/runtime/schema"
	strictjson "sigs.k8s.io/json"

	"proviso.dev/proviso/internal/expr/diag"
	"proviso.dev/proviso/internal/expr/value"
	"proviso.dev/proviso/internal/kinds"
	typesource "proviso.dev/proviso/internal/schema"
)

// release is the Kubernetes whose types and defaults these are.
const release = "1.37"

// newBuiltin returns an empty object of a kind that every cluster serves in that version.
func newBuiltin(kind schema.GroupVersionKind) (runtime.Object, bool) {
	if resource, _ := kinds.Builtin().ByKind(kind.GroupKind()); !slices.Contains(resource.Versions, kind.Version) {
		return nil, false
	}
	if t := typesource.GoType(kind); t != nil {
		return reflect.TypeAssert[runtime.Object](reflect.New(t))
	}
	return nil, false
}

// decodeBuiltin keeps the fields that the type lacks, since a newer cluster may have them.
func (w Write) decodeBuiltin(typed runtime.Object, creating bool) Result {
	r, object := Result{Object: w.Object}, w.Object
	if creating && w.ownsStatus() && reflect.ValueOf(typed).Elem().FieldByName("Status").IsValid() {
		object = object.Without(nil, "status")
	}
	extra := r.inspect(object, reflect.TypeOf(typed), nil)
	if len(r.Errors) > 0 || strictjson.UnmarshalCaseSensitivePreserveInts(object.AppendJSON(nil), typed) != nil {
		return r.failed()
	}
	fillAll(reflect.ValueOf(typed))
	if creating {
		r.create(typed)
	}
	object, err := valueOf(typed)
	if err != nil {
		return r.failed()
	}
	// A misspelt data would not be hidden from explanations.
	if r.Object = object; len(extra) > 0 && w.kind().Kind != "Secret" {
		r.Object = graft(object, extra, 0)
	}
	return r
}

// graft returns v with fields put back, whose steps agree up to depth. They are in the order of a walk, so
// each part of v is copied once.
func graft(v value.Value, fields []extraField, depth int) value.Value {
	if len(fields[0].steps) == depth {
		return fields[0].value
	}
	items, entries := slices.Clone(v.Items()), slices.Clone(v.Entries())
	for len(fields) > 0 {
		step, n := fields[0].steps[depth], 1
		for n < len(fields) && fields[n].steps[depth] == step {
			n++
		}
		if step.IsKey() {
			entries = append(entries, value.Entry{Key: step.Key, Value: graft(v.Field(step.Key), fields[:n], depth+1)})
		} else if step.Index < len(items) {
			items[step.Index] = graft(items[step.Index], fields[:n], depth+1)
		}
		fields = fields[n:]
	}
	switch {
	case v.Kind() == value.Array:
		return value.OfArray(items)
	case len(entries) > 0:
		return value.OfDict(entries)
	default:
		return v
	}
}

// failed makes sure of an error. A library's own is not passed on, since it can quote a Secret.
func (r *Result) failed() Result {
	if len(r.Errors) == 0 {
		r.Errors = []*diag.Diagnostic{diag.New(diag.InvalidObject, nil, "the object does not have the form of its kind")}
	}
	return *r
}

// fillers has the defaults of each Go type that has any, wherever in an object it occurs.
var fillers = index(slices.Concat(podFillers, volumeFillers, workloadFillers, otherFillers))

type filler struct {
	of   reflect.Type
	fill func(pointer reflect.Value)
}

func on[T any](fill func(*T)) filler {
	return filler{reflect.TypeFor[T](), func(pointer reflect.Value) {
		if typed, ok := reflect.TypeAssert[*T](pointer); ok {
			fill(typed)
		}
	}}
}

func index(all []filler) map[reflect.Type]func(reflect.Value) {
	byType := make(map[reflect.Type]func(reflect.Value), len(all))
	for _, f := range all {
		byType[f.of] = f.fill
	}
	return byType
}

// fillAll fills a value before its parts, so that the parts that a default adds get theirs.
func fillAll(v reflect.Value) {
	switch v.Kind() {
	case reflect.Pointer:
		if !v.IsNil() {
			fillAll(v.Elem())
		}
	case reflect.Slice:
		if v.Type().Elem().Kind() == reflect.Struct {
			for i := range v.Len() {
				fillAll(v.Index(i))
			}
		}
	case reflect.Struct, reflect.Map:
		if !v.CanSet() {
			return
		}
		if fill := fillers[v.Type()]; fill != nil {
			fill(v.Addr())
		}
		if v.Kind() == reflect.Struct {
			for i := range v.NumField() {
				fillAll(v.Field(i))
			}
		}
	default:
	}
}

// zeroTo sets a field that has its zero value.
func zeroTo[T comparable](field *T, to T) {
	var zero T
	if *field == zero {
		*field = to
	}
}

// nilTo sets an optional field that was left out.
func nilTo[T any](field **T, to T) {
	if *field == nil {
		*field = &to
	}
}

// withMissing adds to a map, which may be nil, the entries of another whose keys it lacks.
func withMissing[M ~map[K]V, K comparable, V any](to, from M) M {
	if to == nil {
		to = M{}
	}
	for k, v := range from {
		if _, has := to[k]; !has {
			to[k] = v
		}
	}
	return to
}
