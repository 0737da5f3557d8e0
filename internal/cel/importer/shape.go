package importer

import (
	"encoding/json"
	"reflect"
	"slices"
	"strings"

	"proviso.dev/proviso/internal/expr/types"
	"proviso.dev/proviso/internal/expr/value"
	typesource "proviso.dev/proviso/internal/schema"
)

// CEL tells whole numbers from others, and its operators go by that.
const (
	wholes    value.Kinds = 1 << value.Int
	fractions value.Kinds = 1 << value.Float
)

// shape is what is known of a CEL value. The zero shape is dyn.
type shape struct {
	kinds value.Kinds
	role  role
	// optional is set for CEL's optional values. One that is absent is null here.
	optional bool
	// holdsNull is set for an array that can have null among its items.
	holdsNull bool
	// filled is set for an array that is never empty, and natural for a number that is never negative.
	filled, natural bool
	// amount is set for a field that holds a quantity, with or without a default.
	amount bool

	schema *types.Type
	// goType is what the API server encodes the value from, which decides what is left out and what is null.
	goType reflect.Type
	// peers are the types at the same path in the other kinds that the policy matches.
	peers []*types.Type
	// mixed is set if the value itself can be of a peer's type.
	mixed bool
	// sample is the value itself, in a parameter object.
	sample *value.Value
	elem   *shape
	// always names fields that are set though no schema says so, and metadata the same for the field of that name.
	always, metadata []string
}

// role marks the values whose fields or methods CEL gives a meaning of its own.
type role uint8

const (
	plainValue role = iota
	bytesValue
	typeValue
	imageValue
	accountValue
	listingValue
	resourceValue
	formatValue
	requestValue
	kindValue
)

func of(kinds value.Kinds) shape { return shape{kinds: kinds} }
func listOf(item shape) shape    { return shape{kinds: value.Arrays, elem: &item} }

func (s shape) is(kinds value.Kinds) bool    { return s.kinds != 0 && s.kinds&^kinds == 0 }
func (s shape) canBe(kinds value.Kinds) bool { return s.kinds == 0 || s.kinds&kinds != 0 }

func shapeOfType(t *types.Type, goType reflect.Type) shape {
	for goType != nil && goType.Kind() == reflect.Pointer {
		goType = goType.Elem()
	}
	s := shape{schema: t, goType: goType, amount: t != nil && t.Quantity}
	switch {
	case t == nil:
	case t.Quantity && goType != nil:
		s.kinds = value.Strings
	case t.Integer:
		s.kinds = t.Kinds &^ fractions
	default:
		s.kinds = t.Kinds
	}
	return s
}

func shapeOfSample(v value.Value) shape {
	if v.IsNull() {
		return shape{}
	}
	return shape{kinds: 1 << v.Kind(), sample: &v}
}

// either is the shape of a value that is one of two.
func either(a, b shape) shape {
	isEmpty := func(s shape) bool { return s.sample != nil && s.is(value.Collections) && s.sample.Len() == 0 }
	switch {
	case isEmpty(b) && a.kinds != 0:
		a.sample, a.always, a.filled = nil, nil, false
		return a
	case isEmpty(a) && b.kinds != 0:
		return either(b, a)
	}
	s := shape{optional: a.optional || b.optional, holdsNull: a.holdsNull || b.holdsNull, amount: a.amount || b.amount}
	if a.role == b.role {
		s.role = a.role
	}
	if a.kinds != 0 && b.kinds != 0 {
		s.kinds = a.kinds | b.kinds
	}
	if a.schema != nil && a.schema == b.schema {
		s.schema, s.goType, s.peers, s.mixed = a.schema, a.goType, slices.Concat(a.peers, b.peers), a.mixed || b.mixed
	} else if s.is(value.Arrays) {
		s.elem = new(either(a.item(), b.item()))
	}
	return s
}

// item is the shape of an array's items or of a map's values.
func (s shape) item() shape {
	switch {
	case s.elem != nil:
		return *s.elem
	case s.sample != nil && len(s.sample.Items()) > 0:
		item := of(1 << s.sample.Items()[0].Kind())
		for _, v := range s.sample.Items() {
			item.kinds |= 1 << v.Kind()
		}
		return item
	case s.schema == nil:
		return shape{}
	case s.goType != nil && (s.goType.Kind() == reflect.Slice || s.goType.Kind() == reflect.Map):
		return shapeOfType(s.schema.Elem, s.goType.Elem())
	default:
		return shapeOfType(s.schema.Elem, nil)
	}
}

// presence is whether a field is there when what holds it is.
type presence uint8

const (
	maybe presence = iota
	// validated fields are there in every object that admission sees, and encoded ones in every object at all.
	validated
	encoded
	// nullable fields are there, and null when empty.
	nullable
	// foreign fields belong to another matched kind, and unknown ones to none.
	foreign
	unknown
)

// alwaysSet lists the optional fields of built-in types that defaulting or validation fills in.
var alwaysSet = map[string][]string{
	"Container": {"image", "imagePullPolicy"}, "EphemeralContainer": {"image", "imagePullPolicy"}, "PodSpec": {"containers"},
	"ContainerPort": {"protocol"}, "ServicePort": {"protocol"}, "ServiceSpec": {"type"}, "UserInfo": {"username", "groups"},
	"DeploymentSpec": {"replicas"}, "StatefulSetSpec": {"replicas"}, "ReplicaSetSpec": {"replicas"},
	"ReplicationControllerSpec": {"replicas", "template"},
}

func (s shape) field(key string) (shape, presence) {
	switch {
	case s.sample != nil && s.sample.HasKey(key) && s.sample.Field(key).IsNull():
		return shape{}, nullable
	case s.sample != nil && s.sample.HasKey(key):
		return shapeOfSample(s.sample.Field(key)), validated
	case s.sample != nil:
		return shape{}, maybe
	case s.schema == nil:
		return s.item(), maybe
	}
	var peers []*types.Type
	for _, peer := range s.peers {
		if peer != nil && peer.Fields[key] != nil {
			peers = append(peers, peer.Fields[key])
		}
	}
	t, declared := s.schema.Fields[key]
	switch {
	case declared:
	case s.schema.Open || !s.is(value.Dicts):
		return s.item(), maybe
	case len(peers) > 0 && s.mixed:
		return shapeOfType(peers[0], nil), maybe
	case len(peers) > 0:
		return shape{}, foreign
	default:
		return shape{}, unknown
	}
	encoding, inGo := typesource.JSONFields(s.goType)[key]
	field := shapeOfType(t, encoding.Type)
	if field.peers = peers; key == "metadata" {
		field.always = s.metadata
	}
	found := maybe
	if inGo {
		found = presenceOf(encoding)
	}
	switch filled := slices.Contains(s.always, key) || inGo && slices.Contains(alwaysSet[s.goType.Name()], key); {
	case found == nullable && (filled || slices.Contains(s.schema.Required, key)):
		found = encoded
	case found == maybe && filled:
		found = validated
	}
	return field, found
}

func presenceOf(f reflect.StructField) presence {
	options := strings.Split(f.Tag.Get("json"), ",")[1:]
	switch kind := f.Type.Kind(); {
	case slices.Contains(options, "omitzero"), kind == reflect.Struct && reflect.PointerTo(f.Type).Implements(reflect.TypeFor[json.Marshaler]()):
		return maybe
	case kind == reflect.Struct:
		return encoded
	case slices.Contains(options, "omitempty"):
		return maybe
	case kind == reflect.Slice || kind == reflect.Map || kind == reflect.Pointer:
		return nullable
	default:
		return encoded
	}
}
