package importer

import (
	"slices"
	"strings"

	admissionv1 "k8s.io/api/admissionregistration/v1"
	"k8s.io/apimachinery/pkg/runtime/schema"

	"proviso.dev/proviso/api/v1alpha1"
	"proviso.dev/proviso/internal/expr/value"
	"proviso.dev/proviso/internal/kinds"
	"proviso.dev/proviso/internal/rule"
)

type resourceRule = admissionv1.NamedRuleWithOperations

// target is one kind, or one wildcard, that a policy matches.
type target struct {
	pattern kinds.Pattern
	// resource is the zero value for a wildcard.
	resource kinds.Resource
	// versions are those that the policy names and the cluster serves. It is empty for any.
	versions   []string
	operations rule.Operations
	// when is what the resource rules ask of a request beyond its kind and operation.
	when    formula
	autogen bool
}

func (t target) isWildcard() bool { return t.pattern.Kind == kinds.Any }

func (t target) spelling() string {
	if t.isWildcard() {
		return t.pattern.String()
	}
	return spell(t.resource, t.pattern.Version, t.pattern.Subresource)
}

func isOrAny[T ~string](list []T, wanted T) bool {
	return slices.Contains(list, wanted) || slices.Contains(list, "*")
}

func requestField(keys ...string) func([]string) formula {
	return func(words []string) formula { return among(dot(named("request"), keys...), words) }
}

var constraintsPath = value.PathOf("spec", "matchConstraints")

// targets works out the kinds, and for each the operations and the test that the policy and its binding leave.
func (in *instance) targets() (targets []target, _ *Finding) {
	constraints := in.spec.MatchConstraints
	candidates := in.candidates(constraints.ResourceRules)
	if len(in.narrowed.ResourceRules) > 0 && slices.ContainsFunc(candidates, target.isWildcard) {
		// The binding may name the kinds that the policy's wildcard stands for.
		candidates = slices.DeleteFunc(candidates, target.isWildcard)
		for _, t := range in.candidates(in.narrowed.ResourceRules) {
			if !slices.ContainsFunc(candidates, func(own target) bool {
				return own.pattern.GroupKind() == t.pattern.GroupKind() && own.pattern.Subresource == t.pattern.Subresource
			}) {
				candidates = append(candidates, t)
			}
		}
	}
	for _, t := range candidates {
		var whens []formula
		var operations [][]string
		for _, op := range rule.OperationsOf(t.pattern.Subresource).List() {
			when := simplify(and(in.matches(constraints, t, op), in.matches(&in.narrowed, t, op)))
			if when.is(never) {
				continue
			}
			at := slices.IndexFunc(whens, when.is)
			if t.operations |= rule.Operation(op); at < 0 {
				at, whens, operations = len(whens), append(whens, when), append(operations, nil)
			}
			operations[at] = append(operations[at], string(op))
		}
		for i := 0; len(whens) > 1 && i < len(whens); i++ {
			whens[i] = and(requestField("operation")(operations[i]), whens[i])
		}
		if t.when = or(whens...); t.operations == 0 {
			continue
		}
		if err := kinds.Unreachable(t.pattern.GroupKind()); err != nil {
			return nil, findingIn(in.document, constraintsPath, "it matches %s, and %v", t.pattern, err)
		}
		targets = append(targets, t)
	}
	if len(targets) == 0 {
		return nil, findingIn(in.document, constraintsPath, "its resource rules match no request that reaches admission")
	}
	return in.withControllers(withoutPodUpdates(targets)), nil
}

