package e2e

import (
	"encoding/json"
	"fmt"
	"strings"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	"github.com/onsi/gomega/types"
	openreports "github.com/openreports/reports-api/apis/openreports.io/v1alpha1"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"proviso.dev/proviso/api/v1alpha1"
	"proviso.dev/proviso/test/harness"
)

func storedRule(name string) (*v1alpha1.ValidationRule, error) {
	vr := &v1alpha1.ValidationRule{}
	return vr, cluster.Client.Get(ctx, client.ObjectKey{Name: name}, vr)
}

// audited is a rule's Audited condition, and an error until an audit has covered the present spec.
func audited(name string) (*metav1.Condition, error) {
	vr, err := storedRule(name)
	c := meta.FindStatusCondition(vr.Status.Conditions, v1alpha1.ConditionAudited)
	if err == nil && (c == nil || c.ObservedGeneration != vr.Generation || c.Status == metav1.ConditionUnknown) {
		return nil, fmt.Errorf("generation %d is not audited yet: %+v", vr.Generation, vr.Status)
	}
	return c, err
}

// auditCount waits for an audit of a rule's present spec, and returns status.violations.
func auditCount(name string) *int64 {
	GinkgoHelper()
	Eventually(audited).WithArguments(name).ShouldNot(BeNil())
	vr, err := storedRule(name)
	Expect(err).NotTo(HaveOccurred())
	return vr.Status.Violations
}

func beCount(n int) types.GomegaMatcher { return HaveValue(BeEquivalentTo(n)) }

// auditReport reads a namespace's Report or, for "", the ClusterReport.
func auditReport(namespace string) (*openreports.Report, error) {
	u := &unstructured.Unstructured{}
	u.SetAPIVersion("openreports.io/v1alpha1")
	if u.SetKind("Report"); namespace == "" {
		u.SetKind("ClusterReport")
	}
	if err := cluster.Client.Get(ctx, client.ObjectKey{Namespace: namespace, Name: harness.Name}, u); err != nil {
		return nil, err
	}
	data, err := u.MarshalJSON()
	if err != nil {
		return nil, err
	}
	report := &openreports.Report{}
	return report, json.Unmarshal(data, report)
}

// auditLines lists a report's results as "rule result Kind/name". A missing report has none.
func auditLines(namespace string) (lines []string, err error) {
	report, err := auditReport(namespace)
	if err != nil {
		return nil, client.IgnoreNotFound(err)
	}
	for _, r := range report.Results {
		subject := r.Properties["unlisted"]
		for _, s := range r.Subjects {
			subject = s.Kind + "/" + s.Name
		}
		lines = append(lines, fmt.Sprintf("%s %s %s", r.Policy, r.Result, subject))
	}
	return lines, nil
}

// auditHere stores an Audit rule for the spec's namespace. match is the inside of a YAML flow mapping.
func auditHere(name, match, expression string, more ...string) *v1alpha1.ValidationRule {
	GinkgoHelper()
	return enforce(name, fmt.Sprintf("action: Audit\nmatch: {%s, namespaces: [%s]}\nconditions: [{expression: %q}]\n%s",
		match, namespace(), expression, strings.Join(more, "\n")))
}

func awaitAudits(n float64) {
	GinkgoHelper()
	Eventually(metricTotal).WithArguments("proviso_audits_total").Should(BeNumerically(">=", metricTotal("proviso_audits_total")+n))
}

