// Package value owns the language's closed set of values, and reads JSON into them in place.
//
// A Value is immutable and safe to share between goroutines. This is the only package that uses unsafe:
// it packs strings and slices into three words, so that values travel in registers and never need a heap
// allocation of their own.
//
// The reader of JSON is Proviso's own. Other fast ones stop at a few hundred levels of nesting, where Kubernetes allows
// 10,000. Or they search keys one by one, or change values while reading them, so that the values cannot be shared.
package value

import (
	"math"
	"time"
	"unsafe"
)

// Value is one value of the language. The zero Value is null.
type Value struct {
	ptr  unsafe.Pointer
	bits uint64
	kind Kind
	tag  uint32
}

// Kind says what sort of value v is.
func (v Value) Kind() Kind { return v.kind }

// IsNull reports whether v is null, which is also what an unset field reads as.
func (v Value) IsNull() bool { return v.kind == Null }

// Tag returns the number that WithTag attached. Parsed and newly made values have none, which is 0.
func (v Value) Tag() uint32 { return v.tag }

// WithTag attaches a number that travels with the value and takes no part in equality.
func (v Value) WithTag(tag uint32) Value {
	v.tag = tag
	return v
}

// OfBool makes a boolean.
func OfBool(b bool) Value {
	if b {
		return Value{kind: Bool, bits: 1}
	}
	return Value{kind: Bool}
}

// IsTrue reports whether v is the boolean true.
func (v Value) IsTrue() bool { return v.kind == Bool && v.bits != 0 }

// OfInt makes a whole number.
func OfInt(n int64) Value { return Value{kind: Int, bits: uint64(n)} }

// OfFloat makes a number from a finite f. Each number has one form: a whole one that fits is an Int.
func OfFloat(f float64) Value {
	if f == math.Trunc(f) && f >= math.MinInt64 && f < math.MaxInt64 {
		return OfInt(int64(f))
	}
	return Value{kind: Float, bits: math.Float64bits(f)}
}

// Int returns an Int's number, and 0 for any other kind.
func (v Value) Int() int64 {
	if v.kind != Int {
		return 0
	}
	return int64(v.bits)
}

// Float returns an Int's or a Float's number, and 0 for any other kind.
func (v Value) Float() float64 {
	if v.kind != Float {
		return float64(v.Int())
	}
	return math.Float64frombits(v.bits)
}

// OfString makes a string.
func OfString(s string) Value { return OfText(String, s) }

// OfText makes a value of one of the TextKinds from its canonical spelling.
func OfText(kind Kind, s string) Value {
	return Value{kind: kind, ptr: unsafe.Pointer(unsafe.StringData(s)), bits: uint64(len(s))}
}

// OfBytes makes a string that shares b, which must not change afterwards.
func OfBytes(b []byte) Value {
	return Value{kind: String, ptr: unsafe.Pointer(unsafe.SliceData(b)), bits: uint64(len(b))}
}

// Str returns the text of one of the TextKinds, and "" for any other kind.
func (v Value) Str() string {
	if !TextKinds.Has(v.kind) {
		return ""
	}
	return unsafe.String((*byte)(v.ptr), v.bits)
}

// OfDuration makes a duration.
func OfDuration(d time.Duration) Value { return Value{kind: Duration, bits: uint64(d)} }

// Duration returns a Duration's length.
func (v Value) Duration() time.Duration { return time.Duration(v.bits) }

// OfTime makes a timestamp. It keeps microseconds, the finest that Kubernetes records.
func OfTime(t time.Time) Value { return Value{kind: Timestamp, bits: uint64(t.UnixMicro())} }

// Time returns a Timestamp's instant, in UTC.
func (v Value) Time() time.Time { return time.UnixMicro(int64(v.bits)).UTC() }

// OfArray makes an array that shares items, which must not change afterwards.
func OfArray(items []Value) Value {
	return Value{kind: Array, ptr: unsafe.Pointer(unsafe.SliceData(items)), bits: uint64(len(items))}
}

// Items returns an array's items, and none for any other kind. The caller must not change them.
func (v Value) Items() []Value {
	if v.kind != Array {
		return nil
	}
	return unsafe.Slice((*Value)(v.ptr), v.bits)
}

// Len counts an array's items, a dictionary's entries or a string's bytes. It is 0 for any other kind.
func (v Value) Len() int {
	if !(Collections | 1<<String).Has(v.kind) {
		return 0
	}
	return int(v.bits)
}
