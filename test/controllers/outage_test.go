package controllers

import (
	"fmt"
	"strings"

	. "github.com/onsi/gomega"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/yaml"

	"proviso.dev/proviso/api/v1alpha1"
	library "proviso.dev/proviso/charts/proviso-rules"
)

func outage(s *scenario) {
	// A custom workload's fields can hold anything, so beside one no rule on workloads is exact.
	s.kubectl("delete", "crd", "rollouts.argoproj.io")
	files, err := library.Rules("pod-security-baseline")
	s.Expect(err).NotTo(HaveOccurred())
	texts := []string{
		`{metadata: {name: advice}, spec: {action: Warn, match: {workloads: true}, conditions: [{expression: has(object.metadata.labels.owner)}]}}`,
		`{metadata: {name: lookup}, spec: {match: {kinds: [Pod, ConfigMap], namespaces: [default]}, conditions: [{expression: 'get("Namespace", "default") != null'}]}}`,
		`{metadata: {name: selected-lookup}, spec: {match: {kinds: [Secret], namespaceSelector: {matchLabels: {tier: gold}}}, conditions: [{expression: 'get("Namespace", "default") != null'}]}}`,
		`{metadata: {name: stricter}, spec: {action: Warn, actionOverrides: [{namespaceSelector: {matchLabels: {tier: gold}}, action: Deny}],
			match: {kinds: [ConfigMap]}, conditions: [{expression: 'NOT has(object.data.bad)'}]}}`,
	}
	own := len(texts)
	for _, file := range files {
		texts = append(texts, string(file.Text))
	}
	rules := make([]*v1alpha1.ValidationRule, len(texts))
	for i, text := range texts {
		s.Expect(yaml.Unmarshal([]byte(text), &rules[i])).To(Succeed())
		if rules[i].Spec.Tests = nil; i >= own {
			rules[i].Spec.Exceptions = []v1alpha1.Exception{{Names: []string{"node-agent"}, Reason: "it looks after the node"}}
		}
		s.create(rules[i])
		s.t.Cleanup(func() { s.Expect(s.Client.Delete(s.ctx, rules[i])).To(Succeed()) })
	}
	s.Expect(s.settle(s.ctx)).To(Succeed())
	s.Expect(s.AwaitPrecheck(s.ctx)).To(Succeed())
	for _, vr := range rules {
		s.Eventually(func() (*metav1.Condition, error) {
			err := s.get(vr)
			return meta.FindStatusCondition(vr.Status.Conditions, v1alpha1.ConditionPrechecked), err
		}).Should(HaveField("Reason", map[bool]string{true: "NeedsCall", false: "Exact"}[strings.HasSuffix(vr.Name, "lookup")]), func() string { return fmt.Sprintf("%s: %+v", vr.Name, vr.Status.Conditions) })
	}

	web := s.workload("Deployment", "web")
	s.Expect(s.try(s.workload("Deployment", "bad", privileged).Object)).To(MatchError(ContainSubstring("must not be privileged")))
	gold := metav1.ObjectMeta{Namespace: s.named("").Namespace + "-gold", Name: "settings"}
	s.create(&corev1.Namespace{ObjectMeta: metav1.ObjectMeta{Name: gold.Namespace, Labels: map[string]string{"tier": "gold"}}})
	badData := map[string]string{"bad": "yes"}
	// The denial makes two calls, one of them for the sake of the warning elsewhere.
	s.Expect(s.try(&corev1.ConfigMap{ObjectMeta: gold, Data: badData})).To(MatchError(ContainSubstring("stricter: this condition is not met")))
	s.Expect(s.try(&corev1.ConfigMap{ObjectMeta: s.named("settings"), Data: badData})).To(Succeed())
	s.Expect(s.try(&corev1.Secret{ObjectMeta: gold})).To(Succeed())
	var counted float64
	for _, r := range s.Replicas() {
		metrics, err := r.Metrics(s.ctx)
		s.Expect(err).NotTo(HaveOccurred())
		counted += metrics.Sum("proviso_rule_results_total", map[string]string{"rule": "stricter", "result": "fail"})
	}
	s.Expect(counted).To(BeEquivalentTo(2))

	for _, r := range s.Replicas() {
		s.Expect(r.Kill()).To(Succeed())
	}
	defer func() { s.Expect(s.Sync(s.ctx)).To(Succeed()) }()

	failTheCall := MatchError(ContainSubstring("failed calling webhook"))
	s.start(append(s.oneOfEachKind(), web)...)
	s.restart(web)
	s.awaitRolledOut(web)
	s.Expect(s.scale(web, 3)).To(Succeed())
	for _, bad := range []edit{privileged, hostPID, hostNetwork, nodeLogs} {
		for _, kind := range kinds {
			s.Expect(s.try(s.workload(kind, "bad", bad).Object)).To(failTheCall)
		}
		s.Expect(s.try(s.podLike(s.workload("Deployment", "bad", bad), "bad"))).To(failTheCall)
		s.Expect(s.change(web, bad)).To(failTheCall)
	}
	s.Expect(s.try(s.podLike(s.workload("Deployment", "agent", privileged), "node-agent"))).To(Succeed())
	s.Expect(s.try(&corev1.ConfigMap{ObjectMeta: s.named("settings")})).To(Succeed())
	s.Expect(s.try(&corev1.ConfigMap{ObjectMeta: metav1.ObjectMeta{Namespace: "default", Name: "settings"}})).To(failTheCall)
	s.Expect(s.try(&corev1.Secret{ObjectMeta: s.named("settings")})).To(Succeed())
	s.Expect(s.try(&corev1.Secret{ObjectMeta: gold})).To(failTheCall)
	s.Expect(s.try(&corev1.ConfigMap{ObjectMeta: s.named("settings"), Data: badData})).To(Succeed())
	s.Expect(s.try(&corev1.ConfigMap{ObjectMeta: gold})).To(Succeed())
	s.Expect(s.try(&corev1.ConfigMap{ObjectMeta: gold, Data: badData})).To(failTheCall)
}
