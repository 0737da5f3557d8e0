package e2e

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	"proviso.dev/proviso/test/controlplane"
)

const rolloutPage = "docs/rollout.md"

var (
	// readOnly matches the commands that a reader repeats until the audit has caught up.
	readOnly = regexp.MustCompile(`^kubectl get `)
	age      = regexp.MustCompile(`(?m) +\d+[sm](\d+s)?$`)
)

var _ = Describe("The rollout page", func() {
	It("leads from a scan to Deny, with each command printing what the page shows", func() {
		ownCluster()
		Expect(cluster.Install(ctx, quickStop)).To(Succeed())
		kubectlAll("create namespace shop", "create namespace legacy",
			"-n shop create deployment cart --image=registry.example.com/cart:1", "-n shop set resources deployment/cart --limits=memory=1Gi",
			"-n shop create deployment web --image=registry.example.com/web:1", "-n shop set resources deployment/web --limits=memory=4Gi",
			"-n legacy create deployment billing --image=registry.example.com/billing:1")

		dir := GinkgoT().TempDir()
		tool, err := controlplane.Tool("kubectl")
		Expect(err).NotTo(HaveOccurred())
		Expect(os.Symlink(tool, filepath.Join(dir, "kubectl"))).To(Succeed())
		Expect(os.Symlink(provisoBinary(), filepath.Join(dir, "proviso"))).To(Succeed())
		for _, block := range codeBlocks(rolloutPage, "yaml") {
			name, _, _ := strings.Cut(strings.TrimPrefix(block, "# "), "\n")
			Expect(os.WriteFile(filepath.Join(dir, name), []byte(block), 0o600)).To(Succeed())
		}
		status := 0
		shell := func(script string) string {
			command := exec.CommandContext(ctx, "bash", "-c", fmt.Sprintf("(exit %d); %s", status, script))
			command.Dir, command.Env = dir, []string{"PATH=" + dir + ":" + os.Getenv("PATH"), "HOME=" + dir, "KUBECONFIG=" + cluster.Plane.Kubeconfig}
			output, err := command.CombinedOutput()
			Expect(command.ProcessState).NotTo(BeNil(), "%v", err)
			status = command.ProcessState.ExitCode()
			return age.ReplaceAllString(strings.ReplaceAll(strings.TrimSpace(string(output)), " \n", "\n"), " AGE")
		}

		for _, block := range codeBlocks(rolloutPage, "console") {
			for _, step := range strings.Split("\n"+strings.TrimSpace(block), "\n$ ")[1:] {
				script, shown, _ := strings.Cut(step, "\n")
				By(script)
				want := Equal(age.ReplaceAllString(shown, " AGE"))
				if readOnly.MatchString(script) {
					Eventually(shell).WithArguments(script).Should(want)
					continue
				}
				got := shell(script)
				Expect(got).To(want, "it prints:\n%s", got)
				if strings.Contains(shown, "validationrule.proviso.dev/") {
					Eventually(readiness).WithArguments("memory-limits").Should(HaveField("Reason", "Registered"))
					settle()
				}
			}
		}
		Expect(kubectl("get", "vr", "memory-limits", "-o=jsonpath={.spec.action}")).To(Equal("Deny"))
		Eventually(shell).WithArguments("kubectl get reports -n shop").Should(Equal("No resources found in shop namespace."))
		Expect(shell("kubectl create deployment search -n shop --image registry.example.com/search:1")).To(say("denied", "container search needs a memory limit"))
		Expect(shell("kubectl set image -n legacy deployment/billing billing=registry.example.com/billing:2")).To(Equal("deployment.apps/billing image updated"))
	})
})
