package e2e

import (
	"encoding/json"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/client-go/util/cert"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"proviso.dev/proviso/test/harness"
)

const operationsPage = "docs/operations.md"

func scrape(r *harness.Replica) harness.Metrics {
	GinkgoHelper()
	metrics, err := r.Metrics(ctx)
	Expect(err).NotTo(HaveOccurred())
	return metrics
}

// metricTotal adds up a family over all replicas. Labels are given as name, value, name, value.
func metricTotal(family string, labels ...string) (total float64) {
	GinkgoHelper()
	selector := map[string]string{}
	for pair := range slices.Chunk(labels, 2) {
		selector[pair[0]] = pair[1]
	}
	for _, r := range cluster.Replicas() {
		total += scrape(r).Sum(family, selector)
	}
	return total
}

// logRecords returns the lines of all replicas about the spec's namespace. Every line must be JSON.
func logRecords() (records []map[string]any) {
	GinkgoHelper()
	for _, r := range cluster.Replicas() {
		log, err := r.Logs()
		Expect(err).NotTo(HaveOccurred())
		for line := range strings.Lines(log[:strings.LastIndexByte(log, '\n')+1]) {
			var record map[string]any
			Expect(json.Unmarshal([]byte(line), &record)).To(Succeed(), line)
			if record["namespace"] == namespace() {
				records = append(records, record)
			}
		}
	}
	return records
}

