package cluster

import (
	"context"
	"fmt"
	"os"
	"regexp"
	"runtime"
	"strings"
	"syscall"
	"testing"
	"time"

	. "github.com/onsi/gomega"
	"k8s.io/apimachinery/pkg/runtime/schema"
	"sigs.k8s.io/yaml"

	"proviso.dev/proviso/api/v1alpha1"
	"proviso.dev/proviso/internal/expr"
	"proviso.dev/proviso/internal/expr/store"
	"proviso.dev/proviso/internal/expr/value"
	"proviso.dev/proviso/internal/judge"
	"proviso.dev/proviso/internal/kinds"
	"proviso.dev/proviso/internal/rule"
	"proviso.dev/proviso/internal/rule/ruletest"
)

var ingresses = rule.Lookup{Kind: schema.GroupVersionKind{Group: "networking.k8s.io", Version: "v1", Kind: "Ingress"}, Plural: "ingresses", Namespaced: true}

func ingress(g Gomega, namespace, name, host string) value.Value {
	object, err := value.Parse(fmt.Appendf(nil, `{"apiVersion": "networking.k8s.io/v1", "kind": "Ingress",
		"metadata": {"creationTimestamp": "2026-01-01T00:00:00Z", "generation": 1, "labels": {"app": "shop"}, "name": %q, "namespace": %q},
		"spec": {"ingressClassName": "nginx", "rules": [{"host": %q, "http": {"paths": [
			{"backend": {"service": {"name": "shop", "port": {"number": 80}}}, "path": "/", "pathType": "Prefix"}]}}]}}`, name, namespace, host))
	g.Expect(err).NotTo(HaveOccurred())
	return object
}

func hostOf(i int) string { return fmt.Sprintf("shop-%05d.example.com", i) }

func ruleIn(g Gomega, path string) *rule.Rule {
	text, err := os.ReadFile("../../" + path)
	g.Expect(err).NotTo(HaveOccurred())
	if block := regexp.MustCompile("(?s)```yaml\n(.*?)```").FindSubmatch(text); block != nil {
		text = block[1]
	}
	var source v1alpha1.ValidationRule
	g.Expect(yaml.UnmarshalStrict(text, &source)).To(Succeed())
	return rule.Compile(&source)
}

const manualRule, libraryRule = "docs/lookups.md", "charts/proviso-rules/rules/network/unique-ingress-hosts.yaml"

// manyIngresses have one host each.
func manyIngresses(g Gomega, count int) (all []value.Value) {
	for i := range count {
		all = append(all, ingress(g, fmt.Sprintf("team-%03d", i/100), fmt.Sprintf("shop-%05d", i), hostOf(i)))
	}
	return all
}

func holding(r *rule.Rule, objects []value.Value) *Caches {
	caches := NewCaches(nil, 1<<30, func() {})
	caches.Want(r.Wants(kinds.Builtin()), nil)
	caches.Hold(objects...)
	return caches
}

// stepsHost lets a bare Machine, which unlike a Judge tells its steps, run a rule's condition.
type stepsHost struct {
	object value.Value
	caches *Caches
}

func (h stepsHost) Input(int) (value.Value, error)         { return h.object, nil }
func (h stepsHost) Find(q expr.Query) (value.Value, error) { return h.List(q).Array(), nil }
func (h stepsHost) Locate(int) []expr.Location             { return []expr.Location{{Document: h.object}} }
func (stepsHost) Now() time.Time                           { return time.Time{} }

func (h stepsHost) List(q expr.Query) store.List {
	list, _ := h.caches.List(context.Background(), ingresses, q.Fields, q.Namespace)
	return list
}

// stepsOf counts the steps of a verdict, with the explanation and the evidence of a denial.
func stepsOf(g Gomega, r *rule.Rule, host stepsHost) (steps int, holds bool) {
	var m expr.Machine
	m.Bind(host, len(rule.Inputs))
	m.Begin(r.Scope, expr.DefaultLimits)
	c := &r.Conditions[0]
	holds, err := c.Holds(&m)
	g.Expect(err).NotTo(HaveOccurred())
	if !holds {
		g.Expect(c.Explain(&m, 20).Failures).To(HaveLen(1))
		g.Expect(c.Evidence(&m, expr.Naming{}, 1)).To(HaveField("Len()", 1))
	}
	return m.Spent(expr.DefaultLimits), holds
}