// candidates lists what some rules name, each kind once.
func (in *instance) candidates(rules []resourceRule) (found []target) {
	add := func(r kinds.Resource, p kinds.Pattern, versions []string) {
		at := slices.IndexFunc(found, func(t target) bool { return t.pattern == p })
		if at < 0 {
			at, found = len(found), append(found, target{pattern: p, resource: r})
		}
		for _, version := range versions {
			if !slices.Contains(found[at].versions, version) {
				found[at].versions = append(found[at].versions, version)
			}
		}
	}
	for _, r := range rules {
		for _, group := range r.APIGroups {
			for _, name := range r.Resources {
				plural, sub, _ := strings.Cut(name, "/")
				resources := in.resourcesNamed(group, plural)
				// A rule on several groups lists the resources of all, and a built-in group does not gain another's.
				_, builtIn := slices.BinarySearchFunc(kinds.Builtin().All(), group, func(r kinds.Resource, group string) int { return strings.Compare(r.Group, group) })
				elsewhere := (builtIn || !strings.Contains(group, ".")) &&
					slices.ContainsFunc(r.APIGroups, func(other string) bool { return len(in.resourcesNamed(other, plural)) > 0 })
				if len(resources) == 0 && !elsewhere {
					add(kinds.Resource{}, kinds.Pattern{Kind: kinds.Any, Group: group, Subresource: strings.Trim(sub, "*")}, r.APIVersions)
				}
				for _, resource := range resources {
					subs := []string{sub}
					if sub == "*" {
						subs = append([]string{""}, resource.Subresources...)
					}
					for _, sub := range subs {
						add(resource, kinds.Pattern{Kind: resource.Kind, Group: resource.Group, Subresource: sub}, r.APIVersions)
					}
				}
			}
		}
	}
	for i := range found {
		found[i].chooseVersion()
	}
	return found
}

func (in *instance) resourcesNamed(group, plural string) []kinds.Resource {
	if group == "*" {
		return slices.DeleteFunc(slices.Clone(in.env.Catalog.All()), func(r kinds.Resource) bool { return r.Plural != plural })
	}
	if r, ok := in.resource(schema.GroupResource{Group: group, Resource: plural}); ok {
		return []kinds.Resource{r}
	}
	return nil
}

func (t *target) chooseVersion() {
	served := slices.DeleteFunc(slices.Clone(t.resource.Versions), func(v string) bool { return !isOrAny(t.versions, v) })
	switch {
	case len(served) > 0:
		t.versions = served
	case t.isWildcard() && t.pattern.Group == "":
		t.versions = []string{"v1"}
	case slices.Contains(t.versions, "*") || t.pattern.Group == kinds.Any:
		t.versions = nil
	}
	if len(t.versions) > 0 && (len(t.versions) == 1 || t.resource.Versions != nil) {
		t.pattern.Version = t.versions[0]
	}
}

// matches is where a request on a target meets the resource rules of a policy or a binding.
func (in *instance) matches(m *admissionv1.MatchResources, t target, op v1alpha1.Operation) formula {
	exact := m.MatchPolicy != nil && *m.MatchPolicy == admissionv1.Exact
	anyOf := func(rules []resourceRule, including bool) formula {
		var each []formula
		for _, r := range rules {
			if isOrAny(r.Operations, admissionv1.OperationType(op)) {
				each = append(each, and(matchesGroup(r, t), matchesVersion(r, t, exact, including), in.matchesResource(r, t, including), matchesObject(r, t)))
			}
		}
		return or(each...)
	}
	included := always
	if len(m.ResourceRules) > 0 {
		included = anyOf(m.ResourceRules, true)
	}
	return and(included, not(anyOf(m.ExcludeResourceRules, false)))
}

func matchesGroup(r resourceRule, t target) formula {
	if isOrAny(r.APIGroups, t.pattern.Group) || t.pattern.Group != kinds.Any {
		return constantly(isOrAny(r.APIGroups, t.pattern.Group))
	}
	return requestField("resource", "group")(r.APIGroups)
}

// matchesVersion takes any served version for the others, as matchPolicy Equivalent does.
func matchesVersion(r resourceRule, t target, exact, including bool) formula {
	isListed := func(v string) bool { return isOrAny(r.APIVersions, v) }
	served := t.resource.Versions
	switch {
	case slices.Contains(r.APIVersions, "*"), served != nil && !slices.ContainsFunc(served, func(v string) bool { return !isListed(v) }):
		return always
	case exact:
		return requestField("requestResource", "version")(r.APIVersions)
	case served != nil:
		return constantly(slices.ContainsFunc(served, isListed) || isListed(t.pattern.Version))
	case including || isListed(t.pattern.Version):
		return always
	default:
		return requestField("resource", "version")(r.APIVersions)
	}
}

