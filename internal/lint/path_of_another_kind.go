package lint

import (
	"maps"
	"slices"

	"proviso.dev/proviso/internal/expr/diag"
	"proviso.dev/proviso/internal/expr/ir"
	"proviso.dev/proviso/internal/expr/types"
	"proviso.dev/proviso/internal/expr/value"
	"proviso.dev/proviso/internal/kinds"
	"proviso.dev/proviso/internal/rule"
)

var pathOfAnotherKindDoc = diag.Doc{
	Topic: diag.PathsAndKinds,
	Text:  "The path is read for a kind that keeps the field elsewhere, or only for kinds that lack it.",
	Example: `
 match: {kinds: [Pod, Deployment]}
 conditions:
-  - expression: object.kind != "Pod" OR NOT object.spec.template.spec.hostPID
+  - expression: object.kind != "Pod" OR NOT pod.spec.hostPID`,
}

// The type checker accepts a path that one matched kind has. It may still be read only for kinds that lack it, or
// one of the kinds may keep the same thing in another place.
var _ = register(Check{ID: "path-of-another-kind", Doc: pathOfAnotherKindDoc, NeedsTypes: true, general: true, run: func(p *Pass) {
	cases := p.perKind()
	open := slices.ContainsFunc(p.Objects, func(o Object) bool { return o.Type == nil || o.Kind.Empty() })
	for _, k := range cases {
		for _, n := range k.missing {
			if p.isBracketed(n) || slices.ContainsFunc(ir.DefaultsOf(n), func(d ir.Node) bool { return p.Rule.Scope.Constant(d) == nil }) {
				continue
			}
			useful := open || slices.ContainsFunc(cases, func(other *kindCase) bool {
				_, reached := other.reached[n]
				return reached && !p.neverHas(other.Object, n)
			})
			meant := k.elsewhere(n)
			if useful && (meant == nil || p.readsUnder(k.Object, meant)) {
				continue
			}
			d := p.advise(n, "%s has no %s, so this is never set there", article(k.Kind.Kind), k.lacked(n))
			if at, _ := p.place(n); meant != nil {
				text := meant.From(rule.Inputs[rule.Object].Name)
				if prefix, isWorkload := kinds.PodPath(k.Kind); at.Input == rule.OldObject {
					text = meant.From(rule.Inputs[rule.OldObject].Name)
				} else if isWorkload && meant.HasPrefix(value.PathOf(prefix...)) {
					text = meant[len(prefix):].From(rule.Inputs[rule.Pod].Name)
				}
				if d.Message += value.Printable("; read " + text); !useful && len(at.Path) == len(at.Path.Keys()) {
					d.Replacing(n.Where(), text)
				}
			}
		}
	}
}})

func article(kind string) string {
	if kind != "" && slices.Contains([]byte("AEIO"), kind[0]) {
		return "an " + kind
	}
	return "a " + kind
}

// isBracketed reports whether a path is written so as to name a field that no schema has yet.
func (p *Pass) isBracketed(n ir.Node) bool {
	_, fields := ir.Chain(n)
	return slices.ContainsFunc(fields, func(f *ir.Field) bool { return f.Bracketed }) &&
		!slices.ContainsFunc(p.Objects, func(o Object) bool { keys, _ := p.keysIn(o, n); return o.has(keys) })
}

// elsewhere finds where the kind keeps what a path is in other kinds, or returns nil.
func (k *kindCase) elsewhere(n ir.Node) value.Path {
	keys, _ := k.keysIn(k.Object, n)
	if slices.Equal(keys, []string{"metadata", "namespace"}) && k.Kind == kinds.Namespace {
		return value.PathOf("metadata", "name")
	}
	if own, isWorkload := kinds.PodPath(k.Kind); isWorkload {
		var longest []string
		for _, other := range k.Objects {
			if rest, ok := other.inPod(keys); ok && other.isWorkload() && (longest == nil || len(rest) < len(longest)) {
				longest = rest
			}
		}
		if meant := slices.Concat(own, longest); longest != nil && k.has(meant) {
			return value.PathOf(meant...)
		}
	}
	// A kind that holds a template of another has it directly under spec.
	spec := k.Type.Fields["spec"]
	if len(keys) < 2 || keys[0] != "spec" || spec == nil {
		return nil
	}
	for _, name := range slices.Sorted(maps.Keys(spec.Fields)) {
		inner, at := spec.Fields[name], value.PathOf("spec", name)
		if inner != nil && inner.Kinds == value.Arrays {
			inner, at = inner.Elem, at.Then(value.Any)
		}
		if isTemplate(inner) && !slices.Equal(at.Keys(), podPathOf(k.Object)) && (Object{Type: inner}).has(keys) {
			return at.Field(keys...)
		}
	}
	return nil
}

func isTemplate(t *types.Type) bool {
	return t != nil && !t.Open && t.Fields["spec"] != nil && !t.Fields["spec"].Open
}

func podPathOf(o Object) []string {
	path, _ := kinds.PodPath(o.Kind)
	return path
}

// readsUnder reports whether the rule reads a path of a kind, or something in it or around it.
func (p *Pass) readsUnder(o Object, path value.Path) bool {
	return !p.spend(len(p.Rule.Decisive.Reads)) || p.Rule.ReadsPath(o.Kind, path)
}
