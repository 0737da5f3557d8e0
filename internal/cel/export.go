package cel

import (
	"cmp"
	"fmt"
	"reflect"
	"slices"
	"strconv"
	"strings"

	registrationv1 "k8s.io/api/admissionregistration/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/yaml"

	"proviso.dev/proviso/api/v1alpha1"
	"proviso.dev/proviso/internal/expr/value"
	"proviso.dev/proviso/internal/judge"
	"proviso.dev/proviso/internal/kinds"
	"proviso.dev/proviso/internal/rule"
	"proviso.dev/proviso/internal/wording"
)

// FirstWithPolicies is the first version that serves ValidatingAdmissionPolicy as v1.
const FirstWithPolicies Version = 30

// ExportOptions say how to export. The zero value asks for exact policies, on built-in kinds, for any cluster.
type ExportOptions struct {
	// AllowStricter accepts a policy that denies more than the rule.
	AllowStricter bool
	// Catalog, if set, names the resources of custom kinds.
	Catalog *kinds.Catalog
	// ExcludedNamespaces are left out, as the webhook leaves out its own list.
	ExcludedNamespaces []string
}

// Exported is a rule as admission policies: one for each set of its kinds that have the same expressions.
type Exported struct {
	Rule     string
	Policies []registrationv1.ValidatingAdmissionPolicy
	// Bindings has one for each of the Policies.
	Bindings []registrationv1.ValidatingAdmissionPolicyBinding
	// Differences are the gaps that AllowStricter accepted.
	Differences []Gap
}

// NotExportedError says why a rule cannot be exported.
type NotExportedError struct{ Gaps []Gap }

func (e *NotExportedError) Error() string {
	lines := make([]string, len(e.Gaps))
	for i, g := range e.Gaps {
		if lines[i] = g.String(); g.Stricter {
			lines[i] += "; --allow-stricter accepts that"
		}
	}
	return strings.Join(lines, "\n")
}

// Export translates a rule into ValidatingAdmissionPolicies and their bindings. Its error is a *NotExportedError.
func Export(r *rule.Rule, o ExportOptions) (*Exported, error) {
	catalog := cmp.Or(o.Catalog, kinds.Builtin())
	if gaps := unexportable(r, catalog); len(gaps) > 0 {
		return nil, &NotExportedError{gaps}
	}
	e, set := &Exported{Rule: r.Name()}, judge.NewSet([]*rule.Rule{r}, catalog)
	var drafts []*draft
	for _, target := range set.Targets() {
		if target.Upkeep {
			continue
		}
		resource, concerns := set.Concerns(target)
		class := classOf(resource, target)
		// Of two ways to one request, the judge takes the first.
		class.scaled = concerns[0].Scaled
		retreats := retreatsOf(resource, target)
		for _, action := range []v1alpha1.Action{v1alpha1.ActionDeny, v1alpha1.ActionWarn, v1alpha1.ActionAudit} {
			d, gaps := draftOf(r, class, target, action, retreats)
			if e.Differences = addGaps(e.Differences, gaps...); d == nil {
				continue
			}
			i := slices.IndexFunc(drafts, d.isLike)
			if i < 0 {
				i, drafts = len(drafts), append(drafts, d)
			}
			drafts[i].targets = append(drafts[i].targets, target)
		}
	}
	refused := slices.DeleteFunc(slices.Clone(e.Differences), func(g Gap) bool { return g.Stricter && o.AllowStricter })
	if len(refused) > 0 {
		return nil, &NotExportedError{refused}
	}
	for _, d := range drafts {
		e.add(r, d, e.nameFor(d, len(drafts) == 1), o.ExcludedNamespaces)
	}
	return e, nil
}

// unexportable lists what rules an export out before anything is translated.
func unexportable(r *rule.Rule, catalog *kinds.Catalog) (gaps []Gap) {
	t := &translator{rule: r}
	if !t.understood() {
		return t.gaps
	}
	if r.Namespace() != "" {
		return []Gap{{Path: value.PathOf("kind"), Reason: "is a team's, and a policy is the cluster's; export a ValidationRule with match.namespaces"}}
	}
	for _, problem := range r.Problems() {
		gaps = addGaps(gaps, Gap{Path: problem.Path, Reason: "does not compile: " + problem.Message})
	}
	for _, s := range r.Match.Selections {
		if s.Kind == kinds.Any {
			gaps = addGaps(gaps, Gap{Path: s.Path, Reason: "has a wildcard, and a policy cannot leave out what the control plane makes for itself; name the kinds"})
		} else if len(catalog.Resources(s.Pattern)) == 0 {
			gaps = addGaps(gaps, Gap{Path: s.Path, Reason: fmt.Sprintf("names %s, whose resource is not known; give its CustomResourceDefinition with the rules", s.Pattern)})
		}
	}
	return gaps
}

