package main

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	rbacv1 "k8s.io/api/rbac/v1"
	"sigs.k8s.io/yaml"
)

const permissionsIntro = "# Permissions\n\nThese are the roles that the chart makes with its default values. [Security](security.md#rbac) says what they are for.\n"

func permissionsPage(root string) (string, error) {
	text, err := os.ReadFile(filepath.Join(root, "config/webhook/manifests.yaml"))
	if err != nil {
		return "", err
	}
	var page strings.Builder
	fmt.Fprintf(&page, notice+"%s", "the chart's roles", permissionsIntro)
	for document := range strings.SplitSeq(string(text), "\n---\n") {
		var role rbacv1.ClusterRole
		if err := yaml.Unmarshal([]byte(document), &role); err != nil {
			return "", err
		}
		if !strings.HasSuffix(role.Kind, "Role") || len(role.Rules) == 0 {
			continue
		}
		fmt.Fprintf(&page, "\n## %s %s\n\n| API group | Resources | Verbs |\n| --- | --- | --- |\n", role.Kind, role.Name)
		for _, rule := range role.Rules {
			groups, resources := slices.Clone(rule.APIGroups), codes(rule.Resources)
			for i, group := range groups {
				groups[i] = cmp.Or(group, "core")
			}
			if len(rule.ResourceNames) > 0 {
				resources += " named " + codes(rule.ResourceNames)
			}
			fmt.Fprintf(&page, "| %s | %s | %s |\n", strings.Join(groups, ", "), resources, strings.Join(rule.Verbs, ", "))
		}
	}
	return page.String(), nil
}
