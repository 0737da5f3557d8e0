package precheck

import (
	"cmp"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"

	celgo "github.com/google/cel-go/cel"
	"github.com/google/cel-go/common/types"
	registrationv1 "k8s.io/api/admissionregistration/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"
	plugincel "k8s.io/apiserver/pkg/admission/plugin/cel"

	"proviso.dev/proviso/api/v1alpha1"
	library "proviso.dev/proviso/charts/proviso-rules"
	"proviso.dev/proviso/internal/cel"
	"proviso.dev/proviso/internal/judge"
	"proviso.dev/proviso/internal/rule"
)

// policy is an exported one, compiled when it is first needed.
type policy struct {
	spec     registrationv1.ValidatingAdmissionPolicySpec
	action   v1alpha1.Action
	compiled func() [3]plugincel.ConditionEvaluator
}

func policiesOf(e *cel.Exported) (policies []policy) {
	for i, p := range e.Policies {
		policies = append(policies, policy{p.Spec, v1alpha1.Action(e.Bindings[i].Spec.ValidationActions[0]), sync.OnceValue(func() [3]plugincel.ConditionEvaluator {
			var conditions, validations, messages []string
			for _, c := range p.Spec.MatchConditions {
				conditions = append(conditions, c.Expression)
			}
			for _, v := range p.Spec.Validations {
				// Of two names that start alike, the longer comes later.
				for _, variable := range slices.Backward(p.Spec.Variables) {
					v.Expression = strings.ReplaceAll(v.Expression, "variables."+variable.Name, "("+variable.Expression+")")
				}
				validations, messages = append(validations, v.Expression), append(messages, cmp.Or(v.MessageExpression, fmt.Sprintf("%q", v.Message)))
			}
			return [3]plugincel.ConditionEvaluator{
				must(compile(cel.FirstWithPolicies, celgo.BoolType, conditions...)), must(compile(cel.FirstWithPolicies, celgo.BoolType, validations...)),
				must(compile(cel.FirstWithPolicies, celgo.StringType, messages...)),
			}
		})})
	}
	return policies
}

// objections returns the message of each validation that fails.
func (p policy) objections(r *request) (messages []string, _ error) {
	namespace := namespaceNamed(r.judged.Namespace)
	matches := slices.ContainsFunc(p.spec.MatchConstraints.ResourceRules, func(rule registrationv1.NamedRuleWithOperations) bool {
		return rule.APIGroups[0] == r.target.Group && rule.Resources[0] == r.target.Resource && slices.Contains(rule.Operations, registrationv1.OperationType(r.target.Operation))
	})
	if !matches || !must(metav1.LabelSelectorAsSelector(p.spec.MatchConstraints.NamespaceSelector)).Matches(labels.Set(namespace.Labels)) {
		return nil, nil
	}
	if met, err := r.meets(p.compiled()[0], nil); !met || err != nil {
		return nil, err
	}
	results, err := r.evaluate(p.compiled()[1], namespace)
	if err != nil {
		return nil, err
	}
	texts, err := r.evaluate(p.compiled()[2], namespace)
	for i := range texts {
		if results[i].EvalResult != types.True {
			messages = append(messages, texts[i].EvalResult.Value().(string))
		}
	}
	return messages, err
}

// compareExport holds a rule's policies to its verdicts and messages, or if they are stricter, to no less.
func compareExport(t *testing.T, r *rule.Rule, requests []*request, count *tally) {
	t.Helper()
	exported, err := cel.Export(r, cel.ExportOptions{AllowStricter: true, Catalog: catalog})
	if err != nil {
		return
	}
	// No request here is forgiven in silence, so that gap makes no difference.
	exact := !slices.ContainsFunc(exported.Differences, func(g cel.Gap) bool { return g.Path.String() != "spec.existingViolations" })
	policies, set := policiesOf(exported), judge.NewSet([]*rule.Rule{r}, catalog)
	for _, request := range requests {
		fail := func(format string, args ...any) {
			t.Helper()
			t.Fatalf("%s\nrequest: %s\nrule: %.1500s\n%.2500s", fmt.Sprintf(format, args...), request.json, must(json.Marshal(r.Source().Spec.Conditions)), strings.Join(strings.Fields(string(exported.YAML())), " "))
		}
		var action v1alpha1.Action
		var messages []string
		for _, p := range policies {
			found, err := p.objections(request)
			if err != nil {
				fail("the policy fails: %.300s", err)
			} else if len(found) > 0 {
				action, messages = p.action, append(messages, found...)
			}
		}
		var want v1alpha1.Action
		for _, result := range request.verdict(set).Results {
			for _, v := range result.Violations {
				if v.Existing {
					v.Action = v1alpha1.ActionDeny
				}
				want = cmp.Or(want, v.Action)
				plain := v.Err == nil && !strings.ContainsAny(v.Message, `\`) && !strings.Contains(v.Message, "<hidden>")
				squeezed := func(s string) string { return strings.Join(strings.Fields(s), "") }
				if exact && plain && isPrintable(messages) && !strings.Contains(squeezed(strings.Join(messages, "")), squeezed(v.Message)) {
					fail("the policy says %q, and the rule %q", messages, v.Message)
				}
			}
		}
		if action != want && (exact || want != "") {
			fail("the policy gives %q, and the rule %q", action, want)
		}
		count.add(t, outcome{objected: want != "", asked: action != ""}, nil)
	}
}

func isPrintable(messages []string) bool {
	return !strings.ContainsFunc(strings.Join(messages, ""), func(r rune) bool { return r < ' ' || r > '~' })
}

func TestAnExportedPolicyGivesTheRulesVerdict(t *testing.T) {
	t.Parallel()
	var count tally
	var pool []*request
	for seed := range uint64(share(48) / 100) {
		g := newGenerator(seed)
		if seed%100 == 0 {
			pool = somePool(g, 300)
		}
		from := g.IntN(len(pool) - 50)
		compareExport(t, g.rule("r"), pool[from:from+50], &count)
	}
	for i, source := range sourcesOf(must(library.All())) {
		rules := variants(source)
		compareExport(t, rules[len(rules)-1], nearSamples(newGenerator(uint64(i)), rules[0], 3), &count)
	}
	count.require(t, 15)
}
