package cluster

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"time"

	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/watch"
	"k8s.io/klog/v2"

	"proviso.dev/proviso/internal/expr/store"
	"proviso.dev/proviso/internal/expr/value"
	"proviso.dev/proviso/internal/loop"
)

const (
	// minRetry doubles up to maxRetry, which bounds how long a new grant goes unnoticed.
	minRetry, maxRetry = 50 * time.Millisecond, 2 * time.Second
	// maxRefit bounds how long it goes unnoticed that a kind has shrunk enough to fit.
	maxRefit = 10 * time.Minute
)

var (
	errWatchCut    = errors.New("the watch ended early")
	errWatchSilent = errors.New("the API server does not answer")
	errSlowListing = errors.New("the cache is out of date: they are being listed again")
)

// follower keeps one kindCache current, or failed. It does a reflector's work, because a reflector does not
// say whether its store is current, and holds a watch for minutes after its grant is gone. The API server checks a
// grant only when a watch opens, so each watch is short.
type follower struct {
	reader *Reader
	source source
	cache  *kindCache
	timing cacheTiming

	// version is where the next watch starts. It is empty when the kind must be listed.
	version string
	// listing is set while one waits to go on.
	listing *listing
	// outage is set if the API server has been out of reach since the last listing.
	outage bool
	// currentAt is when the cache was last known to be current.
	currentAt time.Time
	// failingSince and refusedSince are zero unless the last attempt failed, or was refused.
	failingSince, refusedSince time.Time
	// logged is the state that the log has last told of.
	logged error
}

func (f *follower) run(ctx context.Context) {
	log := klog.FromContext(ctx).WithValues("resource", f.resource(), "namespace", f.source.within.Namespace, "name", f.source.within.Name)
	retry := loop.Backoff{First: minRetry, Max: maxRetry, Jitter: 0.25}
	refit := loop.Backoff{First: f.timing.stale, Max: maxRefit, Jitter: 0.25}
	for f.logged = ErrUnsynced; ctx.Err() == nil; {
		start := time.Now()
		attempt, end := f.cache.attempt(ctx)
		err := f.step(attempt)
		evicted, tooLarge := errors.AsType[*TooLargeError](context.Cause(attempt))
		switch end(); {
		case ctx.Err() != nil:
		case tooLarge:
			f.version, f.listing, f.failingSince = "", nil, time.Time{}
			f.cache.drop(evicted)
			f.report(log)
			select {
			case <-ctx.Done():
			case <-f.cache.roomFreed:
			case <-time.After(refit.Next()):
			}
		case err != nil:
			// The objects go out of date during a long wait too.
			for due := time.Now().Add(retry.After(err)); ; {
				f.failed(err, start)
				f.report(log)
				if !loop.Pause(ctx, min(time.Until(due), time.Second)) || time.Now().After(due) {
					break
				}
			}
		default:
			if f.report(log); f.failingSince.IsZero() {
				retry.Reset()
			}
		}
	}
}

func (f *follower) resource() string { return f.source.kind.Resource().GroupResource().String() }

func (f *follower) report(log klog.Logger) {
	state := f.cache.state.Load()
	if state.err == nil && f.logged != nil {
		log.Info("Cached a kind for lookups", "objects", state.table.Len(), "bytes", state.table.Bytes())
	} else if state.err != nil && (f.logged == nil || f.logged.Error() != state.err.Error()) {
		log.Error(state.err, "Cannot cache a kind; looking it up is an evaluation error")
	}
	f.logged = state.err
}

// step lists the kind or watches it for one term.
func (f *follower) step(ctx context.Context) error {
	if f.cache.state.Load().err != nil {
		f.version = ""
	}
	if f.version == "" && f.listing == nil || f.cache.doubtGrant.Load() {
		asking, cancel := context.WithTimeout(ctx, f.timing.grace)
		err := f.reader.MayLookUp(asking, f.source.kind)
		cancel()
		// If the question cannot be asked, the requests that follow answer it.
		if _, missing := errors.AsType[*MissingGrantError](err); missing || apierrors.IsTooManyRequests(err) {
			return err
		}
		f.cache.doubtGrant.Store(false)
	}
	if f.version == "" {
		return f.list(ctx)
	}
	term := f.timing.term
	if !f.failingSince.IsZero() {
		term = time.Second
	}
	if err := f.watch(ctx, term); errors.Is(err, errAfterOutage) {
		f.version = ""
		return f.list(ctx)
	} else if err != nil {
		return err
	}
	f.currentAt, f.failingSince, f.refusedSince = time.Now(), time.Time{}, time.Time{}
	return nil
}

