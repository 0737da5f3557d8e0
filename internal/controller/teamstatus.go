package controller

import (
	"context"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/go-logr/logr"
	"golang.org/x/sync/errgroup"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/client-go/dynamic"

	"proviso.dev/proviso/api/v1alpha1"
	"proviso.dev/proviso/internal/judge"
	"proviso.dev/proviso/internal/loop"
	"proviso.dev/proviso/internal/rule"
	"proviso.dev/proviso/internal/vet"
	"proviso.dev/proviso/internal/wording"
)

// The reasons of the Ready condition that only a team's rule can have.
const (
	// A team's rule is not enforced, because its namespace has [too many](limits.md#rules) older ones.
	reasonOverLimit = "OverLimit"
	// A team's rule is in a namespace that the installation never judges.
	reasonExcluded = "NamespaceExcluded"
)

// maxTeamWrites bounds one namespace's writes in a round, so that its backlog does not delay another's Ready.
const maxTeamWrites = 32

// teamStatusWriter is the one place that writes the status of teams' rules and exceptions. It runs beside the
// statusWriter, so that no cluster rule's status queues behind theirs.
type teamStatusWriter struct {
	ruleClient, exceptionClient dynamic.NamespaceableResourceInterface
	loader                      *teamLoader
	types                       *typeChecker
	parents                     *parentChecker
	lookups                     lookupHealth
	audit                       Audit
	log                         logr.Logger

	outcome atomic.Pointer[teamOutcome]
	// clusterRules are those that exceptions can name.
	clusterRules atomic.Pointer[snapshot]
}

// teamOutcome is how far a teamsSnapshot got with the API server.
type teamOutcome struct {
	*teamsSnapshot
	obstacle string
	// standing is set if the registration still has what was written for teams before.
	standing bool
}

func (w *teamStatusWriter) changed() { w.loader.rules.recordChanged.send() }

func (w *teamStatusWriter) observe(result *teamOutcome) {
	w.outcome.Store(result)
	w.changed()
}

// run writes for one term of leadership.
func (w *teamStatusWriter) run(ctx context.Context) {
	defer w.outcome.Store(nil)
	var retry retrier
	var expiry <-chan time.Time
	for {
		if result := w.outcome.Load(); result != nil && loop.Pause(ctx, statusDelay) {
			round := &teamRound{teamStatusWriter: w, teamOutcome: result, now: time.Now()}
			err := round.write(ctx)
			if err != nil && ctx.Err() == nil {
				w.log.Error(err, "Cannot write the status of a team's object; retrying")
			}
			if retry.after(err); !round.nextExpiry.IsZero() {
				expiry = time.After(time.Until(round.nextExpiry))
			}
		}
		select {
		case <-ctx.Done():
			return
		case <-w.loader.rules.recordChanged:
		case <-retry.due:
		case <-expiry:
		}
	}
}

// teamRound is one pass over all teams.
type teamRound struct {
	*teamStatusWriter
	*teamOutcome
	now, nextExpiry time.Time
	// urgent are the writes that change Ready or Honoured, and later the others.
	urgent, later []func(context.Context) error
}

// maxLaterWrites is maxTypeWrites for all teams together.
const maxLaterWrites = 4 * maxTypeWrites

func (r *teamRound) write(ctx context.Context) error {
	for namespace, t := range r.teams {
		for i, before := 0, len(r.urgent); i < len(t.stored) && len(r.urgent) < before+maxTeamWrites; i++ {
			if err := contain(func() { r.planRule(namespace, t, i) }); err != nil {
				r.log.Error(err, "Cannot work out a rule's status", "namespace", namespace, "rule", t.stored[i].Name)
			}
		}
	}
	rules := r.clusterRules.Load().set
	for _, stored := range r.storedExceptions {
		for i, before := 0, len(r.urgent); i < len(stored) && len(r.urgent) < before+maxTeamWrites; i++ {
			r.planException(stored[i], rules)
		}
	}
	// Each write's own event starts the next round, which has what this one leaves.
	var writes errgroup.Group
	writes.SetLimit(statusWorkers)
	for _, write := range append(r.urgent, r.later[:min(len(r.later), maxLaterWrites)]...) {
		writes.Go(func() error { return write(ctx) })
	}
	return writes.Wait()
}

// latest returns an object as it is now, or nil if a later outcome holds whatever took its place.
func latest[T any](s *shelf[T], loaded *shelved[T]) *shelved[T] {
	if now := s.get(loaded.Namespace, loaded.Name); now != nil && now.UID == loaded.UID && now.Generation == loaded.Generation {
		return now
	}
	return nil
}

