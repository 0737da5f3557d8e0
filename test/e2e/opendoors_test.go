package e2e

import (
	"regexp"
	"strings"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"proviso.dev/proviso/test/harness"
)

var _ = Describe("Open doors: removing finalizers", func() {
	var held client.Object
	BeforeEach(func() {
		held = ownerless()
		held.SetFinalizers([]string{"example.com/a", "example.com/b"})
		Expect(create(held)).To(Succeed())
	})

	It("is admitted for an object in violation, if the update does nothing else", func() {
		enforce("owner", ownerRequired)
		denied := beDenied("owner: name an owner")

		Expect(patch(held, `{"metadata": {"finalizers": ["example.com/a"], "labels": {"a": "b"}}}`)).To(denied)
		Expect(patch(held, `{"metadata": {"finalizers": ["example.com/a"]}, "data": {"a": "b"}}`)).To(denied)
		Expect(patch(held, `{"metadata": {"finalizers": ["example.com/c"]}}`)).To(denied)
		Expect(patch(held, `{"metadata": {"finalizers": ["example.com/a", "example.com/b", "example.com/c"]}}`)).To(denied)
		Expect(patch(held, `{"metadata": {"finalizers": ["example.com/a"]}}`)).To(Succeed())

		Expect(remove(held)).To(Succeed())
		Expect(cluster.Client.Get(ctx, client.ObjectKeyFromObject(held), held)).To(Succeed())
		held.SetFinalizers(nil)
		Expect(cluster.Client.Update(ctx, held)).To(Succeed())
		Expect(remove(held)).To(MatchError(apierrors.IsNotFound, "IsNotFound"))
	})

	It("is admitted by a rule that fails to evaluate, and judged by one that reads them", func() {
		enforce("faulty", `{match: {kinds: [ConfigMap]}, conditions: [{expression: object.data->owner != ""}]}`)
		enforce("needs-a", `{match: {kinds: [ConfigMap]}, conditions: [{expression: '"example.com/a" IN object.metadata.finalizers'}]}`)

		Expect(patch(held, `{"metadata": {"labels": {"a": "b"}}}`)).To(beDenied("faulty: "))
		Expect(patch(held, `{"metadata": {"finalizers": ["example.com/b"]}}`)).To(And(beDenied("needs-a: "), Not(beDenied("faulty"))))
		Expect(patch(held, `{"metadata": {"finalizers": ["example.com/a"]}}`)).To(Succeed())
	})
})

var _ = Describe("Open doors: existingViolations Allow", func() {
	const trusted = `
		existingViolations: Allow
		conditions: [{forEach: c IN containers, expression: c.image.startsWith("registry.example.com/"), message: '\(c.name) is untrusted'}]`

	var web client.Object
	// running sets the containers, each given as NAME=IMAGE, and stores nothing unless told to.
	running := func(store bool, containers ...string) error {
		changed := &appsv1.Deployment{}
		Expect(cluster.Client.Get(ctx, client.ObjectKeyFromObject(web), changed)).To(Succeed())
		changed.Spec.Template.Spec.Containers = nil
		for _, c := range containers {
			name, image, _ := strings.Cut(c, "=")
			changed.Spec.Template.Spec.Containers = append(changed.Spec.Template.Spec.Containers, corev1.Container{Name: name, Image: image})
		}
		if store {
			return cluster.Client.Update(ctx, changed)
		}
		return cluster.Client.Update(ctx, changed, client.DryRunAll)
	}
	touch := func() error { return patch(web, `{"metadata": {"annotations": {"touched": "yes"}}}`) }
	BeforeEach(func() {
		web = replicated("Deployment")
		Expect(create(web)).To(Succeed())
		Expect(running(true, "old=nginx")).To(Succeed())
	})

	It("warns of the same violation, and denies a new or changed one", func() {
		enforce("trusted", "match: {workloads: true}"+trusted)

		Expect(kubectl("annotate", "-n", namespace(), "deployment/web", "a=b")).To(say("Warning: trusted: ", "old is untrusted", "annotated"))
		Expect(running(false, "first=registry.example.com/app", "old=nginx")).To(Succeed())
		Expect(running(false, "old=nginx", "second=nginx")).To(And(beDenied("second is untrusted"), Not(beDenied("old is untrusted"))))
		Expect(running(false, "old=httpd")).To(beDenied("old is untrusted"))
		Expect(running(false, "renamed=nginx")).To(beDenied("renamed is untrusted"))
		copied := pod("copy")
		copied.Spec.Containers[0] = corev1.Container{Name: "old", Image: "nginx"}
		Expect(try(copied)).To(beDenied("old is untrusted"))

		Expect(running(true, "old=registry.example.com/app")).To(Succeed())
		Expect(running(false, "old=nginx")).To(beDenied("old is untrusted"))
	})

	It("forgives through scale, but not a count that changes", func() {
		enforce("small", `
			match: {kinds: [Deployment]}
			existingViolations: Allow
			conditions: [{expression: object.spec.replicas <= 1}, {expression: object.spec.paused}]`)
		scale := func(n string) error {
			return patchSubresource(web.DeepCopyObject().(client.Object), "scale", `{"spec": {"replicas": `+n+`}}`)
		}

		Expect(touch()).To(Succeed())
		Expect(scale("3")).To(And(beDenied("spec.replicas is 3"), Not(beDenied("paused"))))
		Expect(scale("1")).To(Succeed())
	})

	DescribeTable("does not forgive an object that the update brings under the rule", func(match string) {
		enforce("trusted", "match: "+match+trusted)

		Expect(touch()).To(Succeed())
		Expect(patch(web, `{"metadata": {"labels": {"tier": "gold"}}}`)).To(beDenied("old is untrusted"))
	},
		Entry("by a selector", `{workloads: true, objectSelector: {matchLabels: {tier: gold}}}`),
		Entry("by when", `{workloads: true, when: object.metadata.labels.tier == "gold"}`),
	)

	It("does not apply without CREATE, nor to a condition on the old object, the request or the time", func() {
		enforce("no-create", "match: {workloads: true, operations: [UPDATE]}"+trusted)
		enforce("timely", `
			match: {kinds: [Deployment]}
			existingViolations: Allow
			variables: [{name: user, expression: request.userInfo.username}]
			conditions:
			  - {expression: oldObject.spec.paused OR object.spec.paused, message: reads the old object}
			  - {expression: variables.user == "nobody", message: reads the request}
			  - {expression: 'now() < timestamp(object.metadata.creationTimestamp) - duration("1h")', message: reads the time}
			  - {expression: object.spec.paused, message: is timeless}`)

		Expect(touch()).To(And(beDenied("no-create: ", "reads the old object", "reads the request", "reads the time"), Not(beDenied("is timeless"))))
	})
})

