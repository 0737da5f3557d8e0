package kinds

import "k8s.io/apimachinery/pkg/runtime/schema"

var payloads = map[string]schema.GroupVersionKind{
	"exec":        {Version: "v1", Kind: "PodExecOptions"},
	"attach":      {Version: "v1", Kind: "PodAttachOptions"},
	"portforward": {Version: "v1", Kind: "PodPortForwardOptions"},
	"binding":     {Version: "v1", Kind: "Binding"},
	"eviction":    {Group: "policy", Version: "v1", Kind: "Eviction"},
	"scale":       {Group: "autoscaling", Version: "v1", Kind: "Scale"},
	"token":       {Group: "authentication.k8s.io", Version: "v1", Kind: "TokenRequest"},
}

// Payload returns the kind of the object in a request on a subresource, if that is not the parent's own.
func Payload(parent schema.GroupKind, subresource string) (schema.GroupVersionKind, bool) {
	if subresource == "proxy" {
		return schema.GroupVersionKind{Version: "v1", Kind: parent.Kind + "ProxyOptions"}, true
	}
	kind, ok := payloads[subresource]
	return kind, ok
}

// Relabels reports whether an update of a subresource that is meant for something else can change the
// object's labels. Many built-in kinds keep the metadata that comes with a status; custom resources never do.
// Nodes are left out, because that is how a kubelet maintains its node's labels.
func Relabels(kind schema.GroupKind, subresource string) bool {
	return (subresource == "status" || subresource == "finalize" || subresource == "approval") && IsBuiltin(kind) && !vital(kind)
}
