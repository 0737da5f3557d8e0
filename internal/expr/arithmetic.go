package expr

import (
	"errors"
	"fmt"
	"math"
	"time"

	"proviso.dev/proviso/internal/expr/syntax"
	"proviso.dev/proviso/internal/expr/value"
)

var (
	errNotFinite = errors.New("the result is not a finite number")
	// errOperands stands for "this operator does not take these kinds" until the operator is known.
	errOperands = errors.New("wrong operands")
)

var operations = map[syntax.Op]operation{
	syntax.Add: add, syntax.Subtract: subtract, syntax.Multiply: multiply, syntax.Divide: divide,
	syntax.Remainder: remainder(false), syntax.Modulo: remainder(true), syntax.Power: power,
	syntax.ShiftLeft:  shift(func(a int64, n uint64) int64 { return a << n }),
	syntax.ShiftRight: shift(func(a int64, n uint64) int64 { return a >> n }),
	syntax.Ampersand:  ampersand,
	syntax.BitOr:      bitwise(func(a, b int64) int64 { return a | b }),
	syntax.Xor:        bitwise(func(a, b int64) int64 { return a ^ b }),
}

// arithmetic gives an operator its behaviour on null, and its error for other kinds than it takes.
func arithmetic(op syntax.Operator) operation {
	run := operations[op.Op]
	return func(m *Machine, a, b value.Value) (value.Value, error) {
		joinsArrays := op.Op == syntax.Ampersand && (a.Kind() == value.Array || b.Kind() == value.Array)
		if (a.IsNull() || b.IsNull()) && !joinsArrays {
			return value.Value{}, nil
		}
		v, err := run(m, a, b)
		switch {
		case err == nil:
			return v, m.spend(0)
		case errors.Is(err, errOperands):
			return v, operandsError(op, a.Kind(), b.Kind())
		default:
			return v, err
		}
	}
}

func operandsError(op syntax.Operator, a, b value.Kind) error {
	hint := ""
	switch {
	case op.Op == syntax.Add && a == value.Array && b == value.Array:
		hint = "; join arrays with &"
	case op.Op == syntax.Ampersand && a == value.Bool:
		hint = "; write AND"
	case op.Op == syntax.BitOr && a == value.Bool:
		hint = "; write OR"
	case op.Op == syntax.Xor && a == value.Bool:
		hint = "; write !="
	case a == value.String || b == value.String:
		hint = "; convert with int(), double(), quantity() or string()"
	}
	return fmt.Errorf("%s cannot combine %s and %s%s", op.Spelling, a.Phrase(), b.Phrase(), hint)
}

func both(kinds value.Kinds, a, b value.Value) bool {
	return kinds.Has(a.Kind()) && kinds.Has(b.Kind())
}

func bothInts(a, b value.Value) bool { return a.Kind() == value.Int && b.Kind() == value.Int }

// quantityPair reports whether one operand is a quantity and the other can be read as one.
func quantityPair(a, b value.Value) bool {
	return (a.Kind() == value.Quantity || b.Kind() == value.Quantity) && both(value.QuantityLike, a, b)
}

func finite(f float64) (value.Value, error) {
	if math.IsInf(f, 0) || math.IsNaN(f) {
		return value.Value{}, errNotFinite
	}
	return value.OfFloat(f), nil
}

func add(m *Machine, a, b value.Value) (value.Value, error) {
	if sum, ok := value.AddInt(a.Int(), b.Int()); ok && bothInts(a, b) {
		return value.OfInt(sum), nil
	}
	switch {
	case both(value.Numbers, a, b):
		return finite(a.Float() + b.Float())
	case a.Kind() == value.String || b.Kind() == value.String:
		return m.joinText("", a, b)
	case quantityPair(a, b):
		return value.AddQuantities(a, b, &m.steps)
	case a.Kind() == value.Duration && b.Kind() == value.Duration:
		return duration(value.AddInt(int64(a.Duration()), int64(b.Duration())))
	case a.Kind() == value.Timestamp && b.Kind() == value.Duration:
		return timestamp(a.Time().Add(b.Duration()))
	case a.Kind() == value.Duration && b.Kind() == value.Timestamp:
		return timestamp(b.Time().Add(a.Duration()))
	default:
		return a, errOperands
	}
}

