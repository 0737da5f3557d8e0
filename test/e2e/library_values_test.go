package e2e

import (
	"strings"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	"sigs.k8s.io/yaml"

	"proviso.dev/proviso/api/v1alpha1"
	library "proviso.dev/proviso/charts/proviso-rules"
)

var _ = Describe("The rule library's values", func() {
	render := func(values string) (string, error) {
		return either(cluster.Helm(ctx, "template", libraryChart, "--values", libraryValues(values)))
	}
	specs := func(values string) map[string]v1alpha1.ValidationRuleSpec {
		GinkgoHelper()
		text, err := render(values)
		Expect(err).NotTo(HaveOccurred())
		found := map[string]v1alpha1.ValidationRuleSpec{}
		for _, document := range strings.Split("\n"+text, "\n---\n")[1:] {
			var vr v1alpha1.ValidationRule
			Expect(yaml.UnmarshalStrict([]byte(document), &vr)).To(Succeed())
			found[vr.Name] = vr.Spec
		}
		return found
	}

	It("change nothing in a rule but its action and tests", func() {
		files, err := library.All()
		Expect(err).NotTo(HaveOccurred())
		values := "rules:"
		for _, file := range files {
			values += "\n  " + file.Name + ": {}"
		}
		rendered := specs(values)
		for _, file := range files {
			var want v1alpha1.ValidationRule
			Expect(yaml.Unmarshal(file.Text, &want)).To(Succeed())
			want.Spec.Action, want.Spec.Tests = v1alpha1.ActionWarn, nil
			Expect(rendered[file.Name]).To(BeComparableTo(want.Spec), file.Name)
		}
	})

	It("combine from the top, the pack and the rule", func() {
		rendered := specs(`
			action: Audit
			existingViolations: Deny
			namespaces: [top]
			excludeNamespaces: [a]
			exceptions: [{users: [ci], reason: top, expires: 2040-01-31T00:00:00Z}]
			params: {keys: [top], min: 2}
			packs:
			  workloads: {action: Warn, namespaces: [pack], excludeNamespaces: [a, b], params: {keys: [pack]}}
			rules:
			  max-limit-request-ratio: {params: {ratios: {cpu: 1000000}}}
			  require-workload-labels:
			    action: Deny
			    namespaces: []
			    excludeNamespaces: [c]
			    exceptions: [{names: [web], reason: rule}]
			    params: {keys: [rule]}`)

		top, pack, own := rendered[libraryRules("pod-security-baseline")[0]], rendered["require-workload-annotations"], rendered["require-workload-labels"]
		Expect(top).To(And(HaveField("Action", v1alpha1.ActionAudit), HaveField("Match.Namespaces", ConsistOf("top"))))
		Expect(top.Exceptions).To(ConsistOf(HaveField("Expires.Time", BeTemporally("==", time.Date(2040, 1, 31, 0, 0, 0, 0, time.UTC)))))
		Expect(pack).To(And(HaveField("Action", v1alpha1.ActionWarn), HaveField("Match.Namespaces", ConsistOf("pack"))))
		Expect(pack.Params.Raw).To(MatchJSON(`{"keys": ["pack"]}`))
		Expect(own).To(And(HaveField("Action", v1alpha1.ActionDeny), HaveField("ExistingViolations", v1alpha1.ExistingViolationsDeny)))
		Expect(own.Match).To(And(HaveField("Namespaces", BeEmpty()), HaveField("ExcludeNamespaces", ConsistOf("a", "b", "c"))))
		Expect(own.Exceptions).To(ConsistOf(HaveField("Reason", "top"), HaveField("Reason", "rule")))
		Expect(own.Params.Raw).To(MatchJSON(`{"keys": ["rule"]}`))
		Expect(rendered["min-replica-count"].Params.Raw).To(MatchJSON(`{"min": 2}`))
		Expect(string(rendered["max-limit-request-ratio"].Params.Raw)).To(Equal(`{"ratios":{"cpu":1000000}}`))
	})

	It("give the rules what teams need, with the most specific override first", func() {
		rendered := specs(`
			externalExceptions: Allow
			exceptions: [{images: ["mesh.example.com/*"], reason: injected}]
			actionOverrides: [{namespaceSelector: {matchLabels: {env: prod}}, action: Deny}]
			rules:
			  baseline-no-privileged: {externalExceptions: Deny, actionOverrides: [{namespaces: [agents], action: Audit}]}`)
		top, own := rendered["baseline-no-host-ports"], rendered["baseline-no-privileged"]
		Expect(top).To(And(HaveField("ExternalExceptions", v1alpha1.ExternalExceptionsAllow), HaveField("ActionOverrides", HaveLen(1))))
		Expect(top.Exceptions).To(ConsistOf(HaveField("Images", ConsistOf("mesh.example.com/*"))))
		Expect(own.ExternalExceptions).To(Equal(v1alpha1.ExternalExceptionsDeny))
		Expect(own.ActionOverrides).To(HaveExactElements(HaveField("Action", v1alpha1.ActionAudit), HaveField("Action", v1alpha1.ActionDeny)))
	})

	It("need none that the first release lacked, as under --reuse-values", func() {
		Expect(specs("{externalExceptions: null, actionOverrides: null}")).To(HaveKey("baseline-no-privileged"))
	})

	DescribeTable("name a mistake",
		func(values string, parts ...string) { Expect(render(values)).Error().To(MatchError(say(parts...))) },
		Entry("an unknown pack", "packs: {image: {}}", `no pack "image"`, "access, images, lifecycle"),
		Entry("an unknown rule, even a disabled one", "rules: {max-replicas: {enabled: false}}", `no rule "max-replicas"`, "max-replica-count"),
		Entry("an unknown param of a rule", "rules: {max-replica-count: {params: {most: 1}}}", `rules.max-replica-count.params: there is no param "most"; the choices are: max`),
		Entry("an unknown param of a pack", "packs: {workloads: {params: {most: 1}}}", `packs.workloads.params: there is no param "most"`, "keys, max"),
		Entry("a param of no installed rule", "params: {ratios: {}}", `params: there is no param "ratios"`),
		Entry("a param of the wrong shape", "rules: {require-workload-labels: {params: {keys: team}}}", "needs a list, not a number or text"),
		Entry("an unknown value", "acton: Deny", "'acton' not allowed"),
		Entry("an unknown setting", "packs: {images: {acton: Deny}}", "'acton' not allowed"),
		Entry("an unknown action", "rules: {max-replica-count: {action: deny}}", "'Warn', 'Deny', 'Audit'"),
		Entry("an exception with no reason", "exceptions: [{users: [ci]}]", "missing property 'reason'"),
		Entry("an exception for everything", "packs: {images: {exceptions: [{reason: all}]}}", "missing property 'names'"),
		Entry("a pack that denies while what it includes warns", "packs: {pod-security-restricted: {action: Deny}}", "set packs.pod-security-baseline.action"),
	)
})
