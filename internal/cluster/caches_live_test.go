package cluster_test

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/testutil"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/client-go/dynamic"
	"k8s.io/client-go/rest"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"proviso.dev/proviso/api/v1alpha1"
	"proviso.dev/proviso/internal/cluster"
	"proviso.dev/proviso/internal/expr/store"
	"proviso.dev/proviso/internal/kinds"
	"proviso.dev/proviso/internal/rule"
)

// wantOf is what a rule with one lookup wants.
func wantOf(expression string) rule.Want {
	GinkgoHelper()
	r := rule.Compile(&v1alpha1.ValidationRule{Spec: v1alpha1.ValidationRuleSpec{
		Match: v1alpha1.Match{Kinds: []string{"Pod"}}, Conditions: []v1alpha1.Condition{{Expression: expression}},
	}})
	Expect(r.Problems()).To(BeEmpty())
	return r.Wants(kinds.Builtin())[0]
}

// tap records a client's requests, and lets a test answer some in place of the API server.
type tap struct {
	mu       sync.Mutex
	requests []string
	answer   atomic.Pointer[func(*http.Request, http.RoundTripper) (*http.Response, error)]
}

func (t *tap) config() *rest.Config {
	config := rest.CopyConfig(plane.Config)
	config.DisableCompression = true
	config.Wrap(func(next http.RoundTripper) http.RoundTripper {
		return roundTripper(func(r *http.Request) (*http.Response, error) {
			t.mu.Lock()
			t.requests = append(t.requests, r.Method+" "+r.URL.RequestURI()+" "+r.Header.Get("Accept"))
			t.mu.Unlock()
			if answer := t.answer.Load(); answer != nil {
				return (*answer)(r, next)
			}
			return next.RoundTrip(r)
		})
	})
	return config
}

func (t *tap) with(answer func(*http.Request, http.RoundTripper) (*http.Response, error)) {
	t.answer.Store(&answer)
}

func (t *tap) seen(part string) []string {
	t.mu.Lock()
	defer t.mu.Unlock()
	return slices.DeleteFunc(slices.Clone(t.requests), func(r string) bool { return !strings.Contains(r, part) })
}

func refusal(code int, reason string, header http.Header) *http.Response {
	header.Set("Content-Type", "application/json")
	body := fmt.Sprintf(`{"kind": "Status", "apiVersion": "v1", "status": "Failure", "code": %d, "reason": %q}`, code, reason)
	return &http.Response{StatusCode: code, Header: header, Body: io.NopCloser(strings.NewReader(body))}
}

// names is a Sink that knows which objects exist.
type names struct{ sync.Map }

func (n *names) Put(o *cluster.Object)    { n.Store(o.Name, true) }
func (n *names) Delete(o *cluster.Object) { n.Map.Delete(o.Name) }
func (n *names) has(name string) bool     { _, ok := n.Load(name); return ok }
func (n *names) Replace(all []*cluster.Object) {
	n.Clear()
	for _, o := range all {
		n.Put(o)
	}
}

