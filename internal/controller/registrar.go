package controller

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/go-logr/logr"
	"golang.org/x/time/rate"
	admissionregistrationv1 "k8s.io/api/admissionregistration/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	admissionregistrationclient "k8s.io/client-go/kubernetes/typed/admissionregistration/v1"
	"k8s.io/client-go/metadata"

	"proviso.dev/proviso/internal/loop"
)

const (
	// followerDelay gives a living leader the time to write first.
	followerDelay = 200 * time.Millisecond
	// fieldManager names Proviso in managedFields.
	fieldManager = "proviso"
)

var (
	errNoCertificate = errors.New("the webhook has no certificate yet")
	errBehind        = errors.New("the registration names newer rules than this replica has")
)

// outcome is how far a snapshot got with the API server.
type outcome struct {
	*snapshot
	// obstacle is empty if all of the snapshot is registered. Otherwise it says why not, in words that stay
	// the same from one attempt to the next, and registered holds what is sent all the same.
	obstacle   string
	registered coverage
	// announced is set, beside an obstacle, if the registration names the snapshot's revision all the same.
	announced bool
	// oldReplicas is set while replicas of the first release may be serving.
	oldReplicas bool
	precheck    precheckState
}

// registrar fills the ValidatingWebhookConfiguration. It never creates it: once that is deleted, by an
// uninstall or in an emergency, nothing is sent until someone installs it again.
type registrar struct {
	client       admissionregistrationclient.ValidatingWebhookConfigurationInterface
	rules        metadata.ResourceInterface
	registration Registration
	bundle       func() []byte
	report       func(*outcome)
	teams        *teamRegistrar
	log          logr.Logger

	wake     signal
	snapshot atomic.Pointer[snapshot]
	leading  atomic.Bool

	// The rest belongs to run.
	settled view
	// prechecker is nil if the precheck is off.
	prechecker *prechecker
	upgrade    upgrade
	// seen is the configuration as last read or written, or nil if there is none.
	seen *admissionregistrationv1.ValidatingWebhookConfiguration
	// named is the revision in the configuration as a replica last wrote it.
	named revision
	// mends keeps a contest with another controller from flooding the API server.
	mends *rate.Limiter
}

func newRegistrar(client admissionregistrationclient.ValidatingWebhookConfigurationInterface, rules metadata.ResourceInterface, o Options, report func(*outcome)) *registrar {
	return &registrar{
		client:       client,
		rules:        rules,
		registration: o.Registration,
		bundle:       o.Bundle,
		report:       report,
		log:          o.Log.WithValues("configuration", o.Registration.Name),
		wake:         newSignal(),
		mends:        rate.NewLimiter(2, 20),
	}
}

func (r *registrar) setSnapshot(s *snapshot) {
	r.snapshot.Store(s)
	r.wake.send()
}

func (r *registrar) setLeading(leading bool) {
	r.leading.Store(leading)
	r.wake.send()
}

func (r *registrar) run(ctx context.Context) {
	var retry retrier
	var lastObstacle string
	var nextForm, nextPrecheck <-chan time.Time
	for {
		select {
		case <-ctx.Done():
			return
		case <-r.wake:
		case <-retry.due:
		case <-nextForm:
		case <-nextPrecheck:
		}
		if r.snapshot.Load() == nil || !r.leading.Load() && !loop.Pause(ctx, followerDelay) {
			continue
		}
		result, leading := &outcome{snapshot: r.snapshot.Load()}, r.leading.Load()
		err := r.registerWithPrecheck(ctx, result, leading)
		retry.after(err)
		nextPrecheck = result.precheck.again
		if _, at, ok := r.upgrade.next(); ok && leading && err == nil {
			nextForm = time.After(time.Until(at))
		}
		if ctx.Err() != nil || apierrors.IsConflict(err) || errors.Is(err, errBehind) {
			continue
		}
		if err != nil {
			result.obstacle = r.describe(err)
			if r.seen != nil && intact(r.seen) {
				result.registered = coverageOf(targetsOf(r.seen.Webhooks))
				named, _ := revisionOf(r.seen.Webhooks)
				result.announced = named.digest == result.revision.digest
			}
			if errors.Is(err, errNoCertificate) {
				r.log.V(1).Info("Waiting for a certificate to register")
			} else if result.obstacle != lastObstacle {
				r.log.Error(err, "Cannot register the rules; retrying")
			}
		}
		lastObstacle = result.obstacle
		// A follower leaves the revision to the leader, and a trial has none yet, so neither can make a rule Ready.
		if leading && (err != nil || r.upgrade.seen != formTrial) {
			r.report(result)
			r.teams.observe(result, r.upgrade.seen)
		}
	}
}