var _ = Describe("Open doors: under a rule that denies everything", Ordered, func() {
	const everything = `
		match: {kinds: ["*"], operations: [CREATE, UPDATE, DELETE]}
		conditions: [{expression: '"spared" IN object.metadata.labels'}]`
	var web client.Object
	lockDown := func() {
		GinkgoHelper()
		Eventually(try).WithArguments(owned()).Should(beDenied("everything: "))
	}

	BeforeAll(func() {
		ownCluster()
		Expect(cluster.Install(ctx, quickStop, "--set=replicaCount=1")).To(Succeed())
		web = labelled("app", "web", pod("web"))
		Expect(create(web)).To(Succeed())
		Expect(create(rule("everything", everything))).To(Succeed())
		lockDown()
	})

	It("leases, events and nodes are still written, and rules made, fixed and deleted", func() {
		Expect(try(object(`{apiVersion: coordination.k8s.io/v1, kind: Lease, metadata: {name: l}}`))).To(Succeed())
		Expect(try(object(`{apiVersion: v1, kind: Event, metadata: {name: e}, involvedObject: {namespace: ` + namespace() + `}}`))).To(Succeed())
		Expect(try(&corev1.Node{ObjectMeta: configMap("node", nil).ObjectMeta})).To(Succeed())
		registration, err := cluster.Registration(ctx)
		Expect(err).NotTo(HaveOccurred())
		Expect(registration.Webhooks).To(HaveEach(HaveField("TimeoutSeconds", HaveValue(BeEquivalentTo(3)))))
		Expect(registration.Webhooks).To(ContainElement(HaveField("Name", "labels.validate.proviso.dev")))
		Consistently(cluster.Registration).WithArguments(ctx).Should(HaveField("ResourceVersion", registration.ResourceVersion))

		Expect(create(rule("other", everything))).To(Succeed())
		Expect(patch(rule("other", ""), `{"spec": {"action": "Audit"}}`)).To(Succeed())
		Expect(remove(rule("other", ""))).To(Succeed())
	})

	It("with the webhook down, kubelets report status, its own pods start, and rules are fixed and deleted", func() {
		Expect(cluster.Remove(ctx, cluster.Replicas()...)).To(Succeed())
		down := MatchError(say("failed calling webhook"))
		Expect(try(owned())).To(down)

		Expect(patchSubresource(web, "status", `{"status": {"phase": "Running"}}`)).To(Succeed())
		Expect(patchSubresource(web, "status", `{"metadata": {"labels": null}}`)).To(down)
		Expect(try(in(harness.Namespace, pod("proviso")))).To(Succeed())
		Expect(try(in("kube-system", pod("dns")))).To(Succeed())
		Expect(create(rule("other", everything))).To(Succeed())
		Expect(patch(rule("other", ""), `{"spec": {"action": "Audit"}}`)).To(Succeed())
		Expect(remove(rule("other", ""))).To(Succeed())
	})

	It("the break-glass command in the chart's notes opens the cluster, until the next upgrade", func() {
		notes, err := cluster.Helm(ctx, "get", "notes", harness.Name)
		Expect(err).NotTo(HaveOccurred())
		command := regexp.MustCompile(`(?s)In an emergency.*?\n\s+(kubectl [^\n]+)`).FindStringSubmatch(notes)
		Expect(command).To(HaveLen(2), notes)
		Expect(codeBlocks(operationsPage, "sh")).To(ContainElement(command[1] + "\n"))

		Expect(kubectl(strings.Fields(command[1])[1:]...)).To(say("deleted"))

		Eventually(try).WithArguments(owned()).Should(Succeed())
		Expect(cluster.Sync(ctx)).To(Succeed())
		Consistently(try).WithArguments(owned()).Should(Succeed())
		Expect(cluster.Release(ctx, harness.Chart, quickStop, "--set=replicaCount=1")).To(Succeed())
		lockDown()
	})

	It("helm uninstall removes the whole release", func() {
		Expect(cluster.Uninstall(ctx)).To(Succeed())

		Eventually(try).WithArguments(owned()).Should(Succeed())
		Expect(kubectl("get", "validatingwebhookconfigurations,clusterroles,clusterrolebindings", "-o", "name")).NotTo(say(harness.Name))
	})
})
