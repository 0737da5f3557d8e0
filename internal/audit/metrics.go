package audit

import (
	"errors"

	"github.com/prometheus/client_golang/prometheus"

	"proviso.dev/proviso/api/v1alpha1"
	"proviso.dev/proviso/internal/rule"
)

// metrics has vectors even without labels, so that a replica that does not lead exports no gauge.
type metrics struct {
	audits                                  *prometheus.CounterVec
	violations, objects, duration, finished *prometheus.GaugeVec
}

func newMetrics(registry prometheus.Registerer) (*metrics, error) {
	gauge := func(name, help string, labels ...string) *prometheus.GaugeVec {
		return prometheus.NewGaugeVec(prometheus.GaugeOpts{Name: name, Help: help}, labels)
	}
	m := &metrics{
		audits: prometheus.NewCounterVec(prometheus.CounterOpts{
			Name: "proviso_audits_total", Help: "Audits that this replica ran: complete, incomplete if something could not be listed or judged, or failed if reports could not be written.",
		}, []string{"result"}),
		violations: gauge("proviso_audit_violations", "Failures that the last audit found, by their rule's action.", "action"),
		objects:    gauge("proviso_audit_objects", "Objects that the last audit judged."),
		duration:   gauge("proviso_audit_duration_seconds", "How long the last audit took."),
		finished:   gauge("proviso_audit_timestamp_seconds", "When the last audit had judged all objects, in Unix time."),
	}
	return m, errors.Join(registry.Register(m.audits), registry.Register(m.violations), registry.Register(m.objects),
		registry.Register(m.duration), registry.Register(m.finished))
}

func (m *metrics) observe(tallies map[*rule.Rule]*tally, objects int) {
	failures := map[v1alpha1.Action]int64{v1alpha1.ActionDeny: 0, v1alpha1.ActionWarn: 0, v1alpha1.ActionAudit: 0}
	for r, t := range tallies {
		// Teams' rules are left out, so that no team can set off the administrators' alerts.
		for i := 0; i < len(t.byAction) && r.Namespace() == ""; i++ {
			failures[rule.Actions[i]] += t.byAction[i]
		}
	}
	for action, count := range failures {
		m.violations.WithLabelValues(string(action)).Set(float64(count))
	}
	m.objects.WithLabelValues().Set(float64(objects))
	m.finished.WithLabelValues().SetToCurrentTime()
}

func (m *metrics) forget() {
	for _, gauge := range []*prometheus.GaugeVec{m.violations, m.objects, m.duration, m.finished} {
		gauge.Reset()
	}
}
