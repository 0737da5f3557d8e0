package faults

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"slices"
	"sync"
	"syscall"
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

func awaitReady(vr *v1alpha1.ValidationRule) {
	GinkgoHelper()
	awaitTrue(vr, &vr.Status.Conditions, v1alpha1.ConditionReady)
}

// awaitTrue waits for a condition that describes an object's present spec. conditions points into the object.
func awaitTrue(object client.Object, conditions *[]metav1.Condition, name string) {
	GinkgoHelper()
	Eventually(func(g Gomega) {
		g.Expect(cluster.Client.Get(ctx, client.ObjectKeyFromObject(object), object)).To(Succeed())
		g.Expect(meta.FindStatusCondition(*conditions, name)).
			To(And(Not(BeNil()), HaveField("Status", metav1.ConditionTrue), HaveField("ObservedGeneration", object.GetGeneration())))
	}).Should(Succeed())
}

const clusterEntry, teamEntry = "validate.proviso.dev", "teams-1.validate.proviso.dev"

func registeredPath(name string) string {
	GinkgoHelper()
	entries := must(cluster.Registration(ctx)).Webhooks
	return *entries[slices.IndexFunc(entries, func(e entry) bool { return e.Name == name })].ClientConfig.Service.Path
}

func replace(object client.Object, path, text string) error {
	return cluster.Client.Patch(ctx, object, client.RawPatch(types.JSONPatchType, fmt.Appendf(nil, `[{"op": "replace", "path": %q, "value": %q}]`, path, text)))
}

func follower() *harness.Replica {
	leader := must(cluster.Leader(ctx))
	return slices.DeleteFunc(cluster.Replicas(), func(r *harness.Replica) bool { return r == leader })[0]
}

func ownedMap(name string) *corev1.ConfigMap {
	return &corev1.ConfigMap{ObjectMeta: metav1.ObjectMeta{Namespace: "default", Name: name}, Data: map[string]string{"owner": "payments"}}
}

// atOnce returns the answers of many calls.
func atOnce(count int, call func() string) []string {
	answers := make([]string, count)
	var calls sync.WaitGroup
	for i := range answers {
		calls.Go(func() {
			defer GinkgoRecover()
			answers[i] = call()
		})
	}
	calls.Wait()
	return answers
}

// expectEnforcedOnResuming pauses a replica until a change is Ready, and has writes that it denies waiting when the
// replica resumes. Half go through the API server. The rest go straight to the replica, on connections that are
// already open, so that no handshake gives it time to catch up.
func expectEnforcedOnResuming(paused *harness.Replica, entryName, ruleName, name string, change func()) {
	GinkgoHelper()
	const writes = 60
	caller := must(cluster.HTTPClient(ctx))
	caller.Transport.(*http.Transport).MaxIdleConnsPerHost = writes
	defer caller.CloseIdleConnections()
	review := must(json.Marshal(must(cluster.CreationReview(ownedMap(name)))))
	askAll := func(path string) []string {
		return atOnce(writes, func() string {
			request := must(http.NewRequestWithContext(ctx, http.MethodPost, must(paused.URL(path+"?timeout=10s")), bytes.NewReader(review)))
			request.Header.Set("Content-Type", "application/json")
			response, err := caller.Do(request)
			Expect(err).NotTo(HaveOccurred())
			defer response.Body.Close()
			return string(must(io.ReadAll(response.Body)))
		})
	}
	Expect(askAll(registeredPath(entryName))).To(HaveEach(ContainSubstring(`"allowed":true`)))

	Expect(syscall.Kill(paused.PID(), syscall.SIGSTOP)).To(Succeed())
	resume := func() { _ = syscall.Kill(paused.PID(), syscall.SIGCONT) }
	defer resume()
	change()

	path := registeredPath(entryName)
	var direct []string
	var asking sync.WaitGroup
	asking.Go(func() { direct = askAll(path) })
	time.AfterFunc(500*time.Millisecond, resume)
	written := atOnce(writes, func() string { return fmt.Sprint(cluster.Client.Create(ctx, ownedMap(name), client.DryRunAll)) })
	asking.Wait()
	Expect(append(direct, written...)).To(HaveEach(ContainSubstring(ruleName + ": name an owner")))
	Consistently(registeredPath).WithArguments(entryName).Should(Equal(path), "the resumed replica undid the registration")
	Expect(paused.AwaitReady(ctx)).To(Succeed())
}

