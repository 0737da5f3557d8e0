package live

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"
	"sync"

	apierrors "k8s.io/apimachinery/pkg/api/errors"
	kubeschema "k8s.io/apimachinery/pkg/runtime/schema"

	"proviso.dev/proviso/internal/expr/types"
	"proviso.dev/proviso/internal/kinds"
	"proviso.dev/proviso/internal/schema"
)

// publishedWithParent are the kinds that only subresources take, with a document that holds each.
var publishedWithParent = map[kubeschema.GroupVersionKind]string{
	{Group: "autoscaling", Version: "v1", Kind: "Scale"}:                  "apis/apps/v1",
	{Group: "policy", Version: "v1", Kind: "Eviction"}:                    "api/v1",
	{Group: "authentication.k8s.io", Version: "v1", Kind: "TokenRequest"}: "api/v1",
}

// View is a cluster's schemas as of about one moment: it asks for each kind's revision once, and does not
// repeat a request that failed. A new View sees every CRD change that came before it, because it reads a
// custom kind from its CRD. /openapi/v3, which serves all other kinds, can lag.
type View struct {
	cluster *Cluster
	catalog *kinds.Catalog

	mu      sync.Mutex
	located map[kubeschema.GroupVersionKind]location
	// failed is by the path that could not be read.
	failed map[string]error
}

// View makes no request. The catalog says which kinds are served, and under which names.
func (c *Cluster) View(catalog *kinds.Catalog) *View {
	return &View{cluster: c, catalog: catalog, located: map[kubeschema.GroupVersionKind]location{}, failed: map[string]error{}}
}

// Type implements schema.Source. It fetches the one CRD or group-version that holds the kind, unless that is cached.
func (v *View) Type(ctx context.Context, kind kubeschema.GroupVersionKind) (*types.Type, error) {
	at, err := v.locate(ctx, kind)
	if err != nil {
		return nil, err
	}
	if at.path == "" {
		t, err := schema.Builtin().Type(ctx, kind)
		if errors.Is(err, schema.ErrAbsent) {
			err = schema.AbsentError("the cluster does not serve it")
		}
		return t, err
	}
	found, err := unlessFailed(ctx, v, at.path, func() (kindTypes, error) { return v.cluster.load(ctx, at) })
	if err != nil {
		return nil, err
	}
	if at.isCRD {
		// A rule may be about a field that only the new version has, and the caller would not ask for that.
		resource, _ := v.catalog.ByKind(kind.GroupKind())
		for served := range found {
			if !slices.Contains(resource.Versions, served.Version) {
				return nil, schema.AbsentError("its version " + served.Version + " is too new to have been discovered")
			}
		}
	}
	if t, ok := found[kind]; ok {
		return t, nil
	}
	return nil, errUnpublished
}

const errUnpublished = schema.AbsentError("the cluster publishes no schema for it")

// Revision returns text that differs between two Views if a kind's type or its served versions may. It
// loads no schema. A kind without a schema has a revision too: an error means that nothing can be said.
func (v *View) Revision(ctx context.Context, kind kubeschema.GroupVersionKind) (string, error) {
	at, err := v.locate(ctx, kind)
	if err != nil && !errors.Is(err, schema.ErrAbsent) {
		return "", err
	}
	resource, _ := v.catalog.ByKind(kind.GroupKind())
	return at.revision + " " + strings.Join(resource.Versions, ","), nil
}

func (v *View) locate(ctx context.Context, kind kubeschema.GroupVersionKind) (location, error) {
	v.mu.Lock()
	at, ok := v.located[kind]
	v.mu.Unlock()
	if ok {
		return at, nil
	}
	at, err := v.find(ctx, kind)
	if err == nil {
		v.mu.Lock()
		v.located[kind] = at
		v.mu.Unlock()
	}
	return at, err
}

func (v *View) find(ctx context.Context, kind kubeschema.GroupVersionKind) (location, error) {
	if document, ok := publishedWithParent[kind]; ok {
		return v.document(ctx, document)
	}
	resource, served := v.catalog.ByKind(kind.GroupKind())
	if !served {
		// OpenAPI has neither AdmissionRequest nor the options of exec, attach, port-forward and proxy.
		return location{}, nil
	}
	// The group of a CRD must have a dot.
	if !kinds.IsBuiltin(kind.GroupKind()) && strings.Contains(kind.Group, ".") {
		name := resource.GroupResource().String()
		revision, err := unlessFailed(ctx, v, crdsPath+name, func() (string, error) { return v.cluster.crdRevision(ctx, name) })
		// An aggregated API has no CRD, and any user may read OpenAPI.
		if !apierrors.IsNotFound(err) && !apierrors.IsForbidden(err) {
			return location{path: crdsPath + name, isCRD: true, revision: revision}, err
		}
	}
	if kind.Group == "" {
		return v.document(ctx, "api/"+kind.Version)
	}
	return v.document(ctx, "apis/"+kind.GroupVersion().String())
}

func (v *View) document(ctx context.Context, name string) (location, error) {
	hashes, err := unlessFailed(ctx, v, openAPIPath, func() (map[string]string, error) { return v.cluster.hashes(ctx) })
	if err != nil {
		return location{}, err
	}
	hash, ok := hashes[name]
	if !ok {
		return location{}, errUnpublished
	}
	return location{path: openAPIPath + "/" + name, hash: hash, revision: cmp.Or(hash, period())}, nil
}

// unlessFailed calls read unless it failed for this path before, so that thousands of rules wait only once
// for an API that hangs. A caller's giving up is not a failure of the path.
func unlessFailed[T any](ctx context.Context, v *View, path string, read func() (T, error)) (result T, err error) {
	v.mu.Lock()
	err = v.failed[path]
	v.mu.Unlock()
	if err != nil {
		return result, err
	}
	if result, err = read(); err != nil && ctx.Err() == nil {
		v.mu.Lock()
		v.failed[path] = err
		v.mu.Unlock()
	}
	return result, err
}
