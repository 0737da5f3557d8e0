package controller

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	admissionregistrationv1 "k8s.io/api/admissionregistration/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/version"
	"k8s.io/client-go/rest"

	"proviso.dev/proviso/api/v1alpha1"
	"proviso.dev/proviso/internal/cel"
	"proviso.dev/proviso/internal/rule"
	"proviso.dev/proviso/internal/webhook"
	"proviso.dev/proviso/internal/wording"
)

const (
	// precheckName starts the names of the match conditions that say that some rule might object.
	precheckName = "might-object"
	// These start the names of the entries that get what a blocking entry's precheck leaves to them, and exist only
	// beside that precheck. The first is for rules that do not block. The second, with a number, is for those that
	// deny only in namespaces with certain labels, which a selector can see and a match condition cannot.
	prefixAdvice, prefixSelected = "advice.", "selected-"
	// precheckTimeout is for the write that adds only a precheck, which the API server must compile first.
	precheckTimeout = 30 * time.Second
)

// The reasons of the Prechecked condition, beside reasonInvalid and reasonNotRegistered.
const (
	// True: An ordinary request is sent for this rule only if it breaks the rule.
	reasonExact = "Exact"
	// True: Some good requests are sent too, and the message says which.
	reasonApproximate = "Approximate"
	// A request is sent if it reaches a part of the rule that has no translation, which the message names.
	reasonNeedsCall = "NeedsCall"
	// A kind's prechecks would take longer than the call. `Deny` rules with `Fail` get the budget first.
	reasonOverBudget = "OverBudget"
	// The precheck is turned off.
	reasonDisabled = "Disabled"
	// The API server did not accept the precheck.
	reasonRefused = "Refused"
	// Replicas of the first release are running. The rule [cannot gain the fields](upgrading.md#steps) that they would misread.
	reasonOldReplicas = "OldReplicas"
)

// prechecks are those of one snapshot. Only the leader makes them.
type prechecks struct {
	of       *snapshot
	entries  map[entryKey]cel.Precheck
	coverage map[*rule.Rule]cel.Coverage
}

// prechecker belongs to the registrar's loop.
type prechecker struct {
	// server is the API server's root.
	server     rest.Interface
	translator cel.Prechecker
	version    cel.Version
	last       *prechecks
}

// of returns a snapshot's prechecks. With an error there are none, and every request is a call.
func (p *prechecker) of(ctx context.Context, s *snapshot) (*prechecks, error) {
	if p.last != nil && p.last.of == s {
		return p.last, nil
	}
	p.readVersion(ctx)
	made := &prechecks{of: s, entries: map[entryKey]cel.Precheck{}}
	err := contain(func() {
		entries := byEntry(s.targets)
		p.translator.Begin(p.version)
		blockingFirst := func(k entryKey) string { return strconv.FormatBool(!k.blocking) + k.name() }
		for _, key := range slices.SortedFunc(maps.Keys(entries), func(a, b entryKey) int { return cmp.Compare(blockingFirst(a), blockingFirst(b)) }) {
			made.entries[key] = p.translator.Entry(s.set, entries[key], key.blocking)
		}
		made.coverage = p.translator.Coverage()
	})
	if err != nil {
		return nil, err
	}
	p.last = made
	return made, nil
}

// readVersion keeps the version that it had if the API server does not say.
func (p *prechecker) readVersion(ctx context.Context) {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	var info version.Info
	if data, err := p.server.Get().AbsPath("/version").DoRaw(ctx); err == nil && json.Unmarshal(data, &info) == nil {
		// Managed clusters write "29+".
		if minor, err := strconv.Atoi(strings.TrimSuffix(cmp.Or(info.EmulationMinor, info.Minor), "+")); err == nil {
			p.version = cel.Version(minor)
		}
	}
	p.version = max(p.version, cel.Oldest)
}

// addTo gives an entry its precheck. build makes another like it.
func (p *prechecks) addTo(entry admissionregistrationv1.ValidatingWebhook, key entryKey, build entryBuilder) []admissionregistrationv1.ValidatingWebhook {
	if p == nil {
		return []admissionregistrationv1.ValidatingWebhook{entry}
	}
	with := func(entry admissionregistrationv1.ValidatingWebhook, expressions []string) admissionregistrationv1.ValidatingWebhook {
		for i, expression := range expressions {
			// The API server runs every condition, so a good write is spared this one only if it is part of another.
			if at := slices.Index(entry.MatchConditions, notAPIServer); at >= 0 {
				entry.MatchConditions, expression = slices.Delete(entry.MatchConditions, at, at+1), "("+expression+") && "+notAPIServer.Expression
			}
			entry.MatchConditions = append(entry.MatchConditions,
				admissionregistrationv1.MatchCondition{Name: fmt.Sprintf("%s-%d", precheckName, i+1), Expression: expression})
		}
		return entry
	}
	precheck := p.entries[key]
	entries := []admissionregistrationv1.ValidatingWebhook{with(entry, precheck.Conditions)}
	adviceRole := webhook.RoleAlone
	for i, c := range precheck.Regional {
		selected := build(fmt.Sprintf("%s%d.%s", prefixSelected, i+1, key.name()), key, c.Targets, webhook.RoleSelected)
		selected.NamespaceSelector.MatchExpressions = append(selected.NamespaceSelector.MatchExpressions, c.Region...)
		entries, adviceRole = append(entries, with(selected, c.Conditions)), webhook.RoleAdvice
	}
	if key.blocking = false; len(precheck.Advice.Targets) > 0 {
		entries = append(entries, with(build(prefixAdvice+key.name(), key, precheck.Advice.Targets, adviceRole), precheck.Advice.Conditions))
	}
	return entries
}

