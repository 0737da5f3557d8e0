package controller

import (
	"context"
	"errors"
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	"github.com/go-logr/logr"
	. "github.com/onsi/gomega"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	admissionregistrationclient "k8s.io/client-go/kubernetes/typed/admissionregistration/v1"
	"k8s.io/client-go/rest"

	"proviso.dev/proviso/internal/cel"
	"proviso.dev/proviso/internal/judge"
	"proviso.dev/proviso/internal/kinds"
	"proviso.dev/proviso/internal/rule"
	"proviso.dev/proviso/internal/rule/ruletest"
)

// storedRegistration keeps what it is given, unless refuse objects.
type storedRegistration struct {
	admissionregistrationclient.ValidatingWebhookConfigurationInterface
	live   *configuration
	refuse func(*configuration) bool
	// compiling is how long a write with a precheck would take.
	compiling time.Duration
}

func (s *storedRegistration) Get(context.Context, string, metav1.GetOptions) (*configuration, error) {
	return s.live, nil
}

func (s *storedRegistration) Update(ctx context.Context, c *configuration, _ metav1.UpdateOptions) (*configuration, error) {
	if deadline, _ := ctx.Deadline(); hasPrecheck(c.Webhooks) && time.Until(deadline) < s.compiling {
		return nil, context.DeadlineExceeded
	}
	if s.refuse != nil && s.refuse(c) {
		return nil, errors.New("request is too large")
	}
	s.live = c
	return c, nil
}

func precheckingRegistrar(t *testing.T, stored *storedRegistration) *registrar {
	server := httptest.NewServer(http.HandlerFunc(func(out http.ResponseWriter, _ *http.Request) { _, _ = out.Write([]byte(`{"minor": "31+"}`)) }))
	t.Cleanup(server.Close)
	r := newRegistrar(stored, nil, Options{Registration: testRegistration, Bundle: func() []byte { return oldCA }, Log: logr.Discard()}, nil)
	r.prechecker = &prechecker{server: admissionregistrationclient.NewForConfigOrDie(&rest.Config{Host: server.URL}).RESTClient()}
	return r
}

// snapshotWith has a rule for each spec, at a revision that grows with their number.
func snapshotWith(t *testing.T, specs ...string) *snapshot {
	var rules []*compiled
	for i, spec := range specs {
		name := string(rune('a' + i))
		rules = append(rules, &compiled{name: name, generation: int64(i + 1), rule: rule.Compile(ruletest.Source(t, name, spec))})
	}
	s, err := build(rules, kinds.Builtin(), judge.NewSet)
	NewWithT(t).Expect(err).NotTo(HaveOccurred())
	s.revision = revision{rules[len(rules)-1].name, uint64(len(rules))}
	return s
}

const (
	denyingA = `{match: {kinds: [ConfigMap]}, conditions: [{expression: 'object.data.a != "first"'}]}`
	denyingB = `{match: {kinds: [ConfigMap]}, conditions: [{expression: 'object.data.b != "second"'}]}`
	warning  = `{action: Warn, match: {kinds: [ConfigMap]}, conditions: [{expression: 'object.data.c != "third"'}]}`
)

func TestAFollowerOnlyWidensThePrecheck(t *testing.T) {
	g, stored := NewWithT(t), &storedRegistration{live: &configuration{}}
	leader, follower := precheckingRegistrar(t, stored), precheckingRegistrar(t, stored)
	register := func(r *registrar, s *snapshot) {
		g.Expect(r.registerWithPrecheck(t.Context(), &outcome{snapshot: s}, r == leader)).To(Succeed())
	}
	before, after := snapshotWith(t, denyingA, warning), snapshotWith(t, denyingA, warning, denyingB)
	register(leader, before)
	g.Expect(leader.prechecker.version).To(Equal(cel.Version(31)))
	g.Expect(stored.live.Webhooks).To(HaveExactElements(HaveField("Name", entryCheckRule), HaveField("Name", prefixAdvice+entryIgnore), HaveField("Name", entryFail)))

	first := stored.live
	register(follower, before)
	g.Expect(stored.live).To(BeIdenticalTo(first))

	register(follower, after)
	g.Expect(hasPrecheck(stored.live.Webhooks)).To(BeFalse())
	g.Expect(coverageOf(targetsOf(stored.live.Webhooks)).covers(after.targets)).To(BeTrue())

	register(leader, after)
	g.Expect(stored.live.Webhooks[2].MatchConditions[0].Expression).To(And(ContainSubstring("first"), ContainSubstring("second"), Not(ContainSubstring("third"))))
}