func (r *registrar) register(ctx context.Context, s *snapshot, checks *prechecks, leading bool) error {
	timeout := requestTimeout
	if checks != nil && r.settled.prechecks == nil && r.settled.revision.digest == s.revision.digest {
		timeout = precheckTimeout
	}
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	live, err := r.client.Get(ctx, r.registration.Name, metav1.GetOptions{})
	if err != nil {
		if apierrors.IsNotFound(err) {
			r.seen = nil
		}
		return err
	}
	r.see(live)
	if named, ok := revisionOf(live.Webhooks); ok {
		if err := checkNotBehind(ctx, r.rules, s.revision, named); err != nil {
			return err
		}
	}

	want := view{targets: s.targets, bundle: r.bundle(), revision: s.revision, form: r.upgrade.form(time.Now(), leading)}
	// Replicas read the same rules at different resource versions. Whichever mends an edit restores what was there.
	if r.named.digest == s.revision.digest {
		want.revision = r.named
	}
	// Replicas of the first release would not widen a precheck.
	if want.form == formCurrent {
		want.prechecks = checks
	}
	if len(want.bundle) == 0 && intact(live) {
		want.bundle = bundleOf(live.Webhooks)
	}
	if len(want.bundle) == 0 {
		return errNoCertificate
	}
	if want.form == formCurrent {
		want.teams = r.teams.view(ctx, live, len(want.targets) > 0, leading)
	}
	if next := r.registration.plan(live, want, r.settled, leading); next != nil {
		mending := want.equal(r.settled)
		if mending {
			if err := r.mends.Wait(ctx); err != nil {
				return err
			}
		}
		written, err := r.client.Update(ctx, next, metav1.UpdateOptions{FieldManager: fieldManager})
		if err != nil {
			return err
		}
		r.see(written)
		r.log.Info("Wrote the registration", "entries", len(written.Webhooks), "mended", mending)
	}
	r.settled = want
	return nil
}

func (r *registrar) see(c *admissionregistrationv1.ValidatingWebhookConfiguration) {
	if r.seen = c; intact(c) {
		r.named, _ = revisionOf(c.Webhooks)
	}
	r.upgrade.observe(c, time.Now())
}

// checkNotBehind keeps a replica that was paused, and may still think that it leads, from undoing newer objects of a
// kind. The stored ones have the last word, since a registration from a backup can name any revision.
func checkNotBehind(ctx context.Context, objects metadata.ResourceInterface, own, named revision) error {
	if named.digest == "" || own.includes(named) {
		return nil
	}
	stored, err := objects.List(ctx, metav1.ListOptions{})
	if err != nil {
		return err
	}
	generations := make([]string, len(stored.Items))
	for i := range stored.Items {
		generations[i] = generationOf(stored.Items[i].UID, stored.Items[i].Generation)
	}
	if digestOf(generations) != own.digest {
		return errBehind
	}
	return nil
}

func (r *registrar) describe(err error) string {
	subject := fmt.Sprintf("ValidatingWebhookConfiguration %q", r.registration.Name)
	switch {
	case errors.Is(err, errNoCertificate):
		return err.Error()
	case apierrors.IsNotFound(err):
		return subject + " does not exist; install or upgrade the chart to restore it"
	case apierrors.IsForbidden(err), apierrors.IsInvalid(err):
		return subject + " cannot be updated: " + err.Error()
	}
	return subject + " cannot be updated; the webhook's log has the cause"
}

func (r *registrar) publishedBundle(ctx context.Context) ([]byte, error) {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	live, err := r.client.Get(ctx, r.registration.Name, metav1.GetOptions{})
	if apierrors.IsNotFound(err) {
		return nil, nil
	}
	if err != nil {
		return nil, fmt.Errorf("reading ValidatingWebhookConfiguration %q: %w", r.registration.Name, err)
	}
	return bundleOf(live.Webhooks), nil
}
