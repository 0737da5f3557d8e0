// Package schema owns the field names and types of Kubernetes kinds. It reads them from OpenAPI, from
// CustomResourceDefinitions, or from the built-in Go types, and gives the same types from each. It also
// compares values with types.
//
// Where a schema leaves room for doubt, the type is left open: a false refusal is worse than a miss.
package schema

import (
	"context"
	"errors"

	"k8s.io/apimachinery/pkg/runtime/schema"

	"proviso.dev/proviso/internal/expr/types"
	"proviso.dev/proviso/internal/expr/value"
)

// Source gives the types of kinds. It can be shared between goroutines.
type Source interface {
	// Type returns the type of a kind's objects, or an error that says why there is none.
	Type(ctx context.Context, kind schema.GroupVersionKind) (*types.Type, error)
}

// ErrAbsent is in the error of a source that was read, and has no schema for the kind.
var ErrAbsent = errors.New("no schema is known")

// AbsentError says why a source has no schema. It leaves naming the kind to the caller.
type AbsentError string

func (a AbsentError) Error() string { return string(a) }

// Is makes the error an ErrAbsent.
func (AbsentError) Is(target error) bool { return target == ErrAbsent }

// kindTypes is what one document or CRD defines.
type kindTypes = map[schema.GroupVersionKind]*types.Type

// Every schema shares the types that have no parts.
var (
	boolean     = &types.Type{Kinds: value.Booleans}
	number      = &types.Type{Kinds: value.Numbers}
	integer     = &types.Type{Kinds: value.Numbers, Integer: true}
	text        = &types.Type{Kinds: value.Strings}
	intOrString = &types.Type{Kinds: value.Numbers | value.Strings, Integer: true}
	quantity    = &types.Type{Kinds: value.Numbers | value.Strings, Quantity: true}
	// quantityText is a quantity that cannot be written as a number.
	quantityText = &types.Type{Kinds: value.Strings, Quantity: true}
)

// scalars are by their names in OpenAPI.
var scalars = map[string]*types.Type{"boolean": boolean, "integer": integer, "number": number, "string": text}
