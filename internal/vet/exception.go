package vet

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"k8s.io/apimachinery/pkg/runtime/schema"

	"proviso.dev/proviso/api/v1alpha1"
	"proviso.dev/proviso/internal/expr/diag"
	"proviso.dev/proviso/internal/expr/value"
	"proviso.dev/proviso/internal/kinds"
	"proviso.dev/proviso/internal/rule"
)

// ExceptionReason says in a word how a ValidationException stands. It is the reason of the Honoured condition.
type ExceptionReason string

// The reasons of the Honoured condition.
const (
	// True: Every rule that the exception names honours it.
	Honoured ExceptionReason = "Honoured"
	// Only some of the rules honour it. `status.rules` gives the cause for each of the others.
	PartlyHonoured ExceptionReason = "PartlyHonoured"
	// The time in `expires` has passed.
	Expired ExceptionReason = "Expired"
	// The installation judges nothing in this namespace.
	NamespaceExcluded ExceptionReason = "NamespaceExcluded"
	// No ValidationRule has the name.
	NoSuchRule ExceptionReason = "NoSuchRule"
	// The rule does not set `externalExceptions: Allow`.
	NotAllowed ExceptionReason = "NotAllowed"
)

// Standing is what rules make of a ValidationException.
type Standing struct {
	Reason ExceptionReason
	Rules  []v1alpha1.ExceptedRule
	// Warnings say why it is not honoured, where it is not.
	Warnings []*diag.Diagnostic
}

// ReviewException says which of the rules that an exception names honour it. find returns nil for a name that no cluster
// rule has. excluded are the namespaces that are never judged.
func ReviewException(e *v1alpha1.ValidationException, find func(name string) *rule.Rule, excluded []string, now time.Time) (s Standing) {
	warn := func(reason ExceptionReason, id diag.ID, at value.Path, message string) string {
		s.Reason = cmp.Or(s.Reason, reason)
		s.Warnings = append(s.Warnings, diag.New(id, at, "%s", message).AsWarning())
		return s.Warnings[len(s.Warnings)-1].Message
	}
	var void string
	if expires := e.Spec.Expires; expires != nil && !now.Before(expires.Time) {
		void = warn(Expired, diag.NotHonoured, value.PathOf("spec", "expires"), "this exception ended at "+expires.UTC().Format(time.RFC3339)+", and excuses nothing")
	} else if slices.Contains(excluded, e.Namespace) {
		void = warn(NamespaceExcluded, diag.NotHonoured, value.PathOf("metadata", "namespace"), "this installation judges nothing in "+e.Namespace)
	}
	for i, name := range e.Spec.Rules {
		at, why := value.PathOf("spec", "rules").Item(i), void
		switch r := find(name); {
		case r == nil:
			why = warn(NoSuchRule, diag.NotHonoured, at, "no ValidationRule is named "+value.Printable(name))
		case !r.HonoursExternal:
			why = warn(NotAllowed, diag.NotHonoured, at, "the rule "+name+" does not set externalExceptions to Allow")
		}
		s.Rules = append(s.Rules, v1alpha1.ExceptedRule{Name: name, Honoured: why == "", Message: why})
	}
	if s.Reason == "" {
		s.Reason = Honoured
	} else if slices.ContainsFunc(s.Rules, func(r v1alpha1.ExceptedRule) bool { return r.Honoured }) {
		s.Reason = PartlyHonoured
	}
	return s
}

// Message puts the standing in words.
func (s Standing) Message() string {
	if len(s.Warnings) == 0 {
		return "Every rule that it names honours it."
	}
	lines := make([]string, len(s.Warnings))
	for i, warning := range s.Warnings {
		lines[i] = warning.Summary()
	}
	return strings.Join(lines, "\n")
}

// MissingCRDs says what a cluster lacks whose CRDs are older than the server, or returns "".
func MissingCRDs(catalog *kinds.Catalog) string {
	served := func(kind string) bool {
		_, ok := catalog.ByKind(schema.GroupKind{Group: v1alpha1.Group, Kind: kind})
		return ok
	}
	missing := slices.DeleteFunc([]string{v1alpha1.NamespacedRuleKind, v1alpha1.ExceptionKind}, served)
	if len(missing) == 0 || !served(v1alpha1.Kind) {
		return ""
	}
	return "Upgrade Proviso's CRDs: the cluster lacks " + strings.Join(missing, " and ") +
		", and an old ValidationRule CRD drops actionOverrides, externalExceptions and an exception's images."
}
