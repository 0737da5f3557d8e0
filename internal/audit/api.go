package audit

import (
	"context"
	"errors"
	"math"
	"strconv"
	"time"

	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/runtime/schema"
	"k8s.io/client-go/dynamic"
	"k8s.io/client-go/rest"

	"proviso.dev/proviso/internal/cluster"
	"proviso.dev/proviso/internal/expr/value"
	"proviso.dev/proviso/internal/loop"
)

const (
	requestTimeout = 10 * time.Second
	// pageTimeout is the API server's own default. A page is judged while it arrives.
	pageTimeout = time.Minute
	// maxStalls is how many requests in a row may fail without bringing a list any further.
	maxStalls = 3
)

// api reads and writes JSON at a bounded rate.
type api struct{ client *rest.RESTClient }

func newAPI(config *rest.Config, qps float32) (*api, error) {
	config = dynamic.ConfigFor(config)
	config.ContentType, config.AcceptContentTypes = "application/json", "application/json"
	config.QPS, config.Burst, config.RateLimiter = qps, int(math.Ceil(float64(min(qps, 1000)))), nil
	// The user did not choose the versions that are listed, and cannot act on their deprecation.
	config.WarningHandler, config.WarningHandlerWithContext = rest.NoWarnings{}, nil
	client, err := rest.UnversionedRESTClientFor(config)
	return &api{client}, err
}

func (a *api) request(verb string, resource schema.GroupVersionResource, namespace string) *rest.Request {
	root := "/apis"
	if resource.Group == "" {
		root = "/api"
	}
	return a.client.Verb(verb).AbsPath(root, resource.Group, resource.Version).NamespaceIfScoped(namespace, namespace != "").Resource(resource.Resource)
}

// send returns the body of the answer.
func send(ctx context.Context, request *rest.Request) ([]byte, error) {
	result := request.Timeout(requestTimeout).Do(ctx)
	// Only Error has the API server's own words.
	if err := result.Error(); err != nil {
		return nil, err
	}
	return result.Raw()
}

type listRequest struct {
	resource            schema.GroupVersionResource
	namespace, selector string
	pageSize            int
	// item must not keep the object, or any string of it.
	item     func(value.Value) error
	pageDone func()
}

// pager is one list in progress.
type pager struct {
	listRequest
	token string
	ended bool
	// last is the storage key of the latest item. While resuming, items up to it are passed over.
	last     string
	resuming bool
	// stopped is the error that item gave.
	stopped error

	parser value.Parser
	arena  value.Arena
}

// list streams a resource's objects, so that its memory is that of the largest one and not of a page.
func (a *api) list(ctx context.Context, request listRequest) (err error) {
	for p := (&pager{listRequest: request}); err == nil && !p.ended; {
		err = a.advance(ctx, p)
	}
	return err
}

// advance reads one page, and goes on from the latest item if that breaks off.
func (a *api) advance(ctx context.Context, p *pager) error {
	retry := loop.Backoff{First: 100 * time.Millisecond, Max: time.Second}
	for stalls := 0; ; {
		before := p.last
		next, err := a.page(ctx, p)
		if p.last != before {
			stalls = 0
			retry.Reset()
		}
		var status apierrors.APIStatus
		switch answered := errors.As(err, &status); {
		case p.stopped != nil:
			return p.stopped
		case err == nil:
			if p.pageDone != nil {
				p.pageDone()
			}
			if next != "" && next == p.token {
				return errors.New("the server answers each page with the same continue token")
			}
			p.token, p.ended = next, next == ""
			return nil
		case apierrors.IsResourceExpired(err) && status.Status().Continue != "":
			// This token goes on from the same key, in the present state.
			p.token = status.Status().Continue
		case answered && status.Status().Code < 500 && !apierrors.IsTooManyRequests(err):
			return err
		}
		p.resuming = p.last != ""
		if stalls++; stalls >= maxStalls || !loop.Pause(ctx, retry.After(err)) {
			return err
		}
	}
}

func (a *api) page(ctx context.Context, p *pager) (next string, err error) {
	request := a.request("GET", p.resource, p.namespace).Param("limit", strconv.Itoa(p.pageSize))
	if p.selector != "" {
		request.Param("labelSelector", p.selector)
	}
	if p.token != "" {
		request.Param("continue", p.token)
	}
	list, err := cluster.StreamList(ctx, request, pageTimeout, p.read)
	if err != nil {
		return "", err
	}
	return list.Continue, nil
}

// storageKey has the order in which the API server lists objects.
func storageKey(namespace, name string) string { return namespace + "/" + name }

func storageKeyOf(object value.Value) string {
	return storageKey(object.Path("metadata", "namespace").Str(), object.Path("metadata", "name").Str())
}

func (p *pager) read(item []byte) error {
	p.arena.Reset()
	object, err := p.parser.Parse(value.OfBytes(item).Str(), &p.arena)
	if err != nil {
		return err
	}
	key := storageKeyOf(object)
	if p.resuming = p.resuming && key <= p.last; p.resuming {
		return nil
	}
	p.last, p.stopped = key, p.item(object)
	return p.stopped
}
