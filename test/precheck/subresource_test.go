package precheck

import (
	"encoding/json"
	"maps"
	"testing"

	runtimeschema "k8s.io/apimachinery/pkg/runtime/schema"

	"proviso.dev/proviso/api/v1alpha1"
)

// subresourceRequest writes a Pod or a Widget through a subresource, or a Namespace in any way.
func (g *generator) subresourceRequest() *request {
	for {
		w := write{operation: v1alpha1.OperationUpdate, namespace: pick(g, namespaces...), user: g.sender(), converted: g.oneIn(2)}
		w.parent = pick(g, widget, widget, runtimeschema.GroupVersionKind{Version: "v1", Kind: "Pod"}, runtimeschema.GroupVersionKind{Version: "v1", Kind: "Pod"},
			runtimeschema.GroupVersionKind{Version: "v1", Kind: "Namespace"})
		w.subresource = pick(g, map[string][]string{
			"Widget": {"scale", "scale", "status"}, "Pod": {"ephemeralcontainers", "resize", "status", "eviction"}, "Namespace": {"", "status", "finalize"},
		}[w.parent.Kind]...)
		name := pick(g, namespaces...)
		parent := func() dict {
			object := g.object(w.parent.GroupVersion().String(), w.parent.Kind)
			object["spec"].(dict)["ephemeralContainers"] = g.several(g.container)
			if g.oneIn(3) {
				object["spec"] = g.spoil(object["spec"], nil)
			}
			metadata := object["metadata"].(dict)
			if metadata["name"] = name; w.parent.Kind == "Namespace" {
				labels := g.some(dict{"a": "a", "tier": pick(g, "a", "b"), "zone": "shop"})
				labels["kubernetes.io/metadata.name"], metadata["labels"] = name, labels
			} else {
				metadata["namespace"] = w.namespace
			}
			return object
		}
		stored, metadata := parent(), dict{"name": name, "namespace": w.namespace}
		object, old := parent(), stored
		scale := func() dict {
			return dict{"apiVersion": "autoscaling/v1", "kind": "Scale", "metadata": metadata, "spec": g.some(dict{"replicas": pick(g, 0, 1, 2, 8)})}
		}
		switch w.subresource {
		case "scale":
			// The API server cannot make a Scale of an object that has no spec to hold the count.
			if _, isDict := stored["spec"].(dict); !isDict {
				continue
			}
			object, old = scale(), scale()
		case "eviction":
			w.operation, object, old = v1alpha1.OperationCreate, dict{"apiVersion": "policy/v1", "kind": "Eviction", "metadata": metadata}, nil
		case "status", "finalize":
			// These keep the spec.
			object = maps.Clone(object)
			object["spec"] = stored["spec"]
		}
		if w.object, w.storedParent = must(json.Marshal(object)), must(json.Marshal(stored)); old != nil {
			w.old = must(json.Marshal(old))
		}
		if r := w.request(); r != nil {
			return r
		}
	}
}

func TestNoSubresourceIsSkippedWrongly(t *testing.T) {
	t.Parallel()
	var count tally
	var pool []*request
	for seed := range uint64(share(16) / requestsEach) {
		g := newGenerator(seed)
		if g.kinds = append(g.kinds, "Namespace"); g.oneIn(3) {
			g.kinds = []string{"Pod/eviction", "Pod/status", "Widget.example.com/scale", "Widget.example.com/status", "Namespace"}
			g.operations = nil
		}
		if seed%300 == 0 {
			pool = nil
			for range 1000 {
				pool = append(pool, g.subresourceRequest())
			}
		}
		tryGenerated(g, pool, nil, func(o outcome, err error) { count.add(t, o, err) })
	}
	count.require(t, 15)
}
