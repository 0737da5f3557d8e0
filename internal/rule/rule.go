// Package rule owns the compiled ValidationRule: its match, its expressions, what they read, and the inputs that
// they can name. A Rule is read-only. Package judge applies it to requests, and package vet checks it on apply.
package rule

import (
	"slices"

	"k8s.io/apimachinery/pkg/runtime/schema"

	"proviso.dev/proviso/api/v1alpha1"
	"proviso.dev/proviso/internal/expr"
	"proviso.dev/proviso/internal/expr/diag"
	"proviso.dev/proviso/internal/expr/ir"
	"proviso.dev/proviso/internal/expr/value"
	"proviso.dev/proviso/internal/kinds"
)

// Rule is a compiled ValidationRule. It can be shared between goroutines, and nothing in it may be changed.
type Rule struct {
	Match Match
	// When is nil if the rule has none, or none that can be trusted.
	When       *Condition
	Conditions []Condition
	// Exceptions are the sound ones. One with a mistake excuses nothing.
	// They excuse a whole request, and ImageExceptions only some containers' violations.
	Exceptions, ImageExceptions []*v1alpha1.Exception
	// HonoursExternal is set if the ValidationExceptions that name the rule hold too.
	HonoursExternal bool
	// Overrides are the sound actionOverrides, in order.
	Overrides []Override
	// IgnoresErrors is failurePolicy Ignore.
	IgnoresErrors bool

	// Scope has the resolved trees and their constants, and Reads what each of them reads.
	Scope *expr.Scope
	Reads *ir.Reads
	// Decisive is what the conditions and when can depend on, which leaves out messages.
	Decisive ir.Dependencies
	// LookupKinds are the kinds of the unit's Lookups.
	LookupKinds []kinds.Pattern

	source          *v1alpha1.ValidationRule
	name, namespace string
	action          v1alpha1.Action
	problems        []*diag.Diagnostic
	needs           []*expr.Need
}

// Condition is one of a rule's conditions, or its when.
type Condition struct {
	expr.Condition
	Tree *ir.Condition
	// Text is the expression on one line.
	Text string
	// Forgivable is set when existingViolations: Allow applies.
	Forgivable bool
	// AboutRequest is set if the result can depend on the sender, the time or the old object.
	AboutRequest bool
	// AboutObject is set if the result follows from the object, so that it says nothing against a request as such.
	AboutObject bool
	// AboutPod is set if the result can depend on pod, containers or images.
	AboutPod bool
}

// Name returns NameOf the rule.
func (r *Rule) Name() string { return r.name }

// Source returns what the rule was compiled from.
func (r *Rule) Source() *v1alpha1.ValidationRule { return r.source }

// Action returns what a violation does where no override holds, with the default applied.
func (r *Rule) Action() v1alpha1.Action { return r.action }

// Problems lists what keeps the rule from compiling.
func (r *Rule) Problems() []*diag.Diagnostic { return r.problems }

// Blocking reports whether a request must be refused when the rule cannot judge it, in some namespace.
func (r *Rule) Blocking() bool { return r.MayTake(v1alpha1.ActionDeny) && !r.IgnoresErrors }

// ReadsField reports whether a verdict on an object of a kind can depend on a field of it, old or new.
func (r *Rule) ReadsField(kind schema.GroupKind, field ...string) bool {
	return r.ReadsPath(kind, value.PathOf(field...))
}

// ReadsPath is ReadsField for a path, which may lead through any item of a list.
func (r *Rule) ReadsPath(kind schema.GroupKind, path value.Path) bool {
	return slices.ContainsFunc(InDocuments(r.Decisive.Reads, kind), func(read ir.Read) bool {
		return (read.Input == Object || read.Input == OldObject) && read.Path.Overlaps(path)
	})
}

// NeedsNamespace reports whether the rule selects by a Namespace's labels or reads one, if only in a message.
func (r *Rule) NeedsNamespace() bool {
	return r.Match.NamespaceSelector != nil || r.Reads.All().Uses(NamespaceObject) ||
		slices.ContainsFunc(r.Overrides, func(o Override) bool { return o.Selector != nil })
}
