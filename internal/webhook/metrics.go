package webhook

import (
	"slices"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"proviso.dev/proviso/api/v1alpha1"
	"proviso.dev/proviso/internal/judge"
	"proviso.dev/proviso/internal/rule"
)

// decision is how a call ended.
type decision uint8

const (
	allowed decision = iota
	denied
	refused
)

var decisionNames = [...]string{allowed: "allowed", denied: "denied", refused: "refused"}

var resultNames = [...]string{judge.Pass: "pass", judge.Skip: "excepted", judge.Error: "error", judge.Fail: "fail"}

// tally counts one rule's outcomes. Its series exist only while the rule does, so they stay bounded.
type tally struct {
	outcomes [len(rule.Actions)][judge.Fail + 1]atomic.Uint64
}

func (t *tally) count(result *judge.Result) {
	// Of the skips, only those by an exception are counted.
	if result.Outcome != judge.Skip || result.Exception != nil {
		t.outcomes[slices.Index(rule.Actions[:], result.Action())][result.Outcome].Add(1)
	}
}

func (t *tally) each(visit func(v1alpha1.Action, judge.Outcome, float64)) {
	for i, action := range rule.Actions {
		for outcome := range t.outcomes[i] {
			visit(action, judge.Outcome(outcome), float64(t.outcomes[i][outcome].Load()))
		}
	}
}

// carryTallies gives each rule of a new set its tally from the last one, if it was there with that action.
func carryTallies(last *loaded, set *judge.Set) []*tally {
	type series struct {
		name   string
		action v1alpha1.Action
	}
	kept := map[series]*tally{}
	if last != nil {
		for i, r := range last.set.Rules() {
			kept[series{r.Name(), r.Action()}] = last.tallies[i]
		}
	}
	tallies := make([]*tally, len(set.Rules()))
	for i, r := range set.Rules() {
		if tallies[i] = kept[series{r.Name(), r.Action()}]; tallies[i] == nil {
			tallies[i] = new(tally)
		}
	}
	return tallies
}

var (
	requestsDesc = prometheus.NewDesc("proviso_admission_requests_total",
		"Calls from the API server: allowed, denied, or refused because the review could not be judged. A refused call gets the failure policy.", []string{"decision"}, nil)
	resultsDesc = prometheus.NewDesc("proviso_rule_results_total",
		"Requests that a rule judged, by result: pass, fail, error, or excepted if an exception excused a violation. Other skips are not counted, nor is a request that the precheck spares the call.", []string{"rule", "action", "result"}, nil)
	rulesDesc = prometheus.NewDesc("proviso_rules", "Rules that are loaded: compiled, or broken.", []string{"state"}, nil)

	teamResultsDesc = prometheus.NewDesc("proviso_namespaced_rule_results_total",
		"Requests that namespaced rules judged, all rules together, by result.", []string{"action", "result"}, nil)
	teamRulesDesc = prometheus.NewDesc("proviso_namespaced_rules", "Namespaced rules that are loaded: compiled, or broken.", []string{"state"}, nil)
)

// metrics is the prometheus.Collector of the webhook.
type metrics struct {
	loaded    *atomic.Pointer[loaded]
	decisions [len(decisionNames)]atomic.Uint64
	duration  prometheus.Histogram
	// teams counts for all namespaced rules, whose names and number their authors choose.
	teams tally
}

func newMetrics(rules *atomic.Pointer[loaded]) *metrics {
	return &metrics{loaded: rules, duration: prometheus.NewHistogram(prometheus.HistogramOpts{
		Name:    "proviso_admission_duration_seconds",
		Help:    "Histogram of the time from the start of a call to its answer.",
		Buckets: []float64{0.000025, 0.0001, 0.00025, 0.001, 0.0025, 0.01, 0.025, 0.1, 0.25, 0.5, 1, 2.5},
	})}
}

func (m *metrics) observe(d decision, took time.Duration) {
	m.decisions[d].Add(1)
	m.duration.Observe(took.Seconds())
}

// Describe implements prometheus.Collector.
func (m *metrics) Describe(out chan<- *prometheus.Desc) {
	out <- requestsDesc
	out <- resultsDesc
	out <- rulesDesc
	out <- teamResultsDesc
	out <- teamRulesDesc
	m.duration.Describe(out)
}

// Collect implements prometheus.Collector.
func (m *metrics) Collect(out chan<- prometheus.Metric) {
	m.duration.Collect(out)
	for d, name := range decisionNames {
		out <- prometheus.MustNewConstMetric(requestsDesc, prometheus.CounterValue, float64(m.decisions[d].Load()), name)
	}
	rules := m.loaded.Load()
	if rules == nil {
		return
	}
	broken := 0
	for i, r := range rules.set.Rules() {
		if len(r.Problems()) > 0 {
			broken++
		}
		// The series start at zero, so that a rate shows a rule's first failure.
		rules.tallies[i].each(func(action v1alpha1.Action, outcome judge.Outcome, n float64) {
			if r.MayTake(action) && (outcome != judge.Skip || len(r.Source().Spec.Exceptions) > 0 || r.HonoursExternal) {
				out <- prometheus.MustNewConstMetric(resultsDesc, prometheus.CounterValue, n, r.Name(), string(action), resultNames[outcome])
			}
		})
	}
	m.collectTeams(out, rules.set)
	out <- prometheus.MustNewConstMetric(rulesDesc, prometheus.GaugeValue, float64(len(rules.set.Rules())-broken), "compiled")
	out <- prometheus.MustNewConstMetric(rulesDesc, prometheus.GaugeValue, float64(broken), "broken")
}

func (m *metrics) collectTeams(out chan<- prometheus.Metric, set *judge.Set) {
	m.teams.each(func(action v1alpha1.Action, outcome judge.Outcome, n float64) {
		out <- prometheus.MustNewConstMetric(teamResultsDesc, prometheus.CounterValue, n, string(action), resultNames[outcome])
	})
	broken := map[bool]float64{}
	for _, team := range set.Teams() {
		for _, r := range team.Rules() {
			broken[len(r.Problems()) > 0]++
		}
	}
	out <- prometheus.MustNewConstMetric(teamRulesDesc, prometheus.GaugeValue, broken[false], "compiled")
	out <- prometheus.MustNewConstMetric(teamRulesDesc, prometheus.GaugeValue, broken[true], "broken")
}
