package cluster

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/apimachinery/pkg/runtime/schema"
	"k8s.io/client-go/discovery"
	"k8s.io/client-go/dynamic"
	"k8s.io/client-go/rest"

	"proviso.dev/proviso/internal/kinds"
)

// discoveryTimeout bounds each request, so that an API that hangs counts as one that failed.
const discoveryTimeout = 10 * time.Second

var crdResource = schema.GroupVersionResource{Group: "apiextensions.k8s.io", Version: "v1", Resource: "customresourcedefinitions"}

// Discovery is what a cluster serves at one moment.
type Discovery struct {
	// Catalog holds the resources whose requests pass through admission.
	Catalog *kinds.Catalog
	// Failed holds, by name, the API groups of which Catalog may lack some part. A cluster with a broken
	// aggregated API always has one.
	Failed map[string]error
}

// Discover asks a cluster once. It fails only if no group could be read.
func Discover(ctx context.Context, config *rest.Config) (Discovery, error) {
	d, err := newDiscoverer(config)
	if err != nil {
		return Discovery{}, err
	}
	return d.discover(ctx)
}

type discoverer struct {
	groups *discovery.DiscoveryClient
	crds   dynamic.ResourceInterface
	// replicasPaths saves reading a whole CRD at each discovery. It is by CRD name.
	replicasPaths map[string]scaling
}

func newDiscoverer(config *rest.Config) (*discoverer, error) {
	config = rest.CopyConfig(config)
	config.Timeout = cmp.Or(config.Timeout, discoveryTimeout)
	groups, err := discovery.NewDiscoveryClientForConfig(config)
	if err != nil {
		return nil, err
	}
	objects, err := dynamic.NewForConfig(config)
	if err != nil {
		return nil, err
	}
	return &discoverer{groups: groups, crds: objects.Resource(crdResource), replicasPaths: map[string]scaling{}}, nil
}

func (d *discoverer) discover(ctx context.Context) (Discovery, error) {
	groups, lists, err := discovery.ServerGroupsAndResourcesWithContext(ctx, d.groups)
	failedVersions, partial := discovery.GroupDiscoveryFailedErrorGroups(err)
	if err != nil && (!partial || len(lists) == 0) {
		return Discovery{}, fmt.Errorf("discovering the cluster's API: %w", err)
	}
	failed := map[string]error{}
	for version, err := range failedVersions {
		failed[version.Group] = err
	}
	resources := admissible(groups, lists)
	for i, resource := range resources {
		if slices.Contains(resource.Subresources, "scale") {
			if resources[i], err = d.withScaling(ctx, resource); err != nil {
				failed[resource.Group] = err
			}
		}
	}
	return Discovery{Catalog: kinds.NewCatalog(resources), Failed: failed}, nil
}

// withScaling adds what each version's scale subresource writes. That is the conventional field for a resource
// that has no CRD, and beside an error.
func (d *discoverer) withScaling(ctx context.Context, resource kinds.Resource) (kinds.Resource, error) {
	found, err := d.scalingOf(ctx, resource)
	variants := map[string]kinds.Variant{}
	for _, version := range resource.Versions {
		variant := resource.In(version)
		if resource.Serves(version, "scale") {
			if variant.ReplicasPath = found.paths[version]; variant.ReplicasPath == nil {
				variant.ReplicasPath = []string{"spec", "replicas"}
			}
		}
		variants[version] = variant
	}
	resource.Converted = found.converted
	return resource.WithVariants(variants), err
}

// scaling is what a CRD says of its scale subresources.
type scaling struct {
	// paths has specReplicasPath by version.
	paths     map[string][]string
	converted bool
}

func (d *discoverer) scalingOf(ctx context.Context, resource kinds.Resource) (scaling, error) {
	name := crdName(resource)
	found, known := d.replicasPaths[name]
	// The group of a CRD must have a dot.
	if known || !strings.Contains(resource.Group, ".") {
		return found, nil
	}
	crd, err := d.crds.Get(ctx, name, metav1.GetOptions{})
	if err == nil {
		strategy, _, _ := unstructured.NestedString(crd.Object, "spec", "conversion", "strategy")
		found = scaling{replicasPathsOf(crd), strategy == "Webhook"}
	} else if !apierrors.IsNotFound(err) {
		return found, fmt.Errorf("reading the scale subresource of CustomResourceDefinition %s: %w", name, err)
	}
	d.replicasPaths[name] = found
	return found, nil
}

func crdName(resource kinds.Resource) string { return resource.GroupResource().String() }

func replicasPathsOf(crd *unstructured.Unstructured) map[string][]string {
	paths := map[string][]string{}
	field, _, _ := unstructured.NestedFieldNoCopy(crd.Object, "spec", "versions")
	versions, _ := field.([]any)
	for _, item := range versions {
		version, _ := item.(map[string]any)
		name, _, _ := unstructured.NestedString(version, "name")
		if path, _, _ := unstructured.NestedString(version, "subresources", "scale", "specReplicasPath"); path != "" {
			paths[name] = kinds.DottedPath(path)
		}
	}
	return paths
}

// admissible lists the resources and subresources that can be written, which are those that admission sees.
func admissible(groups []*metav1.APIGroup, lists []*metav1.APIResourceList) []kinds.Resource {
	byVersion := map[string][]metav1.APIResource{}
	for _, list := range lists {
		byVersion[list.GroupVersion] = list.APIResources
	}
	var resources []kinds.Resource
	for _, group := range groups {
		index := map[string]int{}
		type versioned struct{ plural, version string }
		subresources := map[versioned][]string{}
		for _, version := range preferredFirst(group) {
			for _, served := range byVersion[version.GroupVersion] {
				if !slices.ContainsFunc(served.Verbs, isWrite) {
					continue
				}
				if plural, subresource, ok := strings.Cut(served.Name, "/"); ok {
					at := versioned{plural, version.Version}
					subresources[at] = append(subresources[at], subresource)
					continue
				}
				i, seen := index[served.Name]
				if !seen {
					i, index[served.Name] = len(resources), len(resources)
					resources = append(resources, kinds.Resource{Group: group.Name, Kind: served.Kind, Plural: served.Name, Namespaced: served.Namespaced})
				}
				resources[i].Versions = append(resources[i].Versions, version.Version)
			}
		}
		for plural, i := range index {
			variants := map[string]kinds.Variant{}
			for _, version := range resources[i].Versions {
				variants[version] = kinds.Variant{Subresources: slices.Sorted(slices.Values(subresources[versioned{plural, version}]))}
			}
			resources[i] = resources[i].WithVariants(variants)
		}
	}
	return resources
}

func preferredFirst(group *metav1.APIGroup) []metav1.GroupVersionForDiscovery {
	i := slices.Index(group.Versions, group.PreferredVersion)
	if i <= 0 {
		return group.Versions
	}
	return slices.Concat(group.Versions[i:i+1], group.Versions[:i], group.Versions[i+1:])
}

func isWrite(verb string) bool {
	switch verb {
	case "create", "update", "patch", "delete", "deletecollection":
		return true
	}
	return false
}
