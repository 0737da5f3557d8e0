package controller

import (
	"bytes"
	"cmp"
	"maps"
	"slices"
	"time"

	admissionregistrationv1 "k8s.io/api/admissionregistration/v1"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"proviso.dev/proviso/api/v1alpha1"
	"proviso.dev/proviso/internal/judge"
	"proviso.dev/proviso/internal/webhook"
)

// Registration is the part of the ValidatingWebhookConfiguration that does not come from rules.
type Registration struct {
	// Name names the ValidatingWebhookConfiguration.
	Name string
	// Namespace, Service and Port are where the API server finds the webhook.
	Namespace, Service string
	Port               int32
	// ExcludedNamespaces are never sent. They must include Namespace.
	ExcludedNamespaces []string
	// Timeout is a whole number of seconds.
	Timeout time.Duration
}

type entryBuilder func(name string, key entryKey, targets []judge.Target, role webhook.Role) admissionregistrationv1.ValidatingWebhook

// entries builds the webhooks that send a view's targets. Equal input gives equal output, with every field that the
// API server would default already set, so that it can be compared with what is stored.
func (r Registration) entries(v view) []admissionregistrationv1.ValidatingWebhook {
	var entries []admissionregistrationv1.ValidatingWebhook
	build := func(name string, key entryKey, targets []judge.Target, role webhook.Role) admissionregistrationv1.ValidatingWebhook {
		path := key.route()
		if v.form == formCurrent {
			path += "/" + role.After(v.revision.String())
		}
		return r.entry(name, path, key, v.bundle, targets)
	}
	for key, targets := range byEntry(v.targets) {
		entries = append(entries, v.prechecks.addTo(build(key.name(), key, targets, webhook.RoleAlone), key, build)...)
	}
	slices.SortFunc(entries, func(a, b admissionregistrationv1.ValidatingWebhook) int { return cmp.Compare(a.Name, b.Name) })
	// Never blocking, so that a rule can be fixed while the webhook is down.
	return slices.Insert(entries, 0, r.entry(entryCheckRule, webhook.PathCheckRule, entryKey{}, v.bundle, []judge.Target{
		{Group: v1alpha1.Group, Version: v1alpha1.GroupVersion.Version, Resource: v1alpha1.Resource, Operation: v1alpha1.OperationCreate},
		{Group: v1alpha1.Group, Version: v1alpha1.GroupVersion.Version, Resource: v1alpha1.Resource, Operation: v1alpha1.OperationUpdate},
	}))
}

func (r Registration) excluded() []string { return sortedSet(r.ExcludedNamespaces) }

func (r Registration) namespaceSelector(key entryKey) *metav1.LabelSelector {
	if key.apart == apartNamespaces {
		return &metav1.LabelSelector{}
	}
	// The API server sets this label itself, so no namespace can claim another's exclusion.
	return &metav1.LabelSelector{MatchExpressions: []metav1.LabelSelectorRequirement{
		{Key: corev1.LabelMetadataName, Operator: metav1.LabelSelectorOpNotIn, Values: r.excluded()},
	}}
}

func (r Registration) entry(name, path string, key entryKey, bundle []byte, targets []judge.Target) admissionregistrationv1.ValidatingWebhook {
	policy := admissionregistrationv1.Ignore
	if key.blocking {
		policy = admissionregistrationv1.Fail
	}
	return admissionregistrationv1.ValidatingWebhook{
		Name: name,
		ClientConfig: admissionregistrationv1.WebhookClientConfig{
			Service:  &admissionregistrationv1.ServiceReference{Namespace: r.Namespace, Name: r.Service, Path: &path, Port: &r.Port},
			CABundle: bundle,
		},
		Rules:                   compactRules(targets),
		FailurePolicy:           &policy,
		MatchPolicy:             new(admissionregistrationv1.Equivalent),
		NamespaceSelector:       r.namespaceSelector(key),
		MatchConditions:         r.conditions(key, targets),
		ObjectSelector:          &metav1.LabelSelector{},
		SideEffects:             new(admissionregistrationv1.SideEffectClassNone),
		TimeoutSeconds:          new(int32(r.Timeout / time.Second)),
		AdmissionReviewVersions: []string{"v1"},
	}
}

// compactRules gives one rule to all resources of a group and version that share their operations. The API
// server scans the rules for every write in the cluster.
func compactRules(targets []judge.Target) []admissionregistrationv1.RuleWithOperations {
	type resource struct{ group, version, name string }
	operations := map[resource][]admissionregistrationv1.OperationType{}
	for _, t := range targets {
		key := resource{t.Group, t.Version, t.Resource}
		operations[key] = append(operations[key], admissionregistrationv1.OperationType(t.Operation))
	}
	resources := slices.SortedFunc(maps.Keys(operations), func(a, b resource) int {
		return cmp.Or(cmp.Compare(a.group, b.group), cmp.Compare(a.version, b.version), cmp.Compare(a.name, b.name))
	})

	var rules []admissionregistrationv1.RuleWithOperations
	versionStart := 0
	for n, r := range resources {
		if n > 0 && (r.group != resources[n-1].group || r.version != resources[n-1].version) {
			versionStart = len(rules)
		}
		sorted := slices.Compact(slices.Sorted(slices.Values(operations[r])))
		i := slices.IndexFunc(rules[versionStart:], func(other admissionregistrationv1.RuleWithOperations) bool {
			return slices.Equal(other.Operations, sorted)
		})
		if i >= 0 {
			rules[versionStart+i].Resources = append(rules[versionStart+i].Resources, r.name)
			continue
		}
		rules = append(rules, admissionregistrationv1.RuleWithOperations{
			Operations: sorted,
			Rule: admissionregistrationv1.Rule{
				APIGroups:   []string{r.group},
				APIVersions: []string{r.version},
				Resources:   []string{r.name},
				Scope:       new(admissionregistrationv1.AllScopes),
			},
		})
	}
	return rules
}

// targetsOf is the inverse of Registration.entries.
func targetsOf(entries []admissionregistrationv1.ValidatingWebhook) []judge.Target {
	var targets []judge.Target
	for _, entry := range entries {
		key, ok := parseEntryKey(entry.Name)
		if !ok {
			continue
		}
		for _, r := range entry.Rules {
			if len(r.APIGroups) != 1 || len(r.APIVersions) != 1 {
				continue
			}
			for _, resource := range r.Resources {
				for _, operation := range r.Operations {
					targets = append(targets, key.targets(judge.Target{
						Group: r.APIGroups[0], Version: r.APIVersions[0], Resource: resource, Operation: v1alpha1.Operation(operation),
					})...)
				}
			}
		}
	}
	return targets
}

// bundleOf returns the CA bundle that all entries hold, or nil.
func bundleOf(entries []admissionregistrationv1.ValidatingWebhook) []byte {
	if len(entries) == 0 {
		return nil
	}
	bundle := entries[0].ClientConfig.CABundle
	for _, entry := range entries {
		if len(bundle) == 0 || !bytes.Equal(entry.ClientConfig.CABundle, bundle) {
			return nil
		}
	}
	return bundle
}
