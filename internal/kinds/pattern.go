package kinds

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"k8s.io/apimachinery/pkg/runtime/schema"
	"k8s.io/apimachinery/pkg/util/validation"

	"proviso.dev/proviso/internal/spelling"
)

// Any is the wildcard in a Pattern's Kind and Group.
const Any = "*"

// ReportGroup has the kinds of the audit's reports.
const ReportGroup = "openreports.io"

// ownGroup has the kinds of rules and exceptions, which no wildcard covers.
const ownGroup = "proviso.dev"

// Pattern is a kind as a rule spells it: KIND[.VERSION][.GROUP][/SUBRESOURCE].
type Pattern struct {
	Kind, Group string
	// Version is empty unless the pattern is pinned to one.
	Version     string
	Subresource string
}

var (
	kindSyntax    = regexp.MustCompile(`^([A-Za-z][A-Za-z0-9-]*|\*)$`)
	versionSyntax = regexp.MustCompile(`^v[0-9]+((alpha|beta)[0-9]+)?$`)
)

// Parse reads a pattern. A name without a group must be a built-in kind.
func Parse(text string) (Pattern, error) {
	if text == "" {
		return Pattern{}, errors.New("the kind is empty; write one such as Deployment or Certificate.cert-manager.io")
	}
	if meant, ok := fromAPIVersion(text); ok {
		return Pattern{}, fmt.Errorf("%q has the apiVersion first; write %s", text, meant)
	}
	name, subresource, hasSubresource := strings.Cut(text, "/")
	kind, group, hasGroup := strings.Cut(name, ".")
	p := Pattern{Kind: kind, Group: group, Subresource: subresource}
	if version, rest, _ := strings.Cut(group, "."); versionSyntax.MatchString(version) {
		p.Version, p.Group, hasGroup = version, rest, rest != ""
	}
	switch {
	case !kindSyntax.MatchString(kind),
		hasGroup && len(validation.IsDNS1123Subdomain(p.Group)) > 0,
		hasSubresource && len(validation.IsDNS1123Label(subresource)) > 0:
		return p, fmt.Errorf("%q is not of the form Kind, Kind.group, Kind.version.group, Kind/subresource, *.group or *", text)
	case hasGroup:
	case kind == Any && p.Version == "":
		p.Group = Any
	case kind != Any:
		var ok bool
		if p.Group, ok = builtinGroup(kind); !ok {
			return p, fmt.Errorf("%s is not a built-in kind%s", kind, bareHint(kind))
		}
	}
	return p, nil
}

// fromAPIVersion respells GROUP/VERSION/Kind, VERSION/Kind and GROUP/Kind. No subresource has a capital.
func fromAPIVersion(text string) (string, bool) {
	parts := strings.Split(text, "/")
	kind, group := parts[len(parts)-1], parts[0]
	if len(parts) == 1 || len(parts) > 3 || !kindSyntax.MatchString(kind) || kind[0] < 'A' || kind[0] > 'Z' ||
		len(validation.IsDNS1123Subdomain(group)) > 0 || len(parts) == 3 && !versionSyntax.MatchString(parts[1]) {
		return "", false
	}
	if own, ok := builtinGroup(kind); ok && own == group || group == "core" || versionSyntax.MatchString(group) {
		return kind, true
	}
	return kind + "." + group, true
}

// nearestGroup returns the group that serves the pattern's kind and that its own looks like a slip for, or "".
func (c *Catalog) nearestGroup(p Pattern) string {
	var groups []string
	for _, r := range c.all {
		if r.Kind != p.Kind && p.Kind != Any {
			continue
		}
		if short, ok := strings.CutSuffix(r.Group, ".k8s.io"); ok && (p.Group == short+".io" || p.Group == short+".k8s") {
			return r.Group
		}
		groups = append(groups, r.Group)
	}
	if p.Kind == Any {
		return ""
	}
	return spelling.Nearest(p.Group, groups)
}

// shortNames are kubectl's, for the kinds that rules name most.
var shortNames = map[string]string{
	"po": "Pod", "deploy": "Deployment", "svc": "Service", "cm": "ConfigMap", "ns": "Namespace", "ing": "Ingress",
	"sts": "StatefulSet", "ds": "DaemonSet", "rs": "ReplicaSet", "cj": "CronJob", "sa": "ServiceAccount",
	"pv": "PersistentVolume", "pvc": "PersistentVolumeClaim", "hpa": "HorizontalPodAutoscaler",
	"pdb": "PodDisruptionBudget", "crd": "CustomResourceDefinition", "netpol": "NetworkPolicy",
}

func bareHint(kind string) string {
	const custom = "a custom resource needs its group, as in %s.example.com"
	near := cmp.Or(shortNames[strings.ToLower(kind)], nearestKind(kind, Builtin().All()))
	if near == "" {
		return "; " + fmt.Sprintf(custom, kind)
	}
	return "; did you mean " + near + "? Otherwise, " + fmt.Sprintf(custom, kind)
}

func nearestKind(kind string, resources []Resource) string {
	names := make([]string, len(resources))
	for i, r := range resources {
		if names[i] = r.Kind; strings.EqualFold(kind, r.Plural) {
			return r.Kind
		}
	}
	return spelling.Nearest(kind, names)
}

