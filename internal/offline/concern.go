package offline

import (
	"slices"
	"strings"

	"k8s.io/apimachinery/pkg/runtime/schema"

	"proviso.dev/proviso/api/v1alpha1"
	"proviso.dev/proviso/internal/expr/diag"
	"proviso.dev/proviso/internal/expr/value"
	"proviso.dev/proviso/internal/glob"
	"proviso.dev/proviso/internal/judge"
	"proviso.dev/proviso/internal/kinds"
	"proviso.dev/proviso/internal/spelling"
)

// Concern says which kinds can matter to a set of rules. Where that is in doubt, they do.
type Concern struct {
	catalog *kinds.Catalog
	// named are the kinds that rules match or look up by name.
	named      []schema.GroupKind
	wildcards  []kinds.Pattern
	namespaces bool
}

// Concern is for a set that was made with Catalog.
func (w *World) Concern(set *judge.Set) *Concern {
	c := &Concern{catalog: w.catalog, namespaces: set.NeedsNamespaces()}
	for _, r := range set.AllRules() {
		patterns := slices.Clone(r.LookupKinds)
		for _, s := range r.Match.Selections {
			if s.Subresource == "" {
				patterns = append(patterns, s.Pattern)
			}
		}
		for _, p := range patterns {
			if p.Kind == kinds.Any {
				c.wildcards = append(c.wildcards, p)
			} else if !slices.Contains(c.named, p.GroupKind()) {
				c.named = append(c.named, p.GroupKind())
			}
		}
	}
	return c
}

// Takes reports whether some rule matches or looks up exactly this kind.
func (c *Concern) Takes(kind schema.GroupKind) bool {
	return slices.Contains(c.named, kind) || slices.ContainsFunc(c.wildcards, func(p kinds.Pattern) bool { return p.Covers(kind) })
}

func groupOf(apiVersion string) string {
	if group, _, found := strings.Cut(apiVersion, "/"); found {
		return strings.ToLower(group)
	}
	return ""
}

// Matters reports whether an object with a mistake could change a verdict once it is mended. The mistake may be in
// its apiVersion or its kind, and either may be missing. The object is null if it cannot be read.
func (c *Concern) Matters(apiVersion, kindName string, object value.Value) bool {
	kind := schema.GroupKind{Group: groupOf(apiVersion), Kind: kindName}
	custom := strings.Contains(kind.Group, ".")
	_, known := c.catalog.ByKind(kind)
	switch {
	case c.Takes(kind), kind.Group == v1alpha1.Group, kind.Kind == kinds.Namespace.Kind && c.namespaces:
		return true
	case kind.Kind == crdKind.Kind:
		return c.needsDefinition(object)
	case known && apiVersion != "":
		return false
	case kind.Kind == "" && kind.Group == "" && apiVersion != "" && !strings.EqualFold(apiVersion, "v1"):
		// Many tools number their files so.
		return false
	case !custom && (len(c.wildcards) > 0 || kind.Kind == ""):
		return true
	}
	return slices.ContainsFunc(c.named, func(named schema.GroupKind) bool {
		return (!custom || kind.Group == named.Group || isSlip(kind.Group, named.Group)) && (kind.Kind == "" || resembles(kind.Kind, named.Kind))
	})
}

func (c *Concern) needsDefinition(crd value.Value) bool {
	defined := schema.GroupKind{Group: crd.Path("spec", "group").Str(), Kind: crd.Path("spec", "names", "kind").Str()}
	if defined.Group != "" && defined.Kind != "" {
		return c.Takes(defined)
	}
	return len(c.wildcards) > 0 || slices.ContainsFunc(c.named, func(named schema.GroupKind) bool { return !kinds.IsBuiltin(named) })
}

func resembles(written, meant string) bool {
	return strings.EqualFold(written, meant+"s") || strings.EqualFold(written, meant) || spelling.Nearest(written, []string{meant}) != ""
}