// hasPrecheck reports whether entries leave out requests by what the rules said when they were written.
func hasPrecheck(entries []admissionregistrationv1.ValidatingWebhook) bool {
	return slices.ContainsFunc(entries, func(entry admissionregistrationv1.ValidatingWebhook) bool {
		return slices.ContainsFunc(entry.MatchConditions, func(c admissionregistrationv1.MatchCondition) bool { return strings.HasPrefix(c.Name, precheckName) })
	})
}

// precheckIsStale reports whether entries have the precheck of other rules than those of a revision.
func precheckIsStale(entries []admissionregistrationv1.ValidatingWebhook, own revision) bool {
	named, _ := revisionOf(entries)
	return named.digest != own.digest && hasPrecheck(entries)
}

// precheckState is what the registration has by way of a precheck, after an attempt to write it.
type precheckState struct {
	// current is nil unless the snapshot's own prechecks are registered. reason and message then say why not.
	current         *prechecks
	reason, message string
	// stale is set if the precheck of other rules is still registered. asked are those rules, as far as they are known.
	stale bool
	asked []*compiled
	// again, if set, is when to try the same precheck once more.
	again <-chan time.Time
}

// asksAbout reports whether no precheck keeps a rule from the requests that it would deny.
func (s precheckState) asksAbout(c *compiled) bool {
	return !s.stale || slices.ContainsFunc(s.asked, func(other *compiled) bool { return other.uid == c.uid && other.generation == c.generation })
}

func (s precheckState) condition(c *compiled) metav1.Condition {
	condition := metav1.Condition{Type: v1alpha1.ConditionPrechecked, Status: metav1.ConditionFalse}
	switch {
	case len(c.problems()) > 0 && s.reason != reasonOldReplicas:
		condition.Reason, condition.Message = reasonInvalid, "The rule does not compile."
	case c.rule.Namespace() != "":
		condition.Reason, condition.Message = reasonNeedsCall, "A namespaced rule has no precheck, so each request that it matches needs the call."
	case s.current == nil:
		condition.Reason = cmp.Or(s.reason, reasonNotRegistered)
		condition.Message = cmp.Or(s.message, "No precheck is registered for this rule yet.")
	default:
		coverage := s.current.coverage[c.rule]
		_, needsCall := coverage.Needs()
		switch condition.Message = coverage.String(); {
		case needsCall:
			condition.Reason = reasonNeedsCall
		case coverage.OverBudget:
			condition.Reason = reasonOverBudget
		case len(coverage.Gaps) > 0:
			condition.Status, condition.Reason = metav1.ConditionTrue, reasonApproximate
		default:
			condition.Status, condition.Reason = metav1.ConditionTrue, reasonExact
		}
	}
	return condition
}

// registerWithPrecheck registers an outcome's snapshot, without its prechecks if that is the only way.
func (r *registrar) registerWithPrecheck(ctx context.Context, result *outcome, leading bool) (err error) {
	s, state := result.snapshot, &result.precheck
	var checks *prechecks
	var refusal error
	if r.prechecker == nil {
		state.reason, state.message = reasonDisabled, "The precheck is turned off, so every request that the rule matches needs the call."
	} else if leading {
		checks, refusal = r.prechecker.of(ctx, s)
	}
	err = r.register(ctx, s, checks, leading)
	if checks != nil && err != nil && ctx.Err() == nil && !apierrors.IsConflict(err) && !errors.Is(err, errBehind) {
		if plain := r.register(ctx, s, nil, leading); plain == nil || apierrors.IsConflict(plain) {
			err, refusal = plain, err
		}
	}
	switch {
	case err != nil && r.seen != nil:
		state.stale = precheckIsStale(r.seen.Webhooks, s.revision)
		if named, _ := revisionOf(r.seen.Webhooks); r.settled.prechecks != nil && named.digest == r.settled.revision.digest {
			state.asked = r.settled.prechecks.of.rules
		}
	case err != nil:
	case refusal != nil:
		r.log.Error(errors.New(wording.Cut(refusal.Error(), maxMessageBytes)), "Cannot register the precheck; every matching request is a call")
		// A busy API server may take it later, though nothing has changed.
		if errors.Is(refusal, context.DeadlineExceeded) || apierrors.IsTimeout(refusal) || apierrors.IsTooManyRequests(refusal) {
			state.again = time.After(2 * precheckTimeout)
		}
		state.reason, state.message = reasonRefused, "The precheck could not be registered, so every request that the rule matches needs the call; the webhook's log has the cause."
	default:
		state.current = r.settled.prechecks
	}
	// The CRD of rules reads this reason, since no webhook can be sure that the call reaches a new replica.
	if result.oldReplicas = r.upgrade.seen != formCurrent; result.oldReplicas {
		state.reason, state.message = reasonOldReplicas, "Replicas of the first release are still running, so every request that the rule matches needs the call."
	}
	return err
}
