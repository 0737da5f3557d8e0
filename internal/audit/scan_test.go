package audit

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	. "github.com/onsi/gomega"
	"github.com/prometheus/client_golang/prometheus"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/client-go/kubernetes"
	"k8s.io/client-go/rest"

	"proviso.dev/proviso/api/v1alpha1"
	"proviso.dev/proviso/internal/judge"
	"proviso.dev/proviso/internal/kinds"
	"proviso.dev/proviso/internal/rule"
	"proviso.dev/proviso/test/controlplane"
)

func onConfigMaps(expressions ...string) *judge.Set {
	var rules []*rule.Rule
	for i, expression := range expressions {
		rules = append(rules, rule.Compile(&v1alpha1.ValidationRule{
			ObjectMeta: metav1.ObjectMeta{Name: fmt.Sprint("rule-", i)},
			Spec:       v1alpha1.ValidationRuleSpec{Match: v1alpha1.Match{Kinds: []string{"ConfigMap"}}, Conditions: []v1alpha1.Condition{{Expression: expression}}},
		}))
	}
	return judge.NewSet(rules, kinds.Builtin())
}

type transport func(*http.Request) (*http.Response, error)

func (t transport) RoundTrip(r *http.Request) (*http.Response, error) { return t(r) }

// through passes each request to a function that is given the real transport.
func through(config *rest.Config, do func(http.RoundTripper, *http.Request) (*http.Response, error)) *rest.Config {
	config = rest.CopyConfig(config)
	config.Wrap(func(next http.RoundTripper) http.RoundTripper {
		return transport(func(r *http.Request) (*http.Response, error) { return do(next, r) })
	})
	return config
}

// cutting breaks off each answer for which cut is true, half way.
func cutting(config *rest.Config, cut func() bool) *rest.Config {
	return through(config, func(next http.RoundTripper, r *http.Request) (*http.Response, error) {
		response, err := next.RoundTrip(r)
		if err != nil || !cut() {
			return response, err
		}
		body, err := io.ReadAll(response.Body)
		err = errors.Join(err, response.Body.Close())
		response.Body = io.NopCloser(io.MultiReader(strings.NewReader(string(body[:len(body)/2])), iotest.ErrReader(io.ErrUnexpectedEOF)))
		return response, err
	})
}

