package value

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/blang/semver/v4"
)

// BytesPerStep is how much text is compared, searched or copied for one step of work.
const BytesPerStep = 32

// Equal reports whether two values are deeply equal. Different kinds are unequal, except that a string or
// a number beside a quantity is read as one.
//
// It takes the work that it does out of steps, and gives up with an arbitrary answer once that is negative.
func Equal(a, b Value, steps *int) bool {
	if *steps--; *steps < 0 {
		return false
	}
	if a.kind == Quantity || b.kind == Quantity {
		order, err := compareQuantities(a, b, steps)
		return err == nil && order == 0
	}
	if a.kind != b.kind {
		return false
	}
	switch a.kind {
	case Array:
		return slices.EqualFunc(a.Items(), b.Items(), func(x, y Value) bool { return Equal(x, y, steps) })
	case Dict:
		return a.bits == b.bits && equalEntries(a.Entries(), b, steps)
	case Semver:
		order, err := Compare(a, b, steps)
		return err == nil && order == 0
	case String, IP, CIDR, URL:
		if a.bits != b.bits {
			return false
		}
		*steps -= int(a.bits / BytesPerStep)
		return a.Str() == b.Str()
	default:
		return a.bits == b.bits
	}
}

func equalEntries(a []Entry, b Value, steps *int) bool {
	for _, e := range a {
		*steps -= 2 + len(e.Key)/BytesPerStep
		if other := b.find(e.Key); other == nil || !Equal(e.Value, *other, steps) {
			return false
		}
	}
	return true
}

// Compare orders two values that are not null, taking its work out of steps.
func Compare(a, b Value, steps *int) (int, error) {
	switch {
	case a.kind == Int && b.kind == Int, a.kind == b.kind && (a.kind == Duration || a.kind == Timestamp):
		return cmp.Compare(int64(a.bits), int64(b.bits)), nil
	case Numbers.Has(a.kind) && Numbers.Has(b.kind):
		// The largest Int rounds up to the smallest Float beyond it.
		if a.kind != b.kind && a.Float() == math.MaxInt64 && b.Float() == math.MaxInt64 {
			return cmp.Compare(a.kind, b.kind), nil
		}
		return cmp.Compare(a.Float(), b.Float()), nil
	case a.kind == String && b.kind == String:
		*steps -= int(min(a.bits, b.bits) / BytesPerStep)
		return strings.Compare(a.Str(), b.Str()), nil
	case a.kind == Quantity && QuantityLike.Has(b.kind), b.kind == Quantity && QuantityLike.Has(a.kind):
		return compareQuantities(a, b, steps)
	case a.kind == Semver && b.kind == Semver:
		*steps -= 50 + int(a.bits+b.bits)
		x, errX := semver.Parse(a.Str())
		y, errY := semver.Parse(b.Str())
		if errX != nil || errY != nil {
			return 0, errors.New("this is not a semantic version")
		}
		return x.Compare(y), nil
	default:
		return 0, fmt.Errorf("cannot order %s and %s", a.kind.Phrase(), b.kind.Phrase())
	}
}
