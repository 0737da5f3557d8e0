package audit

import (
	"context"

	"k8s.io/apimachinery/pkg/runtime/schema"

	"proviso.dev/proviso/internal/expr/value"
)

const (
	// fewOwners is how many owners of one kind are read singly before a listing is worth its cost.
	fewOwners = 16
	// ownerPage and largestOwner bound what is held, which is two pages.
	ownerPage, largestOwner = 200, 32 << 10
)

// readAhead lists owners in step with the objects that they own, which come in nearly the same order, since their
// names start alike. One request for each owner would make a scan of a large cluster take hours at its rate.
type readAhead struct {
	pager
	asked int
	// latest and previous are pages, as JSON by storage key.
	latest, previous map[string][]byte
}

func newReadAhead(resource schema.GroupVersionResource, namespace string) *readAhead {
	r := &readAhead{}
	r.listRequest = listRequest{resource: resource, namespace: namespace, pageSize: ownerPage, item: func(object value.Value) error {
		if data := object.AppendJSON(nil); len(data) <= largestOwner {
			r.latest[storageKeyOf(object)] = data
		}
		return nil
	}}
	return r
}

// find returns nil for an owner that must be read singly. It reads at most one page, so owners that lie far apart
// cost at most twice their requests, and those that lie close together soon catch up.
func (r *readAhead) find(ctx context.Context, client *api, key string) []byte {
	if r.asked++; r.asked > fewOwners && !r.ended && key > r.last {
		r.previous, r.latest = r.latest, map[string][]byte{}
		if err := client.advance(ctx, &r.pager); err != nil {
			// The grant may be for get alone. A page that only ran out of one object's time goes on later.
			r.ended, r.resuming = ctx.Err() == nil, r.last != ""
		}
	}
	if data := r.latest[key]; data != nil {
		return data
	}
	return r.previous[key]
}