// failed decides whether an error of the attempt that began at start is the answer to lookups.
func (f *follower) failed(err error, start time.Time) {
	if needsListing(err) {
		f.version = ""
	}
	if apierrors.IsForbidden(err) {
		err = &MissingGrantError{f.source.kind.Resource().GroupResource()}
	}
	_, refused := errors.AsType[*MissingGrantError](err)
	f.failingSince = cmp.Or(f.failingSince, start)
	if f.refusedSince = cmp.Or(f.refusedSince, time.Now()); !refused {
		f.refusedSince = time.Time{}
	}
	patience := f.timing.grace
	if apierrors.IsTooManyRequests(err) {
		patience = f.timing.stale
	}
	switch holding := f.cache.state.Load().err == nil; {
	case refused && (!holding || time.Since(f.refusedSince) >= f.timing.grace):
	case holding && time.Since(f.currentAt) >= f.timing.stale:
		err = fmt.Errorf("the cache is out of date: %w", err)
	case !holding && time.Since(f.failingSince) >= patience:
		err = fmt.Errorf("they cannot be listed: %w", err)
	default:
		return
	}
	f.version = ""
	f.cache.drop(err)
}

func (f *follower) list(ctx context.Context) error {
	l := cmp.Or(f.listing, &listing{began: time.Now()})
	held := f.cache.state.Load().table
	heldBytes := held.Bytes()
	f.listing, l.earlier = nil, held
	l.grew = func(bytes int) error {
		// The objects go out of date during a slow listing too.
		if f.cache.state.Load().err == nil && time.Since(f.currentAt) >= f.timing.stale {
			f.cache.drop(errSlowListing)
		}
		f.cache.pool.charge(f.cache, max(bytes, heldBytes))
		return context.Cause(ctx)
	}
	if err := f.source.list(ctx, l); err != nil {
		// An API server that is overloaded must not be asked for the same pages again.
		if apierrors.IsTooManyRequests(err) && l.token != "" {
			f.listing = l
		} else {
			f.cache.pool.charge(f.cache, heldBytes)
		}
		return err
	}
	f.version, f.currentAt, f.outage = l.version, l.began, false
	f.cache.replace(l.objects)
	if f.version == "" {
		return errors.New("their API has no resource versions, so they cannot be watched")
	}
	return nil
}

// watch returns nil only if the API server ended the watch at its term.
func (f *follower) watch(ctx context.Context, term time.Duration) error {
	var probing sync.WaitGroup
	defer probing.Wait()
	ctx, cancel := context.WithTimeoutCause(ctx, term+f.timing.grace, errWatchSilent)
	defer cancel()
	ctx, distrust := context.WithCancelCause(ctx)
	defer distrust(nil)
	start, from := time.Now(), f.version
	events, err := f.source.openWatch(ctx, from, term)
	if err != nil {
		f.outage = f.outage || isOutage(err)
		return err
	}
	defer func() { _ = events.Close() }()
	if f.outage {
		return errAfterOutage
	}
	probing.Go(func() {
		if latest, err := f.source.latestVersion(ctx); err == nil && isBefore(latest, from) {
			distrust(errWentBack)
		}
	})
	if err := f.source.readEvents(events, f.take); err != nil {
		return cmp.Or(context.Cause(ctx), err)
	}
	if ctx.Err() == nil && time.Since(start) < term*9/10 {
		return errWatchCut
	}
	return context.Cause(ctx)
}

func (f *follower) take(what watch.EventType, object value.Value) error {
	version := object.Path("metadata", "resourceVersion").Str()
	switch what {
	case watch.Added, watch.Modified:
		f.cache.put(f.source.keep(object))
	case watch.Deleted:
		key := store.KeyOf(object)
		f.cache.put(store.Key{Namespace: strings.Clone(key.Namespace), Name: strings.Clone(key.Name)}, store.Object{})
	default:
		// A bookmark of an API server that lags behind another is no sign of a restore.
		if isBefore(version, f.version) {
			return nil
		}
	}
	f.version = strings.Clone(version)
	return nil
}