var _ = Describe("The audit", func() {
	const hasOwner = "object.data.owner != null"

	It("reports stored objects within seconds of a rule, follows its changes, and cleans up after it", func() {
		Expect(create(ownerless())).To(Succeed())
		Expect(create(owned())).To(Succeed())
		vr := auditHere("owner", "kinds: [ConfigMap]", hasOwner, "severity: High", "description: Name an owner.")

		// The interval is ten minutes, so only the rule can have started this audit.
		Expect(auditCount("owner")).To(beCount(1))
		Eventually(auditLines).WithArguments(namespace()).Should(ConsistOf("owner fail ConfigMap/ownerless"))
		report, err := auditReport(namespace())
		Expect(err).NotTo(HaveOccurred())
		Expect(report.Summary).To(Equal(openreports.ReportSummary{Fail: 1}))
		Expect(report.Results[0]).To(And(HaveField("Severity", BeEquivalentTo("high")), HaveField("Properties", HaveKeyWithValue("action", "Audit")),
			HaveField("Description", say("Name an owner.", hasOwner, "data.owner is not set")), HaveField("Timestamp.Seconds", BeNumerically(">", 0))))
		Expect(report.OwnerReferences).To(ConsistOf(And(HaveField("Kind", "ClusterRole"), HaveField("Name", "proviso-audit"))))
		Expect(metricTotal("proviso_audit_violations", "action", "Audit")).To(Equal(1.0))

		Expect(patch(vr, `{"spec": {"exceptions": [{"names": ["ownerless"], "reason": "it is leaving", "expires": "2099-01-01T00:00:00Z"}]}}`)).To(Succeed())
		Expect(auditCount("owner")).To(beCount(0))
		Eventually(auditReport).WithArguments(namespace()).Should(HaveField("Results", ConsistOf(And(HaveField("Result", BeEquivalentTo("skip")),
			HaveField("Description", "excepted: it is leaving"), HaveField("Properties", HaveKeyWithValue("expires", "2099-01-01T00:00:00Z"))))))

		Expect(remove(vr)).To(Succeed())
		Eventually(kubectl).WithArguments("get", "reports", "-n", namespace(), "-o=name").Should(BeEmpty())
	})

	It("is not starved by rules that keep changing", func() {
		Expect(create(ownerless())).To(Succeed())
		restless := auditHere("restless", "kinds: [Service]", "true")
		Expect(create(rule("steady", "action: Audit\nconditions: [{expression: 'false'}]\nmatch: {kinds: [ConfigMap], namespaces: ["+namespace()+"]}"))).To(Succeed())
		DeferCleanup(remove, rule("steady", ""))

		Eventually(func() ([]string, error) {
			Expect(patch(restless, fmt.Sprintf(`{"spec": {"description": "%d"}}`, time.Now().UnixNano()))).To(Succeed())
			return auditLines(namespace())
		}).Should(ConsistOf("steady fail ConfigMap/ownerless"))
	})

	It("skips rules about the request, with the reason and no count", func() {
		Expect(create(ownerless())).To(Succeed())
		reasons := map[string]string{}
		for i, c := range [][3]string{
			{"kinds: [ConfigMap]", `request.userInfo.username == "alex"`, "reads request.userInfo"},
			{"kinds: [ConfigMap]", `request.requestKind.version == "v1"`, "reads request.requestKind"},
			{"kinds: [ConfigMap]", `request.requestResource.version == "v1"`, "reads request.requestResource"},
			{"kinds: [ConfigMap]", "oldObject != null", "reads oldObject"},
			{`kinds: [ConfigMap], when: 'request.operation == "CREATE"'`, "false", "reads request.operation"},
			{"kinds: [ConfigMap], operations: [DELETE]", "false", "matches DELETE, and not CREATE"},
			{"kinds: [ConfigMap], operations: [UPDATE]", "false", "matches UPDATE, and not CREATE"},
			{"kinds: [Pod/exec]", "false", "only subresources"},
		} {
			reasons[auditHere(fmt.Sprint("about-", i), c[0], c[1]).Name] = c[2]
		}
		auditHere("by-name", "kinds: [ConfigMap]", `request.name != "ownerless"`)

		Expect(auditCount("by-name")).To(beCount(1))
		for name, reason := range reasons {
			Expect(auditCount(name)).To(BeNil())
			Expect(audited(name)).To(And(HaveField("Reason", "Skipped"), HaveField("Message", say("about the request", reason))))
		}
		Eventually(auditLines).WithArguments(namespace()).Should(ConsistOf("by-name fail ConfigMap/ownerless"))
	})

	It("never calls a kind clean that it could not list", func() {
		auditHere("secrets", "kinds: [Secret, ConfigMap]", "true")
		auditHere("revisions", "kinds: [ControllerRevision]", "true")

		Expect(auditCount("secrets")).To(BeNil())
		Expect(audited("secrets")).To(And(HaveField("Reason", "NotListed"), HaveField("Message", say("withheld from Proviso on purpose"))))
		Expect(audited("secrets")).NotTo(HaveField("Message", say("rbac.extraRules")))
		Expect(auditCount("revisions")).To(BeNil())
		Expect(audited("revisions")).To(HaveField("Message", say(`resources: ["controllerrevisions"], verbs: ["list"]`, "rbac.extraRules")))
		Eventually(auditLines).WithArguments("").Should(ContainElement("secrets error Secret.v1"))
	})

	It("judges with lookups, and each pinned version in that version", func() {
		Expect(create(ownerless())).To(Succeed())
		Expect(create(object(`{apiVersion: autoscaling/v1, kind: HorizontalPodAutoscaler, metadata: {name: web},
			spec: {maxReplicas: 3, targetCPUUtilizationPercentage: 95, scaleTargetRef: {apiVersion: apps/v1, kind: Deployment, name: web}}}`))).To(Succeed())
		auditHere("lookup", "kinds: [ConfigMap]", `get("Service", object.metadata.name) != null`)
		auditHere("old", "kinds: [HorizontalPodAutoscaler.v1.autoscaling]", "object.spec.targetCPUUtilizationPercentage < 90")
		auditHere("new", "kinds: [HorizontalPodAutoscaler]", "object.spec.metrics[0].resource.target.averageUtilization == 95")

		Expect(auditCount("new")).To(beCount(0))
		Eventually(auditLines).WithArguments(namespace()).Should(ConsistOf("lookup fail ConfigMap/ownerless", "old fail HorizontalPodAutoscaler/web"))
	})

	It("puts cluster-scoped objects in the ClusterReport, and leaves excluded namespaces out", func() {
		enforce("names", fmt.Sprintf(`{action: Audit, match: {kinds: [Namespace, ConfigMap], namespaces: [%s, kube-system]}, conditions: [{expression: "false"}]}`, namespace()))

		Expect(auditCount("names")).To(beCount(1))
		Eventually(auditLines).WithArguments("").Should(ConsistOf("names fail Namespace/" + namespace()))
		Expect(auditLines("kube-system")).To(BeEmpty())
	})
})

