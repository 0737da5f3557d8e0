package controller

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	"github.com/prometheus/client_golang/prometheus"
	coordinationv1 "k8s.io/api/coordination/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/client-go/kubernetes/scheme"
	"k8s.io/client-go/rest"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/envtest"

	"proviso.dev/proviso/api/v1alpha1"
	"proviso.dev/proviso/internal/judge"
	"proviso.dev/proviso/internal/schema/live"
	"proviso.dev/proviso/test/controlplane"
)

func TestOnARealAPIServer(t *testing.T) {
	RegisterFailHandler(Fail)
	SetDefaultEventuallyTimeout(30 * time.Second)
	SetDefaultEventuallyPollingInterval(20 * time.Millisecond)
	RunSpecs(t, "controller")
}

// replica is a Controller with no webhook behind it.
type replica struct {
	*Controller
	bundle atomic.Pointer[[]byte]
	loaded atomic.Int64
	// writes counts those to anything but the Lease.
	writes atomic.Int64
	// leaseCut fails every request for the Lease.
	leaseCut atomic.Bool
}

type roundTripper func(*http.Request) (*http.Response, error)

func (f roundTripper) RoundTrip(r *http.Request) (*http.Response, error) { return f(r) }

func startReplica(config *rest.Config) *replica {
	r := &replica{}
	r.bundle.Store(&oldCA)
	config = rest.CopyConfig(config)
	config.Wrap(func(next http.RoundTripper) http.RoundTripper {
		return roundTripper(func(request *http.Request) (*http.Response, error) {
			if lease := strings.Contains(request.URL.Path, "/leases"); lease && r.leaseCut.Load() {
				return nil, errors.New("cut off by the test")
			} else if !lease && request.Method != http.MethodGet {
				r.writes.Add(1)
			}
			return next.RoundTrip(request)
		})
	})
	registration := testRegistration
	registration.Namespace = "default"
	schemas, err := live.NewCluster(config)
	Expect(err).NotTo(HaveOccurred())
	r.Controller, err = New(config, Options{
		Registration: registration,
		LeaseName:    "proviso",
		Load:         func(set *judge.Set) { r.loaded.Store(int64(len(set.Rules()))) },
		Bundle:       func() []byte { return *r.bundle.Load() },
		Schemas:      schemas,
		Metrics:      prometheus.NewRegistry(),
		Log:          GinkgoLogr,
	})
	Expect(err).NotTo(HaveOccurred())
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() {
		defer GinkgoRecover()
		Expect(r.Start(ctx)).To(Succeed())
	})
	DeferCleanup(func() { cancel(); running.Wait() })
	return r
}

