package controller

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"proviso.dev/proviso/api/v1alpha1"
	"proviso.dev/proviso/internal/cluster"
	"proviso.dev/proviso/internal/judge"
	"proviso.dev/proviso/internal/kinds"
	"proviso.dev/proviso/internal/rule"
)

// The reasons of the Ready condition of a registered rule whose lookups are errors.
const (
	// The rule is in force, but Proviso has no grant for a kind that it looks up.
	reasonLookupForbidden = "LookupForbidden"
	// The rule is in force, but a kind that it looks up is not served or cannot be watched.
	reasonLookupUnavailable = "LookupUnavailable"
	// The rule is in force, but what it looks up does not fit in the caches.
	reasonLookupTooLarge = "LookupTooLarge"
	// The rule is in force, but a kind that it looks up is still being listed.
	reasonLookupPending = "LookupPending"
)

// lookupHealth gives the error that a lookup of a kind would have now.
type lookupHealth func(rule.Want) error

// LookupsChanged says that Options.LookupHealth has a new answer.
func (c *Controller) LookupsChanged() { c.statusChanged() }

// amend takes Ready back from a rule that cannot look up all that it names. old is the stored status.
func (health lookupHealth) amend(status *v1alpha1.ValidationRuleStatus, r *rule.Rule, catalog *kinds.Catalog, old v1alpha1.ValidationRuleStatus) {
	ready := meta.FindStatusCondition(status.Conditions, v1alpha1.ConditionReady)
	if health == nil || ready.Status != metav1.ConditionTrue {
		return
	}
	reason, message := health.trouble(r, catalog)
	if reason == "" {
		return
	}
	was := meta.FindStatusCondition(old.Conditions, v1alpha1.ConditionReady)
	if reason == reasonLookupPending && was != nil && was.ObservedGeneration == status.ObservedGeneration {
		// That a new leader is still listing says nothing new of the rule.
		*ready = *was
		return
	}
	withdrawReady(status, was, reason, message)
}

func (health lookupHealth) trouble(r *rule.Rule, catalog *kinds.Catalog) (reason, message string) {
	_, unserved := r.Lookups(catalog)
	var lines, pending []string
	reason = reasonLookupUnavailable
	for _, kind := range unserved {
		lines = append(lines, fmt.Sprintf("Looking up %s is an evaluation error: %v.", kind, judge.ErrUnservedLookup))
	}
	for _, kind := range r.Wants(catalog) {
		err := health(kind)
		if _, forbidden := errors.AsType[*cluster.MissingGrantError](err); forbidden {
			reason = reasonLookupForbidden
		}
		if _, tooLarge := errors.AsType[*cluster.TooLargeError](err); tooLarge && reason != reasonLookupForbidden {
			reason = reasonLookupTooLarge
		}
		line := fmt.Sprintf("Looking up %s is an evaluation error: %v.", kind.Plural, err)
		switch listing := errors.Is(err, cluster.ErrUnsynced); {
		case listing && !slices.Contains(pending, kind.Plural):
			pending = append(pending, kind.Plural)
		case !listing && err != nil && !slices.Contains(lines, line):
			lines = append(lines, line)
		}
	}
	switch {
	case len(lines) > 0:
		return reason, strings.Join(lines, "\n")
	case len(pending) > 0:
		return reasonLookupPending, "Listing what the rule looks up: " + strings.Join(pending, ", ") + "."
	default:
		return "", ""
	}
}
