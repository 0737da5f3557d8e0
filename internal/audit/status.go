package audit

import (
	"fmt"
	"strings"

	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"proviso.dev/proviso/api/v1alpha1"
	"proviso.dev/proviso/internal/rule"
)

// The reasons of the Audited condition.
const (
	// True: Every stored object that the rule matches was judged.
	reasonComplete = "Complete"
	// No audit has covered this generation of the rule yet.
	reasonPending = "Pending"
	// The rule needs a request, which a stored object does not have.
	reasonSkipped = "Skipped"
	// Proviso could not list a kind that the rule matches.
	reasonNotListed = "NotListed"
	// The rule ended in an error on some objects.
	reasonErrors = "Errors"
)

// maxUnlistedShown keeps a wildcard rule's condition readable.
const maxUnlistedShown = 5

// tally is what one audit found for one rule.
type tally struct {
	skipped                   string
	failures, errors, excused int64
	// byAction counts the failures by the action in force, in the order of rule.Actions.
	byAction [len(rule.Actions)]int64
	// firstError names an object and why it could not be judged.
	firstError string
	// unlisted has a sentence for each kind.
	unlisted []string
}

func (t *tally) incomplete() bool { return t.errors > 0 || len(t.unlisted) > 0 }

// violations is nil unless it is known that there are some, or that there are none.
func (t *tally) violations() *int64 {
	if t.skipped != "" || t.failures == 0 && t.incomplete() {
		return nil
	}
	return new(t.failures)
}

func (t *tally) condition() *metav1.Condition {
	c := &metav1.Condition{Type: v1alpha1.ConditionAudited, Status: metav1.ConditionFalse}
	if t.skipped != "" {
		c.Reason, c.Message = reasonSkipped, "Stored objects are not judged by this rule, because "+t.skipped+"."
		return c
	}
	lines := []string{fmt.Sprintf("Objects that fail: %d. Excepted: %d.", t.failures, t.excused)}
	if !t.incomplete() {
		c.Status, c.Reason = metav1.ConditionTrue, reasonComplete
	} else {
		lines[0] = fmt.Sprintf("Not every object was judged. Of those that were, failing: %d. Excepted: %d.", t.failures, t.excused)
	}
	if t.errors > 0 {
		c.Reason, lines = reasonErrors, append(lines, fmt.Sprintf("Errors: %d. The first is in %s", t.errors, t.firstError))
	}
	if n := len(t.unlisted); n > 0 {
		c.Reason, lines = reasonNotListed, append(lines, t.unlisted[:min(n, maxUnlistedShown)]...)
		if n > maxUnlistedShown {
			lines = append(lines, fmt.Sprintf("More kinds that could not be listed: %d. The ClusterReport names them.", n-maxUnlistedShown))
		}
	}
	c.Message = strings.Join(lines, "\n")
	return c
}

// Status gives the count and the Audited condition that a rule should have, which are nil with the audit off.
// Until this replica has audited the rule, it keeps what stored says of the same generation.
func (a *Auditor) Status(r *rule.Rule, stored v1alpha1.ValidationRuleStatus) (*int64, *metav1.Condition) {
	if a.options.Interval == 0 || r == nil {
		return nil, nil
	}
	if tallies := a.tallies.Load(); tallies != nil && (*tallies)[r] != nil {
		t := (*tallies)[r]
		return t.violations(), t.condition()
	}
	if old := meta.FindStatusCondition(stored.Conditions, v1alpha1.ConditionAudited); old != nil && old.ObservedGeneration == r.Source().Generation {
		return stored.Violations, new(*old)
	}
	return nil, &metav1.Condition{
		Type: v1alpha1.ConditionAudited, Status: metav1.ConditionUnknown, Reason: reasonPending, Message: "No audit has covered this generation yet.",
	}
}