func revisionFaults() {
	It("enforces a new rule on a follower, and a changed one on a leader, that was paused until it was Ready", func() {
		leader := must(cluster.Leader(ctx))
		vr := rule("paused", "ConfigMap", `request.name != "first"`)
		DeferCleanup(func() {
			Expect(cluster.Client.Delete(ctx, vr)).To(Succeed())
			Expect(cluster.Settle(ctx)).To(Succeed())
		})

		expectEnforcedOnResuming(follower(), clusterEntry, vr.Name, "first", func() {
			Expect(cluster.Client.Create(ctx, vr)).To(Succeed())
			awaitReady(vr)
		})
		expectEnforcedOnResuming(leader, clusterEntry, vr.Name, "second", func() {
			Expect(replace(vr, "/spec/conditions/0/expression", `request.name != "second"`)).To(Succeed())
			awaitReady(vr)
		})
	})

	It("fails a call for rules that it cannot catch up with, and answers one for older rules or for none", func() {
		review := must(json.Marshal(must(cluster.CreationReview(ownedMap("good")))))
		for path, want := range map[string]int{
			"/validate/999999999-abc": http.StatusServiceUnavailable, "/validate-pinned/999999999-abc": http.StatusServiceUnavailable,
			"/validate/latest": http.StatusServiceUnavailable, "/validate/1-abc": http.StatusOK, "/validate": http.StatusOK,
		} {
			status, answer, err := cluster.Replicas()[0].Post(ctx, path+"?timeout=1s", review)
			Expect(err).NotTo(HaveOccurred())
			Expect(status).To(Equal(want), "%s: %s", path, answer)
		}
	})
}

// teamRevisionFaults come last, since the registration names a revision of exceptions from then on.
func teamRevisionFaults() {
	It("enforces a team's changed rule on a follower, and a narrowed exception on a leader, that was paused until it was in force", func() {
		vr := rule("consenting", "ConfigMap", `request.name != "excused"`)
		vr.Spec.ExternalExceptions = v1alpha1.ExternalExceptionsAllow
		nvr := (*v1alpha1.NamespacedValidationRule)(rule("own", "ConfigMap", `request.name != "unused"`))
		nvr.Namespace = "default"
		vex := &v1alpha1.ValidationException{
			ObjectMeta: metav1.ObjectMeta{Namespace: "default", Name: "one"},
			Spec:       v1alpha1.ValidationExceptionSpec{Rules: []string{vr.Name}, Names: []string{"excused"}, Reason: "test"},
		}
		DeferCleanup(func() { Expect(cluster.Settle(ctx)).To(Succeed()) })
		for _, object := range []client.Object{vr, nvr, vex} {
			Expect(cluster.Client.Create(ctx, object)).To(Succeed())
			DeferCleanup(func() { Expect(cluster.Client.Delete(ctx, object)).To(Succeed()) })
		}
		awaitTrue(nvr, &nvr.Status.Conditions, v1alpha1.ConditionReady)
		awaitTrue(vex, &vex.Status.Conditions, v1alpha1.ConditionHonoured)

		expectEnforcedOnResuming(follower(), teamEntry, "default/own", "teams", func() {
			// The check on apply fails if it is sent to the paused replica.
			Eventually(replace).WithArguments(nvr, "/spec/conditions/0/expression", `request.name != "teams"`).Should(Succeed())
			awaitTrue(nvr, &nvr.Status.Conditions, v1alpha1.ConditionReady)
		})
		expectEnforcedOnResuming(must(cluster.Leader(ctx)), clusterEntry, vr.Name, "excused", func() {
			Expect(replace(vex, "/spec/names/0", "another")).To(Succeed())
			awaitTrue(vex, &vex.Status.Conditions, v1alpha1.ConditionHonoured)
		})
	})
}
