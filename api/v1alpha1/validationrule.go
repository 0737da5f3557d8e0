package v1alpha1

import (
	apiextensionsv1 "k8s.io/apiextensions-apiserver/pkg/apis/apiextensions/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
)

// ValidationRule holds conditions that matching API requests must meet.
//
// +kubebuilder:object:root=true
// +kubebuilder:resource:scope=Cluster,shortName=vr
// +kubebuilder:subresource:status
// +kubebuilder:validation:XValidation:rule="!has(oldSelf.status) || !has(oldSelf.status.conditions) || oldSelf.status.conditions.exists(c, c.type == 'Prechecked' && c.reason != 'OldReplicas') || (has(oldSelf.spec.actionOverrides) || !has(self.spec.actionOverrides)) && (has(oldSelf.spec.exceptions) && oldSelf.spec.exceptions.exists(e, has(e.images)) || !has(self.spec.exceptions) || !self.spec.exceptions.exists(e, has(e.images)))",message="replicas of the first release may still be running, and would misread actionOverrides and an exception's images; try again once the upgrade has finished"
// +kubebuilder:printcolumn:name="Action",type=string,JSONPath=`.spec.action`
// +kubebuilder:printcolumn:name="Kinds",type=string,JSONPath=`.status.kinds`
// +kubebuilder:printcolumn:name="Ready",type=string,JSONPath=`.status.conditions[?(@.type=="Ready")].status`
// +kubebuilder:printcolumn:name="Violations",type=integer,JSONPath=`.status.violations`
// +kubebuilder:printcolumn:name="Audited",type=string,priority=1,JSONPath=`.status.conditions[?(@.type=="Audited")].reason`
// +kubebuilder:printcolumn:name="TypeChecked",type=string,priority=1,JSONPath=`.status.conditions[?(@.type=="TypeChecked")].status`
// +kubebuilder:printcolumn:name="Prechecked",type=string,priority=1,JSONPath=`.status.conditions[?(@.type=="Prechecked")].reason`
// +kubebuilder:printcolumn:name="Age",type=date,JSONPath=`.metadata.creationTimestamp`
type ValidationRule struct {
	metav1.TypeMeta `json:",inline"`
	// Standard object metadata.
	// +optional
	metav1.ObjectMeta `json:"metadata,omitempty"`

	// What the rule matches and what it requires.
	Spec ValidationRuleSpec `json:"spec"`

	// What Proviso last observed. Enforcement follows spec and never depends on status.
	// +optional
	Status ValidationRuleStatus `json:"status,omitzero"`
}

// ValidationRuleList is a list of ValidationRules.
//
// +kubebuilder:object:root=true
type ValidationRuleList struct {
	metav1.TypeMeta `json:",inline"`
	// Standard list metadata.
	// +optional
	metav1.ListMeta `json:"metadata,omitempty"`

	// The rules.
	Items []ValidationRule `json:"items"`
}

// ValidationRuleSpec says which requests a rule judges, and how.
type ValidationRuleSpec struct {
	// What the rule is for, in words. Shown in reports.
	// +optional
	Description string `json:"description,omitempty"`

	// How much a violation matters: Info, Low, Medium, High or Critical. Shown in reports.
	// +optional
	Severity Severity `json:"severity,omitempty"`

	// The requests that the rule judges.
	Match Match `json:"match"`

	// Any JSON. Expressions read it as `params`.
	// +optional
	Params *apiextensionsv1.JSON `json:"params,omitempty"`

	// Named expressions, read as `variables.NAME`. Each is computed when first read, at most once a
	// request, and may use the ones before it.
	// +optional
	// +listType=atomic
	// +kubebuilder:validation:MaxItems=64
	Variables []Variable `json:"variables,omitempty"`

	// What must be true of a matching request.
	// +listType=atomic
	// +kubebuilder:validation:MinItems=1
	// +kubebuilder:validation:MaxItems=64
	Conditions []Condition `json:"conditions"`

	// What a violation does. Deny refuses the request, Warn admits it with a warning to the client, and
	// Audit admits it silently and records it. Warn and Audit rules never block a request.
	// +optional
	// +kubebuilder:default=Deny
	Action Action `json:"action,omitempty"`

	// Other actions for some namespaces. The first that matches wins, and action holds where none does.
	// +optional
	// +listType=atomic
	// +kubebuilder:validation:MaxItems=16
	ActionOverrides []ActionOverride `json:"actionOverrides,omitempty"`

	// Whether an evaluation error, a stored rule that does not compile or an unreachable webhook counts
	// as a violation (Fail) or not (Ignore).
	// +optional
	// +kubebuilder:default=Fail
	FailurePolicy FailurePolicy `json:"failurePolicy,omitempty"`

	// Allow turns a violation into a warning on an update, when the old object had that same violation:
	// same condition, same item, same values. A new or changed violation is still denied.
	// +optional
	// +kubebuilder:default=Deny
	ExistingViolations ExistingViolations `json:"existingViolations,omitempty"`

	// Requests that may break the rule, each with a reason.
	// +optional
	// +listType=atomic
	// +kubebuilder:validation:MaxItems=256
	Exceptions []Exception `json:"exceptions,omitempty"`

	// Allow makes the rule honour the ValidationExceptions that name it. The default is Deny. A
	// NamespacedValidationRule honours none.
	// +optional
	ExternalExceptions ExternalExceptions `json:"externalExceptions,omitempty"`

	// What `^` means in this rule's expressions: Power or Xor. Without it, `^` is an error.
	// +optional
	Caret Caret `json:"caret,omitempty"`

	// Examples that run when the rule is applied. The rule is refused if one of them fails.
	// +optional
	// +listType=atomic
	// +kubebuilder:validation:MaxItems=256
	Tests []Test `json:"tests,omitempty"`
}