func TestARefusedPrecheckFallsBackToTheCall(t *testing.T) {
	g, stored := NewWithT(t), &storedRegistration{live: &configuration{}}
	leader := precheckingRegistrar(t, stored)
	g.Expect(leader.registerWithPrecheck(t.Context(), &outcome{snapshot: snapshotWith(t, denyingA)}, true)).To(Succeed())

	stored.refuse = func(*configuration) bool { return true }
	result := &outcome{snapshot: snapshotWith(t, denyingA, denyingB)}
	g.Expect(leader.registerWithPrecheck(t.Context(), result, true)).NotTo(Succeed())
	g.Expect(result.precheck.asksAbout(result.rules[0])).To(BeTrue())
	g.Expect(result.precheck.asksAbout(result.rules[1])).To(BeFalse(), "the registered precheck skips what the new rule denies")

	stored.refuse = func(c *configuration) bool { return hasPrecheck(c.Webhooks) }
	result = &outcome{snapshot: result.snapshot}
	g.Expect(leader.registerWithPrecheck(t.Context(), result, true)).To(Succeed())
	g.Expect(hasPrecheck(stored.live.Webhooks)).To(BeFalse())
	g.Expect(result.precheck.condition(result.rules[1]).Reason).To(Equal(reasonRefused))
}

func TestAPrecheckThatTimesOutIsTriedAgainWithMoreTime(t *testing.T) {
	g, stored := NewWithT(t), &storedRegistration{live: &configuration{}, compiling: requestTimeout + time.Second}
	leader, s := precheckingRegistrar(t, stored), snapshotWith(t, denyingA)
	result := &outcome{snapshot: s}
	g.Expect(leader.registerWithPrecheck(t.Context(), result, true)).To(Succeed())
	g.Expect(hasPrecheck(stored.live.Webhooks)).To(BeFalse())
	g.Expect(result.precheck.again).NotTo(BeNil())

	result = &outcome{snapshot: s}
	g.Expect(leader.registerWithPrecheck(t.Context(), result, true)).To(Succeed())
	g.Expect(result.precheck.condition(s.rules[0]).Reason).To(Equal(reasonExact))
	g.Expect(result.precheck.again).To(BeNil())
}

func TestAFollowerTakesAwayTheEntriesOfRegions(t *testing.T) {
	const selecting = `{match: {kinds: [ConfigMap], namespaceSelector: {matchLabels: {tier: gold}}}, conditions: [{expression: has(object.data)}]}`
	g, stored := NewWithT(t), &storedRegistration{live: &configuration{}}
	g.Expect(precheckingRegistrar(t, stored).registerWithPrecheck(t.Context(), &outcome{snapshot: snapshotWith(t, selecting)}, true)).To(Succeed())
	g.Expect(stored.live.Webhooks).To(HaveExactElements(HaveField("Name", entryCheckRule), HaveField("Name", "selected-1."+entryFail), HaveField("Name", entryFail)))
	g.Expect(stored.live.Webhooks[1].NamespaceSelector.MatchExpressions).To(HaveExactElements(HaveField("Key", "kubernetes.io/metadata.name"), HaveField("Key", "tier")))

	g.Expect(precheckingRegistrar(t, stored).registerWithPrecheck(t.Context(), &outcome{snapshot: snapshotWith(t, selecting, denyingA)}, false)).To(Succeed())
	g.Expect(stored.live.Webhooks).To(HaveExactElements(HaveField("Name", entryCheckRule), HaveField("Name", entryFail)))
	g.Expect(hasPrecheck(stored.live.Webhooks)).To(BeFalse())
}
