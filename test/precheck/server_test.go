package precheck

import (
	"encoding/json"
	"encoding/pem"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/go-logr/logr"
	. "github.com/onsi/gomega"
	registrationv1 "k8s.io/api/admissionregistration/v1"
	corev1 "k8s.io/api/core/v1"
	apiextensionsv1 "k8s.io/apiextensions-apiserver/pkg/apis/apiextensions/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/client-go/discovery"
	"sigs.k8s.io/controller-runtime/pkg/client"
	ctrllog "sigs.k8s.io/controller-runtime/pkg/log"

	library "proviso.dev/proviso/charts/proviso-rules"
	"proviso.dev/proviso/internal/cel"
	"proviso.dev/proviso/internal/expr/value"
	"proviso.dev/proviso/internal/judge"
	"proviso.dev/proviso/internal/rule"
	"proviso.dev/proviso/test/controlplane"
)

// server is a real API server, of the version that K8S_VERSION picks.
type server struct {
	*WithT
	t       *testing.T
	client  client.Client
	version cel.Version
}

func TestOnARealServer(t *testing.T) {
	ctrllog.SetLogger(logr.Discard())
	plane := must(controlplane.Start())
	t.Cleanup(func() { NewWithT(t).Expect(plane.Stop()).To(Succeed()) })
	minor := must(discovery.NewDiscoveryClientForConfigOrDie(plane.Config).ServerVersion()).Minor
	s := server{client: must(client.New(plane.Config, client.Options{})), version: cel.Version(must(strconv.Atoi(strings.TrimSuffix(minor, "+"))))}
	for name, steps := range map[string]func(*server){
		"prechecks": prechecksAgree, "policies": policiesAgreeWithPodSecurity, "retreats": policiesLetALegacyObjectRetreat,
	} {
		t.Run(name, func(t *testing.T) {
			s.WithT, s.t = NewWithT(t), t
			s.SetDefaultEventuallyTimeout(time.Minute)
			s.SetDefaultEventuallyPollingInterval(100 * time.Millisecond)
			steps(&s)
		})
	}
}

func (s *server) try(object any, namespace string) error {
	u := &unstructured.Unstructured{}
	if err := u.UnmarshalJSON(must(json.Marshal(object))); err != nil {
		return err
	}
	u.SetNamespace(namespace)
	u.SetName("sample")
	return s.client.Create(s.t.Context(), u, client.DryRunAll)
}

// recorder is a webhook that admits everything, and notes the paths that were called and the last review.
type recorder struct {
	sync.Mutex
	called map[string]bool
	review value.Value
}

func (r *recorder) ServeHTTP(out http.ResponseWriter, in *http.Request) {
	review := must(value.Parse(must(io.ReadAll(in.Body)))).Field("request")
	r.Lock()
	defer r.Unlock()
	r.called[in.URL.Path[1:]], r.review = true, review
	out.Header().Set("Content-Type", "application/json")
	_, _ = fmt.Fprintf(out, `{"apiVersion": "admission.k8s.io/v1", "kind": "AdmissionReview", "response": {"uid": %q, "allowed": true}}`, review.Field("uid").Str())
}

func (r *recorder) take() (map[string]bool, value.Value) {
	r.Lock()
	defer r.Unlock()
	called := r.called
	r.called = map[string]bool{}
	return called, r.review
}

// completed gives a test's Pod what the API server insists on.
func completed(object dict) dict {
	if spec, _ := object["spec"].(dict); object["kind"] == "Pod" && spec != nil {
		if spec["containers"] == nil {
			spec["containers"] = []any{dict{}}
		}
		for _, list := range []string{"containers", "initContainers"} {
			items, _ := spec[list].([]any)
			for i, item := range items {
				for key, fallback := range map[string]string{"name": strings.ToLower(list) + strconv.Itoa(i), "image": "web:1"} {
					if c := item.(dict); c[key] == nil {
						c[key] = fallback
					}
				}
			}
		}
	}
	return object
}

