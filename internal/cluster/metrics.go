package cluster

import (
	"cmp"
	"strings"

	"github.com/prometheus/client_golang/prometheus"
)

var (
	cacheObjects = prometheus.NewDesc("proviso_lookup_cache_objects",
		"Objects that this replica holds for lookups. The scope is NAMESPACE/NAME with * for any, or teams.", []string{"resource", "scope"}, nil)
	cacheBytes = prometheus.NewDesc("proviso_lookup_cache_bytes",
		"Estimated memory of the objects held for lookups, with their indexes.", []string{"resource", "scope"}, nil)
	cacheLimit = prometheus.NewDesc("proviso_lookup_cache_limit_bytes",
		"The cap on the memory of all lookup caches, for the rules of the cluster or of teams.", []string{"rules"}, nil)
)

// Describe implements prometheus.Collector.
func (c *Caches) Describe(out chan<- *prometheus.Desc) {
	out <- cacheObjects
	out <- cacheBytes
	out <- cacheLimit
}

// Collect implements prometheus.Collector. Teams' caches of a resource are one series, since teams are many.
func (c *Caches) Collect(out chan<- prometheus.Metric) {
	type size struct{ objects, bytes int }
	sizes := map[[2]string]size{}
	for at, caches := range *c.bySlot.Load() {
		for _, cache := range caches {
			scope := "teams"
			if !cache.want.Team {
				scope = strings.ToValidUTF8(cmp.Or(at.within.Namespace, "*")+"/"+cmp.Or(at.within.Name, "*"), "?")
			}
			labels, table := [2]string{at.kind.Resource().GroupResource().String(), scope}, cache.state.Load().table
			sizes[labels] = size{sizes[labels].objects + table.Len(), sizes[labels].bytes + table.Bytes()}
		}
	}
	for labels, s := range sizes {
		out <- prometheus.MustNewConstMetric(cacheObjects, prometheus.GaugeValue, float64(s.objects), labels[:]...)
		out <- prometheus.MustNewConstMetric(cacheBytes, prometheus.GaugeValue, float64(s.bytes), labels[:]...)
	}
	out <- prometheus.MustNewConstMetric(cacheLimit, prometheus.GaugeValue, float64(c.pools[false].tooLarge.Limit), "cluster")
	out <- prometheus.MustNewConstMetric(cacheLimit, prometheus.GaugeValue, float64(c.pools[true].tooLarge.Limit), "teams")
}
