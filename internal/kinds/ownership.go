package kinds

import (
	"slices"

	"k8s.io/apimachinery/pkg/runtime/schema"
)

// The kinds that a built-in controller makes on the way from a workload to its Pods.
var (
	ReplicaSet = schema.GroupKind{Group: "apps", Kind: "ReplicaSet"}
	Job        = schema.GroupKind{Group: "batch", Kind: "Job"}
)

var makes = map[schema.GroupKind]schema.GroupKind{
	{Group: "apps", Kind: "Deployment"}: ReplicaSet, {Group: "batch", Kind: "CronJob"}: Job,
	ReplicaSet: Pod, Job: Pod, {Kind: "ReplicationController"}: Pod,
	{Group: "apps", Kind: "StatefulSet"}: Pod, {Group: "apps", Kind: "DaemonSet"}: Pod,
}

// Makes reports whether a workload's controller makes objects of a kind. No other ownership is believed. That of a
// custom workload may make any of them.
func Makes(owner, made schema.GroupKind) bool {
	return IsMade(made) && (makes[owner] == made || IsCustomWorkload(owner))
}

// Owns reports whether a workload's controller makes anything.
func Owns(owner schema.GroupKind) bool { return !makes[owner].Empty() || IsCustomWorkload(owner) }

// IsMade reports whether some workload's controller makes objects of a kind.
func IsMade(kind schema.GroupKind) bool {
	return slices.Contains([]schema.GroupKind{Pod, ReplicaSet, Job}, kind)
}

// TemplateHashLabel ends the name of a Deployment's ReplicaSet, and is in its selector and its template.
const TemplateHashLabel = "pod-template-hash"

// GeneratedTemplateLabels are in the template of a ReplicaSet or a Job without being in its owner's.
var GeneratedTemplateLabels = []string{
	TemplateHashLabel, "controller-uid", "job-name", "batch.kubernetes.io/controller-uid", "batch.kubernetes.io/job-name",
}

// GeneratedPodLabels are on a built-in controller's Pod without being in the template of its top owner.
var GeneratedPodLabels = slices.Concat(GeneratedTemplateLabels, []string{
	"controller-revision-hash", "pod-template-generation", "statefulset.kubernetes.io/pod-name", "apps.kubernetes.io/pod-index",
	"batch.kubernetes.io/job-completion-index",
})
