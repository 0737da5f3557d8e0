package kinds

import "k8s.io/apimachinery/pkg/runtime/schema"

// Workload is Pod, or a kind that holds a pod template.
type Workload struct {
	schema.GroupKind
	// PodPath leads from the object to what has the pod's metadata and spec. It is empty for a Pod.
	PodPath []string
}

// The kinds that rules treat in ways of their own.
var (
	Pod       = schema.GroupKind{Kind: "Pod"}
	Namespace = schema.GroupKind{Kind: "Namespace"}
	Secret    = schema.GroupKind{Kind: "Secret"}
)

var builtinWorkloads = []Workload{
	{Pod, nil},
	{schema.GroupKind{Group: "apps", Kind: "Deployment"}, []string{"spec", "template"}},
	{schema.GroupKind{Group: "apps", Kind: "ReplicaSet"}, []string{"spec", "template"}},
	{schema.GroupKind{Group: "apps", Kind: "StatefulSet"}, []string{"spec", "template"}},
	{schema.GroupKind{Group: "apps", Kind: "DaemonSet"}, []string{"spec", "template"}},
	{schema.GroupKind{Group: "batch", Kind: "Job"}, []string{"spec", "template"}},
	{schema.GroupKind{Group: "batch", Kind: "CronJob"}, []string{"spec", "jobTemplate", "spec", "template"}},
	{schema.GroupKind{Kind: "ReplicationController"}, []string{"spec", "template"}},
	{schema.GroupKind{Kind: "PodTemplate"}, []string{"template"}},
}

// Workloads lists the workload kinds, the custom ones last. The caller must not change them.
func Workloads() []Workload {
	if all := withCustom.Load(); all != nil {
		return *all
	}
	return builtinWorkloads
}

// PodPath returns a workload kind's PodPath, and whether the kind is a workload.
func PodPath(kind schema.GroupKind) ([]string, bool) {
	workloads := Workloads()
	for i := range workloads {
		if workloads[i].GroupKind == kind {
			return workloads[i].PodPath, true
		}
	}
	return nil, false
}

// IsWorkload reports whether a kind is Pod or holds a pod template.
func IsWorkload(kind schema.GroupKind) bool {
	_, ok := PodPath(kind)
	return ok
}

// ContainerLists are the fields of a pod's spec that hold containers, in the order that they start.
var ContainerLists = [...]string{"initContainers", "containers", "ephemeralContainers"}