var _ = Describe("The audit, every second,", Ordered, func() {
	const often = "--set=replicaCount=1,audit.interval=1s,audit.pageSize=50"

	BeforeAll(func() {
		ownCluster()
		Expect(cluster.Install(ctx, quickStop, often, `--set-json=rbac.extraRules=[{"apiGroups": [""], "resources": ["secrets"], "verbs": ["list"]}]`)).To(Succeed())
	})

	It("writes only on change, mends an edit, and removes what is fixed", func() {
		bad := ownerless()
		Expect(create(bad)).To(Succeed())
		auditHere("owner", "kinds: [ConfigMap]", "object.data.owner != null")
		Expect(auditCount("owner")).To(beCount(1))
		awaitAudits(2)
		versions := []string{"get", "vr/owner", "report/proviso", "-n", namespace(), "-o=jsonpath={.items[*].metadata.resourceVersion}"}
		before, err := kubectl(versions...)
		Expect(err).NotTo(HaveOccurred())

		Expect(create(owned())).To(Succeed())
		Expect(patch(bad, `{"data": {"colour": "blue"}}`)).To(Succeed())
		awaitAudits(2)
		Expect(kubectl(versions...)).To(Equal(before))

		Expect(kubectl("patch", "report/proviso", "-n", namespace(), "--type=merge", `-p={"results": null}`)).To(say("patched"))
		Eventually(auditLines).WithArguments(namespace()).Should(HaveLen(1))

		Expect(patch(bad, `{"data": {"owner": "search"}}`)).To(Succeed())
		Eventually(kubectl).WithArguments("get", "reports", "-n", namespace(), "-o=name").Should(BeEmpty())
		Eventually(auditCount).WithArguments("owner").Should(beCount(0))
	})

	It("cannot fill etcd: a report is bounded, keeps true totals, and has room for each rule", func() {
		for i := range 160 {
			Expect(create(configMap(fmt.Sprint("bad-", i), nil))).To(Succeed())
		}
		Expect(create(configMap("zzz", nil))).To(Succeed())
		long := fmt.Sprintf("{expression: 'false', message: %s}", strings.Repeat("<", 900))
		enforce("noisy", fmt.Sprintf("{action: Audit, match: {kinds: [ConfigMap], namespaces: [%s]}, conditions: [%s]}", namespace(), long))
		auditHere("quiet", "kinds: [ConfigMap]", `object.metadata.name != "zzz"`)

		Expect(auditCount("noisy")).To(beCount(161))
		Eventually(auditLines).WithArguments(namespace()).Should(ContainElement("quiet fail ConfigMap/zzz"))
		report, err := auditReport(namespace())
		Expect(err).NotTo(HaveOccurred())
		Expect(report.Summary.Fail).To(Equal(162))
		Expect(report.Annotations).To(HaveKeyWithValue("proviso.dev/omitted-results", fmt.Sprint(162-len(report.Results))))
		data, err := json.Marshal(report.Results)
		Expect(err).NotTo(HaveOccurred())
		Expect(len(data)).To(BeNumerically("<", 264<<10))
	})

	It("holds no value of a Secret that it may list", func() {
		s := secret("login")
		s.StringData = map[string]string{"password": "hunter2"}
		Expect(apply(s)).To(say("created"))
		enforce("secrets", `
			action: Audit
			match: {kinds: [Secret]}
			conditions:
			  - {expression: 'object.data.password == "x"', message: 'it is \(object.data.password)'}
			  - {expression: 'object.metadata.annotations == {}', message: '\(object.metadata.annotations)'}
			  - {expression: 'quantity(object.data.password) > quantity("1")'}`)

		Eventually(auditLines).WithArguments(namespace()).Should(ConsistOf("secrets fail Secret/login"))
		Expect(kubectl("get", "reports,clusterreports,vr", "-A", "-o=yaml")).To(And(say("data.password is"), Not(say("hunter2")), Not(say("aHVudGVyMg"))))
	})

	It("leaves other tools' reports alone, even one with its name", func() {
		for name, maker := range map[string]string{"proviso": "another", "second-release": "proviso"} {
			Expect(create(object(`{apiVersion: openreports.io/v1alpha1, kind: Report, source: theirs,
				metadata: {name: ` + name + `, labels: {app.kubernetes.io/managed-by: ` + maker + `}}}`))).To(Succeed())
		}
		DeferCleanup(kubectl, "delete", "reports", "--all", "-n", namespace())
		Expect(create(ownerless())).To(Succeed())
		auditHere("owner", "kinds: [ConfigMap]", "false")

		Expect(auditCount("owner")).To(beCount(1))
		awaitAudits(2)
		Expect(kubectl("get", "reports", "-n", namespace(), "-o=jsonpath={.items[*].source}")).To(Equal("theirs theirs"))
		Expect(cluster.Replicas()[0].Logs()).To(say("is left alone"))
	})

	It("counts violations without the reports' CRDs", func() {
		Expect(kubectl("delete", "crd", "reports.openreports.io", "clusterreports.openreports.io")).To(say("deleted"))
		Expect(create(ownerless())).To(Succeed())
		auditHere("owner", "kinds: [ConfigMap]", "false")

		Expect(auditCount("owner")).To(beCount(1))
		Eventually(cluster.Replicas()[0].Logs).Should(say("writes only status"))
	})

	It("can be turned off, which takes back its counts and its role", func() {
		auditHere("owner", "kinds: [ConfigMap]", "false")
		Expect(auditCount("owner")).To(beCount(0))

		Expect(cluster.Install(ctx, quickStop, often, "--set=audit.enabled=false")).To(Succeed())

		Eventually(storedRule).WithArguments("owner").Should(And(HaveField("Status.Violations", BeNil()),
			HaveField("Status.Conditions", Not(ContainElement(HaveField("Type", "Audited"))))))
		Expect(kubectl("get", "crd,clusterrole", "-o=name")).NotTo(Or(say("openreports"), say("proviso-audit")))
		Consistently(metricTotal, 2*time.Second).WithArguments("proviso_audits_total").Should(BeZero())
	})
})

