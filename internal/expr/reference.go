package expr

import (
	"fmt"
	"strings"

	"proviso.dev/proviso/internal/expr/value"
)

//go:generate go run ../../hack/functiondoc ../../docs/functions.md

const referenceIntroduction = "<!-- Generated from the function table in internal/expr by `make generate`. Do not edit. -->\n\n" +
	"# Functions\n\n" +
	"`f(x, y)` and `x.f(y)` are the same call. A name with a dot, such as `sets.contains`, is written only the first way.\n" +
	"Brackets mark an argument that can be left out. Each example ends with its result as JSON, in which a quantity,\n" +
	"a duration, a timestamp, an address, a range, a URL or a version is a string.\n\n" +
	"An argument of another type than the one listed is an error. So is text that a parser such as `cidr` cannot read;\n" +
	"if the text is a literal, the rule is refused when it is applied. Each parser has a test, such as `isCIDR`.\n\n" +
	"See also [the language](language.md) and [differences from CEL](cel.md).\n\n"

// Reference returns the function reference as Markdown.
func Reference() string {
	var b strings.Builder
	b.WriteString(referenceIntroduction + "| Family | Functions |\n| --- | --- |\n")
	for _, section := range functions.sections {
		var links []string
		for _, f := range section.functions {
			links = append(links, fmt.Sprintf("[`%s`](#%s)", f.name, strings.ToLower(strings.ReplaceAll(f.name, ".", ""))))
		}
		fmt.Fprintf(&b, "| %s | %s |\n", section.title, strings.Join(links, ", "))
	}
	for _, section := range functions.sections {
		fmt.Fprintf(&b, "\n## %s\n", section.title)
		for _, f := range section.functions {
			f.describe(&b)
		}
	}
	return b.String()
}

func (f *function) describe(b *strings.Builder) {
	fmt.Fprintf(b, "\n### %s\n\n`%s` gives %s.\n\n%s\n\n", f.name, f.usage(), f.result.Phrase(), f.doc)
	for i, p := range f.params {
		fmt.Fprintf(b, "- `%s`: %s\n", p.name, f.describeParam(i))
	}
	if len(f.params) > 0 {
		b.WriteString("\n")
	}
	_, examples := Help(f.declared)
	b.WriteString("```\n" + strings.Join(examples, "\n") + "\n```\n")
}

func (f *function) describeParam(index int) string {
	kinds := f.params[index].kinds
	takes := (kinds &^ orNull).Phrase()
	switch {
	case f.quantifier != nil && index == 1:
		return "a name for each item or key; or two names, for the index or key and for the value."
	case f.quantifier != nil && index == 2:
		return "an expression, evaluated for each item."
	case kinds == value.AnyKind|orNull:
		return takes + ", set or not."
	case kinds.Has(value.Null):
		return takes + ". Unset counts as empty."
	case f.result == value.Booleans:
		return takes + ". Unset gives false."
	default:
		return takes + ". Unset gives null."
	}
}