// Variable is a named expression.
type Variable struct {
	// The name after `variables.`: letters, digits and underscores, not starting with a digit.
	Name string `json:"name"`

	// The expression that gives the variable its value.
	Expression string `json:"expression"`
}

// Condition is one requirement of a rule.
type Condition struct {
	// Checks the expression once for each item, and reports each failing item by itself:
	// `c IN containers`, or nested, `c IN containers, p IN c.ports`.
	// +optional
	ForEach string `json:"forEach,omitempty"`

	// Must be true. It reads object, oldObject, request, namespaceObject, params and variables, and for
	// a Pod or a workload also pod, containers and images.
	// +optional
	Expression string `json:"expression"`

	// What to tell the sender when the expression is false. `\(expression)` inserts a value.
	// +optional
	Message string `json:"message,omitempty"`
}

// Action is what a violation does.
// +kubebuilder:validation:Enum=Deny;Warn;Audit
type Action string

// The actions.
const (
	ActionDeny  Action = "Deny"
	ActionWarn  Action = "Warn"
	ActionAudit Action = "Audit"
)

// ActionOverride gives a rule another action in some namespaces. It needs namespaces or namespaceSelector, and a
// namespace must match each that is given. A Namespace is in itself, and no other cluster-scoped object matches.
type ActionOverride struct {
	// Names or globs of namespaces.
	// +optional
	// +listType=atomic
	Namespaces []string `json:"namespaces,omitempty"`

	// Selects by the labels of the object's namespace.
	// +optional
	NamespaceSelector *metav1.LabelSelector `json:"namespaceSelector,omitempty"`

	// What a violation does there.
	Action Action `json:"action"`
}

// ExternalExceptions says whether a rule honours ValidationExceptions.
// +kubebuilder:validation:Enum=Deny;Allow
type ExternalExceptions string

// The choices for external exceptions.
const (
	ExternalExceptionsDeny  ExternalExceptions = "Deny"
	ExternalExceptionsAllow ExternalExceptions = "Allow"
)

// FailurePolicy says whether a failure to judge counts as a violation.
// +kubebuilder:validation:Enum=Fail;Ignore
type FailurePolicy string

// The failure policies.
const (
	FailurePolicyFail   FailurePolicy = "Fail"
	FailurePolicyIgnore FailurePolicy = "Ignore"
)

// ExistingViolations says whether an update may keep a violation that the object already has.
// +kubebuilder:validation:Enum=Deny;Allow
type ExistingViolations string

// The choices for existing violations.
const (
	ExistingViolationsDeny  ExistingViolations = "Deny"
	ExistingViolationsAllow ExistingViolations = "Allow"
)

// Caret is the meaning of the ^ operator.
// +kubebuilder:validation:Enum=Power;Xor
type Caret string

// The meanings of ^.
const (
	CaretPower Caret = "Power"
	CaretXor   Caret = "Xor"
)

// Severity is how much a violation matters.
// +kubebuilder:validation:Enum=Info;Low;Medium;High;Critical
type Severity string

// The severities, mildest first.
const (
	SeverityInfo     Severity = "Info"
	SeverityLow      Severity = "Low"
	SeverityMedium   Severity = "Medium"
	SeverityHigh     Severity = "High"
	SeverityCritical Severity = "Critical"
)
