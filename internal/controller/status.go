package controller

import (
	"slices"
	"strings"

	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"proviso.dev/proviso/api/v1alpha1"
	"proviso.dev/proviso/internal/expr/diag"
	"proviso.dev/proviso/internal/judge"
	"proviso.dev/proviso/internal/rule"
	"proviso.dev/proviso/internal/vet"
	"proviso.dev/proviso/internal/wording"
)

// The reasons of the Ready condition.
const (
	// True: Every replica enforces the rule, and can read the objects that it needs.
	reasonRegistered = "Registered"
	// The rule was stored while Proviso was down, and does not compile.
	reasonInvalid = "Invalid"
	// The webhook configuration does not cover the rule yet.
	reasonNotRegistered = "NotRegistered"
)

// The reasons of the TypeChecked condition, beside reasonInvalid.
const (
	// True: The rule agrees with the schemas. The message lists any warnings.
	reasonPassed = "Passed"
	// The present schemas show a mistake in the rule.
	reasonMismatch = "Mismatch"
	// A kind is not served yet, or its schema cannot be read.
	reasonNoSchema = "NoSchema"
)

// maxMessageBytes keeps a condition readable, and well within the 32,768 that its schema allows.
const maxMessageBytes = 4096

// statusOf returns the status that a rule should have. What it does not compute stays as in old.
func statusOf(c *compiled, result *outcome, old v1alpha1.ValidationRuleStatus) v1alpha1.ValidationRuleStatus {
	status := old
	status.Conditions = slices.Clone(old.Conditions)
	status.ObservedGeneration = c.generation
	status.Kinds = ""
	if c.rule != nil {
		status.Kinds = c.rule.KindsSummary()
	}
	setCondition(&status, readiness(c, result, old))
	if was := meta.FindStatusCondition(old.Conditions, v1alpha1.ConditionPrechecked); result.obstacle == "" || was == nil || was.ObservedGeneration != c.generation {
		setCondition(&status, result.precheck.condition(c))
	}
	return status
}

func setCondition(status *v1alpha1.ValidationRuleStatus, condition metav1.Condition) (changed bool) {
	condition.ObservedGeneration = status.ObservedGeneration
	// JSON would change a broken character, and the stored message would never equal this one.
	condition.Message = strings.ToValidUTF8(wording.Cut(condition.Message, maxMessageBytes), "")
	return meta.SetStatusCondition(&status.Conditions, condition)
}

// withdrawReady makes Ready false. was is the stored condition, if any, whose time of transition may still hold.
func withdrawReady(status *v1alpha1.ValidationRuleStatus, was *metav1.Condition, reason, message string) {
	if was != nil {
		*meta.FindStatusCondition(status.Conditions, v1alpha1.ConditionReady) = *was
	}
	setCondition(status, metav1.Condition{Type: v1alpha1.ConditionReady, Status: metav1.ConditionFalse, Reason: reason, Message: message})
}

func readiness(c *compiled, result *outcome, old v1alpha1.ValidationRuleStatus) metav1.Condition {
	ready := metav1.Condition{Type: v1alpha1.ConditionReady, Status: metav1.ConditionFalse}
	if problems := c.problems(); len(problems) > 0 {
		ready.Reason, ready.Message = reasonInvalid, strings.Join(problems, "\n")
		return ready
	}
	if !result.enforces(c, old) {
		ready.Reason, ready.Message = reasonNotRegistered, result.obstacle
		return ready
	}
	if result.oldReplicas && misreadByOldReplicas(c.rule) {
		ready.Reason, ready.Message = reasonNotRegistered, "replicas of the first release are still running, and they misread actionOverrides and an exception's images"
		return ready
	}
	ready.Status, ready.Reason, ready.Message = metav1.ConditionTrue, reasonRegistered, "The rule is compiled and registered."
	if unserved := c.rule.Unserved(result.catalog); len(unserved) > 0 {
		ready.Message += " Not served by the cluster yet, and enforced once they are: " + strings.Join(unserved, ", ") + "."
	}
	if missing := vet.MissingCRDs(result.catalog); missing != "" {
		ready.Message += " " + missing
	}
	return ready
}

// typeCondition words a rule's check. missed says that a schema was asked for and could not be had.
func typeCondition(findings vet.Findings, missed bool, unserved []string) metav1.Condition {
	summaries := func(problems []*diag.Diagnostic) (lines []string) {
		for _, problem := range problems {
			line := problem.Summary()
			if problem.Severity == diag.Warning {
				line += problem.Label()
			}
			lines = append(lines, line)
		}
		return lines
	}
	checked := metav1.Condition{Type: v1alpha1.ConditionTypeChecked}
	lines := summaries(findings.Warnings)
	switch {
	case len(findings.Problems) > 0:
		checked.Status, checked.Reason, lines = metav1.ConditionFalse, reasonMismatch, summaries(findings.Problems)
	case len(unserved) > 0:
		checked.Status, checked.Reason = metav1.ConditionUnknown, reasonNoSchema
		lines = slices.Insert(lines, 0, "Not served by the cluster yet, and checked once they are: "+strings.Join(unserved, ", ")+".")
	case missed:
		checked.Status, checked.Reason = metav1.ConditionUnknown, reasonNoSchema
	default:
		checked.Status, checked.Reason = metav1.ConditionTrue, reasonPassed
		lines = slices.Insert(lines, 0, "The rule agrees with the cluster's schemas.")
	}
	checked.Message = strings.Join(lines, "\n")
	return checked
}

func notTypeChecked(why string) metav1.Condition {
	return metav1.Condition{Type: v1alpha1.ConditionTypeChecked, Status: metav1.ConditionUnknown, Reason: reasonInvalid, Message: why}
}

// enforces reports whether the API server sends all requests that a rule needs, and names a revision that has the
// rule. A failed write leaves the rules that were registered before it in force.
func (o *outcome) enforces(c *compiled, old v1alpha1.ValidationRuleStatus) bool {
	if o.obstacle == "" {
		return true
	}
	was := meta.FindStatusCondition(old.Conditions, v1alpha1.ConditionReady)
	announced := o.announced || was != nil && was.ObservedGeneration == c.generation && was.Reason != reasonNotRegistered
	return announced && o.precheck.asksAbout(c) && o.registered != nil && o.registered.covers(judge.NewSet([]*rule.Rule{c.rule}, o.catalog).Targets())
}
