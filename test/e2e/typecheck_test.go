package e2e

import (
	"fmt"
	"os"
	"regexp"
	"strings"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
)

// offer gives kubectl a rule as YAML text, and stores nothing.
func offer(spec string) (string, error) {
	text := "apiVersion: proviso.dev/v1alpha1\nkind: ValidationRule\nmetadata: {name: offered}\nspec:\n  " +
		strings.ReplaceAll(dedent(spec), "\n", "\n  ")
	return either(cluster.KubectlWithInput(ctx, text, "apply", "--dry-run=server", "-f", "-"))
}

func offerCondition(rest, expression string) (string, error) {
	return offer(fmt.Sprintf("%s\nconditions: [{expression: %q}]", rest, expression))
}

var _ = Describe("Checking a rule's types", func() {
	const deployments = "match: {kinds: [Deployment]}\nparams: {limit: 2Gi, typo: 2GB, teams: [payments], none: []}"

	It("does what each example in the manual says", func() {
		page, err := os.ReadFile("../../docs/checks.md")
		Expect(err).NotTo(HaveOccurred())
		blocks := regexp.MustCompile("(?s)```\\w+\n(.*?)\n```").FindAllStringSubmatch(string(page), -1)
		Expect(blocks).To(HaveLen(2))
		Expect(offer(blocks[0][1])).Error().To(beRefused(blocks[1][1], "^^^^^^^^^"))

		rows := regexp.MustCompile("(?m)^\\|[^|]+\\| `([^`]+)` \\|$").FindAllStringSubmatch(string(page), -1)
		const headingLines = 2
		Expect(rows).To(HaveLen(strings.Count(string(page), "\n|") - headingLines))
		for _, row := range rows {
			Expect(offerCondition(deployments, row[1])).To(say("created"), row[1])
		}
	})

	It("refuses the common mistakes, and says what to write", func() {
		for _, mistake := range [][2]string{
			{`object.spec.replica > 1`, `did you mean replicas?`},
			{`has(oldObject.spec.pasued)`, `did you mean paused?`},
			{`size(object.spec.containers) > 0`, `did you mean containers or object.spec.template.spec.containers?`},
			{`request.userInfo.usernme != "ci"`, `did you mean username?`},
			{`namespaceObject.labels.team != null`, `did you mean namespaceObject.metadata.labels?`},
			{`request.object.spec.paused`, `did you mean object, without request. before it?`},
			{`object.metadata.labels.cost-center != null`, `write object.metadata.labels["cost-center"]`},
			{`request.operation != "Create"`, `did you mean CREATE?`},
			{`"a" IN params.team`, `did you mean teams?`},
			{`object.metadata.name > 3`, `cannot order a string and a number`},
			{`params.teams.contains("a")`, `write item IN params.teams`},
			{`object.metadata.labels.public == true`, `write "true"`},
			{`object.spec.replicas IN ["1", "2"]`, `can never equal an item`},
			{`object.spec.replicas`, `a condition needs true or false`},
			{`object.spec.replicas ?? 1 > 3`, `write (object.spec.replicas ?? 1) > 3`},
			{`quantity(params.typo) > 1Gi`, `cannot read "2GB"`},
			{`object.metadata.name =~ "(a"`, `missing closing )`},
			{`object.metadata.name.startswith("a")`, `did you mean startsWith?`},
			{`object.metadata.name.startsWith()`, `takes 2 arguments`},
			{`containers.all(c, c.resources.requests.memory <= c.resources.limits.memory)`, `write quantity(c.resources.requests.memory)`},
			{`containers.all(c, c.resources.limits.memory <= params.limit)`, `orders it as text`},
			{`containers.all(c, c.resources.limits.cpu <= 2)`, `write quantity(c.resources.limits.cpu)`},
			{`containers.map(c, c.resources.limits.memory).max() <= 2Gi`, `map(q, quantity(q))`},
			{`containers.all(c, c.resources.limits.memory + 1Gi <= 4Gi)`, `joins it and does not add`},
			{`containers.all(c, c.resources.limits.memory == "1024Mi")`, `write quantity("1Gi")`},
		} {
			Expect(offerCondition(deployments, mistake[0])).Error().To(beRefused("spec.conditions[0].expression:1:", mistake[1]), mistake[0])
		}
	})

	It("objects to a test of a value that is never set", func() {
		for _, c := range []struct {
			match, expression, says string
			refused                 bool
		}{
			{`{kinds: [ConfigMap], operations: [DELETE]}`, `object.metadata.labels.protected != "true"`, `read oldObject`, true},
			{`{kinds: [Service], operations: [CREATE]}`, `oldObject.spec.type != "NodePort"`, `add UPDATE to match.operations`, true},
			{`{kinds: [Namespace]}`, `namespaceObject.metadata.labels.env != "prod"`, `null for cluster-scoped kinds`, true},
			{`{workloads: true}`, `pod.spec.hostNetwork == false`, `write NOT pod.spec.hostNetwork`, true},
			{`{workloads: true}`, `containers.all(c, c.ports.all(p, p.hostPort == 0))`, `write (p.hostPort ?? 0) == 0`, true},
			{`{kinds: [Pod]}`, `pod.spec.priorityClassName != ""`, `always holds`, false},
			{`{workloads: true}`, `NOT object.spec.hostNetwork`, `read pod.spec.hostNetwork`, false},
			{`{kinds: [Pod, Service]}`, `images.all(i, i.startsWith("ghcr.io/"))`, `holds nothing for Service`, false},
			{`{kinds: [Secret]}`, `NOT has(object.stringData.password)`, `read object.data`, false},
		} {
			out, err := offerCondition("match: "+c.match, c.expression)
			if c.refused {
				Expect(err).To(beRefused("spec.conditions[0].expression:1:", c.says), c.expression)
			} else {
				Expect(out, err).To(say("created", "Warning", c.says), c.expression)
			}
		}
	})

	It("reports each mistake once, wherever it is", func() {
		_, err := offer(`
			match: {workloads: true, when: object.metadata.nmae != "x"}
			variables:
			  - {name: sidecars, expression: 'containers.filter(c, c.restartPolcy == "Always")'}
			conditions:
			  - forEach: c IN variables.sidecars, p IN c.prots
			    expression: c.imag != ""
			    message: asked by \(request.usrInfo.username)`)
		Expect(err).To(beRefused(
			"spec.match.when:1:17:", "spec.variables[0].expression:1:24:", "spec.conditions[0].forEach:1:33:",
			"spec.conditions[0].expression:1:3:", "spec.conditions[0].message:1:20:"))
		Expect(strings.Count(err.Error(), "has no field")).To(Equal(5))
	})

	It("keeps a warning in the status, until an annotation silences it", func() {
		const text = `{apiVersion: proviso.dev/v1alpha1, kind: ValidationRule, metadata: {name: naive}, spec: {
  match: {kinds: [ConfigMap], namespaces: [nowhere]}, conditions: [{expression: 'object.metadata.labels.team != ""'}],
  exceptions: [{names: [a], reason: moved, expires: "2020-01-01T00:00:00Z"}]}}`
		DeferCleanup(func() { Expect(kubectl("delete", "vr", "naive")).To(say("deleted")) })
		Expect(either(cluster.KubectlWithInput(ctx, text, "apply", "-f", "-"))).To(say("created",
			`Warning: spec.conditions[0].expression:1:1:`, `rewritten: has(object.metadata.labels.team) AND`, "[unset-is-not-empty]"))
		status := func() (string, error) {
			return kubectl("get", "vr", "naive", "-o", `jsonpath={.status.conditions[?(@.type=="TypeChecked")].message}`)
		}
		Eventually(status).Should(say("[unset-is-not-empty]", "[expired-exception]"))
		Expect(kubectl("annotate", "vr", "naive", "proviso.dev/ignore-warnings=unset-is-not-empty")).To(say("annotated"))
		Eventually(status).Should(And(say("[expired-exception]"), Not(say("[unset-is-not-empty]"))))
	})

	It("says that YAML ate a leading !", func() {
		Expect(offer(`
			match: {kinds: [Pod]}
			conditions:
			  - expression: !object.spec.hostNetwork
			    message: stay off the host's network`)).Error().To(beRefused("spec.conditions[0].expression", "YAML", "NOT"))
	})

	It("accepts a field that one of the kinds has", func() {
		Expect(offer(`{match: {kinds: [Pod, Deployment]}, conditions: [{expression: object.spec.replicas > 1}]}`)).To(say("created"))
	})

	It("checks a subresource by the object that it takes", func() {
		Expect(offer(`{match: {kinds: [Pod/exec]}, conditions: [{expression: size(object.comand) > 0}]}`)).
			Error().To(beRefused("did you mean command?"))
	})

	It("names the version to pin for a field that the preferred one lacks", func() {
		const spec = `{match: {kinds: [%s]}, conditions: [{expression: object.spec.targetCPUUtilizationPercentage < 90}]}`
		const pinned = "HorizontalPodAutoscaler.v1.autoscaling"
		Expect(offer(fmt.Sprintf(spec, "HorizontalPodAutoscaler"))).Error().To(beRefused("match " + pinned))
		Expect(offer(fmt.Sprintf(spec, pinned))).To(say("created"))
	})

	It("accepts a kind that has no schema, with a warning", func() {
		Expect(offer(`{match: {kinds: [Gadget.unserved.example.com]}, conditions: [{expression: object.spec.anything}]}`)).
			To(say("created", "Warning", "are not checked"))
	})
})