var _ = Describe("The audit's CRDs", func() {
	It("are installed only where absent, and never taken over, upgraded or deleted", func() {
		ownCluster()
		const theirs, ours = "crd/reports.openreports.io", "crd/clusterreports.openreports.io"
		Expect(kubectl("create", "-f", harness.Chart+"/files/openreports/openreports.io_reports.yaml")).To(say("created"))
		Expect(kubectl("wait", "--for=condition=Established", theirs)).To(say("met"))
		before, err := kubectl("get", theirs, "-o=yaml", "--show-managed-fields")
		Expect(err).NotTo(HaveOccurred())

		Expect(cluster.Release(ctx, harness.Chart)).To(Succeed())
		Expect(kubectl("patch", ours, "--type=merge", `-p={"spec": {"names": {"shortNames": ["newer"]}}}`)).To(say("patched"))
		Expect(cluster.Release(ctx, harness.Chart)).To(Succeed())
		Expect(cluster.Uninstall(ctx)).To(Succeed())

		Expect(kubectl("get", theirs, "-o=yaml", "--show-managed-fields")).To(Equal(before))
		Expect(kubectl("get", ours, "-o=jsonpath={.spec.names.shortNames}")).To(Equal(`["newer"]`))
		template := []string{"template", harness.Chart, "--set=image.repository=localhost/proviso"}
		Expect(cluster.Helm(ctx, template...)).To(say("name: reports.openreports.io", "Apache License"))
		Expect(cluster.Helm(ctx, append(template, "--api-versions=openreports.io/v1alpha1/Report")...)).NotTo(say("name: reports.openreports.io"))
		Expect(cluster.Helm(ctx, append(template, "--set=audit.installCRDs=false")...)).NotTo(say("reports.openreports.io"))
	})
})