func (d *draft) isLike(other *draft) bool {
	return d.action == other.action && d.view == other.view && d.aboutNamespace == other.aboutNamespace &&
		slices.Equal(d.conditions, other.conditions) && slices.Equal(d.variables, other.variables) && reflect.DeepEqual(d.validations, other.validations)
}

// nameFor is the rule's name, followed by the first resource if the rule has several policies.
func (e *Exported) nameFor(d *draft, alone bool) string {
	if alone {
		return e.Rule
	}
	const longestStem = 160
	resource := strings.ReplaceAll(d.targets[0].Resource, "/", "-")
	base := strings.TrimRight(e.Rule[:min(len(e.Rule), longestStem)], ".-") + "." + resource
	name := base
	for n := 2; slices.ContainsFunc(e.Policies, func(p registrationv1.ValidatingAdmissionPolicy) bool { return p.Name == name }); n++ {
		name = base + "-" + strconv.Itoa(n)
	}
	return name
}

func (e *Exported) add(r *rule.Rule, d *draft, name string, excluded []string) {
	selector := &metav1.LabelSelector{}
	if !d.aboutNamespace {
		selector = cmp.Or(r.Source().Spec.Match.NamespaceSelector, selector).DeepCopy()
	}
	if len(excluded) > 0 {
		selector.MatchExpressions = append(selector.MatchExpressions,
			metav1.LabelSelectorRequirement{Key: nameLabel, Operator: metav1.LabelSelectorOpNotIn, Values: excluded})
	}
	failurePolicy := registrationv1.Fail
	if r.IgnoresErrors {
		failurePolicy = registrationv1.Ignore
	}
	typed := func(kind string) metav1.TypeMeta {
		return metav1.TypeMeta{APIVersion: registrationv1.SchemeGroupVersion.String(), Kind: kind}
	}
	e.Policies = append(e.Policies, registrationv1.ValidatingAdmissionPolicy{
		TypeMeta: typed("ValidatingAdmissionPolicy"), ObjectMeta: metav1.ObjectMeta{Name: name},
		Spec: registrationv1.ValidatingAdmissionPolicySpec{
			MatchConstraints: &registrationv1.MatchResources{NamespaceSelector: selector, ResourceRules: resourceRules(d.targets)},
			MatchConditions:  d.conditions, Variables: d.variables, Validations: d.validations, FailurePolicy: &failurePolicy,
		},
	})
	e.Bindings = append(e.Bindings, registrationv1.ValidatingAdmissionPolicyBinding{
		TypeMeta: typed("ValidatingAdmissionPolicyBinding"), ObjectMeta: metav1.ObjectMeta{Name: name},
		Spec: registrationv1.ValidatingAdmissionPolicyBindingSpec{
			PolicyName: name, ValidationActions: []registrationv1.ValidationAction{registrationv1.ValidationAction(d.action)},
		},
	})
}

// resourceRules takes targets in which those of one resource are together.
func resourceRules(targets []judge.Target) (rules []registrationv1.NamedRuleWithOperations) {
	for i, t := range targets {
		if i == 0 || t.Group != targets[i-1].Group || t.Version != targets[i-1].Version || t.Resource != targets[i-1].Resource {
			rules = append(rules, registrationv1.NamedRuleWithOperations{RuleWithOperations: registrationv1.RuleWithOperations{
				Rule: registrationv1.Rule{APIGroups: []string{t.Group}, APIVersions: []string{t.Version}, Resources: []string{t.Resource}},
			}})
		}
		last := &rules[len(rules)-1]
		last.Operations = append(last.Operations, registrationv1.OperationType(t.Operation))
	}
	return rules
}

// YAML writes the policies and their bindings as documents, after a comment on how they differ from the rule.
func (e *Exported) YAML() []byte {
	comment := func(text string) string { return "# " + value.Printable(wording.OneLine(text, 1000)) + "\n" }
	text := "---\n" + comment("Exported from the rule "+e.Rule+".")
	if len(e.Policies) == 0 {
		text += comment("It can object to nothing, so it needs no policy.")
	}
	for _, g := range e.Differences {
		text += comment("Stricter: " + g.String() + ".")
	}
	var documents []string
	for i := range e.Policies {
		// A policy's status would be written as an empty one.
		policy := map[string]any{"apiVersion": e.Policies[i].APIVersion, "kind": e.Policies[i].Kind, "metadata": e.Policies[i].ObjectMeta, "spec": e.Policies[i].Spec}
		for _, object := range []any{policy, e.Bindings[i]} {
			// These types hold nothing that cannot be encoded.
			data, _ := yaml.Marshal(object)
			documents = append(documents, string(data))
		}
	}
	return []byte(text + strings.Join(documents, "---\n"))
}
