package chart_test

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	networkingv1 "k8s.io/api/networking/v1"
	policyv1 "k8s.io/api/policy/v1"
	rbacv1 "k8s.io/api/rbac/v1"
	"k8s.io/pod-security-admission/api"
	"k8s.io/pod-security-admission/policy"
)

const options = "--values=test/chart/testdata/options.yaml"

func read(path string) string {
	GinkgoHelper()
	text, err := os.ReadFile("../../" + path)
	Expect(err).NotTo(HaveOccurred())
	return string(text)
}

var _ = Describe("the chart", func() {
	It("is highly available by default", func() {
		o := render()
		spec := typed[appsv1.Deployment](o, "Deployment/proviso").Spec
		Expect(spec.Replicas).To(HaveValue(BeEquivalentTo(2)))
		Expect(spec.Strategy.RollingUpdate.MaxUnavailable.IntValue()).To(BeZero())
		Expect(spec.Template.Spec.TopologySpreadConstraints).To(ContainElement(And(
			HaveField("TopologyKey", "kubernetes.io/hostname"), HaveField("LabelSelector", spec.Selector))))
		budget := typed[policyv1.PodDisruptionBudget](o, "PodDisruptionBudget/proviso").Spec
		Expect(budget.MaxUnavailable.IntValue()).To(Equal(1))
		Expect(budget.Selector).To(Equal(spec.Selector))
		Expect(o.container().ReadinessProbe.HTTPGet.Path).To(Equal("/readyz"))
		Expect(o.container().LivenessProbe.HTTPGet.Path).To(Equal("/healthz"))
	})

	It("has no certificate and no webhook entries", func() {
		o := render()
		Expect(o).NotTo(HaveKey(HavePrefix("Secret/")))
		Expect(o["ValidatingWebhookConfiguration/proviso"].Object).NotTo(HaveKey("webhooks"))
	})

	It("grants teams' kinds to a built-in role only where a value says so", func() {
		const toEdit = "rbac.authorization.k8s.io/aggregate-to-edit"
		for role, value := range map[string]string{"namespaced-rules": "grantNamespacedRules", "exceptions": "grantExceptions"} {
			name := "ClusterRole/proviso-" + role
			Expect(typed[rbacv1.ClusterRole](render(), name).Labels).NotTo(HaveKey(ContainSubstring("aggregate-to")))
			Expect(typed[rbacv1.ClusterRole](render("--set=rbac."+value+"={edit}"), name).Labels).To(HaveKeyWithValue(toEdit, "true"))
		}
	})

	It("renders the same bytes each time", func() {
		args := []string{options, "--set=certificate.source=certManager,serviceMonitor.enabled=true,prometheusRule.enabled=true"}
		first, err := template(args...)
		Expect(err).NotTo(HaveOccurred())
		for range 3 {
			Expect(template(args...)).To(Equal(first))
		}
	})

	It("passes helm lint", func() {
		Expect(tool("helm", "lint", "--strict", chart, anyImage, options)).To(ContainSubstring("0 chart(s) failed"))
	})

	It("matches config/; if not, run make generate", func() {
		Expect(run("hack/manifests.sh")).To(Equal(read("config/webhook/manifests.yaml")))
		Expect(read(chart + "/files/crd.yaml")).To(Equal(read("config/crd/proviso.dev_validationrules.yaml")))
	})

	It("accepts the values in docs/certificates.md", func() {
		examples := regexp.MustCompile("(?s)```yaml\n(.*?)```").FindAllStringSubmatch(read("docs/certificates.md"), -1)
		Expect(examples).NotTo(BeEmpty())
		for _, example := range examples {
			path := filepath.Join(GinkgoT().TempDir(), "values.yaml")
			Expect(os.WriteFile(path, []byte(example[1]), 0o600)).To(Succeed())
			Expect(render("--values=" + path).container().Args).To(ContainElement("--cert-source=external"))
		}
	})

	DescribeTable("and the restricted Pod Security level", func(arg string, allowed bool) {
		evaluator, err := policy.NewEvaluator(policy.DefaultChecks(), nil)
		Expect(err).NotTo(HaveOccurred())
		pod := render(arg).pod()
		level := api.LevelVersion{Level: api.LevelRestricted, Version: api.LatestVersion()}
		result := policy.AggregateCheckResults(evaluator.EvaluatePod(level, &pod.ObjectMeta, &pod.Spec))
		Expect(result.Allowed).To(Equal(allowed), result.ForbiddenDetail())
	},
		Entry("by default", anyImage, true),
		Entry("with options", options, true),
		Entry("with hostNetwork", "--set=hostNetwork=true", false),
	)

	It("passes options on", func() {
		o := render(options)
		pod, container := o.pod(), o.container()
		Expect(pod.Labels).To(And(HaveKeyWithValue("team", "platform"), HaveKeyWithValue("app.kubernetes.io/name", "proviso")))
		Expect(pod.Annotations).To(HaveKeyWithValue("owner", "platform"))
		Expect(pod.Spec.ImagePullSecrets).To(ConsistOf(HaveField("Name", "pull")))
		Expect(pod.Spec.PriorityClassName).To(Equal("system-cluster-critical"))
		Expect(pod.Spec.NodeSelector).To(HaveKeyWithValue("pool", "system"))
		Expect(pod.Spec.Tolerations).To(ConsistOf(HaveField("Key", "CriticalAddonsOnly")))
		Expect(pod.Spec.Affinity.NodeAffinity).NotTo(BeNil())
		Expect(pod.Spec.Volumes[0].ConfigMap.Name).To(Equal("client-ca"))
		Expect(pod.Spec.Volumes[0].ConfigMap.Items).To(Equal([]corev1.KeyToPath{{Key: "root.pem", Path: "ca.crt"}}))
		Expect(container.Args).To(ContainElements("--client-ca-file="+container.VolumeMounts[0].MountPath+"/ca.crt",
			"--client-name=api: server", "--service-port=8443", "--webhook-port=10250", "--metrics-port=9090", "--health-port=9091"))
		Expect(container.Args[len(container.Args)-1]).To(Equal("--log-level=debug"))
		Expect(container.Env).To(ContainElement(corev1.EnvVar{Name: "TZ", Value: "UTC"}))
		Expect(typed[corev1.Service](o, "Service/proviso").Annotations).To(HaveKey("team"))
		Expect(typed[rbacv1.ClusterRole](o, "ClusterRole/proviso").Rules).To(ContainElement(HaveField("Resources", []string{"widgets"})))
		ingress := typed[networkingv1.NetworkPolicy](o, "NetworkPolicy/proviso").Spec.Ingress
		Expect(ingress[0].Ports[0].Port.IntValue()).To(Equal(10250))
		Expect(ingress[0].From[0].IPBlock.CIDR).To(Equal("192.0.2.0/28"))
		Expect(ingress[1].Ports[0].Port.IntValue()).To(Equal(9090))
		Expect(ingress[1].From[0].NamespaceSelector).NotTo(BeNil())
	})

	It("leaves out what is turned off", func() {
		o := render("--set=ports.metrics=0,podDisruptionBudget.enabled=false,crd.install=false,resources=null,excludeNamespaces=null,podLabels=null,flowControl.enabled=false")
		Expect(o).NotTo(HaveKey(MatchRegexp("^(PodDisruptionBudget|CustomResourceDefinition|NetworkPolicy|ServiceMonitor|PrometheusRule|Certificate|FlowSchema|PriorityLevelConfiguration|ResourceQuota)/")))
		Expect(typed[corev1.Service](o, "Service/proviso").Spec.Ports).To(HaveLen(1))
		Expect(o.container().Args).To(ContainElements("--metrics-port=0", "--exclude-namespaces="))
		Expect(o.container().Env).To(BeEmpty())
	})

	It("passes each extra controller as a flag of its own, and none by default", func() {
		Expect(render().container().Args).NotTo(ContainElement(HavePrefix("--extra-controller")))
		Expect(render(`--set-json=extraControllers=["system:serviceaccount:argo:*","CN=a, O=b: #c","$(HOME)"]`).container().Args).To(ContainElements(
			"--extra-controller=system:serviceaccount:argo:*", "--extra-controller=CN=a, O=b: #c", "--extra-controller=$$(HOME)"))
	})

	DescribeTable("has the FlowSchema's version follow the cluster's", func(cluster, version string) {
		o := render("--kube-version=" + cluster)
		for _, key := range []string{"FlowSchema/proviso", "PriorityLevelConfiguration/proviso"} {
			Expect(o[key].GetAPIVersion()).To(Equal("flowcontrol.apiserver.k8s.io/" + version))
		}
	},
		Entry(nil, "1.28.9-eks-1", "v1beta3"),
		Entry(nil, "1.29.0-gke.1", "v1"),
		Entry(nil, "1.37.2", "v1"),
	)

	It("has a quota only for a critical priority class", func() {
		Expect(render("--set=priorityClassName=high")).NotTo(HaveKey(HavePrefix("ResourceQuota/")))
		quota := typed[corev1.ResourceQuota](render("--set=priorityClassName=system-node-critical"), "ResourceQuota/proviso-critical-pods")
		Expect(quota.Spec.ScopeSelector.MatchExpressions).To(ConsistOf(HaveField("Values", []string{"system-node-critical"})))
	})

	It("exempts AKS's namespaces without a cluster to look at, if it is told to", func() {
		Expect(render().container().Args).To(ContainElement("--exclude-namespaces=kube-system,kube-node-lease"))
		Expect(render("--set=aks.exempt=Always,aks.namespaces={aks-command,kube-system}").container().Args).To(
			ContainElement("--exclude-namespaces=kube-system,kube-node-lease,aks-command"))
	})

	It("shows a tool that applies its output no hook", func() {
		Expect(template()).NotTo(ContainSubstring("helm.sh/hook"))
	})

	It("renders without the values that the first release lacked, as under --reuse-values", func() {
		Expect(render("--set=aks=null,flowControl=null,extraControllers=null,customWorkloads=null,precheck=null,grafanaDashboard=null",
			"--set=rbac.grantNamespacedRules=null,rbac.grantExceptions=null")).To(HaveKey("FlowSchema/proviso"))
	})

	It("names the image by tag or by digest", func() {
		digest := "sha256:" + strings.Repeat("a", 64)
		Expect(render("--set=image.repository=localhost:5000/a/b,image.tag=v1").container().Image).To(Equal("localhost:5000/a/b:v1"))
		Expect(render("--set=image.tag=v1,image.digest=" + digest).container().Image).To(Equal("localhost/proviso@" + digest))
	})

	It("gives a replica time to finish after its shutdown delay", func() {
		Expect(render("--set=shutdownDelay=1m30s").pod().Spec.TerminationGracePeriodSeconds).To(HaveValue(BeEquivalentTo(125)))
	})

	DescribeTable("sets GOMEMLIMIT", func(arg, want string) {
		Expect(render(arg).container().Env).To(Equal([]corev1.EnvVar{{Name: "GOMEMLIMIT", Value: want}}))
	},
		Entry("from binary units", "--set=resources.limits.memory=2.5Gi", "2415919104"),
		Entry("from decimal units", "--set=resources.limits.memory=1G", "900000000"),
		Entry("from a number", "--set-json=resources.limits.memory=1000000000", "900000000"),
		Entry("unless the user has", "--set=extraEnv[0].name=GOMEMLIMIT,extraEnv[0].value=1GiB", "1GiB"),
	)

	DescribeTable("only reads a Secret that someone else writes", func(values, name string) {
		o := render("--set=" + values)
		Expect(o.container().Args).To(ContainElements("--cert-source=external", "--cert-secret="+name))
		Expect(typed[rbacv1.Role](o, "Role/proviso").Rules).To(HaveExactElements(
			rbacv1.PolicyRule{APIGroups: []string{""}, Resources: []string{"secrets"}, ResourceNames: []string{name}, Verbs: []string{"get"}},
			HaveField("Resources", []string{"leases"}), HaveField("Resources", []string{"leases"})))
	},
		Entry("cert-manager", "certificate.source=certManager", "proviso-tls"),
		Entry("the user", "certificate.source=secret,certificate.secretName=mine", "mine"),
	)

	It("asks cert-manager for the Service's name, from its own issuer or the user's", func() {
		o := render("--set=certificate.source=certManager")
		Expect(o.json("Issuer/proviso-self-signed")).To(ContainSubstring(`"selfSigned":{}`))
		Expect(o.json("Certificate/proviso-ca")).To(And(ContainSubstring(`"isCA":true`), ContainSubstring(`"rotationPolicy":"Never"`),
			ContainSubstring(`"issuerRef":{"kind":"Issuer","name":"proviso-self-signed"}`), ContainSubstring(`"secretName":"proviso-ca"`),
			ContainSubstring(`"duration":"8640h0m0s"`)))
		Expect(o.json("Issuer/proviso")).To(ContainSubstring(`"ca":{"secretName":"proviso-ca"}`))
		Expect(template("--set=certificate.source=certManager,certificate.secretName=proviso-ca")).Error().To(MatchError(ContainSubstring("choose another")))
		Expect(o.json("Certificate/proviso")).To(And(ContainSubstring(`"dnsNames":["proviso.proviso-system.svc"]`),
			ContainSubstring(`"issuerRef":{"kind":"Issuer","name":"proviso"}`), ContainSubstring(`"secretName":"proviso-tls"`)))
		o = render("--set=certificate.source=certManager,certificate.issuerRef.name=ca,certificate.issuerRef.kind=ClusterIssuer")
		Expect(o).NotTo(HaveKey("Issuer/proviso"))
		Expect(o.json("Certificate/proviso")).To(ContainSubstring(`"issuerRef":{"kind":"ClusterIssuer","name":"ca"}`))
	})

	It("sets up Prometheus", func() {
		o := render("--set=serviceMonitor.enabled=true,serviceMonitor.labels.release=a,prometheusRule.enabled=true,prometheusRule.labels.release=b")
		Expect(o["ServiceMonitor/proviso"].GetLabels()).To(HaveKeyWithValue("release", "a"))
		Expect(o.json("ServiceMonitor/proviso")).To(ContainSubstring(`"endpoints":[{"interval":"30s","port":"metrics"}]`))
		Expect(o["PrometheusRule/proviso"].GetLabels()).To(HaveKeyWithValue("release", "b"))
		Expect(o.json("PrometheusRule/proviso")).To(And(
			ContainSubstring(`absent(up{job=\"proviso\",namespace=\"proviso-system\"} == 1)`),
			ContainSubstring(" 1296000"), ContainSubstring(" 0.75"), ContainSubstring("{{ $labels.rule }}")))
	})

	DescribeTable("refuses", func(values, want string) {
		Expect(template("--set=" + values)).Error().To(MatchError(ContainSubstring(want)))
	},
		func(values, _ string) string { return values },
		Entry(nil, "image.repository=", "image.repository is required"),
		Entry(nil, "image.repository=localhost/proviso:v1", "/image/repository"),
		Entry(nil, "image.digest=abc", "/image/digest"),
		Entry(nil, "replicas=3", "'replicas' not allowed"),
		Entry(nil, "certificate.sorce=self", "'sorce' not allowed"),
		Entry(nil, "resources.limit.memory=1Gi", "'limit' not allowed"),
		Entry(nil, "ports=null", "'ports'"),
		Entry(nil, "replicaCount=0", "/replicaCount"),
		Entry(nil, "excludeNamespaces={kube-*}", "/excludeNamespaces/0"),
		Entry(nil, "extraControllers[0]=", "/extraControllers/0"),
		Entry(nil, "aks.exempt=true", "/aks/exempt"),
		Entry(nil, "aks.namespaces={aks-*}", "/aks/namespaces/0"),
		Entry(nil, "flowControl.shares=0", "/flowControl/shares"),
		Entry(nil, "webhookTimeout=31s", "/webhookTimeout"),
		Entry(nil, "shutdownDelay=soon", "/shutdownDelay"),
		Entry(nil, "certificate.source=vault", "/certificate/source"),
		Entry(nil, "certificate.lifetime=90d", "/certificate/lifetime"),
		Entry(nil, "certificate.lifetime=1s", "from 3s to 87600h"),
		Entry(nil, "certificate.source=certManager,certificate.lifetime=5m", "at least 1h"),
		Entry(nil, "certificate.source=secret", "needs certificate.secretName"),
		Entry(nil, "certificate.issuerRef.name=ca", "certificate.source=certManager"),
		Entry(nil, "clientCertificate.commonName=apiserver", "needs clientCertificate.caConfigMap"),
		Entry(nil, "ports.health=9443", "must differ"),
		Entry(nil, "service.port=8080", "must differ"),
		Entry(nil, "ports.metrics=0,serviceMonitor.enabled=true", "need metrics"),
		Entry(nil, "rollingUpdate.maxSurge=0", "cannot both be 0"),
		Entry(nil, "hostNetwork=true,networkPolicy.enabled=true", "would not protect"),
		Entry(nil, "resources.limits.memory=512m", "write a size such as 512Mi"),
	)
})
