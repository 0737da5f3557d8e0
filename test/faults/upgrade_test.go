package faults

import (
	"os"
	"path/filepath"
	"strings"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"proviso.dev/proviso/api/v1alpha1"
	"proviso.dev/proviso/test/harness"
)

var _ = Describe("An upgrade from the first release", Ordered, func() {
	values := []string{patientCalls, shortDrain, "--set=certificate.lifetime=87600h"}
	var fixtures, oldChart string
	storedRules := func() map[string]v1alpha1.ValidationRuleSpec {
		var list v1alpha1.ValidationRuleList
		Expect(cluster.Client.List(ctx, &list)).To(Succeed())
		specs := map[string]v1alpha1.ValidationRuleSpec{}
		for _, vr := range list.Items {
			specs[vr.Name+" "+string(vr.UID)] = vr.Spec
		}
		return specs
	}
	certificate := func() map[string][]byte {
		var secret corev1.Secret
		Expect(cluster.Client.Get(ctx, client.ObjectKey{Namespace: harness.Namespace, Name: "proviso-tls"}, &secret)).To(Succeed())
		return secret.Data
	}
	try := func(name string) error { return cluster.Client.Create(ctx, ownedMap(name), client.DryRunAll) }
	team := (*v1alpha1.NamespacedValidationRule)(rule("own", "ConfigMap", `request.name != "teams"`))
	team.Namespace = "default"
	teamIsReady := func() bool {
		Expect(cluster.Client.Get(ctx, client.ObjectKeyFromObject(team), team)).To(Succeed())
		return meta.IsStatusConditionTrue(team.Status.Conditions, v1alpha1.ConditionReady)
	}

	// An old replica would take the first for an exception for the whole namespace, and the second for a warning everywhere.
	newFields := []string{
		`{"spec": {"exceptions": [{"namespaces": ["default"], "images": ["mesh/*"], "reason": "injected"}]}}`,
		`{"spec": {"action": "Warn", "actionOverrides": [{"namespaces": ["default"], "action": "Deny"}]}}`,
	}
	edit := func(patch string) error {
		return cluster.Client.Patch(ctx, rule("hosts", "", ""), client.RawPatch(types.MergePatchType, []byte(patch)), client.DryRunAll)
	}
	expectNewFieldsRefused := func() {
		GinkgoHelper()
		for _, patch := range newFields {
			Eventually(edit).WithArguments(patch).Should(MatchError(ContainSubstring("try again once the upgrade has finished")))
		}
		Expect(edit(`{"spec": {"description": "edited"}}`)).To(Succeed())
	}

	BeforeAll(func() {
		startCluster()
		fixtures = filepath.Join(cluster.Root, "test", "faults", "testdata", "first-release")
		sources := must(cluster.Unpack(ctx, filepath.Join(fixtures, "source.tar.gz")))
		oldChart = filepath.Join(sources, harness.Chart)
		Expect(cluster.UseServerOf(ctx, sources)).To(Succeed())
		Expect(cluster.Release(ctx, oldChart, values...)).To(Succeed())
		must(cluster.Kubectl(ctx, "create", "-f", filepath.Join(fixtures, "secret.yaml")))
		Expect(cluster.Sync(ctx)).To(Succeed())
		Eventually(func() error {
			return cluster.Client.Create(ctx, rule("owner", "ConfigMap", "object.data.owner != null"))
		}).Should(Succeed())
		must(cluster.Kubectl(ctx, "create", "-f", filepath.Join(fixtures, "rules.yaml")))
		hosts := rule("hosts", "Pod", "NOT pod.spec.hostPID")
		Expect(cluster.Client.Create(ctx, hosts)).To(Succeed())
		awaitReady(hosts)
		Expect(cluster.Settle(ctx)).To(Succeed())
	})

	It("loses nothing and admits nothing bad while old and new replicas serve side by side", func() {
		rules, keys := storedRules(), certificate()
		Expect(cluster.UseServerOf(ctx, cluster.Root)).To(Succeed())
		old := cluster.Replicas()

		during(keptAlive, func(s *stream) {
			Expect(cluster.Release(ctx, harness.Chart, append(values, "--set=image.tag=next")...)).To(Succeed())
			expectNewFieldsRefused()
			Expect(must(cluster.AddReplica(ctx)).AwaitReady(ctx)).To(Succeed())
			Eventually(func() error { return cluster.Client.Create(ctx, team) }).Should(Succeed())
			s.awaitSteady()

			By("the new replica leads, beside an old one")
			Eventually(func() *harness.Replica {
				leader := must(cluster.Leader(ctx))
				if leader == old[0] || leader == old[1] {
					Expect(cluster.UseServerOf(ctx, filepath.Join(oldChart, "..", ".."))).To(Succeed())
					Expect(leader.Stop(ctx)).To(Succeed())
					Expect(leader.Start(ctx)).To(Succeed())
					Expect(leader.AwaitReady(ctx)).To(Succeed())
				}
				return leader
			}).ShouldNot(BeElementOf(old))
			created := rule("created", "Pod", "NOT pod.spec.hostIPC")
			created.Spec.Exceptions = []v1alpha1.Exception{{Namespaces: []string{"default"}, Images: []string{"mesh/*"}, Reason: "injected"}}
			Expect(cluster.Client.Create(ctx, created)).To(Succeed())
			Consistently(teamIsReady, 5*time.Second).Should(BeFalse(), "an old replica would admit what it denies")
			Eventually(cluster.Kubectl).WithArguments(ctx, "get", "vr", "created", `-o=jsonpath={.status.conditions[?(@.type=="Ready")].message}`).
				Should(ContainSubstring("they misread"))
			expectNewFieldsRefused()

			Expect(cluster.UseServerOf(ctx, cluster.Root)).To(Succeed())
			Expect(cluster.Sync(ctx)).To(Succeed())
			Expect(cluster.Replicas()).NotTo(ContainElement(BeElementOf(old)))
			Eventually(teamIsReady).Should(BeTrue())
			awaitReady(created)
			Expect(cluster.Client.Delete(ctx, created)).To(Succeed())
			for _, patch := range newFields {
				Eventually(edit).WithArguments(patch).Should(Succeed())
			}
		}).expectFlawless()

		Expect(storedRules()).To(Equal(rules))
		Expect(certificate()).To(Equal(keys))
		authority := must(cluster.Kubectl(ctx, "get", "-f", filepath.Join(fixtures, "secret.yaml"), `-o=jsonpath={.data.ca\.crt}`))
		Expect(string(must(os.ReadFile(filepath.Join(fixtures, "secret.yaml"))))).To(ContainSubstring(authority))
		must(cluster.Kubectl(ctx, "wait", "--for=condition=Ready", "--timeout=1m", "-f", filepath.Join(fixtures, "rules.yaml")))
	})

	It("still accepts each of that release's rules, and has the new kinds and fields", func() {
		renamed := strings.ReplaceAll(string(must(os.ReadFile(filepath.Join(fixtures, "rules.yaml")))), "\nmetadata:\n  name: ", "\nmetadata:\n  name: again-")
		must(cluster.KubectlWithInput(ctx, renamed, "create", "--dry-run=server", "-f", "-"))

		Eventually(try).WithArguments("teams").Should(MatchError(ContainSubstring("default/own: name an owner")))
		vr := rule("new", "ConfigMap", `NOT request.name.startsWith("new")`)
		vr.Spec.Action, vr.Spec.ExternalExceptions = v1alpha1.ActionAudit, v1alpha1.ExternalExceptionsAllow
		vr.Spec.ActionOverrides = []v1alpha1.ActionOverride{{Namespaces: []string{"default"}, Action: v1alpha1.ActionDeny}}
		Expect(cluster.Client.Create(ctx, vr)).To(Succeed())
		Expect(cluster.Client.Create(ctx, &v1alpha1.ValidationException{
			ObjectMeta: metav1.ObjectMeta{Namespace: "default", Name: "one"},
			Spec:       v1alpha1.ValidationExceptionSpec{Rules: []string{"new"}, Names: []string{"new-excused"}, Reason: "test"},
		})).To(Succeed())
		Eventually(try).WithArguments("new").Should(MatchError(ContainSubstring("new: name an owner")))
		Eventually(try).WithArguments("new-excused").Should(Succeed())
	})

	It("enforces beside the old CRDs and role, and says what is missing", func() {
		must(cluster.Kubectl(ctx, "delete", "crd", "namespacedvalidationrules.proviso.dev", "validationexceptions.proviso.dev"))
		Expect(cluster.Release(ctx, oldChart, append(values, "--set=image.tag=next")...)).To(Succeed())
		Expect(cluster.Sync(ctx)).To(Succeed())

		vr := rule("later", "ConfigMap", `request.name != "later"`)
		Expect(cluster.Client.Create(ctx, vr)).To(Succeed())
		awaitReady(vr)
		Eventually(try).WithArguments("later").Should(MatchError(ContainSubstring("later: name an owner")))
		Eventually(try).WithArguments("teams").Should(Succeed())
		Expect(meta.FindStatusCondition(vr.Status.Conditions, v1alpha1.ConditionReady).Message).
			To(ContainSubstring("the cluster lacks NamespacedValidationRule and ValidationException"))
		Expect(cluster.Replicas()[0].Logs()).To(ContainSubstring("upgrade Proviso's CRDs and ClusterRole"))
	})
})
