package schema

import (
	"cmp"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"iter"
	"maps"
	"math"
	"reflect"
	"regexp"
	"strconv"
	"sync"

	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/util/intstr"

	"proviso.dev/proviso/internal/expr/types"
	"proviso.dev/proviso/internal/expr/value"
)

// Shape is what a Check compares a value with.
type Shape struct {
	goType reflect.Type
	typed  *types.Type
}

// ShapeOf takes the kinds and the fields that a type allows.
func ShapeOf(t *types.Type) Shape { return Shape{typed: t} }

// GoShape takes what can be decoded into a Go type, which also settles ranges and formats.
func GoShape(t reflect.Type) Shape { return Shape{goType: t} }

// form is the outermost level of a Shape. The zero form takes anything.
type form struct {
	kinds value.Kinds
	// embedded is set where a whole object is expected, though the decoder takes anything.
	embedded bool
	// fault says what is wrong with a value of the right kind, or returns "".
	fault func(value.Value) string
	// part gives the shape of an item or a field, and false for a field that is not among names.
	part  func(value.Step) (Shape, bool)
	names iter.Seq[string]
}

var goForms sync.Map

func (s Shape) form() *form {
	if t := s.typed; t != nil {
		return &form{kinds: t.Kinds, names: maps.Keys(t.Fields), part: func(step value.Step) (Shape, bool) {
			if field, declared := t.Fields[step.Key]; declared {
				return ShapeOf(field), true
			}
			return ShapeOf(t.Elem), !step.IsKey() || t.Open || t.Kinds != value.Dicts
		}}
	}
	if s.goType == nil {
		return &form{}
	}
	cached, _ := goForms.Load(s.goType)
	f, ok := cached.(*form)
	if !ok {
		f = goForm(pointedAt(s.goType))
		goForms.Store(s.goType, f)
	}
	return f
}

// ownFormats says how to write the types that read their own JSON.
var ownFormats = map[reflect.Type]string{
	reflect.TypeFor[resource.Quantity]():  "must be a quantity such as 500m or 2Gi",
	reflect.TypeFor[intstr.IntOrString](): "must be a 32-bit whole number or a string",
	reflect.TypeFor[metav1.Time]():        "must be a time such as 2030-01-31T12:00:00Z",
	reflect.TypeFor[metav1.MicroTime]():   "must be a time such as 2030-01-31T12:00:00.000000Z",
}

func goForm(t reflect.Type) *form {
	unless := func(says string, fits func(value.Value) bool) func(value.Value) string {
		return func(v value.Value) string {
			if fits(v) {
				return ""
			}
			return says
		}
	}
	elem := func(value.Step) (Shape, bool) { return GoShape(t.Elem()), true }
	switch kind := t.Kind(); {
	case reflect.PointerTo(t).Implements(reflect.TypeFor[json.Unmarshaler]()):
		says := cmp.Or(ownFormats[t], "is not of the form that this field takes")
		return &form{embedded: t == reflect.TypeFor[runtime.RawExtension](), fault: unless(says, func(v value.Value) bool {
			return readsItself(t, v.AppendJSON(nil))
		})}
	case kind == reflect.Struct:
		fields := JSONFields(t)
		return &form{kinds: value.Dicts, names: maps.Keys(fields), part: func(step value.Step) (Shape, bool) {
			field, known := fields[step.Key]
			return GoShape(field.Type), known
		}}
	case kind == reflect.Map:
		return &form{kinds: value.Dicts, part: elem}
	case kind == reflect.Slice && t.Elem().Kind() == reflect.Uint8:
		return &form{kinds: value.Strings, fault: unless("must be base64", func(v value.Value) bool {
			_, err := base64.StdEncoding.DecodeString(v.Str())
			return err == nil
		})}
	case kind == reflect.Slice:
		return &form{kinds: value.Arrays, part: elem}
	case kind == reflect.String:
		return &form{kinds: value.Strings}
	case kind == reflect.Bool:
		return &form{kinds: value.Booleans}
	case kind == reflect.Interface:
		return &form{}
	case reflect.Zero(t).CanInt():
		says := fmt.Sprintf("must be a whole number of at most %d", int64(math.MaxInt64)>>(64-t.Bits()))
		return &form{kinds: value.Numbers, fault: unless(says, func(v value.Value) bool {
			_, err := strconv.ParseInt(string(v.AppendJSON(nil)), 10, t.Bits())
			return err == nil
		})}
	default:
		return &form{kinds: value.Numbers}
	}
}

// A quantity with a vast exponent, or as many digits, takes minutes to read.
var vastExponent = regexp.MustCompile(`[eE][-+]?0*[1-9][0-9]{3}`)

const longestQuantity = 1000

// readsItself reports whether a type that reads its own JSON accepts data.
func readsItself(t reflect.Type, data []byte) bool {
	if t == reflect.TypeFor[resource.Quantity]() && (len(data) > longestQuantity || vastExponent.Match(data)) {
		return false
	}
	own, ok := reflect.TypeAssert[json.Unmarshaler](reflect.New(t))
	return ok && own.UnmarshalJSON(data) == nil
}
