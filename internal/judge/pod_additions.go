package judge

import (
	"slices"
	"strings"

	"k8s.io/apimachinery/pkg/runtime/schema"

	"proviso.dev/proviso/internal/expr/value"
	"proviso.dev/proviso/internal/kinds"
)

// withPodAdditions returns a workload whose template has what Kubernetes itself gave one of its Pods. What a
// mutating webhook added is not among that.
func withPodAdditions(kind schema.GroupKind, owner, pod value.Value) value.Value {
	path, ok := kinds.PodPath(kind)
	if !ok {
		return owner
	}
	template, spec := owner.Path(path...), pod.Field("spec")
	for _, key := range kinds.GeneratedPodLabels {
		if label := pod.Path("metadata", "labels", key); !label.IsNull() {
			template = template.With([]string{"metadata", "labels", key}, label)
		}
	}
	made := template.Field("spec")
	for _, key := range []string{"serviceAccountName", "serviceAccount"} {
		if made.Field(key).IsNull() && spec.Field(key).Str() == "default" {
			made = made.With([]string{key}, spec.Field(key))
		}
	}
	claims := map[string]bool{}
	for _, claim := range owner.Path("spec", "volumeClaimTemplates").Items() {
		claims[claim.Path("metadata", "name").Str()] = true
	}
	made = withAdded(made, spec, "volumes", func(volume value.Value) bool {
		return isToken(volume) && volume.HasKey("projected") || claims[volume.Field("name").Str()] && volume.HasKey("persistentVolumeClaim")
	})
	made = withAdded(made, spec, "tolerations", func(toleration value.Value) bool {
		return strings.HasPrefix(toleration.Field("key").Str(), "node.kubernetes.io/")
	})
	for _, list := range kinds.ContainerLists {
		byName := map[string]value.Value{}
		for _, c := range spec.Field(list).Items() {
			byName[c.Field("name").Str()] = c
		}
		made = withEach(made, list, func(c value.Value) value.Value {
			c = withAdded(c, byName[c.Field("name").Str()], "volumeMounts", isToken)
			return withPodDefaults(c, made.Field("hostNetwork").IsTrue())
		})
	}
	return owner.With(path, template.With([]string{"spec"}, made))
}

// isToken reports whether a volume or a mount is named as the service account's token is.
func isToken(item value.Value) bool {
	return strings.HasPrefix(item.Field("name").Str(), "kube-api-access-")
}

// withPodDefaults fills in a container as the API server does for a Pod and not for a template.
func withPodDefaults(container value.Value, hostNetwork bool) value.Value {
	resources := container.Field("resources")
	requests := slices.Clone(resources.Field("requests").Entries())
	for _, limit := range resources.Field("limits").Entries() {
		if !resources.Field("requests").HasKey(limit.Key) {
			requests = append(requests, limit)
		}
	}
	if len(requests) > 0 {
		container = container.With([]string{"resources", "requests"}, value.OfDict(requests))
	}
	return withEach(container, "ports", func(port value.Value) value.Value {
		if !hostNetwork || port.Field("hostPort").Int() != 0 {
			return port
		}
		return port.With([]string{"hostPort"}, port.Field("containerPort"))
	})
}

// withAdded appends to the list at a key those items of another object's list that are wanted.
func withAdded(to, from value.Value, key string, wanted func(value.Value) bool) value.Value {
	added := slices.DeleteFunc(slices.Clone(from.Field(key).Items()), func(item value.Value) bool { return !wanted(item) })
	if len(added) == 0 {
		return to
	}
	return to.With([]string{key}, value.OfArray(slices.Concat(to.Field(key).Items(), added)))
}

func withEach(dict value.Value, key string, change func(value.Value) value.Value) value.Value {
	items := slices.Clone(dict.Field(key).Items())
	if len(items) == 0 {
		return dict
	}
	for i := range items {
		items[i] = change(items[i])
	}
	return dict.With([]string{key}, value.OfArray(items))
}