// isSlip reports whether a group looks like another, mistyped. Many projects have a Service or a NetworkPolicy of
// their own, but none in a group that Kubernetes keeps for itself.
func isSlip(written, meant string) bool {
	ofKubernetes := func(group string) bool {
		return glob.MatchAny([]string{"k8s.io", "*.k8s.io", "kubernetes.io", "*.kubernetes.io"}, group)
	}
	first := func(group string) string { label, _, _ := strings.Cut(group, "."); return label }
	switch {
	case written == meant:
		return false
	case !strings.Contains(meant, "."):
		return ofKubernetes(written) || meant != "" && slices.Contains([]string{meant + ".io", meant + ".k8s", meant + ".v1"}, written)
	case ofKubernetes(meant):
		return ofKubernetes(written) || strings.HasPrefix(meant, written+".") || len(written) <= len(meant)+1 && spelling.Nearest(written, []string{meant}) != ""
	default:
		return strings.HasPrefix(meant, written+".") || written == first(meant) || spelling.Nearest(written, []string{meant}) != ""
	}
}

// Mistyped warns of a kind that nothing defines and that is a slip away from one that exists, or returns nil. It
// reports whether the rules would have taken that one.
func (c *Concern) Mistyped(written schema.GroupVersionKind) (warning *diag.Diagnostic, escaped bool) {
	if _, known := c.catalog.ByKind(written.GroupKind()); known || slices.Contains(c.named, written.GroupKind()) {
		return nil, false
	}
	candidates := slices.Clone(c.named)
	for _, r := range c.catalog.All() {
		if r.Kind == written.Kind {
			candidates = append(candidates, r.GroupKind())
		}
	}
	for _, meant := range candidates {
		version := written.Version
		resource, known := c.catalog.ByKind(meant)
		if known && !slices.Contains(resource.Versions, version) {
			version = resource.Versions[0]
		}
		switch {
		case meant.Kind == written.Kind && (isSlip(strings.ToLower(written.Group), meant.Group) || strings.EqualFold(written.Group, meant.Group)):
			return diag.New(diag.UnknownKind, value.PathOf("apiVersion"), "no %s is known in %s, so the rules on %s do not judge it; did you mean %s?",
				written.Kind, written.GroupVersion(), meant.Kind, meant.WithVersion(version).GroupVersion()).AsWarning(), c.Takes(meant)
		case meant.Group == written.Group && len(written.Kind) <= len(meant.Kind)+1 && resembles(written.Kind, meant.Kind):
			return diag.New(diag.UnknownKind, value.PathOf("kind"), "no rule names %s, and its definition is not in the input; did you mean %s?",
				written.Kind, meant.Kind).AsWarning(), true
		}
	}
	return nil, false
}

// toolGroups are those of files that a program reads, and no API server takes.
var toolGroups = []string{
	"*.config.k8s.io", "kubeadm.k8s.io", "audit.k8s.io", "kind.x-k8s.io", "kind.sigs.k8s.io", "k3d.io", "eksctl.io", "kpt.dev",
	"skaffold", "ctlptl.dev", "backstage.io",
}

// ConfiguresTool reports whether an object is meant for a program, so that not even a rule on * is meant for it.
// The object is null if it cannot be read.
func (c *Concern) ConfiguresTool(apiVersion, kindName string, object value.Value) bool {
	kind := schema.GroupKind{Group: groupOf(apiVersion), Kind: kindName}
	if _, known := c.catalog.ByKind(kind); known || kind.Group == v1alpha1.Group ||
		slices.ContainsFunc(c.named, func(named schema.GroupKind) bool {
			return named == kind || named.Kind == kindName && isSlip(kind.Group, named.Group)
		}) ||
		slices.ContainsFunc(c.wildcards, func(p kinds.Pattern) bool { return p.Group == kind.Group && p.Group != "" }) {
		return false
	}
	// Nothing can be created without metadata.
	bare := !object.IsNull() && !slices.ContainsFunc(object.Entries(), func(e value.Entry) bool { return resembles(e.Key, "metadata") })
	return glob.MatchAny(toolGroups, kind.Group) || apiVersion == "builtin" || apiVersion == "v1" && kindName == "Config" ||
		bare && strings.Contains(kind.Group, ".") && !c.Matters(apiVersion, kindName, object) ||
		bare && strings.Contains(kind.Group, ".") && len(c.wildcards) > 0 && !object.HasKey("spec")
}