// Each rule has an entry of its own, and one more entry gets every request, for the interpreter to judge.
func prechecksAgree(s *server) {
	crd := &apiextensionsv1.CustomResourceDefinition{
		TypeMeta: metav1.TypeMeta{APIVersion: "apiextensions.k8s.io/v1", Kind: "CustomResourceDefinition"}, ObjectMeta: metav1.ObjectMeta{Name: "widgets.example.com"},
		Spec: apiextensionsv1.CustomResourceDefinitionSpec{
			Group: widget.Group, Scope: "Namespaced", Names: apiextensionsv1.CustomResourceDefinitionNames{Kind: widget.Kind, Plural: "widgets"},
			Versions: []apiextensionsv1.CustomResourceDefinitionVersion{{Name: "v1", Served: true, Storage: true, Schema: &apiextensionsv1.CustomResourceValidation{
				OpenAPIV3Schema: &apiextensionsv1.JSONSchemaProps{Type: "object", XPreserveUnknownFields: new(true)},
			}}},
		},
	}
	s.Expect(s.client.Create(s.t.Context(), decodeUnstructured(crd))).To(Succeed())
	s.Expect(s.client.Create(s.t.Context(), namespaceNamed("shop"))).To(Succeed())

	g := newGenerator(1)
	var rules []*rule.Rule
	var objects []any
	for i := range 25 {
		rules = append(rules, g.rule(fmt.Sprint("r", i)))
		for range 3 {
			object := g.object("example.com/v1", "Widget")
			object["metadata"], object["spec"] = dict{"labels": g.some(dict{"a": "a", "in": "b"})}, g.spoil(object["spec"], nil)
			objects = append(objects, object)
		}
	}
	for _, source := range sourcesOf(must(library.All())) {
		all := variants(source)
		rules = append(rules, all[len(all)-1])
		for _, object := range samples(all[0])[:min(2, len(samples(all[0])))] {
			objects = append(objects, completed(object))
		}
	}

	calls := &recorder{called: map[string]bool{}}
	listener := httptest.NewTLSServer(calls)
	defer listener.Close()
	configuration := &registrationv1.ValidatingWebhookConfiguration{ObjectMeta: metav1.ObjectMeta{Name: "sample"}}
	add := func(name string, resources, conditions []string) {
		hook := registrationv1.ValidatingWebhook{
			Name: name + ".example.com", SideEffects: new(registrationv1.SideEffectClassNone), AdmissionReviewVersions: []string{"v1"}, TimeoutSeconds: new(int32(30)),
			ClientConfig: registrationv1.WebhookClientConfig{
				URL: new(listener.URL + "/" + name), CABundle: pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: listener.Certificate().Raw}),
			},
			NamespaceSelector: &metav1.LabelSelector{MatchLabels: map[string]string{corev1.LabelMetadataName: "shop"}},
			Rules: []registrationv1.RuleWithOperations{{
				Operations: []registrationv1.OperationType{registrationv1.Create},
				Rule:       registrationv1.Rule{APIGroups: []string{"*"}, APIVersions: []string{"*"}, Resources: resources, Scope: new(registrationv1.NamespacedScope)},
			}},
		}
		for i, text := range conditions {
			hook.MatchConditions = append(hook.MatchConditions, registrationv1.MatchCondition{Name: fmt.Sprint("c", i), Expression: text})
		}
		configuration.Webhooks = append(configuration.Webhooks, hook)
	}
	sampled := []string{"pods", "widgets", "services", "ingresses", "roles", "rolebindings"}
	add("all", sampled, nil)
	sets := make([]*judge.Set, len(rules))
	for i, r := range rules {
		var p cel.Prechecker
		var resources []string
		p.Begin(s.version)
		sets[i] = judge.NewSet([]*rule.Rule{r}, catalog)
		targets := slices.DeleteFunc(sets[i].Targets(), func(t judge.Target) bool { return t.Operation != "CREATE" || !slices.Contains(sampled, t.Resource) })
		for _, t := range targets {
			resources = append(resources, t.Resource)
		}
		if len(targets) > 0 {
			add(r.Name(), resources, p.Entry(sets[i], targets, false).Conditions)
		}
	}
	s.Expect(s.client.Create(s.t.Context(), configuration)).To(Succeed())
	defer func() { s.Expect(s.client.Delete(s.t.Context(), configuration)).To(Succeed()) }()
	s.Eventually(func() bool { _ = s.try(objects[0], "shop"); called, _ := calls.take(); return called["all"] }).Should(BeTrue())

	var count tally
	for _, object := range objects {
		err := s.try(object, "shop")
		called, review := calls.take()
		if !called["all"] {
			// The object is not valid, or of another kind.
			s.Expect(fmt.Sprint(err)).NotTo(ContainSubstring("expression"))
			continue
		}
		s.Expect(err).NotTo(HaveOccurred())
		r := &request{judged: must(judge.ReadRequest(review))}
		for i, set := range sets {
			if verdict := r.verdict(set); len(verdict.Results) > 0 {
				o := outcome{objected: hasObjection(verdict), asked: called[rules[i].Name()]}
				s.Expect(o.objected && !o.asked).To(BeFalse(), "%s was skipped for %s", rules[i].Name(), review.AppendJSON(nil))
				count.add(s.t, o, nil)
			}
		}
	}
	s.Expect(count.cases).To(BeNumerically(">", 2000))
	count.require(s.t, 10)
}

func decodeUnstructured(object any) *unstructured.Unstructured {
	u := &unstructured.Unstructured{}
	if err := u.UnmarshalJSON(must(json.Marshal(object))); err != nil {
		panic(err)
	}
	return u
}

