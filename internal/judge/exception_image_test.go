package judge

import (
	"strings"
	"testing"

	"proviso.dev/proviso/internal/expr/value"
	"proviso.dev/proviso/internal/kinds"
	. "proviso.dev/proviso/internal/rule/ruletest"
)

const (
	meshSidecar   = `{name: proxy, image: mesh/proxy:1, securityContext: {privileged: true}}`
	plainApp      = `{name: app, image: app:1}`
	privilegedApp = `{name: app, image: app:1, securityContext: {privileged: true}}`
	meshExcused   = "\nexceptions: [{images: ['mesh/*'], reason: injected}]"
	eachContainer = "\nconditions: [{forEach: c IN containers, expression: NOT c.securityContext.privileged}]"
)

func containers(list ...string) string { return "containers: [" + strings.Join(list, ", ") + "]" }

func TestAnExceptionByImageExcusesOnlyThatContainer(t *testing.T) {
	const privileged = "NOT c.securityContext.privileged"
	sidecars := strings.Repeat(meshSidecar+", ", 30)
	for _, c := range []struct{ forEach, expression, spec, want string }{
		{"c IN containers", privileged, containers(plainApp, meshSidecar), "skip"},
		{"c IN containers", privileged, "initContainers: [" + meshSidecar + "], " + containers(plainApp), "skip"},
		{"c IN containers", privileged, containers(plainApp), "pass"},
		{"c IN containers", privileged, containers(meshSidecar, privilegedApp), "denied"},
		{"c IN containers", privileged, containers(sidecars + plainApp), "skip"},
		{"c IN containers", privileged, containers(sidecars + privilegedApp), "denied"},
		{"c IN pod.spec.containers, s IN [c.securityContext]", "NOT s.privileged", containers(plainApp, meshSidecar), "skip"},
		{"", "containers.all(c, " + privileged + ")", containers(meshSidecar, plainApp), "skip"},
		{"", "containers.all(c, " + privileged + ")", containers(meshSidecar, privilegedApp), "denied"},
		{"", "containers.all(c, " + privileged + ") AND NOT pod.spec.hostPID", "hostPID: true, " + containers(meshSidecar), "denied"},
		{"ref IN images", "ref.startsWith('app')", containers(plainApp, meshSidecar), "skip"},
		{"ref IN images", "ref.startsWith('app')", "volumes: [{name: v, image: {reference: mesh/data}}], " + containers(plainApp), "denied"},
		{"", "NOT pod.spec.hostPID", "hostPID: true, " + containers(meshSidecar), "denied"},
		{"c IN containers", "NOT pod.spec.hostPID", "hostPID: true, " + containers(meshSidecar), "denied"},
		{"", "size(containers) == 1", containers(plainApp, meshSidecar), "denied"},
		// What is the Pod's own is not excused, even where it has no other container.
		{"c IN containers", privileged + " AND NOT pod.spec.hostPID", "hostPID: true, " + containers(meshSidecar), "denied"},
		{"c IN containers", privileged + " AND NOT pod.spec.hostPID", containers(meshSidecar), "skip"},
		{"c IN containers", "NOT (c.securityContext.privileged OR pod.spec.hostPID)", "hostPID: true, " + containers(meshSidecar), "denied"},
		{"", "containers.all(c, " + privileged + " AND NOT pod.spec.hostPID)", "hostPID: true, " + containers(meshSidecar), "denied"},
		{"", "NOT containers.exists(c, c.securityContext.privileged OR pod.spec.hostPID)", "hostPID: true, " + containers(meshSidecar), "denied"},
		{"c IN containers", privileged + " OR NOT pod.spec.hostPID", "hostPID: true, " + containers(meshSidecar, plainApp), "skip"},
		{"c IN containers", "c.securityContext.runAsNonRoot ?? pod.spec.securityContext.runAsNonRoot", containers(meshSidecar), "skip"},
		{"", "NOT pod.spec.containers[0].securityContext.privileged", containers(meshSidecar, plainApp), "skip"},
		{"c IN containers", "LET bad := c.securityContext.privileged OR pod.spec.hostPID; NOT bad", "hostPID: true, " + containers(meshSidecar), "denied"},
		{"c IN containers", "LET bad := c.securityContext.privileged OR pod.spec.hostPID; NOT bad", containers(meshSidecar), "skip"},
		{"c IN containers", "IF c.securityContext.privileged THEN false ELSE NOT pod.spec.hostPID", "hostPID: true, " + containers(meshSidecar), "denied"},
		{"c IN containers.filter(c, has(c.name))", "NOT pod.spec.hostPID", "hostPID: true, " + containers(meshSidecar), "denied"},
		{"c IN containers", "int(c.name) > 0 AND NOT pod.spec.hostPID", "hostPID: true, " + containers(meshSidecar), "denied"},
		// Nor is what takes several containers.
		{"", "size(images) <= 1", containers(plainApp, meshSidecar), "denied"},
		{"", "size(images.distinct()) <= 1", containers(plainApp, meshSidecar), "denied"},
		{"", "size(containers[1 TO LAST]) == 0", containers(meshSidecar, meshSidecar), "denied"},
		{"c IN containers", "c.name != 'proxy' OR containers.all(c, c.name == 'proxy' OR " + privileged + ")", containers(meshSidecar, privilegedApp), "denied"},
		// The sidecar's item must not take the place of the application's.
		{"p IN containers.map(c, c.securityContext.privileged).distinct()", "NOT p", containers(meshSidecar, privilegedApp), "denied"},
		{"p IN containers.map(c, c.securityContext.privileged).distinct()", "NOT p", containers(meshSidecar, plainApp), "skip"},
		{"c IN [containers.filter(c, c.securityContext.privileged)[0]]", privileged, containers(meshSidecar, privilegedApp), "denied"},
		{"c IN [containers.filter(c, c.securityContext.privileged)[0]]", privileged, containers(meshSidecar, plainApp), "skip"},
		// Only the first error of a condition is reported, so the sidecar's must not hide the application's.
		{"c IN containers", "int(c.name) > 0", containers(meshSidecar, `{name: "1", image: app}`), "skip"},
		{"c IN containers", "int(c.name) > 0", containers(meshSidecar, plainApp), "denied"},
	} {
		r := MustCompile(t, "match: {workloads: true}"+meshExcused+"\nconditions: [{forEach: \""+c.forEach+"\", expression: \""+c.expression+"\"}]")
		for _, s := range []Simulation{creation(podWith(t, c.spec)), creation(deploymentWith(t, c.spec))} {
			if v := judge(s, r); fate(v) != c.want {
				t.Errorf("%s: %s on %.200s is %s, want %s\n%s", c.forEach, c.expression, c.spec, fate(v), c.want, v.Message("Deny"))
			}
		}
	}
}

