package e2e

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"net/http"
	"slices"
	"strings"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"proviso.dev/proviso/api/v1alpha1"
)

const (
	denyEverything = `{match: {kinds: ["*"], operations: [CREATE, UPDATE, DELETE]}, conditions: [{expression: "false", message: mine}]}`
	noPrivileged   = `
		match: {workloads: true}
		conditions: [{forEach: c IN containers, expression: NOT c.securityContext.privileged, message: '\(c.name) is privileged'}]`
)

func requiringOfConfigMaps(expression string) string {
	return fmt.Sprintf("{match: {kinds: [ConfigMap]}, conditions: [{expression: %q}]}", expression)
}

func withPrivileged(p *corev1.Pod, name, image string) *corev1.Pod {
	p.Spec.Containers = append(p.Spec.Containers, corev1.Container{Name: name, Image: image, SecurityContext: &corev1.SecurityContext{Privileged: new(true)}})
	return p
}

var _ = Describe("Teams", Ordered, ContinueOnFailure, func() {
	BeforeAll(func() {
		ownCluster()
		Expect(cluster.Install(ctx, quickStop, "--set=customWorkloads={Rollout.argoproj.io,Fleet.example.com=spec.pods}", "--set=webhookTimeout=10s")).To(Succeed())
	})

	It("add denials in their own namespace, with status and audit, and lift none under a cluster rule's name", func() {
		Expect(create(ownerless())).To(Succeed())
		Expect(create(in(newNamespace("other-", nil), ownerless()))).To(Succeed())
		nvr := enforceForTeam(teamRule("owner", ownerRequired))

		Expect(try(configMap("new", nil))).To(beDenied(namespace() + "/owner: name an owner"))
		Expect(try(in("default", ownerless()))).To(Succeed())
		Eventually(teamStatus).WithArguments(nvr, v1alpha1.ConditionTypeChecked).Should(HaveField("Reason", "Passed"))
		Eventually(teamStatus).WithArguments(nvr, v1alpha1.ConditionAudited).Should(HaveField("Reason", "Complete"))
		Expect(nvr.Status.Violations).To(HaveValue(BeEquivalentTo(1)))
		Eventually(kubectl).WithArguments("get", "reports", "-n", namespace(), "-o=jsonpath={.items[*].results[*].policy}").Should(Equal(namespace() + "/owner"))
		Expect(scan("", "-n", namespace())).To(endWith(1, namespace()+"/owner: name an owner"))

		enforce("owner", strings.Replace(ownerRequired, "name an owner", "the cluster's", 1))
		Expect(patch(nvr, `{"spec": {"exceptions": [{"names": ["*"], "reason": "mine"}]}}`)).To(Succeed())
		Eventually(try).WithArguments(configMap("new", nil)).Should(beDenied("\nowner: the cluster's"))
		Consistently(try).WithArguments(configMap("new", nil)).Should(beDenied())
	})

	It("are checked on apply as cluster rules are, and refused where they reach out", func() {
		for spec, want := range map[string]string{
			requiringOfConfigMaps("object.dta.owner != null"):                                               "did you mean data",
			ownerRequired + "\ntests: [{name: t, object: {data: {}}, expect: Pass}]":                        "expects Pass",
			requiringOfConfigMaps(`get("ConfigMap", "kube-system", "a") == null`):                           "only in its own namespace",
			requiringOfConfigMaps(`size(list("Node")) > 0`):                                                 "Node is cluster-scoped",
			requiringOfConfigMaps(`get("Secret", "a") == null`):                                             "a Secret cannot be looked up",
			`{match: {kinds: [Secret]}, conditions: [{expression: object.data.key.startsWith("a")}]}`:       "never its values",
			`{match: {kinds: [Namespace]}, conditions: [{expression: "false"}]}`:                            "Namespace is cluster-scoped",
			`{match: {kinds: [NamespacedValidationRule.proviso.dev]}, conditions: [{expression: "false"}]}`: "cannot judge",
			ownerRequired + "\ndescription: " + strings.Repeat("x", 40_000):                                 "at most 32 KiB",
		} {
			Expect(try(teamRule("hostile", spec))).To(beRefused(want))
		}
	})

	It("look up only their own namespace, and only what their author may list", func() {
		other := newNamespace("other-", nil)
		Expect(create(in(other, configMap("plan", map[string]string{"text": "classified"})))).To(Succeed())
		Expect(create(configMap("settings", nil))).To(Succeed())
		own := enforceForTeam(teamRule("own", requiringOfConfigMaps(`list("ConfigMap").map(c, c.metadata.name) == ["settings"]`)))
		Expect(try(owned())).To(Succeed())

		enforceForTeam(teamRule("spy", `{match: {kinds: [ConfigMap]}, conditions: [{expression: 'get("ConfigMap", object.data.owner, "plan") == null',
			message: '\(get("ConfigMap", object.data.owner, "plan").data.text)'}]}`))
		Expect(try(configMap("a", map[string]string{"owner": other}))).To(And(beDenied("only in its own namespace"), Not(MatchError(ContainSubstring("classified")))))

		kubectlAll("-n " + namespace() + " create rolebinding rules --clusterrole=proviso-namespaced-rules --user=eve")
		Eventually(func() error {
			_, err := cluster.KubectlWithInput(ctx, manifest(&v1alpha1.NamespacedValidationRule{
				ObjectMeta: metav1.ObjectMeta{Namespace: namespace(), Name: "eve"}, Spec: own.Spec,
			}), "create", "--as=eve", "-f", "-")
			return err
		}).Should(beRefused("configmaps, which you may not list"))
	})

	It("keep a wildcard to their namespace, and off their own deletion and their namespace's", func() {
		stored, held := owned(), configMap("held", nil)
		held.Finalizers = []string{"example.com/hold"}
		Expect(create(stored)).To(Succeed())
		Expect(create(held)).To(Succeed())
		nvr := enforceForTeam(teamRule("all", denyEverything))

		Expect(remove(stored)).To(beDenied("mine"))
		Expect(try(secret("s"))).To(beDenied("mine"))
		Expect(try(in("default", secret("s")))).To(Succeed())
		Expect(try(exception("e", "{rules: [r], reason: r}"))).To(Succeed())
		Expect(kubectl("label", "namespace", namespace(), "a=b")).To(say("labeled"))

		Expect(kubectl("delete", "namespace", namespace(), "--wait=false")).To(say("deleted"))
		Expect(remove(stored)).To(Succeed())
		Expect(remove(held)).To(Succeed())
		Expect(patch(held, `{"metadata": {"finalizers": null}, "data": {"state": "gone"}}`)).To(Succeed())
		Expect(remove(nvr)).To(Succeed())
	})

	It("stop a runaway expression, which costs no other rule its verdict", func() {
		enforceForTeam(teamRule("runaway", requiringOfConfigMaps(`object.data.all(a, object.data.all(b, object.data.all(c, a + b + c != "")))`)))
		large := configMap("large", map[string]string{})
		for i := range 500 {
			large.Data[fmt.Sprint("key", i)] = ""
		}
		Expect(try(large)).To(beDenied("/runaway: the rule could not be evaluated"))
		Expect(try(in("default", large))).To(Succeed())
	})

	It("are limited in number, however they were stored, and add no series to the metrics", func() {
		compiled := metricTotal("proviso_rule_compilations_total")
		deleteTeamRulesAfterwards(namespace())
		// Without the registration nothing is checked on apply.
		kubectlAll("delete validatingwebhookconfiguration proviso")
		Eventually(try).WithArguments(teamRule("unchecked", requiringOfConfigMaps("("))).Should(Succeed())
		var last *v1alpha1.NamespacedValidationRule
		for i := range 60 {
			last = teamRule(fmt.Sprintf("rule-%04d", i), requiringOfConfigMaps(fmt.Sprintf(`request.name != "bad-%d"`, i)))
			Expect(create(last)).To(Succeed())
		}
		Expect(cluster.Install(ctx, "--reuse-values")).To(Succeed())

		Eventually(try).WithArguments(configMap("bad-31", nil)).Should(beDenied("/rule-0031"))
		Expect(try(configMap("bad-32", nil))).To(Succeed())
		Expect(try(teamRule("one-more", ownerRequired))).To(beRefused("at most 32 rules"))
		Eventually(teamStatus).WithArguments(teamRule("rule-0032", ownerRequired), v1alpha1.ConditionReady).Should(notReady("OverLimit"))
		Expect(metricTotal("proviso_rule_compilations_total") - compiled).To(BeNumerically("<", 100))
		Expect(metricTotal("proviso_namespaced_rule_results_total", "result", "fail")).To(BeNumerically(">", 0))
		Expect(cluster.Replicas()[0].Metrics(ctx)).To(WithTransform(func(m any) string { return fmt.Sprint(m) }, Not(ContainSubstring(namespace()))))
	})

	It("are refused a 33rd rule until they delete one, and can still edit theirs", func() {
		deleteTeamRulesAfterwards(namespace())
		var last *v1alpha1.NamespacedValidationRule
		for i := range 32 {
			last = teamRule(fmt.Sprint("rule-", i), requiringOfConfigMaps(fmt.Sprintf(`request.name != "bad-%d"`, i)))
			Expect(create(last)).To(Succeed())
		}
		Eventually(teamStatus).WithArguments(last, v1alpha1.ConditionReady).Should(HaveField("Status", metav1.ConditionTrue))
		settle()

		Expect(create(teamRule("owner", ownerRequired))).To(beRefused("at most 32 rules"))
		Expect(try(in("default", teamRule("owner", ownerRequired)))).To(Succeed())
		Expect(patch(last, `{"spec": {"description": "edited"}}`)).To(Succeed())
		Expect(remove(last)).To(Succeed())
		Eventually(create).WithArguments(teamRule("owner", ownerRequired)).Should(Succeed())
		Eventually(try).WithArguments(ownerless()).Should(beDenied("/owner: name an owner"))
	})

	It("share entries once their own would not fit, and are still judged apart", func() {
		served := otherWritableKinds()
		random := rand.New(rand.NewPCG(1, 6))
		var teams []string
		var rules []*v1alpha1.NamespacedValidationRule
		for range 18 {
			team := newNamespace("varied-", nil)
			deleteTeamRulesAfterwards(team)
			teams = append(teams, team)
			for _, operation := range []string{"CREATE", "UPDATE", "DELETE"} {
				random.Shuffle(len(served), func(a, b int) { served[a], served[b] = served[b], served[a] })
				for i, action := range []string{"Deny", "Warn"} {
					some := served[i*len(served)/3 : (i+1)*len(served)/3]
					if operation == "CREATE" && action == "Deny" {
						some = append(slices.Clone(some), "ConfigMap")
					}
					nvr := teamRule(strings.ToLower(operation+action), fmt.Sprintf(`{match: {kinds: [%s], operations: [%s]}, action: %s,
						conditions: [{expression: 'request.name != "%s"'}]}`, strings.Join(some, ", "), operation, action, team))
					Expect(create(in(team, nvr))).To(Succeed())
					rules = append(rules, nvr)
				}
			}
		}
		for _, nvr := range rules {
			Eventually(teamStatus).WithArguments(nvr, v1alpha1.ConditionReady).Should(HaveField("Status", metav1.ConditionTrue))
		}
		settle()

		leader, err := cluster.Leader(ctx)
		Expect(err).NotTo(HaveOccurred())
		Expect(leader.Logs()).To(ContainSubstring("too many different sets of kinds"))
		registration, err := cluster.Registration(ctx)
		Expect(err).NotTo(HaveOccurred())
		Expect(len(registration.Webhooks)).To(BeNumerically("<", 16))
		for _, entry := range registration.Webhooks {
			if strings.HasPrefix(entry.Name, "teams-") && !strings.Contains(entry.Name, "check") {
				Expect(entry.NamespaceSelector.MatchExpressions).To(ContainElement(And(
					HaveField("Operator", metav1.LabelSelectorOpIn), HaveField("Values", HaveEach(BeElementOf(teams))))), "%s must leave out namespaces with no rules", entry.Name)
			}
		}
		for i, team := range teams {
			Expect(try(in(team, configMap(team, nil)))).To(beDenied(team + "/createdeny"))
			Expect(try(in(teams[(i+1)%len(teams)], configMap(team, nil)))).To(Succeed())
		}
	})

	It("have exceptions that hold only by consent, in their namespace and until they end, and compile nothing", func() {
		enforce("owner", ownerRequired+"\nexternalExceptions: Allow")
		enforce("strict", requiringOfConfigMaps(`request.name != "legacy-strict"`))
		compiled := metricTotal("proviso_rule_compilations_total")
		vex := exception("legacy", "{rules: [owner, strict, ownr], names: [legacy*], reason: moving out}")
		Expect(apply(vex)).To(say("strict does not set externalExceptions", "no ValidationRule is named ownr"))

		Eventually(standing).WithArguments(vex).Should(Equal("PartlyHonoured"))
		Expect(vex.Status.Rules).To(HaveExactElements(HaveField("Honoured", true), HaveField("Honoured", false), HaveField("Honoured", false)))
		Eventually(create).WithArguments(configMap("legacy", nil)).Should(Succeed())
		Expect(try(ownerless())).To(beDenied("name an owner"))
		Expect(try(in("default", configMap("legacy", nil)))).To(beDenied("name an owner"))
		Expect(try(configMap("legacy-strict", nil))).To(beDenied("strict:"))

		By("a replica that may have missed a withdrawal honours none")
		review, err := cluster.CreationReview(configMap("legacy-2", nil))
		Expect(err).NotTo(HaveOccurred())
		body, err := json.Marshal(review)
		Expect(err).NotTo(HaveOccurred())
		for path, want := range map[string]string{"/validate/1-a/1-a": `"allowed":true`, "/validate/1-a/999999999-a": "name an owner", "/validate-namespaced/999999999-a": "not caught up"} {
			Eventually(func() (string, error) {
				status, answer, err := cluster.Replicas()[0].Post(ctx, path+"?timeout=1s", body)
				return http.StatusText(status) + string(answer), err
			}).Should(ContainSubstring(want))
		}

		Expect(patch(vex, `{"spec": {"rules": ["owner"]}}`)).To(Succeed())
		Eventually(kubectl).WithArguments("get", "reports", "-n", namespace(), "-o=jsonpath={.items[*].results[*].message}").
			Should(Equal("excepted: moving out (ValidationException legacy)"))
		Expect(patch(vex, fmt.Sprintf(`{"spec": {"expires": %q}}`, time.Now().Add(2*time.Second).UTC().Format(time.RFC3339)))).To(Succeed())
		Eventually(standing).WithArguments(vex).Should(Equal("Expired"))
		Expect(try(configMap("legacy-2", nil))).To(beDenied("name an owner"))
		Expect(metricTotal("proviso_rule_compilations_total")).To(Equal(compiled))
		Expect(remove(vex)).To(Succeed())
	})

	It("excuse a sidecar by its image, and nothing beside it", func() {
		const excused = "\nexceptions: [{images: ['mesh.example.com/*'], reason: injected}]"
		enforce("privileged", noPrivileged+excused)
		meshed := func() *corev1.Pod { return withPrivileged(pod("web"), "proxy", "mesh.example.com/proxy:1") }

		Expect(try(meshed())).To(Succeed())
		Expect(try(withPrivileged(meshed(), "tool", "example.com/tool:1"))).To(And(beDenied("tool is privileged"), Not(MatchError(ContainSubstring("proxy")))))

		enforce("few", "match: {workloads: true}\nconditions: [{expression: size(images) <= 2, message: too many}]"+excused)
		Expect(try(meshed())).To(Succeed())
		Expect(try(withPrivileged(meshed(), "second", "mesh.example.com/proxy:1"))).To(beDenied("too many", "not that container's alone"))
	})

	It("get the action that their namespace has", func() {
		prod, lab := newNamespace("shop-", map[string]string{"env": "prod"}), newNamespace("lab-", map[string]string{"env": "prod"})
		enforce("owner", ownerRequired+`
			action: Audit
			actionOverrides: [{namespaces: ["lab-*"], action: Warn}, {namespaceSelector: {matchLabels: {env: prod}}, action: Deny}]`)

		Expect(try(in(prod, ownerless()))).To(beDenied("name an owner"))
		Expect(apply(ownerless())).NotTo(say("Warning"))
		Expect(apply(in(lab, ownerless()))).To(say("Warning: owner: name an owner"))
		Expect(metricTotal("proviso_rule_results_total", "action", "Warn")).To(BeEquivalentTo(1))
		Expect(patch(rule("owner", ownerRequired), `{"spec": {"description": "audit again"}}`)).To(Succeed())
		Eventually(kubectl).WithArguments("get", "reports", "-n", lab, "-o=jsonpath={.items[*].results[*].properties.action}").Should(Equal("Warn"))
	})

	It("have custom workloads judged, and are told of one that is missing or lacks its path", func() {
		Expect(apply(rule("privileged", noPrivileged))).To(say("the custom workload Rollout.argoproj.io is not served yet"))
		adopt(rule("privileged", noPrivileged))
		Expect(try(rule("typo", "{match: {workloads: true}, conditions: [{expression: NOT pod.spec.hostNetwrk}]}"))).To(beRefused("did you mean hostNetwork"))

		installCRD("argoproj.io", "Rollout", "rollouts")
		rollout := func(privileged bool) client.Object {
			return object(fmt.Sprintf(`{apiVersion: argoproj.io/v1, kind: Rollout, metadata: {name: web},
				spec: {template: {spec: {containers: [{name: app, image: app, securityContext: {privileged: %t}}]}}}}`, privileged))
		}
		Eventually(try).WithArguments(rollout(true)).Should(beDenied("spec.template.spec.containers[0].securityContext.privileged is true"))
		Expect(try(rollout(false))).To(Succeed())

		Expect(create(object(`{apiVersion: apiextensions.k8s.io/v1, kind: CustomResourceDefinition, metadata: {name: fleets.example.com},
			spec: {group: example.com, names: {kind: Fleet, plural: fleets}, scope: Namespaced, versions: [{name: v1, served: true, storage: true,
			schema: {openAPIV3Schema: {type: object, properties: {spec: {type: object, properties: {pod: {type: object}}}}}}}]}}`))).To(Succeed())
		Eventually(kubectl).WithArguments("get", "vr", "privileged", "-o=jsonpath={.status.conditions[*].message}").
			Should(say("Fleet.example.com has no pod template at spec.pods", "did you mean pod?"))
	})

	It("hold up, in an outage, only what their own rules match", func() {
		wild, narrow, lenient := namespace(), newNamespace("narrow-", nil), newNamespace("lenient-", nil)
		stored, held := owned(), configMap("held", nil)
		held.Finalizers = []string{"example.com/hold"}
		Expect(create(stored)).To(Succeed())
		Expect(create(held)).To(Succeed())
		Expect(remove(held)).To(Succeed())
		all := enforceForTeam(teamRule("all", denyEverything))
		enforceForTeam(in(narrow, teamRule("owner", ownerRequired)).(*v1alpha1.NamespacedValidationRule))
		enforceForTeam(in(lenient, teamRule("owner", ownerRequired+"\naction: Warn")).(*v1alpha1.NamespacedValidationRule))
		for _, r := range cluster.Replicas() {
			Expect(r.Kill()).To(Succeed())
		}

		failed := MatchError(ContainSubstring("failed calling webhook"))
		Expect(try(secret("s"))).To(failed)
		Expect(try(in(narrow, ownerless()))).To(failed)
		Expect(try(in(narrow, secret("s")))).To(Succeed())
		Expect(try(in(lenient, ownerless()))).To(Succeed())
		Expect(try(in("default", ownerless()))).To(Succeed())
		Expect(patch(held, `{"metadata": {"finalizers": null}}`)).To(Succeed())
		Expect(remove(stored)).To(failed)
		Expect(kubectl("delete", "configmaps", "--all", "-n", wild, "--wait=false",
			"--as=system:serviceaccount:kube-system:namespace-controller")).To(say(`"owned" deleted`))
		Expect(kubectl("label", "nvr", "all", "-n", wild, "a=b")).To(say("labeled"))
		Expect(remove(all)).To(Succeed())
	})
})
