package exprtest

import (
	"regexp"
	"slices"
	"strings"

	"proviso.dev/proviso/internal/expr"
	"proviso.dev/proviso/internal/expr/value"
)

var functions = expr.Functions()

// kinds has each kind with its name after LET. The common ones repeat, to be chosen more often.
var kinds = append(slices.Repeat([]term{
	{"Boolean", value.Booleans}, {"Number", value.Numbers}, {"String", value.Strings}, {"Array", value.Arrays}, {"Dictionary", value.Dicts},
}, 3), []term{
	{"Array<String>", value.Arrays}, {"Quantity", value.Quantities}, {"Duration", value.Durations}, {"Timestamp", value.Timestamps},
	{"", value.IPs}, {"", value.CIDRs}, {"", value.URLs}, {"", value.Semvers},
}...)

// terms splits a list at semicolons and line breaks.
func terms(kinds value.Kinds, list string) (all []term) {
	for text := range strings.FieldsFuncSeq(list, func(r rune) bool { return r == ';' || r == '\n' }) {
		all = append(all, term{strings.TrimSpace(text), kinds})
	}
	return all
}

var leaves = slices.Concat(
	terms(value.Booleans, `«true»; «false»; object.spec.on; object.spec.items[«0»].on; params.on`),
	terms(value.Numbers, `«0»; «1»; «2»; «3»; «2.5»; «0xff»; «0o644»; «64»; «1e300»; «9223372036854775807»; (-«1»)
		object.spec.count; object.spec.items[LAST].count; object->spec->count; params.count; object.spec.port`),
	terms(value.Strings, `«"a"»; «""»; «"name"»; «"1"»; «"1Gi"»; «"héllo, 世界"»; «'^\w+$'»; «"*"»; «"a\n\x1b\u202e"»; «"UTC"»
		object.spec.name; object.spec.labels.a; object.spec.labels[«"b/c"»]; object.spec.memory; object.spec.words[FIRST]
		object.spec.items[«1»].name; object.spec.free; params.name`),
	terms(value.Arrays, `[]; [«1», «2», «2»,]; («"b"», «"a"»); [«"1Gi"», «500m»]; [[«1»], [«"a"», [«null»]]]
		object.spec.words; object.spec.words; object.spec.numbers; object.spec.items; params.words; params.mixed`),
	terms(value.Dicts, `{}; {«"b"»: «1», «"a"»: «"x"»}; {"name": «"a"», "count": «2»}; object.spec.labels; object.spec
		object.spec.items[«0»]; object; params; params.selector`),
	terms(value.Quantities, `«1Gi»; «500m»; «0m»; «1n»; «8Ei»; quantity(object.spec.memory)`),
	terms(value.Durations, `duration(«"90m"»); duration(«"0s"»); duration(«"-2562047h"»); duration(object.spec.period)`),
	terms(value.Timestamps, `now(); timestamp(«0»); timestamp(«"9999-12-31T23:59:59Z"»); timestamp(object.spec.time)`),
	terms(value.IPs, `ip(«"::1"»); ip(object.spec.address)`),
	terms(value.CIDRs, `cidr(«"::1/64"»); cidr(object.spec.range)`),
	terms(value.URLs, `url(«"/a?b=1&b=2"»); url(object.spec.link)`),
	terms(value.Semvers, `semver(«"1.2.3"»); semver(object.spec.version)`),
)

var secretLeaves = slices.Concat(
	terms(value.Booleans, `(object.stringData.token < «"m"»); (object.stringData.token > «"m"»)`),
	terms(value.Numbers, `size(object.stringData.token); (size(object.stringData.token) % «2»); int(object.stringData.pin)`),
	terms(value.Strings, `object.data.password; object.stringData.token; base64.decode(object.data.password); object.stringData.pin
		object.stringData.json; object.metadata.annotations[«"kubectl.kubernetes.io/last-applied-configuration"»]`),
	terms(value.Arrays, `object.data.values(); object.stringData.token.split(«"-"»); object.stringData.token.findAll(«"z"»)`),
	terms(value.Dicts, `object.data; object.stringData; object.metadata; object.metadata.annotations; json.decode(object.stringData.json)`),
)

