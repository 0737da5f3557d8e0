package faults

import (
	"fmt"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"proviso.dev/proviso/api/v1alpha1"
)

// expectNewRuleInForce shows that rules are still loaded, registered and given a status.
func expectNewRuleInForce() {
	GinkgoHelper()
	vr := rule("late", "ServiceAccount", `request.name != "late"`)
	Expect(cluster.Client.Create(ctx, vr)).To(Succeed())
	Eventually(func() error {
		account := &corev1.ServiceAccount{ObjectMeta: metav1.ObjectMeta{Namespace: "default", Name: "late"}}
		return cluster.Client.Create(ctx, account, client.DryRunAll)
	}).Should(MatchError(ContainSubstring("late: name an owner")))
	awaitReady(vr)
	Expect(cluster.Client.Delete(ctx, vr)).To(Succeed())
	Expect(cluster.Settle(ctx)).To(Succeed())
}

var _ = Describe("With the chart's defaults", Ordered, ContinueOnFailure, func() {
	BeforeAll(func() {
		startCluster()
		install()
	})

	It("Rolling restart", func() {
		during(keptAlive, func(*stream) { rollingRestart() }).expectFlawless()
	})

	It("`kill -9` of the leader", func() {
		leader := must(cluster.Leader(ctx))
		during(keptAlive, func(s *stream) {
			Expect(leader.Kill()).To(Succeed())
			s.awaitSteady()
			failed := s.snapshot().goodFailed

			expectNewRuleInForce()
			Expect(cluster.Leader(ctx)).NotTo(BeIdenticalTo(leader))
			Expect(leader.Start(ctx)).To(Succeed())
			Expect(leader.AwaitReady(ctx)).To(Succeed())

			Expect(s.snapshot().goodFailed).To(Equal(failed), "the election or the restart failed good writes")
		}).expectNoneAdmitted()
	})

	// The stream knocks all the while, so its writes are among the first that the new process takes, before
	// it calls itself ready.
	It("API server restart", func() {
		c := during(keptAlive, func(*stream) {
			Expect(cluster.Plane.RestartAPIServer()).To(Succeed())
			expectNewRuleInForce()
		})

		c.expectNoneAdmitted()
		Expect(c.badFailed).To(BeNumerically(">", 0), "the stream missed the outage")
		for _, r := range cluster.Replicas() {
			Expect(r.Ready()).To(BeTrue(), r.Name)
		}
	})

	It("Rule churn: 150 changes", func() {
		during(keptAlive, func(*stream) {
			kinds := []string{"ConfigMap", "Secret", "Pod", "HorizontalPodAutoscaler.v1.autoscaling", "Role"}
			for n := range 50 {
				other := rule(fmt.Sprint("churn-", n), kinds[n%len(kinds)], `request.name != "churn"`)
				if n%2 == 0 {
					other.Spec.Action = v1alpha1.ActionWarn
				}
				Expect(cluster.Client.Create(ctx, other)).To(Succeed())
				edit := fmt.Appendf(nil, `{"spec": {"params": {"edit": %d}}}`, n)
				Expect(cluster.Client.Patch(ctx, rule("owner", "", ""), client.RawPatch(types.MergePatchType, edit))).To(Succeed())
				if n%5 == 3 {
					Expect(cluster.Settle(ctx)).To(Succeed())
				}
				Expect(cluster.Client.Delete(ctx, other)).To(Succeed())
			}
			Expect(cluster.Settle(ctx)).To(Succeed())
		}).expectFlawless()
	})

	revisionFaults()
	registrationFaults()
	outageFaults()
	teamRevisionFaults()
})
