package expr

import (
	"errors"
	"strconv"
	"strings"

	"github.com/blang/semver/v4"

	"proviso.dev/proviso/internal/expr/ir"
	"proviso.dev/proviso/internal/expr/value"
)

var semverSource = []param{{"x", value.Strings | value.Semvers}, {"normalize", value.Booleans}}

var semverFunctions = []*function{
	parserRow(function{
		name: "semver", params: semverSource, optional: 1, result: value.Semvers, traits: ir.Traits{Guard: "isSemver"},
		doc: "Reads a semantic version. With normalize, it drops a leading `v` and leading zeros, and takes a missing minor or patch number as 0. " +
			"Versions compare by precedence, which ignores build metadata.",
		examples: []example{{`semver("1.10.0") > semver("1.10.0-rc.1")`, `true`}, {`semver("v1.27", true)`, `"1.27.0"`}},
	}, readSemver),
	parserTestRow("isSemver", semverSource, readSemver, "Whether `semver` can read the text.",
		example{`isSemver("v1.2.3")`, `false`}, example{`isSemver("v1.2.3", true)`, `true`}),
	versionNumber("major", 0, "The first number of a version.", example{`semver("1.2.3").major()`, `1`}),
	versionNumber("minor", 1, "The second number of a version.", example{`semver("1.2.3").minor()`, `2`}),
	versionNumber("patch", 2, "The third number of a version.", example{`semver("1.2.3-rc.1").patch()`, `3`}),
}

var errNotSemver = errors.New("this is not a semantic version, such as 1.2.3; semver(text, true) also reads v1.2")

// semverBytesPerByte is the parser's memory for a version whose every other byte starts an identifier.
const semverBytesPerByte = 32

func readSemver(m *Machine, args []value.Value) (value.Value, error) {
	text, parse := args[0].Str(), semver.Parse
	plain := text
	if len(args) > 1 && args[1].IsTrue() {
		plain, parse = strings.TrimPrefix(text, "v"), semver.ParseTolerant
	}
	if isRelease(plain) {
		return value.OfText(value.Semver, plain), m.spend(16)
	}
	m.steps -= 100 + 4*len(text)
	if err := m.reserve(semverBytesPerByte * len(text)); err != nil {
		return value.Value{}, err
	}
	version, err := parse(text)
	// The tolerant parser also trims white space, which Kubernetes does not.
	if err != nil || strings.TrimSpace(text) != text {
		return value.Value{}, errNotSemver
	}
	return value.OfText(value.Semver, version.String()), nil
}

// isRelease recognizes a short version of three numbers and nothing else, without allocating.
func isRelease(s string) bool {
	const alwaysFits = 20
	if len(s) > alwaysFits || strings.Count(s, ".") != 2 {
		return false
	}
	for number := range strings.SplitSeq(s, ".") {
		if !allDigits(number) || number[0] == '0' && len(number) > 1 {
			return false
		}
	}
	return true
}

func versionNumber(name string, index int, doc string, e example) *function {
	return &function{
		name: name, params: []param{{"version", value.Semvers}}, result: value.Numbers, doc: doc, examples: []example{e},
		run: func(m *Machine, args []value.Value) (value.Value, error) {
			digits := args[0].Str()
			for range index {
				_, digits, _ = strings.Cut(digits, ".")
			}
			if end := strings.IndexAny(digits, ".-+"); end >= 0 {
				digits = digits[:end]
			}
			n, err := strconv.ParseInt(digits, 10, 64)
			if err != nil {
				return value.Value{}, errors.New("this part of the version does not fit in 64 bits")
			}
			return value.OfInt(n), m.spend(8)
		},
	}
}
