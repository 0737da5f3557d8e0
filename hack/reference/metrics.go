package main

import (
	"errors"
	"fmt"
	"go/ast"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

const metricsIntro = "# Metrics and alerts\n\n[Operations](operations.md#metrics) says how to collect these.\n"

var (
	metricName = regexp.MustCompile(`^proviso_[a-z_]*[a-z]$`)
	alert      = regexp.MustCompile(`# (.*)\n *- alert: (\w+)\n *expr: .*\n *for: (\w+)\n *labels:\n *severity: (\w+)`)
)

func metricsPage(root string) (string, error) {
	code, err := parseUnder(root, "internal")
	if err != nil {
		return "", err
	}
	// The innermost call that declares a metric has its name, its help and its labels, in that order.
	declared := map[string][]string{}
	for _, call := range nodes[*ast.CallExpr](code...) {
		if words := stringsIn(call); len(words) > 1 && metricName.MatchString(words[0]) {
			declared[words[0]] = words[1:]
		}
	}
	var page strings.Builder
	fmt.Fprintf(&page, notice+"%s", "the metrics' declarations and the chart's PrometheusRule", metricsIntro)
	page.WriteString("\n## Metrics\n\n| Metric | Labels | Meaning |\n| --- | --- | --- |\n")
	for _, name := range slices.Sorted(maps.Keys(declared)) {
		fmt.Fprintf(&page, "| `%s` | %s | %s |\n", name, codes(declared[name][1:]), cell(declared[name][0]))
	}

	template, err := os.ReadFile(filepath.Join(root, "charts/proviso/templates/prometheusrule.yaml"))
	if err != nil {
		return "", err
	}
	alerts := alert.FindAllStringSubmatch(string(template), -1)
	if len(alerts) != strings.Count(string(template), "- alert:") {
		return "", errors.New("each alert needs a comment that says when it fires, and then expr, for and a severity in that order")
	}
	page.WriteString("\n## Alerts\n\n| Alert | Fires when | For | Severity |\n| --- | --- | --- | --- |\n")
	for _, match := range alerts {
		fmt.Fprintf(&page, "| `%s` | %s | %s | %s |\n", match[2], cell(match[1]), match[3], match[4])
	}
	return page.String(), nil
}