var _ = Describe("two replicas", Ordered, func() {
	var (
		plane         *controlplane.Plane
		admin         client.Client
		first, second *replica
		ctx           = context.Background()
	)
	named := metav1.ObjectMeta{Name: "proviso"}
	registration := func() *configuration {
		live := &configuration{}
		Expect(admin.Get(ctx, client.ObjectKey{Name: named.Name}, live)).To(Succeed())
		return live
	}
	resources := func() (names []string) {
		for _, target := range targetsOf(registration().Webhooks) {
			names = append(names, target.Resource)
		}
		return slices.Compact(slices.Sorted(slices.Values(names)))
	}
	addRule := func(kind, expression string) *v1alpha1.ValidationRule {
		vr := &v1alpha1.ValidationRule{
			ObjectMeta: metav1.ObjectMeta{Name: strings.ToLower(kind)},
			Spec:       v1alpha1.ValidationRuleSpec{Match: v1alpha1.Match{Kinds: []string{kind}}, Conditions: []v1alpha1.Condition{{Expression: expression}}},
		}
		Expect(admin.Create(ctx, vr)).To(Succeed())
		return vr
	}
	ready := func(name string) func() string {
		return func() string {
			vr := &v1alpha1.ValidationRule{}
			Expect(admin.Get(ctx, client.ObjectKey{Name: name}, vr)).To(Succeed())
			if len(vr.Status.Conditions) == 0 {
				return ""
			}
			c := vr.Status.Conditions[0]
			return fmt.Sprint(c.Status, " ", c.Reason, ": ", c.Message)
		}
	}

	BeforeAll(func() {
		var err error
		plane, err = controlplane.Start()
		Expect(err).NotTo(HaveOccurred())
		DeferCleanup(plane.Stop)
		_, err = envtest.InstallCRDs(plane.Config, envtest.CRDInstallOptions{Paths: []string{"../../config/crd"}, ErrorIfPathMissing: true})
		Expect(err).NotTo(HaveOccurred())
		Expect(v1alpha1.AddToScheme(scheme.Scheme)).To(Succeed())
		admin, err = client.New(plane.Config, client.Options{})
		Expect(err).NotTo(HaveOccurred())
		first = startReplica(plane.Config)
		Eventually(first.registrar.leading.Load).Should(BeTrue())
		second = startReplica(plane.Config)
	})

	It("load a rule, and say why it is not registered rather than create the configuration", func() {
		addRule("Secret", "true")
		Eventually(second.loaded.Load).Should(BeEquivalentTo(1))
		Eventually(ready("secret")).Should(HavePrefix(`False NotRegistered: ValidatingWebhookConfiguration "proviso" does not exist`))
		Expect(first.PublishedBundle(ctx)).To(BeNil())
	})

	It("fill the configuration once it exists", func() {
		Expect(admin.Create(ctx, &configuration{ObjectMeta: named})).To(Succeed())
		Eventually(ready("secret")).Should(HavePrefix("True Registered"))
		Expect(resources()).To(Equal([]string{"secrets"}))
		Expect(intact(registration())).To(BeTrue(), "the API server must default nothing")
		Expect(second.PublishedBundle(ctx)).To(Equal(oldCA))
	})

	It("report a rule that does not compile, and unregister it when it goes", func() {
		broken := addRule("LimitRange", "1 +")
		Eventually(ready("limitrange")).Should(HavePrefix("False Invalid"))
		Expect(resources()).To(Equal([]string{"limitranges", "secrets"}))
		Expect(admin.Delete(ctx, broken)).To(Succeed())
		Eventually(resources).Should(Equal([]string{"secrets"}))
	})

	It("write nothing without a change", func() {
		Eventually(func() ([]metav1.Condition, error) {
			vr := &v1alpha1.ValidationRule{}
			err := admin.Get(ctx, client.ObjectKey{Name: "secret"}, vr)
			return vr.Status.Conditions, err
		}).Should(ContainElement(HaveField("Reason", reasonPassed)))
		writes := func() int64 { return first.writes.Load() + second.writes.Load() }
		before, live := writes(), registration()
		live.Labels = map[string]string{"team": "platform"}
		Expect(admin.Update(ctx, live)).To(Succeed())
		Consistently(writes, time.Second).Should(Equal(before))
	})

	It("name no revision while a replica of the first release rewrites the registration, and name it once none does", func() {
		named := func() bool {
			_, ok := revisionOf(registration().Webhooks)
			return ok
		}
		// rewrite is what such a replica does, as a follower, with a digest that it does not recognise.
		rewrite := func() bool {
			live := registration()
			if live.Annotations[annotationDigest] == digest(live.Webhooks) {
				return false
			}
			live.Webhooks[1].ClientConfig.Service.Path, live.Webhooks[1].MatchConditions = new("/validate"), nil
			live.Annotations[annotationDigest] = digest(live.Webhooks)
			return admin.Update(ctx, live) == nil
		}
		Expect(named()).To(BeTrue())
		Expect(rewrite()).To(BeTrue())

		for range 2 {
			Eventually(func() bool {
				if named() {
					StopTrying("an old replica would fail every call").Now()
				}
				return rewrite()
			}).Should(BeTrue())
		}

		Eventually(named).Should(BeTrue())
	})

	It("replace a revision from another cluster, but not one that they have yet to load", func() {
		live := registration()
		want := live.DeepCopy().Webhooks
		live.Webhooks[1].ClientConfig.Service.Path = new("/validate/999999999-abc")
		live.Annotations[annotationDigest] = formCurrent.seal(live.Webhooks)
		named, _ := revisionOf(live.Webhooks)
		Expect(checkNotBehind(ctx, first.registrar.rules, revision{"older", 1}, named)).To(MatchError(errBehind))

		Expect(admin.Update(ctx, live)).To(Succeed())

		Eventually(registration).Should(HaveField("Webhooks", HaveExactElements(want[0],
			HaveField("ClientConfig.Service.Path", HaveValue(HaveSuffix(first.registrar.snapshot.Load().revision.digest))), want[2], want[3])))
	})

	It("register a rule and a CA, and mend tampering, while a dead leader holds the lease", func() {
		first.leaseCut.Store(true)
		lease := &coordinationv1.Lease{}
		Eventually(func(g Gomega) {
			g.Expect(admin.Get(ctx, client.ObjectKey{Namespace: "default", Name: "proviso"}, lease)).To(Succeed())
			lease.Spec.HolderIdentity, lease.Spec.LeaseDurationSeconds = new("dead"), new(int32(3600))
			g.Expect(admin.Update(ctx, lease)).To(Succeed())
		}).Should(Succeed())
		Eventually(first.registrar.leading.Load).Should(BeFalse())

		addRule("PodTemplate", "true")
		Eventually(resources).Should(ContainElement("podtemplates"))

		both := slices.Concat(newCA, oldCA)
		for _, r := range []*replica{first, second} {
			r.bundle.Store(&both)
			r.BundleChanged()
		}
		Eventually(first.PublishedBundle).WithArguments(ctx).Should(Equal(both))

		tampered := registration()
		want := tampered.DeepCopy().Webhooks
		tampered.Webhooks[1].NamespaceSelector.MatchLabels = map[string]string{"enforce": "never"}
		Expect(admin.Update(ctx, tampered)).To(Succeed())
		Eventually(registration).Should(HaveField("Webhooks", want))
		Expect(second.registrar.leading.Load()).To(BeFalse())

		second.leaseCut.Store(true)
		first.leaseCut.Store(false)
		Expect(admin.Delete(ctx, lease)).To(Succeed())
	})

	It("lead again after losing the lease, and hand it over on resigning", func() {
		Eventually(first.registrar.leading.Load).Should(BeTrue())
		Eventually(ready("podtemplate")).Should(HavePrefix("True"))
		first.Resign()
		lease := &coordinationv1.Lease{}
		Eventually(func() (string, error) {
			err := admin.Get(ctx, client.ObjectKey{Namespace: "default", Name: "proviso"}, lease)
			return *lease.Spec.HolderIdentity, err
		}).Should(BeEmpty())
		second.leaseCut.Store(false)
		Eventually(second.registrar.leading.Load).Should(BeTrue())
	})

	It("go on after a restart of the API server", func() {
		Expect(plane.RestartAPIServer()).To(Succeed())
		addRule("ResourceQuota", "true")
		Eventually(ready("resourcequota")).Should(HavePrefix("True"))
		Eventually(first.loaded.Load).Should(BeEquivalentTo(3))
		Expect(resources()).To(ContainElement("resourcequotas"))
	})
})
