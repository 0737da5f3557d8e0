package kinds

import (
	"slices"
	"strings"
	"sync"

	"k8s.io/apimachinery/pkg/runtime/schema"
)

const namespaced, clusterWide = true, false

// builtins is what Kubernetes 1.37 serves by default. Of two kinds with one name, a bare name means the first.
var builtins = []struct {
	group, kind, plural    string
	namespaced             bool
	versions, subresources string
}{
	{"", "Binding", "bindings", namespaced, "v1", ""},
	{"", "ConfigMap", "configmaps", namespaced, "v1", ""},
	{"", "Endpoints", "endpoints", namespaced, "v1", ""},
	{"", "Event", "events", namespaced, "v1", ""},
	{"", "LimitRange", "limitranges", namespaced, "v1", ""},
	{"", "Namespace", "namespaces", clusterWide, "v1", "finalize status"},
	{"", "Node", "nodes", clusterWide, "v1", "proxy status"},
	{"", "PersistentVolumeClaim", "persistentvolumeclaims", namespaced, "v1", "status"},
	{"", "PersistentVolume", "persistentvolumes", clusterWide, "v1", "status"},
	{"", "Pod", "pods", namespaced, "v1", "attach binding ephemeralcontainers eviction exec log portforward proxy resize status"},
	{"", "PodTemplate", "podtemplates", namespaced, "v1", ""},
	{"", "ReplicationController", "replicationcontrollers", namespaced, "v1", "scale status"},
	{"", "ResourceQuota", "resourcequotas", namespaced, "v1", "status"},
	{"", "Secret", "secrets", namespaced, "v1", ""},
	{"", "ServiceAccount", "serviceaccounts", namespaced, "v1", "token"},
	{"", "Service", "services", namespaced, "v1", "proxy status"},
	{"apiregistration.k8s.io", "APIService", "apiservices", clusterWide, "v1", "status"},
	{"apps", "ControllerRevision", "controllerrevisions", namespaced, "v1", ""},
	{"apps", "DaemonSet", "daemonsets", namespaced, "v1", "status"},
	{"apps", "Deployment", "deployments", namespaced, "v1", "scale status"},
	{"apps", "ReplicaSet", "replicasets", namespaced, "v1", "scale status"},
	{"apps", "StatefulSet", "statefulsets", namespaced, "v1", "scale status"},
	{"events.k8s.io", "Event", "events", namespaced, "v1", ""},
	{"authentication.k8s.io", "SelfSubjectReview", "selfsubjectreviews", clusterWide, "v1", ""},
	{"authentication.k8s.io", "TokenReview", "tokenreviews", clusterWide, "v1", ""},
	{"authorization.k8s.io", "LocalSubjectAccessReview", "localsubjectaccessreviews", namespaced, "v1", ""},
	{"authorization.k8s.io", "SelfSubjectAccessReview", "selfsubjectaccessreviews", clusterWide, "v1", ""},
	{"authorization.k8s.io", "SelfSubjectRulesReview", "selfsubjectrulesreviews", clusterWide, "v1", ""},
	{"authorization.k8s.io", "SubjectAccessReview", "subjectaccessreviews", clusterWide, "v1", ""},
	{"autoscaling", "HorizontalPodAutoscaler", "horizontalpodautoscalers", namespaced, "v2 v1", "status"},
	{"batch", "CronJob", "cronjobs", namespaced, "v1", "status"},
	{"batch", "Job", "jobs", namespaced, "v1", "status"},
	{"certificates.k8s.io", "CertificateSigningRequest", "certificatesigningrequests", clusterWide, "v1", "approval status"},
	{"certificates.k8s.io", "ClusterTrustBundle", "clustertrustbundles", clusterWide, "v1", ""},
	{"certificates.k8s.io", "PodCertificateRequest", "podcertificaterequests", namespaced, "v1", "status"},
	{"networking.k8s.io", "IngressClass", "ingressclasses", clusterWide, "v1", ""},
	{"networking.k8s.io", "Ingress", "ingresses", namespaced, "v1", "status"},
	{"networking.k8s.io", "IPAddress", "ipaddresses", clusterWide, "v1", ""},
	{"networking.k8s.io", "NetworkPolicy", "networkpolicies", namespaced, "v1", ""},
	{"networking.k8s.io", "ServiceCIDR", "servicecidrs", clusterWide, "v1", "status"},
	{"policy", "PodDisruptionBudget", "poddisruptionbudgets", namespaced, "v1", "status"},
	{"rbac.authorization.k8s.io", "ClusterRoleBinding", "clusterrolebindings", clusterWide, "v1", ""},
	{"rbac.authorization.k8s.io", "ClusterRole", "clusterroles", clusterWide, "v1", ""},
	{"rbac.authorization.k8s.io", "RoleBinding", "rolebindings", namespaced, "v1", ""},
	{"rbac.authorization.k8s.io", "Role", "roles", namespaced, "v1", ""},
	{"storage.k8s.io", "CSIDriver", "csidrivers", clusterWide, "v1", ""},
	{"storage.k8s.io", "CSINode", "csinodes", clusterWide, "v1", "status"},
	{"storage.k8s.io", "CSIStorageCapacity", "csistoragecapacities", namespaced, "v1", ""},
	{"storage.k8s.io", "StorageClass", "storageclasses", clusterWide, "v1", ""},
	{"storage.k8s.io", "VolumeAttachment", "volumeattachments", clusterWide, "v1", "status"},
	{"storage.k8s.io", "VolumeAttributesClass", "volumeattributesclasses", clusterWide, "v1", ""},
	{"admissionregistration.k8s.io", "MutatingAdmissionPolicy", "mutatingadmissionpolicies", clusterWide, "v1", ""},
	{"admissionregistration.k8s.io", "MutatingAdmissionPolicyBinding", "mutatingadmissionpolicybindings", clusterWide, "v1", ""},
	{"admissionregistration.k8s.io", "MutatingWebhookConfiguration", "mutatingwebhookconfigurations", clusterWide, "v1", ""},
	{"admissionregistration.k8s.io", "ValidatingAdmissionPolicy", "validatingadmissionpolicies", clusterWide, "v1", "status"},
	{"admissionregistration.k8s.io", "ValidatingAdmissionPolicyBinding", "validatingadmissionpolicybindings", clusterWide, "v1", ""},
	{"admissionregistration.k8s.io", "ValidatingWebhookConfiguration", "validatingwebhookconfigurations", clusterWide, "v1", ""},
	{"apiextensions.k8s.io", "CustomResourceDefinition", "customresourcedefinitions", clusterWide, "v1", "status"},
	{"scheduling.k8s.io", "PriorityClass", "priorityclasses", clusterWide, "v1", ""},
	{"coordination.k8s.io", "Lease", "leases", namespaced, "v1", ""},
	{"node.k8s.io", "RuntimeClass", "runtimeclasses", clusterWide, "v1", ""},
	{"discovery.k8s.io", "EndpointSlice", "endpointslices", namespaced, "v1", ""},
	{"resource.k8s.io", "DeviceClass", "deviceclasses", clusterWide, "v1", ""},
	{"resource.k8s.io", "DeviceTaintRule", "devicetaintrules", clusterWide, "v1", "status"},
	{"resource.k8s.io", "ResourceClaim", "resourceclaims", namespaced, "v1", "status"},
	{"resource.k8s.io", "ResourceClaimTemplate", "resourceclaimtemplates", namespaced, "v1", ""},
	{"resource.k8s.io", "ResourceSlice", "resourceslices", clusterWide, "v1", ""},
	{"flowcontrol.apiserver.k8s.io", "FlowSchema", "flowschemas", clusterWide, "v1", "status"},
	{"flowcontrol.apiserver.k8s.io", "PriorityLevelConfiguration", "prioritylevelconfigurations", clusterWide, "v1", "status"},
	{"storagemigration.k8s.io", "StorageVersionMigration", "storageversionmigrations", clusterWide, "v1", "status"},
}

var builtin = sync.OnceValue(func() *Catalog {
	resources := make([]Resource, len(builtins))
	for i, b := range builtins {
		resources[i] = Resource{
			Group: b.group, Kind: b.kind, Plural: b.plural, Namespaced: b.namespaced,
			Versions: strings.Fields(b.versions), Subresources: strings.Fields(b.subresources),
		}
		if slices.Contains(resources[i].Subresources, "scale") {
			resources[i].ReplicasPath = []string{"spec", "replicas"}
		}
	}
	return NewCatalog(resources)
})

// Builtin returns the kinds that every cluster has, for use where there is no cluster to ask.
func Builtin() *Catalog { return builtin() }

// IsBuiltin reports whether every cluster has a kind.
func IsBuiltin(kind schema.GroupKind) bool {
	_, ok := Builtin().ByKind(kind)
	return ok
}

// builtinGroup returns the group of the kind that a bare name means.
func builtinGroup(kind string) (string, bool) {
	for _, b := range builtins {
		if b.kind == kind {
			return b.group, true
		}
	}
	return "", false
}