func TestOnARealAPIServer(t *testing.T) {
	g := NewWithT(t)
	plane, err := controlplane.Start(controlplane.WithAPIServerFlag("etcd-compaction-interval", "500ms"), controlplane.WithAPIServerFlag("watch-cache", "false"))
	g.Expect(err).NotTo(HaveOccurred())
	t.Cleanup(func() { g.Expect(plane.Stop()).To(Succeed()) })
	maps := kubernetes.NewForConfigOrDie(plane.Config).CoreV1().ConfigMaps("default")
	all := strings.Fields("a b c d e f g h i j")
	data := map[string]string{}
	for i := range 600 {
		data[fmt.Sprint("key", i)] = "x"
	}
	for _, name := range all {
		g.Eventually(func() error {
			_, err := maps.Create(t.Context(), &corev1.ConfigMap{
				ObjectMeta: metav1.ObjectMeta{Name: name, Labels: map[string]string{"name": name}}, Data: data,
			}, metav1.CreateOptions{})
			return err
		}, time.Minute).Should(Succeed())
	}
	scan := func(t *testing.T, config *rest.Config, o ScanOptions, set *judge.Set) (results []Result, names []string, unlisted []Unlisted) {
		o.Namespace, o.PageSize = "default", 4
		scanner, err := NewScanner(config, o)
		NewWithT(t).Expect(err).NotTo(HaveOccurred())
		NewWithT(t).Expect(scanner.Scan(t.Context(), set, Sink{
			Result: func(r Result) error {
				results, names = append(results, r), append(names, r.Object.Name)
				return nil
			},
			Unlisted: func(u Unlisted) { unlisted = append(unlisted, u) },
		})).To(Succeed())
		return results, names, unlisted
	}

	t.Run("goes on after its continue token has expired", func(t *testing.T) {
		g, expired := NewWithT(t), false
		config := through(plane.Config, func(next http.RoundTripper, r *http.Request) (*http.Response, error) {
			if token := r.URL.Query().Get("continue"); token != "" && !expired {
				expired = g.Eventually(func() error {
					_, err := maps.List(t.Context(), metav1.ListOptions{Limit: 1, Continue: token})
					return err
				}, time.Minute, 200*time.Millisecond).Should(MatchError(ContainSubstring("too old")))
			}
			return next.RoundTrip(r)
		})
		_, names, unlisted := scan(t, config, ScanOptions{}, onConfigMaps("true"))
		g.Expect(expired).To(BeTrue())
		g.Expect(unlisted).To(BeEmpty())
		g.Expect(names).To(Equal(all))
	})

	t.Run("judges each object once when pages break off", func(t *testing.T) {
		requests := 0
		_, names, unlisted := scan(t, cutting(plane.Config, func() bool { requests++; return requests%2 == 1 }), ScanOptions{}, onConfigMaps("true"))
		NewWithT(t).Expect(unlisted).To(BeEmpty())
		NewWithT(t).Expect(names).To(Equal(all))
	})

	t.Run("reports a kind whose pages never end well", func(t *testing.T) {
		_, _, unlisted := scan(t, cutting(plane.Config, func() bool { return true }), ScanOptions{}, onConfigMaps("true"))
		NewWithT(t).Expect(unlisted).To(ConsistOf(And(HaveField("Err", MatchError(io.ErrUnexpectedEOF)), HaveField("Grant", ""))))
	})

	t.Run("reads many owners in pages", func(t *testing.T) { readsOwnersInPages(t, plane.Config) })

	t.Run("keeps to a selector", func(t *testing.T) {
		_, names, _ := scan(t, plane.Config, ScanOptions{Selector: labels.SelectorFromSet(labels.Set{"name": "c"})}, onConfigMaps("true"))
		NewWithT(t).Expect(names).To(ConsistOf("c"))
	})

	t.Run("keeps to its rate", func(t *testing.T) {
		start := time.Now()
		scan(t, plane.Config, ScanOptions{QPS: 1}, onConfigMaps("true"))
		NewWithT(t).Expect(time.Since(start)).To(BeNumerically(">", 1900*time.Millisecond), "three pages")
	})

	t.Run("cuts a runaway's budget, and still judges by it what is cheap", func(t *testing.T) {
		// a, b and c run away. The next need more than the quick budget, and j needs nearly nothing.
		set := onConfigMaps(`object.metadata.name == "j" OR object.data.all(a, object.data.all(b, ` +
			`object.metadata.name > "c" ? a != "" AND b != "" : object.data.all(c, a != "" AND b != "" AND c != "")))`)
		results, _, _ := scan(t, plane.Config, ScanOptions{}, set)
		NewWithT(t).Expect(results).To(HaveLen(10))
		NewWithT(t).Expect(results[:9]).To(HaveEach(HaveField("Outcome", judge.Error)))
		NewWithT(t).Expect(results[9].Outcome).To(Equal(judge.Pass))
	})

	t.Run("ends an audit though the rules change during each one", func(t *testing.T) {
		g := NewWithT(t)
		var auditor *Auditor
		config := through(plane.Config, func(next http.RoundTripper, r *http.Request) (*http.Response, error) {
			auditor.Load(onConfigMaps("false"))
			return next.RoundTrip(r)
		})
		auditor, err := New(config, Options{Scan: ScanOptions{Namespace: "default", PageSize: 2}, Interval: time.Hour, Metrics: prometheus.NewRegistry()})
		g.Expect(err).NotTo(HaveOccurred())
		auditor.Load(onConfigMaps("false"))
		ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
		defer cancel()
		var counts []int64
		auditor.Run(ctx, func() {
			for r := range *auditor.tallies.Load() {
				count, _ := auditor.Status(r, v1alpha1.ValidationRuleStatus{})
				counts = append(counts, *count)
			}
			cancel()
		})
		g.Expect(counts).To(ConsistOf(BeEquivalentTo(10)))
	})

	t.Run("stops running a rule whose time is used up", func(t *testing.T) {
		results, _, _ := scan(t, plane.Config, ScanOptions{RuleTime: time.Nanosecond}, onConfigMaps("true"))
		NewWithT(t).Expect(results[0].Outcome).To(Equal(judge.Pass))
		NewWithT(t).Expect(results[9].Violations).To(ConsistOf(HaveField("Message", ContainSubstring("used up its 1ns"))))
	})
}