var _ = Describe("Monitoring", func() {
	const (
		requests = "proviso_admission_requests_total"
		results  = "proviso_rule_results_total"
		duration = "proviso_admission_duration_seconds"
	)
	// Only the spec's own writes may count.
	enforceHere := func(name, settings, expression string) {
		GinkgoHelper()
		enforce(name, `{match: {kinds: [ConfigMap], namespaces: [`+namespace()+`]}, `+settings+`conditions: [{expression: '`+expression+`'}]}`)
	}

	It("counts and times calls by decision, and results by rule", func() {
		enforceHere("counted", "", "object.data.owner != null")
		enforceHere("erring", "action: Audit, ", `quantity(object.metadata.name) > 1`)
		counters := func() []float64 {
			return []float64{metricTotal(requests, "decision", "allowed"), metricTotal(requests, "decision", "denied"),
				metricTotal(requests, "decision", "refused"), metricTotal(duration)}
		}
		before := counters()

		for range 3 {
			Expect(try(owned())).To(Succeed())
		}
		for range 2 {
			Expect(try(ownerless())).To(beDenied("counted: "))
		}
		status, _, err := cluster.Replicas()[0].Post(ctx, harness.PathValidate, []byte("{"))
		Expect(status, err).To(Equal(400))

		Eventually(counters).Should(Equal([]float64{before[0] + 3, before[1] + 2, before[2] + 1, before[3] + 6}))
		Expect(metricTotal(results, "rule", "counted", "action", "Deny", "result", "pass")).To(Equal(3.0))
		Expect(metricTotal(results, "rule", "counted", "action", "Deny", "result", "fail")).To(Equal(2.0))
		Expect(metricTotal(results, "rule", "erring", "action", "Audit", "result", "error")).To(Equal(5.0))
	})

	It("has three series for a rule whatever is sent, and none once it is deleted", func() {
		series := func() (n int) {
			for _, r := range cluster.Replicas() {
				for _, family := range scrape(r) {
					for _, metric := range family.GetMetric() {
						Expect(metric.String()).NotTo(ContainSubstring(namespace()))
						n += strings.Count(metric.String(), "short-lived")
					}
				}
			}
			return n
		}
		enforceHere("short-lived", "", "object.data.owner != null")
		for _, name := range []string{"a", "b", "c"} {
			Expect(try(configMap(name, nil))).To(beDenied("short-lived: "))
		}
		Expect(series()).To(Equal(3 * len(cluster.Replicas())))

		Expect(remove(rule("short-lived", ""))).To(Succeed())

		Eventually(series).Should(BeZero())
	})

	It("exports when the Secret's certificates expire", func() {
		var stored corev1.Secret
		Expect(cluster.Client.Get(ctx, client.ObjectKey{Namespace: harness.Namespace, Name: "proviso-tls"}, &stored)).To(Succeed())
		for label, key := range map[string]string{"leaf": "tls.crt", "ca": "ca.crt"} {
			parsed, err := cert.ParseCertsPEM(stored.Data[key])
			Expect(err).NotTo(HaveOccurred())
			for _, r := range cluster.Replicas() {
				Expect(scrape(r).Sum("proviso_certificate_expiry_timestamp_seconds", map[string]string{"certificate": label})).
					To(BeNumerically("==", parsed[0].NotAfter.Unix()))
			}
		}
	})

	It("counts loaded and broken rules, and compilations", func() {
		ownCluster()
		Expect(cluster.Release(ctx, harness.Chart, quickStop, "--set=replicaCount=1")).To(Succeed())
		Eventually(create).WithArguments(rule("broken", `{match: {kinds: [Pod]}, conditions: [{expression: "1 +"}]}`)).Should(Succeed())
		Expect(create(rule("owner", ownerRequired))).To(Succeed())
		Expect(create(rule("owner-too", ownerRequired))).To(Succeed())

		Expect(cluster.Sync(ctx)).To(Succeed())

		Expect(metricTotal("proviso_rules", "state", "compiled")).To(Equal(2.0))
		Expect(metricTotal("proviso_rules", "state", "broken")).To(Equal(1.0))
		Expect(metricTotal("proviso_rule_compilations_total")).To(Equal(3.0))
	})

	It("exports every metric that the manual or an alert names, and none that the manual leaves out", func() {
		// A cache has series only while some rule looks its kind up.
		enforceHere("looks-up", "", `size(list("ConfigMap")) >= 0`)
		enforce("owner", ownerRequired)
		Expect(auditCount("owner")).NotTo(BeNil())
		leader, err := cluster.Leader(ctx)
		Expect(err).NotTo(HaveOccurred())
		Eventually(scrape).WithArguments(leader).Should(And(HaveKey("proviso_audit_duration_seconds"), HaveKey("proviso_lookup_cache_bytes")))
		exported := slices.DeleteFunc(slices.Collect(maps.Keys(scrape(leader))), func(name string) bool {
			return !strings.HasPrefix(name, "proviso_")
		})
		named := func(path string) []string {
			text, err := os.ReadFile(filepath.Join(cluster.Root, path))
			Expect(err).NotTo(HaveOccurred())
			names := regexp.MustCompile(`proviso_\w+`).FindAllString(strings.ReplaceAll(string(text), "_bucket", ""), -1)
			return slices.Compact(slices.Sorted(slices.Values(names)))
		}

		Expect(named("docs/metrics.md")).To(ConsistOf(exported))
		Expect(exported).To(ContainElements(named(harness.Chart + "/templates/prometheusrule.yaml")))
	})

	It("logs one line for each denial, as the manual shows it, with none of the object's values", func() {
		enforceHere("owner", "", `object.data.owner == "payments"`)
		var example map[string]any
		Expect(json.Unmarshal([]byte(codeBlocks(operationsPage, "json")[0]), &example)).To(Succeed())

		Expect(try(owned())).To(Succeed())
		for range 3 {
			Expect(try(configMap("settings", map[string]string{"owner": "hunter2"}))).To(beDenied("hunter2"))
		}

		records := logRecords()
		Expect(records).To(HaveLen(3))
		for _, record := range records {
			for _, varying := range []string{"time", "uid", "namespace"} {
				Expect(record[varying]).NotTo(BeEmpty())
				record[varying] = example[varying]
			}
			Expect(record).To(Equal(example))
		}
	})

	It("keeps a user's line break out of the log's structure", func() {
		enforce("no-roles", `{match: {kinds: [Role]}, conditions: [{expression: request.name == "x"}]}`)

		Expect(try(object(`{apiVersion: rbac.authorization.k8s.io/v1, kind: Role, metadata: {name: "a\n\"b"}}`))).To(beDenied("no-roles: "))

		Expect(logRecords()).To(ConsistOf(HaveKeyWithValue("name", "a\n\"b")))
	})
})
