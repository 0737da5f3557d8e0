// Package importer owns the way in: it turns ValidatingAdmissionPolicies and Kyverno's ValidatingPolicies into
// ValidationRules that give the same verdicts.
//
// CEL has three outcomes where a rule's condition has two, so each expression becomes a term that says where it is
// true, where it is false and where it is an error. A policy is translated once for each kind that it matches, with
// that kind's types, and the kinds that come out alike share a rule.
package importer

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"proviso.dev/proviso/api/v1alpha1"
	"proviso.dev/proviso/internal/expr/diag"
	"proviso.dev/proviso/internal/expr/value"
	"proviso.dev/proviso/internal/manifest"
	"proviso.dev/proviso/internal/rule"
	"proviso.dev/proviso/internal/vet"
)

// Finding is something to say about a place in the input.
type Finding struct {
	diag.Position
	// Policy is the name of the policy that it is about, if there is one.
	Policy  string
	Message string
}

// Text gives the message, after the policy's name if there is one.
func (f *Finding) Text() string { return strings.TrimPrefix(f.Policy+": ", ": ") + f.Message }

func findingIn(d *manifest.Document, at value.Path, format string, args ...any) *Finding {
	return &Finding{Position: d.Locate(at), Message: fmt.Sprintf(format, args...)}
}

// Rule is an imported rule, and the comments to write above it.
type Rule struct {
	*v1alpha1.ValidationRule
	Comments []string
}

// Result is the outcome of an import.
type Result struct {
	Rules []Rule
	// Refusals name what was not carried over, and Remarks what was, with a difference or a doubt.
	Refusals, Remarks []*Finding
	// Policies is how many there were, and Imported how many of them are written whole.
	Policies, Imported int
	// Lengths has, for each imported policy, the characters of a binding's expressions over those of the original's.
	Lengths []float64
}

// importer is one run.
type importer struct {
	Result
	ctx       context.Context
	env       vet.Env
	documents []*manifest.Document
	names     map[string]bool
}

// Import translates the policies among some documents. Each rule that it gives has passed the checks on apply in env.
func Import(ctx context.Context, documents []*manifest.Document, env vet.Env) Result {
	im := &importer{ctx: ctx, env: env, documents: documents, names: map[string]bool{}}
	for _, p := range im.read() {
		if ctx.Err() != nil {
			break
		}
		im.policy(p)
	}
	return im.Result
}

func (im *importer) policy(p *policy) {
	im.Policies++
	refused := len(im.Refusals)
	var written []Rule
	for _, in := range im.instances(p) {
		rules, refusal := in.rules()
		if refusal != nil {
			im.refuse(p.document.Name, refusal)
		}
		if im.Rules = append(im.Rules, rules...); written == nil {
			written = rules
		}
	}
	if len(im.Refusals) == refused {
		im.Imported++
		im.Lengths = append(im.Lengths, float64(lengthOf(written))/float64(max(p.length(), 1)))
	}
}

func (im *importer) refuse(policy string, f *Finding) {
	im.Refusals = appendFinding(im.Refusals, policy, f)
}

func appendFinding(list []*Finding, policy string, f *Finding) []*Finding {
	if f.Policy = policy; slices.ContainsFunc(list, func(other *Finding) bool { return *other == *f }) {
		return list
	}
	return append(list, f)
}

// rules translates one binding of a policy, whole or not at all.
func (in *instance) rules() ([]Rule, *Finding) {
	targets, refusal := in.targets()
	if refusal != nil {
		return nil, refusal
	}
	groups, refusal := in.groups(targets)
	if refusal != nil {
		return nil, refusal
	}
	var rules []Rule
	for _, g := range groups {
		r := in.assemble(g)
		if problems := vet.Review(in.ctx, rule.Compile(r), in.env).Problems; len(problems) > 0 {
			return in.afterReview(r, problems[0])
		}
		rules = append(rules, Rule{r, nil})
	}
	for _, remark := range in.remarks {
		in.Remarks = appendFinding(in.Remarks, in.document.Name, remark)
	}
	for i, g := range groups {
		name := in.name
		if i > 0 {
			group, _, _ := strings.Cut(g[0].pattern.Group, ".")
			name += "-" + cmp.Or(g[0].pattern.Subresource, strings.Trim(g[0].pattern.Kind, "*"), strings.Trim(group, "*"), "other")
		}
		rules[i].Name, rules[i].Comments = in.uniqueName(name), in.comments(g, rules[i].ValidationRule)
	}
	return rules, nil
}

// afterReview deals with a rule that the checks on apply refuse. They are stricter than CEL about fields,
// and about messages, which only fail softly in the original; both have a way out.
func (in *instance) afterReview(r *v1alpha1.ValidationRule, problem *diag.Diagnostic) ([]Rule, *Finding) {
	if !in.unchecked && (problem.ID == diag.UnknownField || problem.ID == diag.UnknownKey) {
		in.unchecked = true
		in.remarks = append(in.remarks, findingIn(in.document, validationsPath, "some fields are read in brackets, since %s", problem.Message))
		return in.rules()
	}
	if keys := problem.Path.Keys(); !in.plainMessages && len(keys) > 1 && problem.Path[len(problem.Path)-1].Key == "message" {
		in.plainMessages = true
		in.remarks = append(in.remarks, findingIn(in.document, validationsPath,
			"the rule has the plain messages, since a messageExpression would be refused: %s", problem.Message))
		return in.rules()
	}
	at := validationsPath
	if keys := problem.Path.Keys(); len(keys) > 1 && keys[1] == "variables" {
		name := r.Spec.Variables[problem.Path[2].Index].Name
		if i := slices.IndexFunc(in.variables, func(v variable) bool { return v.name == name }); i >= 0 {
			at = in.variables[i].source.path
		}
	} else if len(keys) > 1 && keys[1] == "match" {
		at = constraintsPath
	}
	return nil, findingIn(in.document, at, "its translation would be refused on apply: %s", problem.Summary())
}

func (im *importer) uniqueName(wanted string) string {
	const longest = 240
	wanted = strings.Trim(strings.Map(func(r rune) rune {
		if 'a' <= r && r <= 'z' || '0' <= r && r <= '9' || r == '.' {
			return r
		}
		return '-'
	}, strings.ToLower(wanted[:min(len(wanted), longest)])), "-.")
	name := wanted
	for n := 2; im.names[name]; n++ {
		name = fmt.Sprint(wanted, "-", n)
	}
	im.names[name] = true
	return name
}

func visibleLength(texts ...string) (n int) {
	for _, text := range texts {
		n += len([]rune(strings.Join(strings.Fields(text), "")))
	}
	return n
}

func lengthOf(rules []Rule) (n int) {
	for _, r := range rules {
		n += visibleLength(r.Spec.Match.When)
		for _, v := range r.Spec.Variables {
			n += visibleLength(v.Expression)
		}
		for _, c := range r.Spec.Conditions {
			n += visibleLength(c.ForEach, c.Expression)
		}
	}
	return n
}

func (p *policy) length() (n int) {
	for _, v := range p.variables {
		n += visibleLength(v.source.text)
	}
	for _, v := range p.validations {
		n += visibleLength(v.expression.text)
	}
	for _, c := range p.matchConditions {
		n += visibleLength(c.text)
	}
	return n
}
