package audit

import (
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"

	. "github.com/onsi/gomega"
	"golang.org/x/sync/errgroup"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/client-go/kubernetes"
	"k8s.io/client-go/rest"

	"proviso.dev/proviso/internal/judge"
	"proviso.dev/proviso/internal/kinds"
	"proviso.dev/proviso/internal/rule"
	"proviso.dev/proviso/internal/rule/ruletest"
)

// readsOwnersInPages scans Pods whose owners have no finding, so that the scan remembers none of them.
func readsOwnersInPages(t *testing.T, config *rest.Config) {
	const count, namespace = ownerPage + 20, "owned"
	g, config := NewWithT(t), rest.CopyConfig(config)
	config.QPS = -1
	core := kubernetes.NewForConfigOrDie(config).CoreV1()
	g.Expect(core.Namespaces().Create(t.Context(), &corev1.Namespace{ObjectMeta: metav1.ObjectMeta{Name: namespace}}, metav1.CreateOptions{})).Error().To(Succeed())
	var writes errgroup.Group
	writes.SetLimit(8)
	for i := range count {
		writes.Go(func() error {
			// app-1 is listed before app-1-0, and its Pod after that one's.
			name := fmt.Sprint("app", strings.Repeat("-1", i%2), "-", i/2)
			pod := corev1.PodTemplateSpec{
				ObjectMeta: metav1.ObjectMeta{Labels: map[string]string{"app": name}},
				Spec:       corev1.PodSpec{Containers: []corev1.Container{{Name: "app", Image: "app"}}},
			}
			owner, err := core.ReplicationControllers(namespace).Create(t.Context(), &corev1.ReplicationController{
				ObjectMeta: metav1.ObjectMeta{Name: name}, Spec: corev1.ReplicationControllerSpec{Template: &pod},
			}, metav1.CreateOptions{})
			if err != nil {
				return err
			}
			pod.Name, pod.Spec.HostPID = name+"-x", true
			pod.OwnerReferences = []metav1.OwnerReference{*metav1.NewControllerRef(owner, corev1.SchemeGroupVersion.WithKind("ReplicationController"))}
			_, err = core.Pods(namespace).Create(t.Context(), &corev1.Pod{ObjectMeta: pod.ObjectMeta, Spec: pod.Spec}, metav1.CreateOptions{})
			return err
		})
	}
	g.Expect(writes.Wait()).To(Succeed())
	set := judge.NewSet([]*rule.Rule{ruletest.MustCompile(t, "match: {kinds: [Pod]}\nconditions: [{expression: NOT pod.spec.hostPID}]")}, kinds.Builtin())

	for _, mayList := range []bool{true, false} {
		requests, owned := 0, 0
		scanner, err := NewScanner(through(config, func(next http.RoundTripper, r *http.Request) (*http.Response, error) {
			if requests++; !mayList && strings.HasSuffix(r.URL.Path, "/replicationcontrollers") {
				return &http.Response{StatusCode: http.StatusForbidden, Body: io.NopCloser(strings.NewReader(""))}, nil
			}
			return next.RoundTrip(r)
		}), ScanOptions{Namespace: namespace, QPS: 1000})
		g.Expect(err).NotTo(HaveOccurred())
		g.Expect(scanner.Scan(t.Context(), set, Sink{Result: func(r Result) error {
			g.Expect(r.Workload).To(HaveField("Name", strings.TrimSuffix(r.Object.Name, "-x")))
			owned++
			return nil
		}})).To(Succeed())
		g.Expect(owned).To(Equal(count))
		if mayList {
			g.Expect(requests).To(Equal(1+fewOwners+2), "one page of Pods, and two of owners")
		} else {
			g.Expect(requests).To(Equal(1+count+1), "one listing is refused")
		}
	}
}
