package e2e

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	"proviso.dev/proviso/test/controlplane"
)

const teamsPage = "docs/teams.md"

var prompt = regexp.MustCompile(`(?m)^(platform|shop)\$ `)

var _ = Describe("The teams page", func() {
	It("leads a platform team and an application team through it, with each command printing what the page shows", followTeamsPage)
})

// followTeamsPage runs each of the page's commands as the user whose prompt it has. Each has a certificate of their own.
func followTeamsPage() {
	dir := GinkgoT().TempDir()
	kubeconfigs := map[string]string{}
	for who, user := range map[string]string{"platform": "pat", "shop": "sam"} {
		config, err := cluster.Plane.AddUser(user)
		Expect(err).NotTo(HaveOccurred())
		kubeconfigs[who] = filepath.Join(dir, who+".kubeconfig")
		Expect(os.WriteFile(kubeconfigs[who], config, 0o600)).To(Succeed())
	}
	kubectlAll("create namespace shop", "create clusterrolebinding pat --clusterrole=cluster-admin --user=pat",
		"-n shop create role developer --verb=create,get --resource=pods,configmaps", "-n shop create rolebinding developer --role=developer --user=sam")
	DeferCleanup(func() {
		kubectlAll("delete vr no-privileged exceptions-end --ignore-not-found", "-n shop delete nvr,vex --all")
		settle()
	})
	tool, err := controlplane.Tool("kubectl")
	Expect(err).NotTo(HaveOccurred())
	Expect(os.Symlink(tool, filepath.Join(dir, "kubectl"))).To(Succeed())
	Expect(os.Symlink(provisoBinary(), filepath.Join(dir, "proviso"))).To(Succeed())
	for _, block := range codeBlocks(teamsPage, "yaml") {
		if name, named := strings.CutPrefix(strings.SplitN(block, "\n", 2)[0], "# "); named {
			Expect(os.WriteFile(filepath.Join(dir, name), []byte(block), 0o600)).To(Succeed())
		} else {
			values := filepath.Join(dir, "values.yaml")
			Expect(os.WriteFile(values, []byte(block), 0o600)).To(Succeed())
			Expect(cluster.Helm(ctx, "template", "charts/proviso", "--set=image.repository=a", "-f", values)).
				To(say("--custom-workload=Fleet.example.com=spec.pods.template", "resources: [rollouts]"))
		}
	}
	shell := func(who, script string) string {
		command := exec.CommandContext(ctx, "bash", "-c", script)
		command.Dir, command.Env = dir, []string{"PATH=" + dir + ":" + os.Getenv("PATH"), "HOME=" + dir, "KUBECONFIG=" + kubeconfigs[who]}
		output, err := command.CombinedOutput()
		Expect(command.ProcessState).NotTo(BeNil(), "%v", err)
		return age.ReplaceAllString(strings.ReplaceAll(strings.TrimSpace(string(output)), " \n", "\n"), " AGE")
	}
	Expect(shell("shop", "kubectl config set-context --current --namespace=shop")).To(say("modified"))
	Expect(shell("shop", "kubectl create -f owner.yaml; kubectl create -f profiler.yaml")).To(say(
		`cannot create resource "namespacedvalidationrules"`, `cannot create resource "validationexceptions"`))

	for _, block := range codeBlocks(teamsPage, "console") {
		prompts := prompt.FindAllStringSubmatch(block, -1)
		for i, step := range prompt.Split(block, -1)[1:] {
			script, shown, _ := strings.Cut(strings.TrimSpace(step), "\n")
			By(script)
			want := Equal(age.ReplaceAllString(shown, " AGE"))
			if readOnly.MatchString(script) {
				Eventually(shell).WithArguments(prompts[i][1], script).Should(want)
				continue
			}
			got := shell(prompts[i][1], script)
			if Expect(got).To(want, "it prints:\n%s", got); strings.Contains(shown, ".proviso.dev/") {
				created, _, _ := strings.Cut(shown, " ")
				condition := map[bool]string{false: "Ready", true: "Honoured"}[strings.HasPrefix(created, "validationexception")]
				kubectlAll("-n shop wait --for=condition=" + condition + " " + created)
				settle()
			}
		}
	}
	Expect(shell("shop", "sed 's/namespace: shop/namespace: default/' owner.yaml | kubectl create -f -; kubectl delete vr no-privileged")).To(say(
		`cannot create resource "namespacedvalidationrules"`, `cannot delete resource "validationrules"`))
	Expect(shell("shop", "kubectl get pod profiler -o yaml | proviso check -v -r platform.yaml -r profiler.yaml -")).To(say("(ValidationException profiler)"))
	Expect(shell("shop", "grep -v images profiler.yaml | kubectl apply -f -")).To(say("only the security team"))
	Expect(shell("platform", "proviso scan -v -n shop")).To(say("(ValidationException profiler)"))
}