var _ = Describe("a cache", Ordered, ContinueOnFailure, func() {
	const (
		tiers  = `list("ConfigMap", "lean").all(c, c.metadata.labels.tier != "")`
		colour = `list("ConfigMap", "lean").all(c, c.data.colour != "")`
		bulk   = `list("ConfigMap", "lean").all(c, c.data.bulk != "")`
		// The list takes two pages.
		count = 502
	)
	var line *tap
	BeforeAll(func(ctx SpecContext) {
		create(ctx, `{apiVersion: v1, kind: Namespace, metadata: {name: lean}}`)
		for i := range count {
			create(ctx, fmt.Sprintf(`{apiVersion: v1, kind: ConfigMap, metadata: {name: c%d, namespace: lean, labels: {tier: gold}},
  data: {colour: red, bulk: %s}}`, i, strings.Repeat("x", 4000)))
		}
	})
	AfterAll(func(ctx SpecContext) {
		// Other specs count the pages of all ConfigMaps.
		Expect(admin.DeleteAllOf(ctx, &corev1.ConfigMap{}, client.InNamespace("lean"))).To(Succeed())
	})
	BeforeEach(func() { line = &tap{} })
	caching := func(limit int, wants ...rule.Want) *cluster.Caches {
		reader, err := cluster.NewReader(line.config())
		Expect(err).NotTo(HaveOccurred())
		caches := cluster.NewCaches(reader, limit, func() {})
		caches.Hurry()
		caches.Want(wants, nil)
		inBackground(caches.Run)
		return caches
	}
	listed := func(ctx context.Context, objects interface {
		List(context.Context, rule.Lookup, *store.Projection, string) (store.List, error)
	}, w rule.Want) (string, error) {
		list, err := objects.List(ctx, w.Lookup, w.Fields, "lean")
		if err != nil {
			return "", err
		}
		return string(list.Array().AppendJSON(nil)), nil
	}
	haveAll := WithTransform(func(text string) int { return strings.Count(text, `"namespace":"lean"`) }, Equal(count))

	It("follows one object for a constant get, and metadata alone for labels", func(ctx SpecContext) {
		one, labels := wantOf(`get("ConfigMap", "lean", "c7").data.colour == "red"`), wantOf(tiers)
		caches := caching(1<<30, one, labels)
		Expect(listed(ctx, caches, labels)).To(And(haveAll, HavePrefix(`[{"metadata":{"labels":{"tier":"gold"},"name":"c0","namespace":"lean"}},`)))
		Eventually(caches.Health).WithArguments(one).Should(Succeed())
		object, err := caches.Get(ctx, one.Lookup, one.Fields, "lean", "c7")
		Expect(object.AppendJSON(nil), err).To(MatchJSON(`{"metadata": {"name": "c7", "namespace": "lean"}, "data": {"colour": "red"}}`))
		Expect(line.seen("/configmaps")).To(HaveEach(Or(ContainSubstring("as=PartialObjectMetadata"), ContainSubstring("fieldSelector=metadata.name%3Dc7"))))
		Expect(testutil.CollectAndCompare(caches, strings.NewReader(`
# HELP proviso_lookup_cache_objects Objects that this replica holds for lookups. The scope is NAMESPACE/NAME with * for any, or teams.
# TYPE proviso_lookup_cache_objects gauge
proviso_lookup_cache_objects{resource="configmaps",scope="lean/*"} 502
proviso_lookup_cache_objects{resource="configmaps",scope="lean/c7"} 1
`), "proviso_lookup_cache_objects")).To(Succeed())
		registry := prometheus.NewPedanticRegistry()
		registry.MustRegister(caches)
		families, err := registry.Gather()
		Expect(families[0].GetName(), err).To(Equal("proviso_lookup_cache_bytes"))
		Expect(families[0].GetMetric()[0].GetGauge().GetValue()/count).To(BeNumerically("~", 400, 300), "for an object with 4,000 bytes of data")
	})

	It("makes a rule that needs more wait, and answers the others meanwhile", func(ctx SpecContext) {
		labels, more := wantOf(tiers), wantOf(colour)
		caches := caching(1<<30, labels)
		Expect(listed(ctx, caches, labels)).To(haveAll)
		gate := make(chan struct{})
		line.with(func(r *http.Request, next http.RoundTripper) (*http.Response, error) {
			if r.URL.Query().Get("limit") == "500" {
				select {
				case <-gate:
				case <-r.Context().Done():
				}
			}
			return next.RoundTrip(r)
		})
		caches.Want([]rule.Want{labels, more}, nil)
		brief, cancel := context.WithTimeout(ctx, 500*time.Millisecond)
		defer cancel()
		Expect(listed(brief, caches, more)).Error().To(MatchError(cluster.ErrUnsynced))
		Expect(listed(brief, caches, labels)).To(haveAll)
		object, err := caches.Get(ctx, more.Lookup, more.Fields, "lean", "c1")
		Expect(object.Path("data", "colour").Str(), err).To(Equal("red"))
		close(gate)
		Expect(listed(ctx, caches, more)).To(And(haveAll, ContainSubstring(`"colour":"red"`), Not(ContainSubstring("bulk"))))
	})

	It("is an error past the cap, but only for the rule that reads too much", func(ctx SpecContext) {
		modest, greedy := wantOf(colour), wantOf(bulk)
		caches := caching(1<<20, modest, greedy)
		Eventually(caches.Health).WithArguments(greedy).Should(MatchError(ContainSubstring("may hold 1Mi together")))
		Eventually(caches.Health).WithArguments(modest).Should(Succeed())
		Eventually(func() error { _, err := listed(ctx, caches, greedy); return err }).Should(BeAssignableToTypeOf(&cluster.TooLargeError{}))
		Expect(listed(ctx, caches, modest)).To(haveAll)
	})

	It("starts a listing again whose continue token has expired", func(ctx SpecContext) {
		// Each client has a line of its own, since a cache may list again at any time.
		expiringOnce := func() *atomic.Int64 {
			var pages atomic.Int64
			line = &tap{}
			line.with(func(r *http.Request, next http.RoundTripper) (*http.Response, error) {
				if r.URL.Query().Has("continue") && pages.Add(1) == 1 {
					return refusal(http.StatusGone, "Expired", http.Header{}), nil
				}
				return next.RoundTrip(r)
			})
			return &pages
		}
		pages := expiringOnce()
		Expect(listed(ctx, caching(1<<30, wantOf(tiers)), wantOf(tiers))).To(haveAll)
		Expect(pages.Load()).To(BeNumerically(">=", 2))

		pages = expiringOnce()
		listings, err := cluster.NewListings(line.config())
		Expect(err).NotTo(HaveOccurred())
		Expect(listed(ctx, listings, wantOf(tiers))).To(haveAll)
		Expect(pages.Load()).To(BeNumerically(">=", 2))
	})

	It("waits as long as a 429 asks, longer each time, and goes on from the same page", func(SpecContext) {
		refused := make(chan time.Time, 3)
		line.with(func(r *http.Request, next http.RoundTripper) (*http.Response, error) {
			if r.URL.Query().Has("continue") {
				if refused <- time.Now(); len(refused) < cap(refused) {
					return refusal(http.StatusTooManyRequests, "TooManyRequests", http.Header{"Retry-After": {"1"}}), nil
				}
			}
			return next.RoundTrip(r)
		})
		caches := caching(1<<30, wantOf(tiers))
		Eventually(caches.Health).WithArguments(wantOf(tiers)).Should(Succeed())
		first, second, third := <-refused, <-refused, <-refused
		Expect(second.Sub(first)).To(BeNumerically(">=", time.Second))
		Expect(third.Sub(second)).To(BeNumerically(">=", 2*time.Second))
		Expect(line.seen("configmaps?limit=500")).To(HaveLen(1))
	})

	It("goes out of date while it is listed again slowly", func(ctx SpecContext) {
		labels := wantOf(tiers)
		caches := caching(1<<30, labels)
		Expect(listed(ctx, caches, labels)).To(haveAll)
		var expired atomic.Bool
		gate := make(chan struct{})
		line.with(func(r *http.Request, next http.RoundTripper) (*http.Response, error) {
			switch query := r.URL.Query(); {
			case query.Has("watch") && !expired.Swap(true):
				return refusal(http.StatusGone, "Expired", http.Header{}), nil
			case query.Has("continue"):
				select {
				case <-gate:
				case <-r.Context().Done():
				}
			case query.Get("limit") == "500":
				// This is as long as a hurried cache is relied on.
				time.Sleep(3 * time.Second)
			}
			return next.RoundTrip(r)
		})
		Eventually(caches.Health).WithArguments(labels).Should(MatchError(ContainSubstring("out of date")))
		Expect(listed(ctx, caches, labels)).Error().To(HaveOccurred())
		close(gate)
		Eventually(listed).WithArguments(ctx, caches, labels).Should(haveAll)
	})

	It("counts its age from the start of a slow listing", func() {
		var listings, watches atomic.Int64
		line.with(func(r *http.Request, next http.RoundTripper) (*http.Response, error) {
			switch query := r.URL.Query(); {
			case query.Has("watch"):
				if listings.Load() == 1 {
					watches.Add(1)
				}
				return refusal(http.StatusInternalServerError, "InternalError", http.Header{}), nil
			case query.Has("continue") && listings.Load() == 1:
				// This is as long as a hurried cache is relied on.
				time.Sleep(3 * time.Second)
			case query.Get("limit") == "500" && !query.Has("continue"):
				listings.Add(1)
			}
			return next.RoundTrip(r)
		})
		caching(1<<30, wantOf(tiers))
		Eventually(listings.Load).Should(BeNumerically(">", 1))
		Expect(watches.Load()).To(BeEquivalentTo(1), "the first failure shows that the objects are too old")
	})

	It("notices that its version is beyond the storage's, though no connection broke", func(ctx SpecContext) {
		var pages atomic.Int64
		line.with(func(r *http.Request, next http.RoundTripper) (*http.Response, error) {
			response, err := next.RoundTrip(r)
			if err != nil || r.URL.Query().Get("limit") != "500" || pages.Add(1) > 2 {
				return response, err
			}
			defer response.Body.Close()
			body, err := io.ReadAll(response.Body)
			future := regexp.MustCompile(`"resourceVersion":"`).ReplaceAllString(string(body), "${0}999")
			return &http.Response{StatusCode: http.StatusOK, Header: http.Header{}, Body: io.NopCloser(strings.NewReader(future))}, err
		})
		caches := caching(1<<30, wantOf(tiers))
		Expect(listed(ctx, caches, wantOf(tiers))).To(haveAll)
		later := create(ctx, `{apiVersion: v1, kind: ConfigMap, metadata: {name: later, namespace: lean}}`)
		Eventually(listed).WithArguments(ctx, caches, wantOf(tiers)).Should(ContainSubstring("later"))
		Expect(admin.Delete(ctx, later)).To(Succeed())
	})

	It("forgets what a restore of etcd has undone, as a watch does", func(ctx SpecContext) {
		restore, err := plane.BackUp()
		Expect(err).NotTo(HaveOccurred())
		reader, err := cluster.NewReader(plane.Config)
		Expect(err).NotTo(HaveOccurred())
		// With the real timing the cache does not go out of date during the restart.
		caches, watched := cluster.NewCaches(reader, 1<<30, func() {}), &names{}
		caches.Want([]rule.Want{wantOf(tiers)}, nil)
		inBackground(caches.Run)
		inBackground(func(ctx context.Context) {
			cluster.Watch(ctx, "configmaps", dynamic.NewForConfigOrDie(plane.Config).Resource(wantOf(tiers).Resource()).Namespace("lean"), "", watched)
		})
		for i := range 50 {
			create(ctx, fmt.Sprintf(`{apiVersion: v1, kind: ConfigMap, metadata: {name: undone-%d, namespace: lean}}`, i))
		}
		Eventually(listed).WithArguments(ctx, caches, wantOf(tiers)).Should(ContainSubstring("undone-49"))
		Eventually(watched.has).WithArguments("undone-49").Should(BeTrue())

		Expect(restore()).To(Succeed())
		create(ctx, `{apiVersion: v1, kind: ConfigMap, metadata: {name: afterwards, namespace: lean}}`)
		Eventually(listed).WithArguments(ctx, caches, wantOf(tiers)).Should(And(ContainSubstring("afterwards"), Not(ContainSubstring("undone"))))
		Eventually(func() bool { return watched.has("afterwards") && !watched.has("undone-49") }).Should(BeTrue())
	})
})