func (in *instance) matchesResource(r resourceRule, t target, including bool) formula {
	var plurals []string
	for _, name := range r.Resources {
		if plural, sub, _ := strings.Cut(name, "/"); sub == "*" || sub == t.pattern.Subresource {
			plurals = append(plurals, plural)
		}
	}
	if !t.isWildcard() || slices.Contains(plurals, "*") {
		return constantly(isOrAny(plurals, t.resource.Plural))
	}
	// A wildcard that stands in for unknown plurals leaves the known ones to their own kinds.
	return requestField("resource", "resource")(slices.DeleteFunc(plurals, func(plural string) bool {
		return including && len(in.resourcesNamed(t.pattern.Group, plural)) > 0
	}))
}

func matchesObject(r resourceRule, t target) formula {
	f := always
	if len(r.ResourceNames) > 0 {
		f = requestField("name")(r.ResourceNames)
	}
	if r.Scope == nil || *r.Scope == admissionv1.AllScopes {
		return f
	}
	namespaced := constantly(t.resource.Namespaced)
	if t.resource.Versions == nil {
		// A request on a Namespace is in that namespace.
		namespaced = and(isSet(place{"request" + keySeparator + "namespace", dot(named("request"), "namespace")}),
			not(requestField("resource", "resource")([]string{"namespaces"})))
	}
	if *r.Scope == admissionv1.ClusterScope {
		namespaced = not(namespaced)
	}
	return and(f, namespaced)
}

var podUpdates = []string{"ephemeralcontainers", "resize"}

// withoutPodUpdates leaves out the subresources that a rule on updates of Pods covers anyway.
func withoutPodUpdates(targets []target) []target {
	return slices.DeleteFunc(slices.Clone(targets), func(sub target) bool {
		return slices.Contains(podUpdates, sub.pattern.Subresource) && slices.ContainsFunc(targets, func(t target) bool {
			return t.pattern.GroupKind() == kinds.Pod && t.pattern.Subresource == "" && t.operations&rule.Update != 0 && t.when.is(sub.when)
		})
	})
}

// podControllers are those that Kyverno generates policies for.
var podControllers = []schema.GroupResource{
	{Group: "apps", Resource: "deployments"}, {Group: "apps", Resource: "replicasets"}, {Group: "apps", Resource: "statefulsets"},
	{Group: "apps", Resource: "daemonsets"}, {Group: "batch", Resource: "jobs"}, {Group: "batch", Resource: "cronjobs"},
}

// withControllers adds the kinds of Kyverno's autogen, which applies to a policy on all Pods and nothing else.
func (in *instance) withControllers(targets []target) []target {
	m, wanted := in.spec.MatchConstraints, in.spec.Autogen.PodControllers.Controllers
	r := m.ResourceRules[0]
	if !in.kyverno || len(m.ResourceRules) > 1 || len(m.ExcludeResourceRules)+len(r.ResourceNames) > 0 || !isEmptySelector(m.ObjectSelector) ||
		!slices.Equal(r.APIGroups, []string{""}) || !slices.Equal(r.APIVersions, []string{"v1"}) || !slices.Equal(r.Resources, []string{"pods"}) {
		return targets
	}
	for _, name := range podControllers {
		if resource, ok := in.env.Catalog.ByPlural(name); ok && (wanted == nil || slices.Contains(wanted, name.Resource)) {
			t := targets[0]
			t.resource, t.pattern.Kind, t.pattern.Group, t.autogen = resource, resource.Kind, resource.Group, true
			targets = append(targets, t)
		}
	}
	for i, name := range wanted {
		if !slices.ContainsFunc(podControllers, func(c schema.GroupResource) bool { return c.Resource == name }) {
			in.remarks = append(in.remarks, findingIn(in.document, value.PathOf("spec", "autogen", "podControllers", "controllers").Item(i),
				"%q is not one of the six built-in controllers that autogen knows, and gets no rule", name))
		}
	}
	return targets
}
