package kinds

import (
	"slices"

	"k8s.io/apimachinery/pkg/runtime/schema"
)

// Upkeep is a write by which the control plane maintains the cluster, to a kind that people write too. Wildcards
// leave it out. A request counts as upkeep by its sender, since anyone can imitate the object.
type Upkeep struct {
	schema.GroupResource
	// Name, if set, limits it to objects of that name.
	Name string
	// UpdatesOnly is set where the control plane fills in objects that others create.
	UpdatesOnly bool
	// ByNodes is set if members of NodeGroups write it, as well as the built-in controllers.
	ByNodes bool
}

// NodeGroups hold a kubelet, and a kubelet that has no certificate yet.
var NodeGroups = []string{"system:bootstrappers", "system:nodes"}

var upkeep = []Upkeep{
	{GroupResource: schema.GroupResource{Resource: "configmaps"}, Name: "kube-root-ca.crt"},
	{GroupResource: schema.GroupResource{Resource: "endpoints"}},
	{GroupResource: schema.GroupResource{Resource: "serviceaccounts"}, Name: "default"},
	{GroupResource: schema.GroupResource{Group: "certificates.k8s.io", Resource: "certificatesigningrequests"}, ByNodes: true},
	{GroupResource: schema.GroupResource{Group: "certificates.k8s.io", Resource: "clustertrustbundles"}},
	{GroupResource: schema.GroupResource{Group: "certificates.k8s.io", Resource: "podcertificaterequests"}, ByNodes: true},
	{GroupResource: schema.GroupResource{Group: "discovery.k8s.io", Resource: "endpointslices"}},
	{GroupResource: schema.GroupResource{Group: "networking.k8s.io", Resource: "servicecidrs"}, UpdatesOnly: true},
	{GroupResource: schema.GroupResource{Group: "rbac.authorization.k8s.io", Resource: "clusterroles"}, UpdatesOnly: true},
	{GroupResource: schema.GroupResource{Group: "storage.k8s.io", Resource: "volumeattachments"}},
}

// UpkeepOf returns the control plane's upkeep of a resource by updates, or by another operation, if it has any.
func UpkeepOf(resource schema.GroupResource, update bool) (Upkeep, bool) {
	for _, u := range upkeep {
		if u.GroupResource == resource {
			return u, update || !u.UpdatesOnly
		}
	}
	return Upkeep{}, false
}

// IsControlPlaneManager reports whether a manager in an object's managedFields is a part of the control plane.
func IsControlPlaneManager(manager string) bool {
	return slices.Contains([]string{"kube-apiserver", "kube-controller-manager", "kubelet"}, manager)
}

// machineMade kinds are the records of allocators, controllers and kubelets. No manifest holds one, so wildcards
// leave them out whoever writes them.
var machineMade = []schema.GroupKind{
	{Group: "networking.k8s.io", Kind: "IPAddress"}, {Group: "apps", Kind: "ControllerRevision"}, {Group: "storage.k8s.io", Kind: "CSINode"},
}