func duration(nanoseconds int64, fits bool) (value.Value, error) {
	if !fits || nanoseconds == math.MinInt64 {
		return value.Value{}, errors.New("the duration is longer than 292 years")
	}
	return value.OfDuration(time.Duration(nanoseconds)), nil
}

func timestamp(t time.Time) (value.Value, error) {
	if t.Year() < 1 || t.Year() > 9999 {
		return value.Value{}, errors.New("the timestamp is outside the years 1 to 9999")
	}
	return value.OfTime(t), nil
}

func subtract(m *Machine, a, b value.Value) (value.Value, error) {
	if difference := a.Int() - b.Int(); bothInts(a, b) && (difference < a.Int()) == (b.Int() > 0) {
		return value.OfInt(difference), nil
	}
	switch {
	case both(value.Numbers, a, b):
		return finite(a.Float() - b.Float())
	case quantityPair(a, b):
		q, err := value.ToQuantity(b, &m.steps)
		if err == nil {
			q, err = value.ScaleQuantity(q, value.OfInt(-1), &m.steps)
		}
		if err != nil {
			return q, err
		}
		return value.AddQuantities(a, q, &m.steps)
	case a.Kind() == value.Timestamp && b.Kind() == value.Timestamp:
		d := a.Time().Sub(b.Time())
		return duration(int64(d), d != math.MaxInt64)
	case b.Kind() == value.Duration && (a.Kind() == value.Timestamp || a.Kind() == value.Duration):
		return add(m, a, value.OfDuration(-b.Duration()))
	default:
		return a, errOperands
	}
}

func multiply(m *Machine, a, b value.Value) (value.Value, error) {
	if product, ok := value.MulInt(a.Int(), b.Int()); ok && bothInts(a, b) {
		return value.OfInt(product), nil
	}
	if value.Numbers.Has(a.Kind()) {
		a, b = b, a
	}
	switch {
	case !value.Numbers.Has(b.Kind()):
		return a, errOperands
	case value.Numbers.Has(a.Kind()):
		return finite(a.Float() * b.Float())
	case a.Kind() == value.Quantity:
		return value.ScaleQuantity(a, b, &m.steps)
	case a.Kind() == value.Duration:
		return scaledDuration(float64(a.Duration()) * b.Float())
	default:
		return a, errOperands
	}
}

func scaledDuration(nanoseconds float64) (value.Value, error) {
	return duration(int64(math.Round(nanoseconds)), math.Abs(nanoseconds) < math.MaxInt64)
}

func divide(m *Machine, a, b value.Value) (value.Value, error) {
	switch {
	case a.Kind() == value.Duration && b.Kind() == value.Duration:
		return divide(m, value.OfInt(int64(a.Duration())), value.OfInt(int64(b.Duration())))
	case quantityPair(a, b):
		return value.DivideQuantity(a, b, &m.steps)
	case !value.Numbers.Has(b.Kind()) || !value.Numbers.Has(a.Kind()) && a.Kind() != value.Duration:
		return a, errOperands
	case b.Float() == 0:
		return a, value.ErrDivisionByZero
	case a.Kind() == value.Duration:
		return scaledDuration(float64(a.Duration()) / b.Float())
	case bothInts(a, b) && a.Int()%b.Int() == 0 && (a.Int() != math.MinInt64 || b.Int() != -1):
		return value.OfInt(a.Int() / b.Int()), nil
	default:
		return finite(a.Float() / b.Float())
	}
}

