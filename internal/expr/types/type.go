// Package types owns what is known of a value before it exists: its possible kinds, and its fields. Schemas
// are turned into types, and the checker reads them.
package types

import "proviso.dev/proviso/internal/expr/value"

// Type describes values. A nil *Type is unknown: it can be anything, and nothing about it is a mistake.
// Every value can also be null. Types are immutable once built, and may refer to themselves.
type Type struct {
	// Kinds are the kinds that the value can have. An int-or-string has two.
	Kinds value.Kinds
	// Fields are a dictionary's declared fields. A declared field of unknown type has a nil entry.
	Fields map[string]*Type
	// Required names, in order, the Fields that are set and not null whenever the dictionary itself is, in an
	// object that the API server has validated, as it has before it calls a validating webhook. Any other field
	// may be unset. An object that was stored before its schema required a field can still lack it, as the old
	// object, in a lookup, or in an update that leaves that part alone. So Required may spare a warning, but
	// must never remove a test for null.
	Required []string
	// NeverNull names the Fields that Go holds by value, so that they may be absent but cannot be written as null.
	// ElemNeverNull says the same of Elem. A pointer, slice or map is never among them, since whether it is left out
	// when nil has changed between versions of Kubernetes.
	NeverNull     []string
	ElemNeverNull bool
	// Open is set on a dictionary that can have other keys than Fields: a map, or one that preserves
	// unknown fields.
	Open bool
	// Elem is the type of an array's items, or of an open dictionary's other values.
	Elem *Type
	// Integer is set if the value, when it is a number, is always whole, as in an int-or-string.
	Integer bool
	// Quantity is set on a string or number that holds a Kubernetes quantity.
	Quantity bool
	// Enum lists the values of a string that takes only some. Unless Closed is set, newer clusters may add more.
	Enum   []string
	Closed bool
	// OmitsZero is set on a field that is left out when it is false, 0 or "". No other field shares its Type.
	OmitsZero bool
}
