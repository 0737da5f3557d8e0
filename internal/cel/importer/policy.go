package importer

import (
	"encoding/json"
	"slices"
	"strings"

	admissionv1 "k8s.io/api/admissionregistration/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime/schema"
	kubejson "sigs.k8s.io/json"

	"proviso.dev/proviso/internal/expr/value"
	"proviso.dev/proviso/internal/kinds"
	"proviso.dev/proviso/internal/manifest"
)

const admissionGroup, kyvernoGroup = "admissionregistration.k8s.io", "policies.kyverno.io"

var validationsPath = value.PathOf("spec", "validations")

// policy is a policy of either origin.
type policy struct {
	document *manifest.Document
	metadata metav1.ObjectMeta
	spec     policySpec
	kyverno  bool

	variables       []variable
	validations     []validation
	matchConditions []*source
	// exceptions has the match conditions of each PolicyException that names the policy.
	exceptions [][]*source
	// doubts are remarks that hold for every binding.
	doubts []*Finding
}

type variable struct {
	name   string
	source *source
}

type validation struct {
	expression, messageExpression *source
	message                       string
}

// policySpec has the fields of a ValidatingAdmissionPolicy, and those that Kyverno adds.
type policySpec struct {
	admissionv1.ValidatingAdmissionPolicySpec `json:",inline"`

	ValidationActions    []admissionv1.ValidationAction `json:"validationActions"`
	WebhookConfiguration json.RawMessage                `json:"webhookConfiguration"`
	Evaluation           struct {
		Mode       string `json:"mode"`
		Admission  toggle `json:"admission"`
		Background toggle `json:"background"`
	} `json:"evaluation"`
	Autogen struct {
		PodControllers struct {
			Controllers []string `json:"controllers"`
		} `json:"podControllers"`
		ValidatingAdmissionPolicy toggle `json:"validatingAdmissionPolicy"`
	} `json:"autogen"`
}

type toggle struct {
	Enabled *bool `json:"enabled"`
}

func (t toggle) isOff() bool { return t.Enabled != nil && !*t.Enabled }

// decode reads an object's spec. It gives a remark for each field that it does not know.
func decode[Spec any](d *manifest.Document) (spec Spec, metadata metav1.ObjectMeta, unknown []*Finding, refusal *Finding) {
	var whole struct {
		metav1.TypeMeta `json:",inline"`
		Metadata        json.RawMessage `json:"metadata"`
		Spec            Spec            `json:"spec"`
		Status          json.RawMessage `json:"status"`
	}
	strays, err := kubejson.UnmarshalStrict(d.JSON, &whole, kubejson.DisallowUnknownFields)
	if err == nil && whole.Metadata != nil {
		err = kubejson.UnmarshalCaseSensitivePreserveInts(whole.Metadata, &metadata)
	}
	if err != nil {
		return spec, metadata, nil, findingIn(d, value.PathOf("spec"), "this is no valid %s: %v", d.Kind, err)
	}
	if d.Name == "" {
		return spec, metadata, nil, findingIn(d, value.PathOf("metadata"), "this %s has no name", d.Kind)
	}
	for _, stray := range strays {
		var at value.Path
		if field, ok := stray.(kubejson.FieldError); ok { //nolint:errorlint // The library returns these unwrapped.
			at = value.ParsePath(field.FieldPath())
		}
		unknown = append(unknown, findingIn(d, at, "%s is no field of a %s, and is left out", at, d.Kind))
	}
	return whole.Spec, metadata, unknown, nil
}

func kindOf(d *manifest.Document) schema.GroupKind {
	return schema.FromAPIVersionAndKind(d.APIVersion, d.Kind).GroupKind()
}

// foreignReason says why a policy of another sort cannot be imported, and is empty for any other object.
func foreignReason(kind schema.GroupKind) string {
	switch {
	case kind.Group == "kyverno.io" && (kind.Kind == "ClusterPolicy" || kind.Kind == "Policy" || kind.Kind == "PolicyException"):
		return "a legacy Kyverno " + kind.Kind + " is written in patterns and JMESPath; rewrite it for policies.kyverno.io, or as a rule"
	case strings.HasSuffix(kind.Group, ".gatekeeper.sh") && kind.Group != "config.gatekeeper.sh" && kind.Group != "status.gatekeeper.sh":
		return "Gatekeeper's templates and constraints, in Rego or not, are not read; rewrite this " + kind.Kind + " as a rule"
	case (kind.Group == kyvernoGroup || kind.Group == "kyverno.io") && strings.HasSuffix(kind.Kind, "Policy"),
		kind.Group == admissionGroup && kind.Kind == "MutatingAdmissionPolicy":
		return "a " + kind.Kind + " has no counterpart, since Proviso only validates, and calls no other service"
	case kind.Group != admissionGroup && strings.HasPrefix(kind.Kind, "ValidatingAdmissionPolicy"):
		return "a " + kind.Kind + " needs the apiVersion " + admissionGroup + "/v1"
	case kind.Kind == "ValidatingPolicy":
		return "a ValidatingPolicy needs an apiVersion in " + kyvernoGroup
	case kind.Group == kyvernoGroup && kind.Kind != "PolicyException", kind.Group == admissionGroup && !kinds.IsBuiltin(kind):
		return kind.Kind + " is no kind of policy in " + kind.Group + "; check its spelling"
	default:
		return ""
	}
}