// remainder gives the sign of the left operand or, if floored, of the right one.
func remainder(floored bool) operation {
	return func(m *Machine, a, b value.Value) (value.Value, error) {
		var rest value.Value
		switch {
		case !both(value.Numbers, a, b):
			return a, errOperands
		case b.Float() == 0:
			return a, value.ErrDivisionByZero
		case bothInts(a, b):
			rest = value.OfInt(a.Int() % b.Int())
		default:
			// math.Mod loops over the difference of the exponents.
			m.steps -= 4 * max(math.Ilogb(math.Abs(a.Float())+1)-math.Ilogb(b.Float()), 0)
			rest = value.OfFloat(math.Mod(a.Float(), b.Float()))
		}
		if floored && rest.Float() != 0 && (rest.Float() < 0) != (b.Float() < 0) {
			return add(m, rest, b)
		}
		return rest, nil
	}
}

func power(m *Machine, a, b value.Value) (value.Value, error) {
	if !both(value.Numbers, a, b) {
		return a, errOperands
	}
	m.steps -= 16
	if bothInts(a, b) && b.Int() >= 0 {
		result, base, fits := int64(1), a.Int(), true
		for n := b.Int(); n > 0 && fits; n >>= 1 {
			if n&1 == 1 {
				result, fits = value.MulInt(result, base)
			}
			if n > 1 && fits {
				base, fits = value.MulInt(base, base)
			}
		}
		if fits {
			return value.OfInt(result), nil
		}
	}
	return finite(math.Pow(a.Float(), b.Float()))
}

// truncate drops a number's fraction.
func truncate(v value.Value) (int64, error) {
	if v.Kind() == value.Float {
		if v = value.OfFloat(math.Trunc(v.Float())); v.Kind() != value.Int {
			return 0, errors.New("the number does not fit in 64 bits")
		}
	}
	return v.Int(), nil
}

func integers(a, b value.Value) (x, y int64, err error) {
	if !both(value.Numbers, a, b) {
		return 0, 0, errOperands
	}
	if x, err = truncate(a); err == nil {
		y, err = truncate(b)
	}
	return x, y, err
}

func bitwise(op func(a, b int64) int64) operation {
	return func(_ *Machine, a, b value.Value) (value.Value, error) {
		x, y, err := integers(a, b)
		return value.OfInt(op(x, y)), err
	}
}

func shift(op func(a int64, count uint64) int64) operation {
	return func(_ *Machine, a, b value.Value) (value.Value, error) {
		x, count, err := integers(a, b)
		if err == nil && count < 0 {
			err = errors.New("a shift count cannot be negative")
		}
		return value.OfInt(op(x, uint64(count))), err
	}
}

func ampersand(m *Machine, a, b value.Value) (value.Value, error) {
	switch {
	case both(value.Strings, a, b):
		return m.joinText("", a, b)
	case both(value.Arrays|1<<value.Null, a, b):
		items, err := m.newItems(a.Len() + b.Len())
		if err != nil {
			return a, err
		}
		return value.OfArray(append(append(items, m.items(a)...), m.items(b)...)), nil
	default:
		x, y, err := integers(a, b)
		return value.OfInt(x & y), err
	}
}

// prefix applies - or ~.
func prefix(m *Machine, op syntax.Operator, v value.Value) (value.Value, error) {
	switch kind := v.Kind(); {
	case kind == value.Null:
		return v, nil
	case op.Op == syntax.Complement && value.Numbers.Has(kind):
		n, err := truncate(v)
		return value.OfInt(^n), err
	case op.Op == syntax.Negate && value.Signed.Has(kind):
		return negate(m, v)
	default:
		return v, fmt.Errorf("%s needs a number, not %s", op.Spelling, kind.Phrase())
	}
}

func negate(m *Machine, v value.Value) (value.Value, error) {
	if v.Kind() == value.Duration {
		return value.OfDuration(-v.Duration()), nil
	}
	return multiply(m, v, value.OfInt(-1))
}
