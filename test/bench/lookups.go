package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"proviso.dev/proviso/test/harness"
)

// unread measures a replica whose one rule looks up ConfigMaps, beside 200 MB of their data that it does not read.
func unread(ctx context.Context, b *bench) error {
	return b.withCluster(ctx, func(c *harness.Cluster) error {
		progress("memory beside 200 MB of ConfigMaps")
		list := make([]*corev1.ConfigMap, 400)
		for i := range list {
			list[i] = &corev1.ConfigMap{
				ObjectMeta: metav1.ObjectMeta{Namespace: "default", Name: fmt.Sprint("bulk-", i), Labels: map[string]string{"app": "shop"}},
				Data:       map[string]string{"tier": "gold", "bulk": strings.Repeat("0123456789", 50_000)},
			}
		}
		if err := errors.Join(createAll(ctx, c, list), c.Install(ctx, "--set=replicaCount=1,shutdownDelay=1s")); err != nil {
			return err
		}
		replica := c.Replicas()[0]
		for _, p := range []policy{
			{name: "constant-get", proviso: `get("ConfigMap", "default", "bulk-7").data.tier == "gold"`},
			{name: "list-of-labels", proviso: `list("ConfigMap").exists(c, c.metadata.labels.app == "shop")`},
			{name: "list-of-one-key", proviso: `list("ConfigMap").exists(c, c.data.tier == "gold")`},
		} {
			rules := validationRules([]policy{p}, "Pod")
			if err := errors.Join(enforce(ctx, c, rules), replica.Stop(ctx), replica.Start(ctx), replica.AwaitReady(ctx), c.Settle(ctx), dryRun(ctx, c, pod(2))); err != nil {
				return err
			}
			peak, err := peakMemory(replica)
			if err := errors.Join(err, c.Client.Delete(ctx, rules[0])); err != nil {
				return err
			}
			b.table.judge("Peak memory beside 200 MB of ConfigMaps, "+p.name, "below 100 MiB", peak < 100, "%.0f MiB", peak)
		}
		return nil
	})
}

var joined = map[string]string{
	"ingress": `{"apiVersion": "networking.k8s.io/v1", "kind": "Ingress", "metadata": {"name": "app-%[1]d", "namespace": "%[2]s"}, "spec": {"rules":
		[{"host": "h%[3]d.example.com", "http": {"paths": [{"path": "/", "pathType": "Prefix", "backend": {"service": {"name": "a", "port": {"number": 80}}}}]}}]}}`,
	"services/specs": `{"apiVersion": "v1", "kind": "Service", "metadata": {"name": "app-%[1]d", "namespace": "%[2]s"},
		"spec": {"selector": {"app": "app-%[3]d"}, "ports": [{"port": 80}]}}`,
}

// uniqueness measures the CLI with the network pack on Ingresses and on Services, of which one in 50 is in a clash.
func uniqueness(ctx context.Context, b *bench) error {
	for prefix, kind := range map[string]string{"ingress": "Ingresses", "services/specs": "Services"} {
		progress("check and scan, " + kind)
		var check, scan [2]time.Duration
		err := b.withCluster(ctx, func(c *harness.Cluster) error {
			objects, err := newStock(ctx, c)
			if err != nil {
				return err
			}
			const teams = 7
			for i := range teams {
				objects.add("namespaces", "", fmt.Sprint("team-", i), "shop")
			}
			for size, count := range []int{1000, 10_000} {
				var text strings.Builder
				for i := range count {
					// Each hundredth has the value of the one before.
					value, namespace := i-i%100/99, "team-0"
					if prefix == "ingress" {
						// Hosts clash between namespaces, and selectors within one.
						namespace = fmt.Sprint("team-", i%teams)
					}
					fmt.Fprintf(&text, "---\n"+strings.ReplaceAll(joined[prefix], "\t", " ")+"\n", i, namespace, value)
					objects.add(prefix, namespace, fmt.Sprint("app-", i), fmt.Sprint("app-", value))
				}
				path := filepath.Join(c.Plane.Dir, "objects.yaml")
				if err := errors.Join(os.WriteFile(path, []byte(text.String()), 0o600), objects.store(ctx, c)); err != nil {
					return err
				}
				var errScan error
				check[size], err = b.timeCLI(ctx, count, "check", "--pack=network", path)
				scan[size], errScan = b.timeCLI(ctx, count, "scan", "--pack=network", "--kubeconfig="+c.Plane.Kubeconfig)
				if err := errors.Join(err, errScan); err != nil {
					return err
				}
			}
			return nil
		})
		if err != nil {
			return err
		}
		for command, took := range map[string][2]time.Duration{"check": check, "scan": scan} {
			r := ratio(took[1], took[0])
			progress(fmt.Sprint("done: ", command, " ", took))
			b.table.judge(fmt.Sprintf("`proviso %s --pack network`, 10,000 %s against 1,000", command, kind), "at most 12x", r <= 12, "%.1fx (%.2f s)", r, took[1].Seconds())
		}
	}
	return nil
}

// timeCLI gives the fastest of three runs of the CLI that lies beside the server, which must judge count objects.
func (b *bench) timeCLI(ctx context.Context, count int, args ...string) (best time.Duration, _ error) {
	for range 3 {
		start := time.Now()
		out, err := exec.CommandContext(ctx, filepath.Join(filepath.Dir(b.server), "proviso"), args...).Output()
		if took := time.Since(start); best == 0 || took < best {
			best = took
		}
		lines, judged := strings.Split(strings.TrimSpace(string(out)), "\n"), 0
		for _, line := range lines {
			if n := 0; strings.Contains(line, " objects, ") {
				_, _ = fmt.Sscan(line, &n)
				judged = max(judged, n)
			}
		}
		if judged < count {
			return 0, errors.Join(fmt.Errorf("proviso %s ends with %q", args[0], lines[len(lines)-1]), err)
		}
	}
	return best, nil
}
