package expr

import (
	"encoding/base64"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"

	"proviso.dev/proviso/internal/expr/ir"
	"proviso.dev/proviso/internal/expr/value"
)

var conversionFunctions = []*function{
	{
		name: "toString", params: []param{{"x", value.AnyKind}}, result: value.Strings,
		doc:      "The value as text, which is what `\\( )` inserts. Arrays and dictionaries are written as JSON.",
		examples: []example{{`2.5.toString()`, `"2.5"`}, {`[1, "a"].toString()`, `"[1,\"a\"]"`}},
		run:      toString,
	},
	{
		name: "string", params: []param{{"x", value.AnyKind}}, result: value.Strings,
		traits:   ir.Traits{Synonyms: []string{"str"}},
		doc:      "The same as `toString`.",
		examples: []example{{`string(true)`, `"true"`}},
		run:      toString,
	},
	{
		name: "int", params: []param{{"x", value.QuantityLike}}, result: value.Numbers,
		doc:      "A whole number: a number or a quantity without its fraction, or a string of decimal digits.",
		examples: []example{{`int("42")`, `42`}, {`int(-2.7)`, `-2`}, {`int(1Ki)`, `1024`}},
		run:      toInt,
	},
	{
		name: "double", params: []param{{"x", value.QuantityLike}}, result: value.Numbers,
		traits:   ir.Traits{Synonyms: []string{"float"}},
		doc:      "A number, from a number, a quantity or a string.",
		examples: []example{{`double("2.5")`, `2.5`}, {`double(250m)`, `0.25`}},
		run:      toDouble,
	},
	{
		name: "type", params: []param{{"x", value.AnyKind | orNull}}, result: value.Strings,
		doc:      "The name of the value's type.",
		examples: []example{{`[null, true, 1.5, "a", [], {}, 1Gi].map(x, type(x))`, `["null","boolean","number","string","array","dictionary","quantity"]`}},
		run: func(_ *Machine, args []value.Value) (value.Value, error) {
			return value.OfString(args[0].Kind().String()), nil
		},
	},
	{
		name: "abs", params: []param{{"x", value.Signed}}, result: value.Signed,
		doc:      "A number, a quantity or a duration without its sign.",
		examples: []example{{`abs(-3)`, `3`}},
		run:      abs,
	},
	rounding("floor", math.Floor, "The nearest whole number at or below x.", example{`floor(-1.5)`, `-2`}),
	rounding("ceil", math.Ceil, "The nearest whole number at or above x.", example{`ceil(1.2)`, `2`}),
	rounding("round", math.Round, "The nearest whole number; a half goes away from zero.", example{`round(2.5)`, `3`}),
	{
		name: "base64.decode", params: []param{textParam}, result: value.Strings,
		doc:      "Decodes standard base64, with or without padding.",
		examples: []example{{`base64.decode("aGVsbG8=")`, `"hello"`}},
		run:      decodeBase64,
	},
	{
		name: "json.decode", params: []param{textParam}, result: value.Collections | value.Strings | value.Numbers | value.Booleans,
		doc:      "Reads JSON text as a value.",
		examples: []example{{`json.decode('{"port": 80}').port`, `80`}},
		run:      decodeJSON,
	},
}

func toString(m *Machine, args []value.Value) (value.Value, error) {
	if args[0].Kind() == value.String {
		return args[0], nil
	}
	return m.joinText("", args[0])
}

func toInt(m *Machine, args []value.Value) (value.Value, error) {
	v := args[0]
	if v.Kind() == value.String {
		n, err := strconv.ParseInt(v.Str(), 10, 64)
		if err != nil {
			return v, errors.New("this text is not a whole number of at most 64 bits")
		}
		return value.OfInt(n), m.spend(v.Len() / 2)
	}
	v, err := toDouble(m, args)
	if err != nil {
		return v, err
	}
	n, err := truncate(v)
	return value.OfInt(n), err
}

func toDouble(m *Machine, args []value.Value) (value.Value, error) {
	switch v := args[0]; v.Kind() {
	case value.Quantity:
		return v.QuantityNumber(), m.spend(value.ExactQuantitySteps)
	case value.String:
		f, err := strconv.ParseFloat(v.Str(), 64)
		if err != nil || math.IsInf(f, 0) || math.IsNaN(f) {
			return v, errors.New("this text is not a finite number")
		}
		return value.OfFloat(f), m.spend(4 + v.Len() + exponentSteps(v.Str()))
	default:
		return v, nil
	}
}

// exponentSteps is the work of reading the numbers in text that have an exponent of three digits or more.
// Such a number can need long arithmetic, which takes a thousand times as long as reading any other.
func exponentSteps(text string) (steps int) {
	for {
		at := strings.IndexAny(text, "eE")
		if at < 0 {
			return steps
		}
		exponent := strings.TrimLeft(text[at+1:], "+-")
		text = strings.TrimLeft(exponent, "0123456789")
		// What follows tells a number from a digest.
		if len(exponent)-len(text) >= 3 && (text == "" || text[0] <= ' ' || strings.IndexByte(",]}", text[0]) >= 0) {
			steps += 3000
		}
	}
}

func abs(m *Machine, args []value.Value) (value.Value, error) {
	negated, err := negate(m, args[0])
	if err != nil {
		return negated, err
	}
	order, err := m.compare(negated, args[0])
	if order > 0 {
		return negated, err
	}
	return args[0], err
}

func rounding(name string, round func(float64) float64, doc string, e example) *function {
	return &function{
		name: name, params: []param{{"x", value.Numbers}}, result: value.Numbers, doc: doc, examples: []example{e},
		run: func(_ *Machine, args []value.Value) (value.Value, error) {
			if args[0].Kind() == value.Int {
				return args[0], nil
			}
			return value.OfFloat(round(args[0].Float())), nil
		},
	}
}

func decodeBase64(m *Machine, args []value.Value) (value.Value, error) {
	text := strings.TrimRight(args[0].Str(), "=\r\n")
	out, err := m.newBytes(len(text))
	if err != nil {
		return value.Value{}, err
	}
	if out, err = base64.RawStdEncoding.AppendDecode(out, []byte(text)); err != nil {
		return value.Value{}, errors.New("this text is not base64")
	}
	return value.OfBytes(out), m.spend(args[0].Len() / 4)
}

func decodeJSON(m *Machine, args []value.Value) (value.Value, error) {
	if err := m.reserve(args[0].Len()); err != nil {
		return value.Value{}, err
	}
	if err := m.spend(args[0].Len()/4 + exponentSteps(args[0].Str())); err != nil {
		return value.Value{}, err
	}
	// A value is held twice while it is read: on the parser's stack, and in its place.
	const bytesPerValue = 2 * value.EntryBytes
	parser := value.Parser{MaxValues: m.memory/bytesPerValue + 1}
	v, err := parser.Parse(args[0].Str(), m.arena)
	if limit := m.reserve(parser.Count() * bytesPerValue); limit != nil {
		return v, limit
	}
	if bad := (*value.SyntaxError)(nil); errors.As(err, &bad) {
		return v, fmt.Errorf("this text is not JSON: %s", bad.Reason)
	}
	return v, err
}
