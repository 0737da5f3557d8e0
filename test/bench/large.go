package main

import (
	"bufio"
	"context"
	"crypto/tls"
	"errors"
	"flag"
	"fmt"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"k8s.io/apimachinery/pkg/api/meta"
	"sigs.k8s.io/yaml"

	"proviso.dev/proviso/api/v1alpha1"
	library "proviso.dev/proviso/charts/proviso-rules"
	"proviso.dev/proviso/test/harness"
)

var largeSizes = &sizes{500, 5000}

// sizes is a flag with the namespaces of each cluster.
type sizes []int

func (s *sizes) String() string { return fmt.Sprint(*s) }

func (s *sizes) Set(text string) error {
	*s = nil
	for part := range strings.SplitSeq(text, ",") {
		n, err := strconv.Atoi(part)
		if *s = append(*s, n); err != nil {
			return err
		}
	}
	return nil
}

func init() {
	flag.Var(largeSizes, "namespaces", "namespaces of each cluster of the section large, with ten Pods in each")
}

// large measures one replica with the whole library, in a large cluster and in one a tenth of its size.
func large(ctx context.Context, b *bench) error {
	for _, namespaces := range *largeSizes {
		if err := b.withCluster(ctx, func(c *harness.Cluster) error { return serverBench{b, c}.large(ctx, namespaces) }); err != nil {
			return err
		}
	}
	return nil
}

// wholeLibrary warns, as the chart does. A rule that needs params gets those of its first test.
func wholeLibrary() (rules []*v1alpha1.ValidationRule, _ error) {
	files, err := library.All()
	for _, file := range files {
		vr := &v1alpha1.ValidationRule{}
		if err := yaml.UnmarshalStrict(file.Text, vr); err != nil {
			return nil, err
		}
		if vr.Spec.Action = v1alpha1.ActionWarn; vr.Spec.Params == nil {
			vr.Spec.Params = vr.Spec.Tests[0].Params
		}
		vr.Spec.Tests = nil
		rules = append(rules, vr)
	}
	return rules, err
}

func (s serverBench) large(ctx context.Context, namespaces int) error {
	rules, errRules := wholeLibrary()
	objects, err := newStock(ctx, s.cluster)
	if err := errors.Join(err, errRules); err != nil {
		return err
	}
	name := fmt.Sprintf("%d namespaces, %d Pods, %d rules", namespaces, namespaces*appsPerNamespace*podsPerApp, len(rules))
	progress(name)
	// One rule is about Secrets, and no audit is complete that may not list them.
	const secrets = `--set-json=rbac.extraRules=[{"apiGroups": [""], "resources": ["secrets"], "verbs": ["list"]}]`
	if err := s.cluster.Install(ctx, "--set=replicaCount=1,shutdownDelay=1s", secrets); err != nil {
		return err
	}
	if err := errors.Join(createAll(ctx, s.cluster, rules), s.cluster.Settle(ctx)); err != nil {
		return err
	}
	replica := s.replica()
	for i := range namespaces {
		objects.addNamespace(i)
	}
	if err := errors.Join(replica.Stop(ctx), objects.store(ctx, s.cluster)); err != nil {
		return err
	}
	start := time.Now()
	if err := errors.Join(replica.Start(ctx), replica.AwaitReady(ctx)); err != nil {
		return err
	}
	ready := time.Since(start)
	peak, errPeak := peakMemory(replica)
	metrics, err := replica.Metrics(ctx)
	if err := errors.Join(err, errPeak); err != nil {
		return err
	}
	s.row(name+": ready", "%.1f s; peak %.0f MiB; caches of %.0f objects in %.1f MiB", ready.Seconds(), peak,
		metrics.Sum("proviso_lookup_cache_objects", nil), metrics.Sum("proviso_lookup_cache_bytes", nil)/(1<<20))

	samples, err := s.reviewUntil(ctx, "proviso_audit_objects")
	if err != nil {
		return err
	}
	peak, errPeak = peakMemory(replica)
	metrics, err = replica.Metrics(ctx)
	s.row(name+": audit", "%.0f objects and %.0f violations %.0f s after ready; %.0f s of CPU since the start; peak %.0f MiB; review median %s, p99 %s of %d",
		metrics.Sum("proviso_audit_objects", nil), metrics.Sum("proviso_audit_violations", nil), (time.Since(start) - ready).Seconds(),
		metrics.Sum("process_cpu_seconds_total", nil), peak, show(percentile(samples, 50)), show(percentile(samples, 99)), len(samples))
	for err = errors.Join(err, errPeak); err == nil && metrics.Sum("proviso_audits_total", nil) == 0; metrics, err = replica.Metrics(ctx) {
		sleep(ctx, time.Second)
	}
	peak, errPeak = peakMemory(replica)
	s.row(name+": reports", "written %.0f s after ready; peak %.0f MiB; %.0f s of CPU since the start", (time.Since(start) - ready).Seconds(), peak,
		metrics.Sum("process_cpu_seconds_total", nil))
	if err = errors.Join(err, errPeak); err != nil || metrics.Sum("proviso_audits_total", map[string]string{"result": "complete"}) > 0 {
		return err
	}
	return s.whyIncomplete(ctx)
}

// whyIncomplete gives what the rules' status says of an audit that did not judge everything, and so has no time.
func (s serverBench) whyIncomplete(ctx context.Context) error {
	var rules v1alpha1.ValidationRuleList
	errs := []error{errors.New("the audit did not end as complete"), s.cluster.Client.List(ctx, &rules)}
	for _, r := range rules.Items {
		if c := meta.FindStatusCondition(r.Status.Conditions, v1alpha1.ConditionAudited); c != nil && c.Reason != "Complete" && c.Reason != "Skipped" {
			errs = append(errs, fmt.Errorf("%s: %s", r.Name, c.Message))
		}
	}
	return errors.Join(errs...)
}

// row tells of a result at once, since the next may be minutes away.
func (b *bench) row(measure, format string, args ...any) {
	b.table.report(measure, format, args...)
	progress("done: " + measure + ": " + fmt.Sprintf(format, args...))
}

// reviewUntil times a Pod's review, 100 times a second, until a metric is above zero.
func (s serverBench) reviewUntil(ctx context.Context, metric string) (samples []time.Duration, _ error) {
	caller, errCaller := s.cluster.HTTPClient(ctx)
	target, errTarget := s.replica().URL(harness.PathValidate)
	address, errAddress := url.Parse(target)
	if err := errors.Join(errCaller, errTarget, errAddress); err != nil {
		return nil, err
	}
	transport, _ := caller.Transport.(*http.Transport)
	connection, err := (&tls.Dialer{Config: transport.TLSClientConfig}).DialContext(ctx, "tcp", address.Host)
	if err != nil {
		return nil, err
	}
	defer connection.Close()
	request, answers := rawRequest(address.Path, s.reviews.pod), bufio.NewReader(connection)
	for {
		for range 100 {
			sent := time.Now()
			if err := exchange(connection, answers, request); err != nil {
				return nil, err
			}
			samples = append(samples, time.Since(sent))
			sleep(ctx, 10*time.Millisecond)
		}
		if metrics, err := s.replica().Metrics(ctx); err != nil || metrics.Sum(metric, nil) > 0 {
			return samples, err
		}
	}
}