// searches are ways to ask whether a stored Ingress has the host r.host.
var searches = []string{
	`list("Ingress").exists(i, i.spec.rules.exists(o, o.host == r.host) AND "shared" NOT IN i.metadata.labels)`,
	`list("Ingress").exists(i, i.spec.rules[0].host == r.host)`,
	`list("Ingress").exists(i, r.host == i.spec.rules[0].host AND i.metadata.name != object.metadata.name)`,
	`list("Ingress").exists(i, i.metadata.uid != object.metadata.name AND has(i.spec.rules) AND i.spec.rules.exists(o, r.host == o.host))`,
	`list("Ingress").exists(i, i.metadata.namespace NOT IN params.shared AND i.spec.rules.exists(o, o.host == r.host))`,
	`list("Ingress").exists(i, NOT i.metadata.namespace.startsWith(params.prefix) AND r.host IN i.spec.rules.map(o, o.host))`,
	`list("Ingress").exists(i, (i.spec.ingressClassName ?? "nginx") == (object.spec.ingressClassName ?? "nginx") AND i.spec.rules[0].host == r.host)`,
	`list("Ingress").exists(i, i.spec.rules.exists(o, o.host == r.host) AND i.metadata.generation > 0 AND i.metadata.name.matches("^shop"))`,
	`list("Ingress").exists(i, i.spec.rules.exists(o, o.host IN variables.hosts))`,
	`list("Ingress").exists(i, sets.intersects(i.spec.rules.map(o, o.host), variables.hosts))`,
	`list("Ingress").exists_one(i, i.metadata.name != object.metadata.name AND r.host IN i.spec.rules.map(o, o.host))`,
	`list("Ingress").all(i, i.spec.rules.all(o, o.host != r.host))`,
	`list("Ingress").all(i, i.metadata.namespace == object.metadata.namespace OR r.host NOT IN i.spec.rules.map(o, o.host))`,
	`list("Ingress").all(i, NOT i.spec.rules.exists(o, o.host == r.host))`,
	`variables.all.filter(i, i.spec.rules.exists(o, o.host == r.host)).size() == 0`,
	`size(variables.all.filter(i, i.spec.rules.exists(o, o.host == r.host) AND i.metadata.name.startsWith("s"))) == 0`,
	`variables.all.filter(i, i.metadata.name != object.metadata.name).exists(i, i.spec.rules.exists(o, o.host == r.host))`,
	`variables.taken.exists(h, h == r.host)`,
	`r.host IN list("Ingress").map(i, i.spec.rules[0].host)`,
	`r.host IN list("Ingress").map(i, i.metadata.name != object.metadata.name, i.spec.rules[0].host)`,
	`r.host IN list("Ingress").map(i, i.spec.rules).flatten().map(o, o.host)`,
	`r.host IN variables.all.map(i, i.spec.rules.filter(o, has(o.host)).map(o, o.host)).flatten()`,
	`r.host IN variables.all.filter(i, NOT i.metadata.namespace.startsWith("kube-")).map(i, i.spec.rules[0].host)`,
	`r.host IN variables.all.filter(i, i.metadata.namespace NOT IN params.shared).map(i, i.spec.rules[0].host)`,
	`r.host IN variables.taken.distinct()`,
	`LET others := variables.all.filter(i, i.metadata.name != object.metadata.name); LET taken := others.map(i, i.spec.rules[0].host); r.host IN taken`,
	`sets.intersects(variables.hosts, variables.taken)`,
	`sets.contains(variables.taken, variables.hosts)`,
	`size(sets.difference(variables.hosts, variables.taken)) == 0`,
}

