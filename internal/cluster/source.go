package cluster

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strconv"
	"time"

	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/fields"
	"k8s.io/apimachinery/pkg/watch"
	"k8s.io/client-go/rest"

	"proviso.dev/proviso/internal/expr/store"
	"proviso.dev/proviso/internal/expr/value"
	"proviso.dev/proviso/internal/rule"
)

const (
	// listingPage is kubectl's page size.
	listingPage = 500
	// pageTimeout bounds each request of a listing.
	pageTimeout = 30 * time.Second
	// maxRestarts bounds how often one listing begins again because its continue token has expired.
	maxRestarts = 3
)

// source reads what is wanted of a kind. It holds one whole object at a time, and is for one goroutine.
type source struct {
	client *rest.RESTClient
	kind   rule.Lookup
	within store.Key
	fields *store.Projection

	parser value.Parser
	arena  value.Arena
	copier store.Copier
}

// request asks for metadata alone, as the kind given, unless that is empty.
func (s *source) request(within store.Key, as string) *rest.Request {
	root := "/apis"
	if s.kind.Kind.Group == "" {
		root = "/api"
	}
	r := s.client.Get().AbsPath(root, s.kind.Kind.Group, s.kind.Kind.Version).NamespaceIfScoped(within.Namespace, within.Namespace != "").Resource(s.kind.Plural)
	if within.Name != "" {
		r.Param("fieldSelector", fields.OneTermEqualSelector("metadata.name", within.Name).String())
	}
	if as != "" {
		// An aggregated API may not know that form.
		r.SetHeader("Accept", "application/json;as="+as+";g=meta.k8s.io;v=v1,application/json")
	}
	return r
}

func (s *source) wanted(asMetadata string) *rest.Request {
	if !s.fields.OnlyMetadata() {
		asMetadata = ""
	}
	return s.request(s.within, asMetadata)
}

// parse returns a value that lasts until the next call.
func (s *source) parse(data []byte) (value.Value, error) {
	s.arena.Reset()
	v, err := s.parser.Parse(value.OfBytes(data).Str(), &s.arena)
	if err != nil {
		return v, fmt.Errorf("reading a %s: %w", s.kind.Kind.Kind, err)
	}
	return v, nil
}

// keep copies the wanted part of an object. The items of a list, and metadata alone, do not say their kind.
func (s *source) keep(object value.Value) (store.Key, store.Object) {
	kept := s.copier.Copy(value.OfDict(append([]value.Entry{
		{Key: "apiVersion", Value: value.OfString(s.kind.Kind.GroupVersion().String())},
		{Key: "kind", Value: value.OfString(s.kind.Kind.Kind)},
		{Key: "metadata", Value: object.Field("metadata").Without(&s.arena, "managedFields")},
	}, object.Without(&s.arena, "apiVersion", "kind", "metadata").Entries()...)), s.fields)
	return store.KeyOf(kept.Value), kept
}

// listing is a list in progress. After a failure it can go on from the page that failed.
type listing struct {
	objects store.Changes
	bytes   int
	token   string
	// version is that of the whole list, which shows the cluster as it was at began.
	version string
	began   time.Time
	// earlier, if set, has objects to share memory with where they are unchanged.
	earlier *store.Table
	// grew, if set, is told the bytes so far, and can stop the listing.
	grew func(bytes int) error
}

func (l *listing) add(key store.Key, object store.Object) error {
	if l.earlier != nil {
		if old := l.earlier.Get(key); same(old, object) {
			key, object = store.KeyOf(old.Value), old
		}
	}
	if _, repeated := l.objects[key]; !repeated {
		l.bytes += object.Bytes + store.RowBytes
	}
	if l.objects[key] = object; l.grew == nil {
		return nil
	}
	return l.grew(l.bytes)
}

// list reads the rest of a listing.
func (s *source) list(ctx context.Context, l *listing) error {
	for restarts := 0; ; {
		if l.token == "" {
			l.objects, l.bytes = store.Changes{}, 0
		}
		page, err := s.page(ctx, l)
		switch {
		case l.token != "" && isExpired(err) && restarts < maxRestarts:
			// The token in the answer would go on in a later state, and a watch could not mend the pages before it.
			l.token, restarts = "", restarts+1
		case err != nil:
			return err
		case page.Continue == "":
			l.version = page.ResourceVersion
			return nil
		case page.Continue == l.token:
			return errors.New("the server answers each page with the same continue token")
		default:
			l.token = page.Continue
		}
	}
}

func isExpired(err error) bool { return apierrors.IsResourceExpired(err) || apierrors.IsGone(err) }

func (s *source) page(ctx context.Context, l *listing) (metav1.ListMeta, error) {
	request := s.wanted("PartialObjectMetadataList").Param("limit", strconv.Itoa(listingPage))
	if l.token != "" {
		request.Param("continue", l.token)
	}
	return StreamList(ctx, request, pageTimeout, func(item []byte) error {
		object, err := s.parse(item)
		if err != nil {
			return err
		}
		return l.add(s.keep(object))
	})
}

// latestVersion returns the resource version that the storage has reached. It names one object, which need not
// exist, so that the API server reads a single key. Unlike the other methods it can run beside them.
func (s *source) latestVersion(ctx context.Context) (string, error) {
	one := store.Key{Name: probeName}
	if s.kind.Namespaced {
		one.Namespace = metav1.NamespaceDefault
	}
	list, err := StreamList(ctx, s.request(one, "PartialObjectMetadataList").Param("limit", "1"), pageTimeout, func([]byte) error { return nil })
	return list.ResourceVersion, err
}

func (s *source) openWatch(ctx context.Context, version string, term time.Duration) (io.ReadCloser, error) {
	return s.wanted("PartialObjectMetadata").Param("watch", "true").Param("allowWatchBookmarks", "true").
		Param("resourceVersion", version).Param("timeoutSeconds", strconv.Itoa(int(term/time.Second))).Stream(ctx)
}

// readEvents returns nil when the stream ends between two events. An object lasts until take returns.
func (s *source) readEvents(body io.Reader, take func(watch.EventType, value.Value) error) error {
	var raw json.RawMessage
	for in := json.NewDecoder(body); ; {
		if err := in.Decode(&raw); errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		event, err := s.parse(raw)
		if err != nil {
			return err
		}
		what, object := watch.EventType(event.Field("type").Str()), event.Field("object")
		if what == watch.Error {
			failure := &apierrors.StatusError{}
			if err := json.Unmarshal(object.AppendJSON(nil), &failure.ErrStatus); err != nil {
				return fmt.Errorf("reading the error that ended a watch: %w", err)
			}
			return failure
		}
		if err := take(what, object); err != nil {
			return err
		}
	}
}