func TestADenialLeavesOutTheExcusedContainer(t *testing.T) {
	r := MustCompile(t, "match: {workloads: true}"+meshExcused+eachContainer)
	Expect(t, judge(creation(podWith(t, containers(meshSidecar, privilegedApp))), r).Message("Deny"),
		"r: this condition is not met\n  NOT c.securityContext.privileged\n  spec.containers[1].securityContext.privileged is true")
	Expect(t, judge(creation(podWith(t, containers(meshSidecar))), r).Results[0].Reason, "excepted: injected")
}

func TestAnotherImageDoesNotInheritAnExcusedViolation(t *testing.T) {
	r := MustCompile(t, allowing+meshExcused+eachContainer)
	old := deploymentWith(t, containers(privilegedApp, meshSidecar))
	Expect(t, fate(judge(update(old, set(t, old, "spec.replicas", "5")), r)), "forgiven")
	swapped := deploymentWith(t, containers(privilegedApp, strings.Replace(meshSidecar, "mesh/", "evil/", 1)))
	ExpectIn(t, judge(update(old, swapped), r).Message("Deny"), "containers[1]", "former image")
}

func TestDeletingAnExceptionDoesNotFreeItsViolationForAnyImage(t *testing.T) {
	running := func(image string) value.Value {
		return deploymentWith(t, containers(`{name: tool, image: "`+image+`", securityContext: {privileged: true}}`))
	}
	consenting, other := MustCompile(t, allowing+"\nexternalExceptions: Allow"+eachContainer), MustCompile(t, allowing+eachContainer)
	for image, want := range map[string]string{
		"r.io:5000/tool:2": "forgiven", "r.io:5000/tool@sha256:ab": "forgiven", "r.io:5000/evil:1": "denied", "r.io:6000/tool:1": "denied", "tool": "denied",
	} {
		change := update(running("r.io:5000/tool:1"), running(image))
		Expect(t, image+" "+fate(judge(change, consenting)), image+" "+want)
		Expect(t, fate(judge(change, other)), "forgiven")
	}
}

func TestAnInjectedSidecarDoesNotMakeAnOldViolationNew(t *testing.T) {
	const privileged = "NOT c.securityContext.privileged"
	owners := objects{"web": deploymentWith(t, containers(privilegedApp)), "web-h": replicaSetWith(t, containers(privilegedApp))}
	for _, c := range []struct{ condition, spec, want string }{
		{"forEach: c IN containers, expression: " + privileged, containers(meshSidecar, privilegedApp), "forgiven"},
		{"expression: 'containers.all(c, " + privileged + ")'", containers(meshSidecar, privilegedApp), "forgiven"},
		{"expression: 'containers.all(c, " + privileged + ")'", containers(meshSidecar, privilegedApp, strings.Replace(privilegedApp, "app", "tool", 1)), "denied"},
		{"expression: 'containers.all(c, " + privileged + ` AND (IF c.name == "proxy" THEN NOT pod.spec.hostPID ELSE true))'`,
			"hostPID: true, " + containers(meshSidecar, privilegedApp), "denied"},
	} {
		r := MustCompile(t, allowing+meshExcused+"\nconditions: [{"+c.condition+"}]")
		if got := fate(judgeIn(owners, by(kinds.ControllerManager, creation(podWith(t, c.spec))), r)); got != c.want {
			t.Errorf("%s on %s is %s, want %s", c.condition, c.spec, got, c.want)
		}
	}
}

func TestAnExceptionByImageReachesTheNamedWorkloadsPods(t *testing.T) {
	r := MustCompile(t, "match: {workloads: true}\nexceptions: [{names: [web], images: ['mesh/*'], reason: injected}]"+eachContainer)
	owners := objects{"web": deploymentWith(t, containers(plainApp)), "web-h": replicaSetWith(t, containers(plainApp))}
	injected := creation(podWith(t, containers(plainApp, meshSidecar)))
	Expect(t, fate(judgeIn(owners, by(kinds.ControllerManager, injected), r)), "skip")
	Expect(t, fate(judgeIn(owners, by("eve", injected), r)), "denied")
	Expect(t, fate(judgeIn(owners, by(kinds.ControllerManager, creation(podWith(t, containers(privilegedApp, meshSidecar)))), r)), "denied")
}