func TestTheStepsOfAJoinHardlyGrowWithTheObjects(t *testing.T) {
	g := NewWithT(t)
	const each = "r IN object.spec.rules"
	conditions := []v1alpha1.Condition{
		{Expression: `NOT list("Ingress").exists(i, i.spec.rules.exists(o, object.spec.rules.exists(p, p.host == o.host)))`},
		{Expression: `object.spec.rules.all(r, NOT list("Ingress").exists(i, i.spec.rules.exists(o, o.host == r.host AND o.http == r.http)))`},
		{ForEach: each, Expression: `NOT variables.all.exists(i, "\(i.metadata.namespace)/\(i.metadata.name)" != "new/new" AND i.spec.rules[0].host == r.host)`},
		{ForEach: each + `, i IN variables.all`, Expression: `i.metadata.name == object.metadata.name OR i.spec.rules[0].host != r.host`},
		{ForEach: each + `, i IN variables.all, o IN i.spec.rules`, Expression: `o.host != r.host`},
		{ForEach: `i IN list("Ingress"), ` + each, Expression: `r.host NOT IN i.spec.rules.map(o, o.host)`},
	}
	for _, search := range searches {
		// Each is explained both where it finds an object and where it finds none.
		test := strings.LastIndexByte(search, ';') + 1
		conditions = append(conditions, v1alpha1.Condition{ForEach: each, Expression: search},
			v1alpha1.Condition{ForEach: each, Expression: search[:test] + "NOT (" + search[test:] + ")"})
	}
	rules := map[string]*rule.Rule{manualRule: ruleIn(g, manualRule), libraryRule: ruleIn(g, libraryRule)}
	for _, c := range conditions {
		vr := ruletest.Source(t, "r", `{match: {kinds: [Ingress]}, params: {shared: [edge, team-000], prefix: kube-}}`)
		vr.Spec.Variables = []v1alpha1.Variable{
			{Name: "all", Expression: `list("Ingress")`}, {Name: "hosts", Expression: `object.spec.rules.map(r, r.host)`},
			{Name: "taken", Expression: `variables.all.filter(i, i.metadata.namespace != object.metadata.namespace).map(i, i.spec.rules.map(o, o.host)).flatten()`},
		}
		vr.Spec.Conditions = []v1alpha1.Condition{c}
		rules[c.ForEach+": "+c.Expression] = ruletest.Compiled(t, vr)
	}
	many := manyIngresses(g, 3000)
	for name, r := range rules {
		few, more, verdicts := holding(r, many[:500]), holding(r, many), map[bool]bool{}
		for _, host := range []string{hostOf(499), "free.example.com"} {
			object := ingress(g, "new", "new", host)
			base, holds := stepsOf(g, r, stepsHost{object, few})
			if steps, _ := stepsOf(g, r, stepsHost{object, more}); steps >= base*3/2 {
				t.Errorf("%s takes %d steps for %s, and %d among a sixth of the objects", name, steps, host, base)
			}
			verdicts[holds] = true
		}
		g.Expect(verdicts).To(HaveLen(2), name)
	}
}

// processorTime includes the garbage collector's, and unlike the clock leaves out other programs.
func processorTime(b *testing.B) time.Duration {
	var usage syscall.Rusage
	if err := syscall.Getrusage(syscall.RUSAGE_SELF, &usage); err != nil {
		b.Fatal(err)
	}
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}

// BenchmarkUniqueHost judges Ingresses with a different host each time, so that the processor's cache cannot hold the answer.
// The two sizes take turns.
func BenchmarkUniqueHost(b *testing.B) {
	g := NewWithT(b)
	all := manyIngresses(g, 100_000)
	for name, path := range map[string]string{"manual": manualRule, "library": libraryRule} {
		r := ruleIn(g, path)
		set, sizes := judge.NewSet([]*rule.Rule{r}, kinds.Builtin()), [2]int{1000, len(all)}
		judges := [2]judge.Judge{{Objects: holding(r, all[:sizes[0]])}, {Objects: holding(r, all)}}
		for want, beyond := range map[judge.Outcome]int{judge.Pass: len(all), judge.Fail: 0} {
			b.Run(fmt.Sprint(name, "/", want), func(b *testing.B) {
				var requests [2][1000]judge.Request
				for size := range sizes {
					for i := range requests[size] {
						object := ingress(g, "new", "new", hostOf(beyond+i*7919%sizes[size]))
						requests[size][i] = judge.Simulation{Operation: v1alpha1.OperationCreate, Object: object}.Request(kinds.Builtin())
					}
				}
				var took [2]time.Duration
				runtime.GC()
				for b.Loop() {
					for size := range sizes {
						start := processorTime(b)
						for i := range requests[size] {
							if got := judges[size].Judge(b.Context(), set, &requests[size][i]).Results[0].Outcome; got != want {
								b.Fatalf("the outcome is %s", got)
							}
						}
						took[size] += processorTime(b) - start
					}
				}
				b.ReportMetric(0, "ns/op")
				b.ReportMetric(float64(took[1].Microseconds())/float64(b.N*len(requests[1])), "µs-100k")
				b.ReportMetric(float64(took[1])/float64(took[0]), "100k/1k")
			})
		}
	}
}