func (r *teamRound) planRule(namespace string, t *team, i int) {
	stored := latest(r.loader.rules, t.stored[i])
	if stored == nil {
		return
	}
	old := stored.content.status
	status := r.readiness(namespace, t, i, old)
	urgent, changed := !reflect.DeepEqual(status, old), false
	if i < len(t.rules) {
		changed = amendWithAudit(&status, r.audit, t.rules[i].rule)
		if check := r.types.checkOf(t.rules[i]); check != nil && setCondition(&status, check.condition) {
			changed = true
		}
	}
	write := func(ctx context.Context) error {
		return patchStatus(ctx, r.ruleClient.Namespace(namespace), stored.Name, stored.ResourceVersion, status)
	}
	if urgent {
		r.urgent = append(r.urgent, write)
	} else if changed {
		r.later = append(r.later, write)
	}
}

func (r *teamRound) readiness(namespace string, t *team, i int, old v1alpha1.ValidationRuleStatus) v1alpha1.ValidationRuleStatus {
	was := meta.FindStatusCondition(old.Conditions, v1alpha1.ConditionReady)
	if i >= len(t.rules) {
		status := v1alpha1.ValidationRuleStatus{ObservedGeneration: t.stored[i].Generation, Conditions: []metav1.Condition{{Type: v1alpha1.ConditionReady}}}
		withdrawReady(&status, was, reasonOverLimit, fmt.Sprintf(
			"A namespace has at most %d rules, and only its oldest are enforced. Delete or merge some.", rule.MaxTeamRules))
		return status
	}
	c, result := t.rules[i], &outcome{snapshot: &snapshot{catalog: r.catalog}, obstacle: r.obstacle}
	if r.standing && was != nil && was.ObservedGeneration == c.generation && was.Reason != reasonNotRegistered && was.Reason != reasonOverLimit {
		// A failed write leaves the rules that were registered before it in force.
		result.obstacle = ""
	}
	status := statusOf(c, result, old)
	if slices.Contains(r.loader.excluded, namespace) {
		withdrawReady(&status, was, reasonExcluded, "This installation judges nothing in the namespace "+namespace+".")
	}
	r.lookups.amend(&status, c.rule, r.catalog, old)
	r.parents.amend(&status, t.parents[c.rule], old)
	return status
}

// maxRulesSummary keeps a row of kubectl get on one line.
const maxRulesSummary = 80

func (r *teamRound) planException(loaded *shelved[teamException], rules *judge.Set) {
	stored := latest(r.loader.exceptions, loaded)
	if stored == nil {
		return
	}
	old := stored.content.status
	status := v1alpha1.ValidationExceptionStatus{ObservedGeneration: stored.Generation, Conditions: slices.Clone(old.Conditions)}
	honoured := metav1.Condition{Type: v1alpha1.ConditionHonoured, Status: metav1.ConditionFalse, ObservedGeneration: stored.Generation}
	if source := stored.content.source; source == nil {
		honoured.Reason, honoured.Message = reasonInvalid, "The spec cannot be decoded: "+stored.content.fault.Error()
	} else {
		standing := vet.ReviewException(source, rules.Named, r.loader.excluded, r.now)
		status.Summary, status.Rules = wording.OneLine(strings.Join(source.Spec.Rules, ","), maxRulesSummary), standing.Rules
		switch honoured.Reason, honoured.Message = string(standing.Reason), standing.Message(); {
		case standing.Reason != vet.Honoured:
		case r.obstacle != "":
			honoured.Status, honoured.Reason, honoured.Message = metav1.ConditionUnknown, reasonNotRegistered, r.obstacle
		default:
			honoured.Status = metav1.ConditionTrue
		}
		if expires := source.Spec.Expires; expires != nil && expires.After(r.now) && (r.nextExpiry.IsZero() || expires.Time.Before(r.nextExpiry)) {
			r.nextExpiry = expires.Time
		}
	}
	honoured.Message = strings.ToValidUTF8(wording.Cut(honoured.Message, maxMessageBytes), "")
	if meta.SetStatusCondition(&status.Conditions, honoured); !reflect.DeepEqual(status, old) {
		r.urgent = append(r.urgent, func(ctx context.Context) error {
			return patchStatus(ctx, r.exceptionClient.Namespace(stored.Namespace), stored.Name, stored.ResourceVersion, status)
		})
	}
}