// String spells the pattern in full.
func (p Pattern) String() string {
	parts := slices.DeleteFunc([]string{p.Kind, p.Version, p.Group}, func(s string) bool { return s == "" })
	if p.Group == Any {
		parts = parts[:1]
	}
	return strings.TrimSuffix(strings.Join(parts, ".")+"/"+p.Subresource, "/")
}

// GroupKind names the kind of a pattern that is no wildcard.
func (p Pattern) GroupKind() schema.GroupKind { return schema.GroupKind{Group: p.Group, Kind: p.Kind} }

// Covers reports whether the pattern's kind and group take in a kind.
func (p Pattern) Covers(kind schema.GroupKind) bool {
	if p.Kind != Any {
		return p.Kind == kind.Kind && p.Group == kind.Group
	}
	if Unreachable(kind) != nil || kind.Group == ownGroup {
		return false
	}
	// Naming Proviso's reports' group is a choice to judge them; a bare * is not.
	if kind.Group == ReportGroup {
		return p.Group == kind.Group
	}
	return (p.Group == Any || p.Group == kind.Group) && !vital(kind) && !slices.Contains(machineMade, kind)
}

// vital kinds keep the cluster and Proviso running, so a rule judges them only if it names them.
func vital(kind schema.GroupKind) bool {
	return kind.Group == "" && (kind.Kind == "Event" || kind.Kind == "Node") || kind.Group == "coordination.k8s.io" || kind.Group == "events.k8s.io"
}

var (
	errOwnKind      = errors.New("rules cannot judge ValidationRules, so that a bad rule can always be fixed or deleted")
	errNotSent      = errors.New("the API server never sends admission configuration to a webhook")
	errNotPersisted = errors.New("token and access reviews store nothing, and cannot be judged")
)

// Unreachable says why no rule can judge a kind, or returns nil.
func Unreachable(kind schema.GroupKind) error {
	switch kind.Group {
	case ownGroup:
		if kind.Kind == "ValidationException" || kind.Kind == "NamespacedValidationRule" {
			return nil
		}
		return errOwnKind
	case "admissionregistration.k8s.io":
		return errNotSent
	case "authentication.k8s.io", "authorization.k8s.io":
		return errNotPersisted
	default:
		return nil
	}
}

// Resources returns the resources that serve the pattern, in its version and with its subresource.
func (c *Catalog) Resources(p Pattern) []Resource {
	candidates := c.all
	if p.Kind != Any {
		r, ok := c.byKind[p.GroupKind()]
		if !ok {
			return nil
		}
		candidates = []Resource{r}
	}
	var found []Resource
	for _, r := range candidates {
		if p.Covers(r.GroupKind()) && r.Serves(cmp.Or(p.Version, r.Preferred(p.Subresource)), p.Subresource) {
			found = append(found, r)
		}
	}
	return found
}

// Prospect is whether a pattern that has no Resources can come to have some.
type Prospect uint8

// The prospects.
const (
	Later    Prospect = iota // It may be served one day.
	Newer                    // A newer Kubernetes serves it.
	Doubtful                 // It may be served one day, and is close to something that is.
	Mistaken                 // It never will be.
)

// Diagnose explains a pattern that has no Resources.
func (c *Catalog) Diagnose(p Pattern) (reason string, _ Prospect) {
	if len(c.WithBuiltin().Resources(p)) > 0 {
		return fmt.Sprintf("%s is not served by this cluster, though it is by a newer Kubernetes; the rule applies to it once it is", p), Newer
	}
	misspelled := map[bool]Prospect{true: Mistaken, false: Doubtful}
	// A custom resource's group has a dot in it, so the others are Kubernetes' own.
	own := !strings.Contains(p.Group, ".") && p.Group != Any
	if r, ok := c.byKind[p.GroupKind()]; ok {
		if p.Version != "" && !slices.Contains(r.Versions, p.Version) {
			return fmt.Sprintf("%s is not served in version %s, only in %s", r.Kind, p.Version, strings.Join(r.Versions, ", ")), Later
		}
		if other := r.Preferred(p.Subresource); other != "" {
			return fmt.Sprintf("%s has no subresource %s in version %s, but has it in %s", r.Kind, p.Subresource, p.Version, other), Later
		}
		hint := spelling.Hint(p.Subresource, r.Subresources)
		if reason = fmt.Sprintf("%s has no subresource %s%s", r.Kind, p.Subresource, hint); own || hint != "" {
			return reason, misspelled[own]
		}
		return reason, Later
	}
	siblings := slices.DeleteFunc(slices.Clone(c.all), func(r Resource) bool { return r.Group != p.Group })
	if near := nearestKind(p.Kind, siblings); near != "" {
		r := c.byKind[schema.GroupKind{Group: p.Group, Kind: near}]
		meant := Pattern{Kind: near, Group: p.Group, Version: p.Version, Subresource: p.Subresource}
		return fmt.Sprintf("%s is not served; did you mean %s?", p, meant), misspelled[own || strings.EqualFold(p.Kind, near) || strings.EqualFold(p.Kind, r.Plural)]
	}
	if group, ok := builtinGroup(p.Kind); ok && own && group != p.Group {
		return fmt.Sprintf("%s is not served; did you mean %s?", p, p.Kind), Mistaken
	}
	if meant := p; p.Group != Any {
		if meant.Group = c.nearestGroup(p); meant.Group != "" {
			return fmt.Sprintf("%s is not served; did you mean %s?", p, meant), Doubtful
		}
	}
	return fmt.Sprintf("%s is not served yet; the rule applies to it once it is", p), Later
}
