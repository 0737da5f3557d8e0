package value

import (
	"slices"
	"strings"
)

// Kind is the sort of a Value.
type Kind uint8

// The kinds. Int and Float are two forms of the language's one number type.
const (
	Null Kind = iota
	Bool
	Int
	Float
	String
	Array
	Dict
	Quantity
	Duration
	Timestamp
	IP
	CIDR
	URL
	Semver
	kindCount
)

var kindNames = [kindCount]string{
	"null", "boolean", "number", "number", "string", "array", "dictionary",
	"quantity", "duration", "timestamp", "ip", "cidr", "url", "semver",
}

// String is the name that type() gives.
func (k Kind) String() string { return kindNames[k] }

// Phrase names the kind in a sentence: "a number", "an array", "null".
func (k Kind) Phrase() string {
	switch k {
	case Null:
		return "null"
	case Array, IP:
		return "an " + k.String()
	default:
		return "a " + k.String()
	}
}

// Kinds is a set of kinds.
type Kinds uint32

// Common sets of kinds.
const (
	Booleans    Kinds = 1 << Bool
	Numbers     Kinds = 1<<Int | 1<<Float
	Strings     Kinds = 1 << String
	Arrays      Kinds = 1 << Array
	Dicts       Kinds = 1 << Dict
	Quantities  Kinds = 1 << Quantity
	Durations   Kinds = 1 << Duration
	Timestamps  Kinds = 1 << Timestamp
	IPs         Kinds = 1 << IP
	CIDRs       Kinds = 1 << CIDR
	URLs        Kinds = 1 << URL
	Semvers     Kinds = 1 << Semver
	Collections       = Arrays | Dicts
	// Signed are the kinds that can be added up and negated.
	Signed = Numbers | Quantities | Durations
	// TextKinds are held as text.
	TextKinds = Strings | IPs | CIDRs | URLs | Semvers
	// AnyKind is every kind but Null.
	AnyKind Kinds = 1<<kindCount - 2
)

// Has reports whether k is in the set.
func (s Kinds) Has(k Kind) bool { return s>>(k&31)&1 != 0 }

// Phrase names the set in a sentence: "a string or an array".
func (s Kinds) Phrase() string {
	if s&AnyKind == AnyKind {
		return "any value"
	}
	var names []string
	for k := range kindCount {
		if s.Has(k) {
			names = append(names, k.Phrase())
		}
	}
	names = slices.Compact(names)
	if last := len(names) - 1; last > 0 {
		return strings.Join(names[:last], ", ") + " or " + names[last]
	}
	return strings.Join(names, "")
}
