package offline

import (
	"fmt"
	"slices"

	corev1 "k8s.io/api/core/v1"

	"proviso.dev/proviso/api/v1alpha1"
	"proviso.dev/proviso/internal/expr/ir"
	"proviso.dev/proviso/internal/expr/value"
	"proviso.dev/proviso/internal/judge"
	"proviso.dev/proviso/internal/kinds"
	"proviso.dev/proviso/internal/offline/defaults"
	"proviso.dev/proviso/internal/rule"
)

var identityPaths = []value.Path{value.PathOf("apiVersion"), value.PathOf("kind"), value.PathOf("metadata", "name")}

// requestGaps lists what is not known about a request, apart from the fields of its objects.
func (w *World) requestGaps(c *change) []judge.Gap {
	var gaps []judge.Gap
	inRequest := func(named bool, reason string, path ...string) {
		gaps = append(gaps, judge.Gap{Place: ir.Place{Input: rule.Request, Path: value.PathOf(path...)}, Named: named, Reason: reason})
	}
	for _, path := range c.encrypted {
		reason := "it reads " + path.String() + ", which is encrypted"
		if path[0].Key == "stringData" {
			path = value.PathOf("data").Then(path[1:]...)
		}
		for _, input := range []int{rule.Object, rule.OldObject} {
			gaps = append(gaps, judge.Gap{Place: ir.Place{Input: input, Path: path}, Reason: reason})
		}
	}
	if w.options.User == "" {
		const reason = "it reads request.userInfo, and no user was given"
		inRequest(false, reason, "userInfo", "username")
		if len(w.options.Groups) == 0 {
			inRequest(false, reason, "userInfo", "groups")
		}
	}
	inRequest(true, "it reads request.userInfo.uid, which only a cluster knows", "userInfo", "uid")
	inRequest(true, "it reads request.userInfo.extra, which only a cluster knows", "userInfo", "extra")
	inRequest(true, "it reads request.uid, which only a cluster knows", "uid")
	const chosen = "it reads request.options, which the client chooses"
	inRequest(true, chosen, "options", "fieldManager")
	inRequest(true, chosen, "options", "fieldValidation")
	if c.operation == v1alpha1.OperationDelete {
		inRequest(true, chosen, "options")
	}
	if c.operation == v1alpha1.OperationUpdate && c.old.Object.IsNull() {
		gaps = append(gaps, judge.Gap{Place: ir.Place{Input: rule.OldObject}, Reason: "it depends on the old object, which was not given"})
	}
	if _, given := w.namespaces[c.namespace]; !given && c.namespace != "" {
		gaps = append(gaps, judge.Gap{
			Place:  ir.Place{Input: rule.NamespaceObject},
			Except: append(slices.Clip(identityPaths), value.PathOf("metadata", "labels", corev1.LabelMetadataName)),
			Reason: fmt.Sprintf("it depends on the Namespace %s, which is not in the input", value.Printable(c.namespace)),
		})
	}
	return gaps
}

// inVersion returns an object as a rule of one version sees it, and adds what is not known of it to gaps.
func (w *World) inVersion(made defaults.Result, version string, input int, gaps []judge.Gap) (value.Value, []judge.Gap) {
	own := judge.KindOf(made.Object)
	wanted := own.GroupKind().WithVersion(version)
	object, converted := w.convert(made.Object, wanted)
	if !converted {
		kept := append(slices.Clip(identityPaths), value.PathOf("metadata", "namespace"))
		// A conversion webhook may change labels.
		if kinds.IsBuiltin(own.GroupKind()) {
			kept = append(kept, value.PathOf("metadata", "labels"))
		}
		gaps = append(gaps, judge.Gap{Place: ir.Place{Input: input}, Except: kept, Reason: value.Printable(fmt.Sprintf(
			"it sees %s as %s, and only a cluster can convert it from %s", own.Kind, wanted.GroupVersion(), own.GroupVersion()))})
	}
	gaps = slices.Grow(gaps, len(made.Unknown))
	for _, field := range made.Unknown {
		gaps = append(gaps, judge.Gap{
			Place: ir.Place{Input: input, Path: field.Path}, Named: true, Never: field.Never,
			Reason: "it reads " + field.String() + ", which only a cluster fills in",
		})
	}
	return object, gaps
}

// withLookups adds what is not known of the objects that a rule looks up.
func (w *World) withLookups(r *rule.Rule, gaps []judge.Gap) []judge.Gap {
	gaps = slices.Clip(gaps)
	for i, pattern := range r.LookupKinds {
		kind, _ := rule.LookupOf(pattern, w.catalog)
		if w.holdings[kind] == nil {
			continue
		}
		for _, field := range w.holdings[kind].unknown {
			gaps = append(gaps, judge.Gap{
				Place: ir.Place{Input: len(rule.Inputs) + i, Path: field.Path}, Named: true, Never: field.Never,
				Reason: fmt.Sprintf("it may read %s of a looked-up %s, which only a cluster fills in", field, kind.Kind.Kind),
			})
		}
	}
	return gaps
}