// read finds the policies, and refuses those that are of another sort or are malformed.
func (im *importer) read() (policies []*policy) {
	for _, d := range im.documents {
		var refusal *Finding
		switch kind := kindOf(d); {
		case kind == schema.GroupKind{Group: admissionGroup, Kind: "ValidatingAdmissionPolicy"},
			kind.Group == kyvernoGroup && strings.TrimPrefix(kind.Kind, "Namespaced") == "ValidatingPolicy":
			var p *policy
			if p, refusal = readPolicy(d); refusal == nil {
				refusal = duplicateOf(p, policies)
			}
			if refusal == nil {
				policies = append(policies, p)
			}
		case foreignReason(kind) != "":
			refusal = findingIn(d, value.PathOf("kind"), "%s", foreignReason(kind))
		}
		if refusal != nil {
			im.Policies++
			im.refuse(d.Name, refusal)
		}
	}
	im.refuseOrphans()
	return policies
}

// duplicateOf refuses a second policy of one name if bindings could not tell the two apart.
func duplicateOf(p *policy, earlier []*policy) *Finding {
	for _, other := range earlier {
		if d := other.document; !p.kyverno && !other.kyverno && d.Name == p.document.Name {
			return findingIn(p.document, value.PathOf("metadata", "name"), "the policy at %s:%d has this name too", d.File, d.Line)
		}
	}
	return nil
}

func readPolicy(d *manifest.Document) (*policy, *Finding) {
	p := &policy{document: d, kyverno: kindOf(d).Group == kyvernoGroup}
	var refusal *Finding
	if p.spec, p.metadata, p.doubts, refusal = decode[policySpec](d); refusal != nil {
		return nil, refusal
	}
	at := func(list string, i int, key, text string) *source {
		return &source{document: d, path: value.PathOf("spec", list).Item(i).Field(key), text: text}
	}
	for i, v := range p.spec.Variables {
		p.variables = append(p.variables, variable{v.Name, at("variables", i, "expression", v.Expression)})
	}
	for i, v := range p.spec.Validations {
		read := validation{expression: at("validations", i, "expression", v.Expression), message: v.Message}
		if strings.TrimSpace(v.MessageExpression) != "" {
			read.messageExpression = at("validations", i, "messageExpression", v.MessageExpression)
		}
		p.validations = append(p.validations, read)
	}
	p.matchConditions = conditionsOf(d, p.spec.MatchConditions)
	if len(p.spec.AuditAnnotations) > 0 {
		p.doubts = append(p.doubts, findingIn(d, value.PathOf("spec", "auditAnnotations"),
			"auditAnnotations are left out; Proviso records only violations"))
	}
	switch mode, failure := p.spec.Evaluation.Mode, p.spec.FailurePolicy; {
	case mode != "" && mode != "Kubernetes":
		return nil, findingIn(d, value.PathOf("spec", "evaluation", "mode"), "a policy in mode %s judges no admission request", mode)
	case failure != nil && *failure != admissionv1.Fail && *failure != admissionv1.Ignore:
		return nil, findingIn(d, value.PathOf("spec", "failurePolicy"), "%q is not one of Fail and Ignore", *failure)
	case len(p.validations) == 0:
		return nil, findingIn(d, validationsPath, "it has no validations, and audit annotations alone have no counterpart")
	case p.spec.MatchConstraints == nil || len(p.spec.MatchConstraints.ResourceRules) == 0:
		return nil, findingIn(d, value.PathOf("spec", "matchConstraints"), "it has no matchConstraints.resourceRules, and so matches nothing")
	}
	return p, nil
}

func conditionsOf(d *manifest.Document, conditions []admissionv1.MatchCondition) (sources []*source) {
	for i, c := range conditions {
		sources = append(sources, &source{document: d, path: value.PathOf("spec", "matchConditions").Item(i).Field("expression"), text: c.Expression})
	}
	return sources
}

func (p *policy) ignoresErrors() bool {
	return p.spec.FailurePolicy != nil && *p.spec.FailurePolicy == admissionv1.Ignore
}

func isBinding(d *manifest.Document) bool {
	return kindOf(d) == schema.GroupKind{Group: admissionGroup, Kind: "ValidatingAdmissionPolicyBinding"}
}

func boundTo(d *manifest.Document) string { return d.Object.Path("spec", "policyName").Str() }

// refuseOrphans names the bindings and the exceptions whose policy is not in the input.
func (im *importer) refuseOrphans() {
	for _, d := range im.documents {
		isItsPolicy := func(p *manifest.Document) bool { return p.Kind == "ValidatingAdmissionPolicy" && p.Name == boundTo(d) }
		if isBinding(d) && !slices.ContainsFunc(im.documents, isItsPolicy) {
			im.refuse(d.Name, findingIn(d, value.PathOf("spec", "policyName"), "this binding's policy, %q, is not in the input", boundTo(d)))
		}
		if kindOf(d) != (schema.GroupKind{Group: kyvernoGroup, Kind: "PolicyException"}) {
			continue
		}
		for i, ref := range d.Object.Path("spec", "policyRefs").Items() {
			name := ref.Field("name").Str()
			if !slices.ContainsFunc(im.documents, func(p *manifest.Document) bool { return p != d && kindOf(p).Group == kyvernoGroup && p.Name == name }) {
				im.refuse(d.Name, findingIn(d, value.PathOf("spec", "policyRefs").Item(i), "this exception's policy, %q, is not in the input", name))
			}
		}
	}
}
