package audit

import (
	"context"
	"errors"

	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/runtime/schema"

	"proviso.dev/proviso/internal/expr/value"
	"proviso.dev/proviso/internal/judge"
)

// maxKeptOwners is enough for the siblings that are listed side by side, and for the owner of their owner.
const maxKeptOwners = 32

// owners is the judge.Cluster of one scan. It reads an owner once for all its Pods, at the scan's own rate.
type owners struct {
	api        *api
	namespaces judge.Cluster
	// scope is the one namespace that is scanned, if there is one.
	scope string
	kept  map[ownerKey]keptOwner
	// ahead starts anew with each kind that is scanned.
	ahead map[schema.GroupVersionResource]*readAhead
	// forbidden has the answer for each resource that may not be read.
	forbidden map[schema.GroupVersionResource]error
}

type ownerKey struct {
	resource        schema.GroupVersionResource
	namespace, name string
}

type keptOwner struct {
	object value.Value
	err    error
}

func newOwners(client *api, namespaces judge.Cluster, scope string) *owners {
	return &owners{
		api: client, namespaces: namespaces, scope: scope, kept: map[ownerKey]keptOwner{},
		ahead: map[schema.GroupVersionResource]*readAhead{}, forbidden: map[schema.GroupVersionResource]error{},
	}
}

// Namespace implements judge.Cluster.
func (o *owners) Namespace(ctx context.Context, name string) (value.Value, error) {
	if o.namespaces == nil {
		return value.Value{}, errors.New("there is no cluster to read it from")
	}
	return o.namespaces.Namespace(ctx, name)
}

// Parent implements judge.Cluster.
func (o *owners) Parent(ctx context.Context, resource schema.GroupVersionResource, namespace, name string) (value.Value, error) {
	if err := o.forbidden[resource]; err != nil {
		return value.Value{}, err
	}
	key := ownerKey{resource, namespace, name}
	kept, known := o.kept[key]
	if known {
		return kept.object, kept.err
	}
	data, err := o.read(ctx, key)
	if kept.err = err; err == nil {
		kept.object, kept.err = value.Parse(data)
	} else if apierrors.IsForbidden(err) {
		o.forbidden[resource] = err
	}
	if len(o.kept) >= maxKeptOwners {
		clear(o.kept)
	}
	o.kept[key] = kept
	return kept.object, kept.err
}

func (o *owners) read(ctx context.Context, key ownerKey) ([]byte, error) {
	if o.ahead[key.resource] == nil {
		o.ahead[key.resource] = newReadAhead(key.resource, o.scope)
	}
	if data := o.ahead[key.resource].find(ctx, o.api, storageKey(key.namespace, key.name)); data != nil {
		return data, nil
	}
	return send(ctx, o.api.request("GET", key.resource, key.namespace).Name(key.name))
}

// lastNamespace reads a namespace once for all the objects in it, which are listed side by side.
type lastNamespace struct {
	judge.Cluster
	name string
	keptOwner
}

func lastNamespaceOf(cluster judge.Cluster) judge.Cluster {
	if cluster == nil {
		return nil
	}
	return &lastNamespace{Cluster: cluster}
}

// Namespace implements judge.Cluster.
func (l *lastNamespace) Namespace(ctx context.Context, name string) (value.Value, error) {
	if l.name != name {
		l.name = name
		l.object, l.err = l.Cluster.Namespace(ctx, name)
	}
	return l.object, l.err
}
