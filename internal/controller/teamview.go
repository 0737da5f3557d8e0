package controller

import (
	"context"
	"strings"
	"sync/atomic"
	"time"

	"github.com/go-logr/logr"
	"golang.org/x/time/rate"
	admissionregistrationv1 "k8s.io/api/admissionregistration/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/client-go/metadata"

	"proviso.dev/proviso/api/v1alpha1"
	"proviso.dev/proviso/internal/webhook"
)

// teamView is the teams' part of a registration.
type teamView struct {
	// entries have no CA bundle.
	entries []admissionregistrationv1.ValidatingWebhook
	// rules is the revision that those entries name. exceptions is the one that the other entries name after that
	// of the cluster's rules. Either is zero if none is named.
	rules, exceptions revision
}

// teamViewOf is the inverse of addTo.
func teamViewOf(entries []admissionregistrationv1.ValidatingWebhook) (v teamView) {
	for _, entry := range entries {
		var segments []string
		if service := entry.ClientConfig.Service; service != nil && service.Path != nil {
			segments = strings.Split(*service.Path, "/")
		}
		if strings.HasPrefix(entry.Name, prefixTeams) {
			entry.ClientConfig.CABundle = nil
			if v.entries = append(v.entries, entry); len(segments) == 3 {
				v.rules, _ = parseRevision(segments[2])
			}
		} else if len(segments) == 4 {
			v.exceptions, _ = parseRevision(segments[3])
		}
	}
	return v
}

// addTo completes the entries of the cluster's rules. Replicas of the first release can serve none of this.
func (t teamView) addTo(entries []admissionregistrationv1.ValidatingWebhook, v view) []admissionregistrationv1.ValidatingWebhook {
	if v.form != formCurrent {
		return entries
	}
	for _, entry := range entries {
		if service := entry.ClientConfig.Service; t.exceptions.digest != "" && *service.Path != webhook.PathCheckRule {
			service.Path = new(*service.Path + "/" + t.exceptions.String())
		}
	}
	for _, entry := range t.entries {
		entry.ClientConfig.CABundle = v.bundle
		entries = append(entries, entry)
	}
	return entries
}

func (t teamView) equal(other teamView) bool {
	return t.exceptions.digest == other.exceptions.digest && digest(t.entries) == digest(other.entries)
}

// The API server compiles every match condition again after each write of the registration, so teams together may
// cause one in this time, after a burst. Their changes are enforced at once where the registration has their kinds.
const teamWriteGap, teamWriteBurst = 2 * time.Second, 10

// teamRegistrar decides, for the registrar, what the teams' part of the registration should be. Only the leader
// changes that part.
type teamRegistrar struct {
	registration      Registration
	rules, exceptions metadata.ResourceInterface
	wake              signal
	// report is told of each snapshot that is registered, or why it is not.
	report func(*teamOutcome)
	log    logr.Logger

	snapshot atomic.Pointer[teamsSnapshot]
	// postponed is set while a timer is to wake the registrar, so that no change needs to.
	postponed atomic.Bool

	// The rest belongs to the registrar's loop.
	writes *rate.Limiter
	// calls are those of planned.
	planned *teamsSnapshot
	calls   []teamCall
	// sawExceptions stays set after the last one is gone, so that a replica that still has it learns of that.
	sawExceptions bool
	// offered is the snapshot that the latest view has, or nil if that left the registration as it was.
	offered *teamsSnapshot
}

var noObjects = digestOf(nil)

func (t *teamRegistrar) setSnapshot(s *teamsSnapshot) {
	if t.snapshot.Store(s); !t.postponed.Load() {
		t.wake.send()
	}
}

func (t *teamRegistrar) postpone() {
	if !t.postponed.Swap(true) {
		time.AfterFunc(teamWriteGap, func() {
			t.postponed.Store(false)
			t.wake.send()
		})
	}
}

// view returns what live should hold for teams. hasCalls says that the cluster's rules have an entry.
func (t *teamRegistrar) view(ctx context.Context, live *admissionregistrationv1.ValidatingWebhookConfiguration, hasCalls, leading bool) teamView {
	if t == nil {
		return teamView{}
	}
	s, have, untouched := t.snapshot.Load(), teamViewOf(live.Webhooks), intact(live)
	if t.offered = nil; untouched && (!leading || s == nil) {
		return have
	} else if s == nil {
		return teamView{}
	}
	own := *s
	// Replicas read the same objects at different resource versions, which is no reason to write.
	if have.rules.digest == own.ruleState.revision.digest {
		own.ruleState.revision = have.rules
	}
	want := teamView{entries: t.registration.teamEntries(&own, t.plan(s))}
	t.sawExceptions = t.sawExceptions || have.exceptions.digest != "" || s.exceptionState.revision.digest != noObjects
	if want.exceptions = s.exceptionState.revision; !t.sawExceptions || !hasCalls {
		want.exceptions = revision{}
	} else if have.exceptions.digest == want.exceptions.digest {
		want.exceptions = have.exceptions
	}
	if untouched && !want.equal(have) {
		// A replica that may not read a kind is behind for good, so that it never takes away what it cannot see, unless the
		// cluster no longer serves the kind.
		behind := func(objects metadata.ResourceInterface, plural string, own shelfState, named revision) bool {
			_, served := s.catalog.ByPlural(v1alpha1.GroupVersion.WithResource(plural).GroupResource())
			err := checkNotBehind(ctx, objects, own.revision, named)
			return err != nil && !apierrors.IsNotFound(err) && (served || !apierrors.IsForbidden(err))
		}
		if behind(t.rules, v1alpha1.NamespacedRuleResource, s.ruleState, have.rules) ||
			behind(t.exceptions, v1alpha1.ExceptionResource, s.exceptionState, have.exceptions) || !t.writes.Allow() {
			t.postpone()
			return have
		}
	}
	t.offered = s
	return want
}

func (t *teamRegistrar) plan(s *teamsSnapshot) []teamCall {
	if t.planned == nil || t.planned.catalog != s.catalog || t.planned.ruleState.revision.digest != s.ruleState.revision.digest {
		var exact bool
		if t.calls, exact = teamCalls(s.teams); !exact {
			t.log.Info("Teams' rules match too many different sets of kinds to register apart, so each team's namespace is sent what any team needs")
		}
	}
	t.planned = s
	return t.calls
}

const oldReplicas = "replicas of the first release are still running, and they know neither namespaced rules nor ValidationExceptions"

// observe is told how the leader's attempt with the latest view ended.
func (t *teamRegistrar) observe(result *outcome, written form) {
	switch {
	case t == nil || t.snapshot.Load() == nil:
	case result.obstacle != "":
		t.report(&teamOutcome{t.snapshot.Load(), result.obstacle, result.registered != nil && written == formCurrent})
	case written != formCurrent:
		t.report(&teamOutcome{t.snapshot.Load(), oldReplicas, false})
	case t.offered != nil:
		t.report(&teamOutcome{t.offered, "", true})
	}
}
