package lint

import (
	"slices"
	"strings"

	"proviso.dev/proviso/api/v1alpha1"
	"proviso.dev/proviso/internal/expr/diag"
	"proviso.dev/proviso/internal/expr/ir"
	"proviso.dev/proviso/internal/expr/syntax"
	"proviso.dev/proviso/internal/expr/value"
	"proviso.dev/proviso/internal/spelling"
)

// keyRead is a place where the rule asks for a key.
type keyRead struct {
	at, of ir.Node
	key    string
}

func (p *Pass) keyReads() (reads []keyRead) {
	for _, n := range p.all {
		if x, key, ok := p.access(n); ok {
			reads = append(reads, keyRead{n, x, key})
		} else if in, ok := n.(*ir.Binary); ok && (in.Op.Op == syntax.In || in.Op.Op == syntax.NotIn) && p.Types.Of(in.Y).IsOnly(value.Dicts) {
			if key := p.Rule.Scope.Constant(in.X); key != nil {
				reads = append(reads, keyRead{n, in.Y, key.Str()})
			}
		}
	}
	return reads
}

var paramTypoDoc = diag.Doc{
	Topic: diag.Params,
	Text:  "The expression allows for a missing param, and `params` has one that was likely meant.",
	Example: `
 match: {kinds: [ConfigMap]}
 params: {forbidden: [tmp-*]}
 conditions:
-  - expression: NOT object.metadata.name.glob(params.forbiden ?? [])
+  - expression: NOT object.metadata.name.glob(params.forbidden ?? [])`,
}

// A param with a default, or under has, may be missing. It is a slip if params have another that is spelled almost the same, or that nothing reads.
var _ = register(Check{ID: "param-typo", Doc: paramTypoDoc, NeedsTypes: true, run: func(p *Pass) {
	reads, asked := p.keyReads(), map[string]bool{}
	for _, read := range reads {
		if !inMessage(read.at) && len(p.held(read.of)) > 0 {
			asked[read.key] = true
		}
	}
	for _, read := range reads {
		var unread []string
		var only value.Value
		found, inParams := false, false
		for _, c := range p.held(read.of) {
			found, inParams = found || c.HasKey(read.key), inParams || c.param != nil
			for _, e := range c.Entries() {
				if p.spend(10) && (!asked[e.Key] || isSlipOf(read.key, e.Key)) {
					unread, only = append(unread, e.Key), e.Value
				}
			}
		}
		if found || !inParams || p.testsGive(read.key) {
			continue
		}
		defaults := ir.DefaultsOf(read.at)
		meant := spelling.Nearest(read.key, unread)
		if meant == "" && len(unread) == 1 && !asked[unread[0]] && len(defaults) > 0 && p.Types.Of(defaults[0]).IsOnly(1<<only.Kind()|value.Numbers) &&
			p.Types.Of(defaults[0]).CanBe(1<<only.Kind()) {
			meant = unread[0]
		}
		if meant != "" {
			read.replaceKey(p.advise(read.at, "%s has no %.60s, so this never finds a value; did you mean %.60s?", ir.Quote(read.of), read.key, meant), meant)
		}
	}
}})

// isSlipOf reports whether two words differ only in case, by one letter more or less, or by two that are swapped.
func isSlipOf(a, b string) bool {
	a, b = strings.ToLower(a), strings.ToLower(b)
	for a != "" && b != "" && a[0] == b[0] {
		a, b = a[1:], b[1:]
	}
	for a != "" && b != "" && a[len(a)-1] == b[len(b)-1] {
		a, b = a[:len(a)-1], b[:len(b)-1]
	}
	return len(a+b) <= 1 && !strings.ContainsAny(a+b, "0123456789") || len(a) == 2 && len(b) == 2 && a[0] == b[1] && a[1] == b[0]
}

// replaceKey offers another key, if the one that is read is written in place.
func (r keyRead) replaceKey(d *diag.Diagnostic, key string) {
	if field, ok := r.at.(*ir.Field); ok && field.Bracketed {
		d.Replacing(field.KeyAt, string(value.AppendQuoted(nil, key)))
	} else if ok && value.IsWord(key) {
		d.Replacing(field.KeyAt, key)
	}
}

// testsGive reports whether the params of one of the rule's tests have a key, which shows that it is optional.
func (p *Pass) testsGive(key string) bool {
	return slices.ContainsFunc(p.Rule.Source().Spec.Tests, func(test v1alpha1.Test) bool {
		if test.Params == nil || !p.spend(len(test.Params.Raw)/8) {
			return false
		}
		params, _ := value.Parse(test.Params.Raw)
		return params.HasKey(key)
	})
}