// parsed has an argument that suits each function which refuses most text.
var parsed = map[string]string{
	"quantity": "object.spec.memory", "duration": "object.spec.period", "timestamp": "object.spec.time", "image": "object.spec.image",
	"ip": "object.spec.address", "ip.isCanonical": "object.spec.address", "cidr": "object.spec.range", "url": "object.spec.link",
	"get": `"ConfigMap"`, "list": `"ConfigMap"`,
	"semver": "object.spec.version", "base64.decode": `«"YQ=="»`, "json.decode": `«'{"name": [1, "a"]}'»`,
}

// holes are the kinds of the operands that follow @ in a form. Besides these, @= has the kind of the whole
// and @f is a format.
var holes = map[byte]value.Kinds{
	'b': value.Booleans, 'n': value.Numbers, 's': value.Strings, 'a': value.Arrays, 'd': value.Dicts, 'q': value.Quantities,
	'p': value.Durations, 't': value.Timestamps, 'v': value.Semvers, 'x': value.AnyKind,
}

var operators = slices.Concat(
	terms(value.Booleans, `NOT @b; !@b; @b AND @b; @b && @b; @b OR @b; @b || @b; @b and not @b or @b
		@x == @x; @x != @x; @s = @s; @n <> @n; @a == @a; @d == @d; @q == @s; @s =~ @s; @s !~ @s
		@n < @n; @n >= @n; @s <= @s; @s > @s; @s <= @q; @q > @n; @p < @p; @t >= @t; @v < @v; @n <= @n < @n
		@s IN @a; @x IN @a; @s NOT IN @a; @s IN @d; @s NOT IN @d; @x IN (@x); @q IN (@s, @s); @d.on`),
	terms(value.Numbers, `-@n; ~@n; @n + @n; @n - @n; @n * @n; @n / @n; @n % @n; @n MOD @n; @n ** @n; @n ^ @n
		@n << @n; @n >> @n; @n & @n; @n | @n; @n XOR @n; @n + @n * @n - @n; @q / @q; @p / @p; @d.count`),
	terms(value.Strings, `@s + @s; @s + @x; @x + @s; @s & @s; @s[@n]; @s[LAST]; @s[@n TO @n]; @s[FIRST TO LAST - @n]
		"a\(@x)b\(@x)"; "\(@n:@f)"; "\(@x:@f)"; @d.name; @d->name; @d[@s]; @a[@n]; @a[LAST - @n]`),
	terms(value.Arrays, `[@x]; [@s, @s]; [@n, @n, @n]; (@x, @x); [@a, @a]; @a & @a; @a[@n TO @n]; @a[@n TO LAST]`),
	terms(value.Dicts, `{"name": @s, "count": @n, "on": @b}; {@s: @x}; {"a": @x, @s: @x}`),
	terms(value.Quantities, `-@q; @q + @q; @q - @n; @q * @n; @n * @q; @q / @n`),
	terms(value.Durations, `-@p; @p + @p; @p - @p; @p * @n; @p / @n; @t - @t`),
	terms(value.Timestamps, `@t + @p; @p + @t; @t - @p`),
)

// lazy matches the forms that can leave an operand unevaluated.
var lazy = regexp.MustCompile(`@b .* @b|<= @n <`)

// selections give a value of any kind.
var selections = []string{
	`IF @b THEN @= ELSE @=`, `@b ? @= : @=`, `@b ? @=`, `@= : @=`, `@= ?? @=`, `(@b ? @=) ?? @=`, `object.spec.absent ?? @=`,
	`[@=, @x][FIRST]`, `[@x, @=][LAST]`, `[@=, @=][@n]`, `{"k": @=}.k`, `{"a": @=, "name": @=}[@s]`, `{@s: @=}.values()[0]`,
}

var formats = []string{"", "d", "+08,d", "x", "X", "o", "b", ".2f", "e", ".1%", "s", "é^7", "=+6", ".3", "<5.1s"}
