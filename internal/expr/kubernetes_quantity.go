package expr

import (
	"errors"

	"proviso.dev/proviso/internal/expr/ir"
	"proviso.dev/proviso/internal/expr/value"
)

var (
	quantitySource = []param{{"x", value.QuantityLike}}
	quantityParam  = param{"quantity", value.Quantities}
	// The first operand is never a string, so that two strings are not ordered as text by mistake.
	comparedParams = []param{{"a", value.Quantities | value.Semvers}, {"b", value.QuantityLike | value.Semvers}}
)

var quantityFunctions = []*function{
	parserRow(function{
		name: "quantity", params: quantitySource, result: value.Quantities, traits: ir.Traits{Guard: "isQuantity"},
		doc:      "Reads a string or a number as a Kubernetes quantity.",
		examples: []example{{`quantity("1536Mi") > 1Gi`, `true`}, {`quantity(0.5)`, `"500m"`}},
	}, readQuantity),
	parserTestRow("isQuantity", quantitySource, readQuantity, "Whether `quantity` can read the value.",
		example{`isQuantity("1.5Gi")`, `true`}, example{`isQuantity("1GB")`, `false`}),
	{
		name: "isGreaterThan", params: comparedParams, result: value.Booleans,
		doc:      "The same as `a > b`, for quantities or versions.",
		examples: []example{{`quantity("1Gi").isGreaterThan(quantity("1G"))`, `true`}},
		run:      comparing(func(order int) value.Value { return value.OfBool(order > 0) }),
	},
	{
		name: "isLessThan", params: comparedParams, result: value.Booleans,
		doc:      "The same as `a < b`, for quantities or versions.",
		examples: []example{{`semver("1.9.0").isLessThan(semver("1.10.0"))`, `true`}},
		run:      comparing(func(order int) value.Value { return value.OfBool(order < 0) }),
	},
	{
		name: "compareTo", params: comparedParams, result: value.Numbers,
		doc:      "-1, 0 or 1 as a is less than, equal to or greater than b, for quantities or versions.",
		examples: []example{{`quantity("200M").compareTo(quantity("0.2G"))`, `0`}},
		run:      comparing(func(order int) value.Value { return value.OfInt(int64(order)) }),
	},
	{
		name: "add", params: []param{quantityParam, {"x", value.QuantityLike}}, result: value.Quantities,
		doc:      "The same as `quantity + quantity(x)`.",
		examples: []example{{`quantity("1Gi").add("512Mi")`, `"1536Mi"`}},
		run:      quantityOperation(add),
	},
	{
		name: "sub", params: []param{quantityParam, {"x", value.QuantityLike}}, result: value.Quantities,
		doc:      "The same as `quantity - quantity(x)`.",
		examples: []example{{`quantity("2").sub(500m)`, `"1500m"`}},
		run:      quantityOperation(subtract),
	},
	{
		name: "sign", params: []param{{"x", value.Quantities | value.Numbers}}, result: value.Numbers,
		doc:      "-1, 0 or 1 as a quantity or a number is negative, zero or positive.",
		examples: []example{{`quantity("-1m").sign()`, `-1`}},
		run: func(m *Machine, args []value.Value) (value.Value, error) {
			order, err := m.compare(args[0], value.OfInt(0))
			return value.OfInt(int64(order)), err
		},
	},
	{
		name: "isInteger", params: []param{quantityParam}, result: value.Booleans,
		doc:      "Whether the quantity is a whole number that fits in 64 bits.",
		examples: []example{{`quantity("2000m").isInteger()`, `true`}, {`quantity("1500m").isInteger()`, `false`}},
		run: func(m *Machine, args []value.Value) (value.Value, error) {
			_, whole, err := wholeQuantity(m, args[0])
			return value.OfBool(whole), err
		},
	},
	{
		name: "asInteger", params: []param{quantityParam}, result: value.Numbers, traits: ir.Traits{Guard: "isInteger"},
		doc:      "The quantity as a whole number. It is an error unless `isInteger` holds.",
		examples: []example{{`quantity("1Ki").asInteger()`, `1024`}},
		run: func(m *Machine, args []value.Value) (value.Value, error) {
			n, whole, err := wholeQuantity(m, args[0])
			if err == nil && !whole {
				err = errors.New("this quantity is not a whole number of at most 64 bits; use asApproximateFloat")
			}
			return n, err
		},
	},
	{
		name: "asApproximateFloat", params: []param{quantityParam}, result: value.Numbers,
		doc:      "The nearest number to the quantity.",
		examples: []example{{`quantity("250m").asApproximateFloat()`, `0.25`}},
		run:      toDouble,
	},
}

func readQuantity(m *Machine, args []value.Value) (value.Value, error) {
	q, err := value.ToQuantity(args[0], &m.steps)
	if limit := m.spend(4); limit != nil {
		return q, limit
	}
	return q, err
}

func comparing(result func(order int) value.Value) impl {
	return func(m *Machine, args []value.Value) (value.Value, error) {
		order, err := m.compare(args[0], args[1])
		return result(order), err
	}
}

func quantityOperation(op operation) impl {
	return func(m *Machine, args []value.Value) (value.Value, error) {
		x, err := readQuantity(m, args[1:])
		if err != nil {
			return x, err
		}
		return op(m, args[0], x)
	}
}

// wholeQuantity compares the number with the quantity again, because a large one may have lost a fraction.
func wholeQuantity(m *Machine, q value.Value) (n value.Value, whole bool, err error) {
	n = q.QuantityNumber()
	whole = n.Kind() == value.Int && value.Equal(q, n, &m.steps)
	return n, whole, m.spend(value.ExactQuantitySteps)
}