// One namespace of each level has the exported pack, and another has Pod Security admission.
func policiesAgreeWithPodSecurity(s *server) {
	var pods []dict
	for _, r := range pack("pod-security-restricted") {
		for _, object := range samples(r) {
			if object["kind"] == "Pod" {
				pods = append(pods, completed(object))
			}
		}
	}
	hardened := hardenedPod(1, 1, 1)
	delete(hardened["spec"].(dict), "initContainers")
	delete(hardened["spec"].(dict), "ephemeralContainers")
	// With the rest of the Pod in order, one field decides the restricted level too.
	for _, pod := range slices.Clone(pods) {
		pods = append(pods, merged(hardened, pod).(dict))
	}
	for _, level := range []string{"baseline", "restricted"} {
		ours, theirs := namespaceNamed("exported-"+level), namespaceNamed("builtin-"+level)
		theirs.Labels["pod-security.kubernetes.io/enforce"] = level
		s.Expect(s.client.Create(s.t.Context(), ours)).To(Succeed())
		s.Expect(s.client.Create(s.t.Context(), theirs)).To(Succeed())
		var last string
		for _, r := range pack("pod-security-" + level) {
			exported := must(cel.Export(r, cel.ExportOptions{AllowStricter: true}))
			for i := range exported.Policies {
				policy, binding := &exported.Policies[i], &exported.Bindings[i]
				policy.Name = level + "." + policy.Name
				binding.Name, binding.Spec.PolicyName, last = policy.Name, policy.Name, policy.Name
				binding.Spec.MatchResources = &registrationv1.MatchResources{NamespaceSelector: &metav1.LabelSelector{MatchLabels: map[string]string{corev1.LabelMetadataName: ours.Name}}}
				if !s.store(policy, binding) {
					return
				}
			}
		}
		s.awaitPolicies(last)
		var count tally
		for _, pod := range pods {
			got, want := s.try(pod, ours.Name), s.try(pod, theirs.Name)
			refused := got != nil && strings.Contains(got.Error(), "ValidatingAdmissionPolicy")
			// The packs follow the newest standard, and what is not valid gets to neither.
			if got == nil || refused {
				s.Expect(refused == (want != nil) || s.version != cel.Newest).To(BeTrue(), "%s\nthe policies: %v\nPod Security: %v", must(json.Marshal(pod)), got, want)
				count.add(s.t, outcome{objected: refused}, nil)
			}
		}
		s.Expect(count.cases).To(BeNumerically(">", 80))
		count.require(s.t, 10)
	}
}

// store reports false on a version that has no policies, once that has refused one.
func (s *server) store(policy, binding client.Object) bool {
	err := s.client.Create(s.t.Context(), policy)
	if s.version < cel.FirstWithPolicies {
		s.Expect(err).To(MatchError(ContainSubstring("no matches for")), "policies need a later version than this one")
		return false
	}
	s.Expect(err).NotTo(HaveOccurred())
	s.Expect(s.client.Create(s.t.Context(), binding)).To(Succeed())
	return true
}

// awaitPolicies stores one more policy, and waits for that. They arrive in order.
func (s *server) awaitPolicies(name string) {
	source := sourcesOf(must(library.Rules("pod-security-baseline")))[0]
	source.Name, source.Spec.Match.Workloads, source.Spec.Match.Kinds = "after."+name, false, []string{"ConfigMap"}
	source.Spec.Conditions = source.Spec.Conditions[:1]
	source.Spec.Conditions[0].Expression, source.Spec.Conditions[0].Message = fmt.Sprintf("object.data.barrier != %q", name), "barrier"
	exported := must(cel.Export(rule.Compile(source), cel.ExportOptions{AllowStricter: true}))
	s.Expect(s.client.Create(s.t.Context(), &exported.Policies[0])).To(Succeed())
	s.Expect(s.client.Create(s.t.Context(), &exported.Bindings[0])).To(Succeed())
	s.Eventually(s.try).WithArguments(dict{"apiVersion": "v1", "kind": "ConfigMap", "data": dict{"barrier": name}}, "default").Should(MatchError(ContainSubstring("barrier")))
}

// merged lays one value over another. Each item of a list of dictionaries is laid over the first item below.
func merged(below, above any) any {
	switch top := above.(type) {
	case dict:
		result := dict{}
		if under, ok := below.(dict); ok {
			for key, v := range under {
				result[key] = v
			}
		}
		for key, v := range top {
			result[key] = merged(result[key], v)
		}
		return result
	case []any:
		under, _ := below.([]any)
		result := slices.Clone(top)
		for i := range top {
			if len(under) > 0 {
				result[i] = merged(under[0], top[i])
			}
		}
		return result
	}
	return above
}
