package cli

import (
	"bytes"
	"strings"
	"testing"
)

func TestExportWritesAllOrNothing(t *testing.T) {
	export := func(args ...string) (int, string, string) {
		var out, problems bytes.Buffer
		status := Run(t.Context(), append([]string{"proviso", "export"}, args...), Streams{In: strings.NewReader(""), Out: &out, Err: &problems})
		return status, out.String(), problems.String()
	}
	status, out, problems := export("--pack", "pod-security-restricted")
	if status != 1 || out != "" || !strings.Contains(problems, "baseline-no-privileged: spec.existingViolations is Allow") {
		t.Errorf("without --allow-stricter: status %d, output %.200q, problems %.600s", status, out, problems)
	}
	status, out, problems = export("--pack", "pod-security-restricted", "--allow-stricter")
	policies := strings.Count(out, "\nkind: ValidatingAdmissionPolicy\n")
	if status != 0 || policies < 19 || policies != strings.Count(out, "\nkind: ValidatingAdmissionPolicyBinding\n") || !strings.Contains(out, "# Stricter: ") {
		t.Errorf("with it: status %d, %d policies, problems %.600s", status, policies, problems)
	}
	status, out, problems = export("--pack", "pod-security-baseline", "--allow-stricter", "--exclude-namespaces", "kube-*")
	if status != 2 || out != "" || !strings.Contains(problems, `"kube-*" is not a namespace's name`) {
		t.Errorf("a glob to exclude: status %d, output %.200q, problems %.600s", status, out, problems)
	}
	if status, out, _ = export("-r", "../../examples/mistyped-rule.yaml"); status != 2 || out != "" {
		t.Errorf("a mistyped rule: status %d, output %.200q", status, out)
	}
}
