package rule

import (
	"encoding/json"
	"slices"

	"proviso.dev/proviso/api/v1alpha1"
	"proviso.dev/proviso/internal/expr/diag"
	"proviso.dev/proviso/internal/expr/ir"
	"proviso.dev/proviso/internal/expr/value"
	"proviso.dev/proviso/internal/kinds"
)

// The limits on the NamespacedValidationRules of one namespace.
const (
	MaxTeamRules = 32
	// MaxTeamRuleBytes bounds a spec, as JSON.
	MaxTeamRuleBytes = 32 << 10
)

// NamespaceOf is the namespace of a team's rule, and empty for a cluster rule, even if a file gives that a stray one.
func NamespaceOf(source *v1alpha1.ValidationRule) string {
	if source.Kind != v1alpha1.NamespacedRuleKind {
		return ""
	}
	return source.Namespace
}

// NameOf is a rule's name, after its namespace and a slash for a team's. So none can pass for a cluster rule.
func NameOf(source *v1alpha1.ValidationRule) string {
	if namespace := NamespaceOf(source); namespace != "" {
		return namespace + "/" + source.Name
	}
	return source.Name
}

// Namespace is the only one in which a team's rule applies. It is empty for a cluster rule.
func (r *Rule) Namespace() string { return r.namespace }

// withinSize keeps a team's rule that is too large from being compiled.
func (c *compiler) withinSize() bool {
	if c.namespace == "" {
		return true
	}
	// A spec that was decoded can be encoded.
	data, _ := json.Marshal(c.spec)
	if len(data) > MaxTeamRuleBytes {
		c.problem(diag.Confined, specPath(), "a namespaced rule has at most %d KiB of spec, and this has %d bytes; split it, or drop some tests", MaxTeamRuleBytes>>10, len(data))
	}
	return len(data) <= MaxTeamRuleBytes
}

// confine refuses what a team's rule may not do, as far as that is known without a cluster. Judging enforces the
// same, so this is only to say so early.
func (c *compiler) confine() {
	if c.namespace == "" {
		return
	}
	if c.spec.ExternalExceptions == v1alpha1.ExternalExceptionsAllow {
		c.problem(diag.Confined, specPath("externalExceptions"), "a ValidationException names cluster rules only; list the exceptions in spec.exceptions")
	}
	c.Match.Selections = slices.DeleteFunc(c.Match.Selections, func(s Selection) bool {
		own := s.Group == v1alpha1.Group || s.Group == kinds.ReportGroup
		if own {
			c.problem(diag.Confined, s.Path, "a namespaced rule cannot judge %s, so that rules, exceptions and reports can always be written", s.Pattern)
		}
		return own
	})
	if !slices.ContainsFunc(c.Match.Selections, func(s Selection) bool { return s.GroupKind() == kinds.Secret }) {
		return
	}
	for _, read := range c.Reads.All().Reads {
		if (read.Input == Object || read.Input == OldObject) && revealsSecret(read) {
			c.problems = append(c.problems, ir.Errorf(diag.Confined, read.At,
				"a namespaced rule sees the keys of a Secret and never its values, since its verdicts would reveal them"))
			return
		}
	}
}

func revealsSecret(read ir.Read) bool {
	inData := read.Path.HasPrefix(value.PathOf("data")) || read.Path.HasPrefix(value.PathOf("stringData"))
	return inData && (read.Extent == ir.Whole || len(read.Path) > 1 && read.Extent != ir.Presence)
}
