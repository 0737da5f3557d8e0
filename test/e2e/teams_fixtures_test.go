package e2e

import (
	"fmt"
	"strings"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/yaml"

	"proviso.dev/proviso/api/v1alpha1"
)

// teamRule is a rule of the spec's own namespace.
func teamRule(name, spec string) *v1alpha1.NamespacedValidationRule {
	GinkgoHelper()
	nvr := (*v1alpha1.NamespacedValidationRule)(rule(name, spec))
	nvr.Namespace = namespace()
	return nvr
}

// teamStatus is an error until the status describes the present spec.
func teamStatus(nvr *v1alpha1.NamespacedValidationRule, condition string) (*metav1.Condition, error) {
	if err := cluster.Client.Get(ctx, client.ObjectKeyFromObject(nvr), nvr); err != nil {
		return nil, err
	}
	found := meta.FindStatusCondition(nvr.Status.Conditions, condition)
	if found == nil || found.ObservedGeneration != nvr.Generation {
		return nil, fmt.Errorf("%s is not there yet: %+v", condition, nvr.Status)
	}
	return found, nil
}

// enforceForTeam stores a team's rule until the end of the spec, and returns once it is in force.
func enforceForTeam(nvr *v1alpha1.NamespacedValidationRule) *v1alpha1.NamespacedValidationRule {
	GinkgoHelper()
	Expect(create(nvr)).To(Succeed())
	DeferCleanup(func() {
		Expect(client.IgnoreNotFound(remove(nvr))).To(Succeed())
	})
	Eventually(teamStatus).WithArguments(nvr, v1alpha1.ConditionReady).Should(HaveField("Status", metav1.ConditionTrue))
	settle()
	return nvr
}

func deleteTeamRulesAfterwards(namespace string) {
	DeferCleanup(func() {
		Expect(cluster.Client.DeleteAllOf(ctx, &v1alpha1.NamespacedValidationRule{}, client.InNamespace(namespace))).To(Succeed())
	})
}

// otherWritableKinds lists the namespaced kinds that the cluster stores, but for ConfigMap and those that no team may judge.
func otherWritableKinds() (all []string) {
	GinkgoHelper()
	table, err := cluster.Kubectl(ctx, "api-resources", "--namespaced", "--verbs=create,update,delete", "--no-headers", "--sort-by=name")
	Expect(err).NotTo(HaveOccurred())
	for line := range strings.Lines(strings.TrimSpace(table)) {
		columns := strings.Fields(line)
		kind, version := columns[len(columns)-1], columns[len(columns)-3]
		if group, _, named := strings.Cut(version, "/"); named {
			kind += "." + group
		}
		if kind != "ConfigMap" && !strings.HasSuffix(kind, v1alpha1.Group) && !strings.HasSuffix(kind, "openreports.io") {
			all = append(all, kind)
		}
	}
	return all
}

func exception(name, spec string) *v1alpha1.ValidationException {
	GinkgoHelper()
	vex := &v1alpha1.ValidationException{ObjectMeta: metav1.ObjectMeta{Namespace: namespace(), Name: name}}
	Expect(yaml.UnmarshalStrict([]byte(dedent(spec)), &vex.Spec)).To(Succeed())
	return vex
}

// standing is the reason of an exception's Honoured condition.
func standing(vex *v1alpha1.ValidationException) (string, error) {
	if err := cluster.Client.Get(ctx, client.ObjectKeyFromObject(vex), vex); err != nil || len(vex.Status.Conditions) == 0 {
		return "", err
	}
	return vex.Status.Conditions[0].Reason, nil
}
