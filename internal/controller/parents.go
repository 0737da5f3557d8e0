package controller

import (
	"context"
	"fmt"
	"maps"
	"strings"
	"sync/atomic"
	"time"

	"github.com/go-logr/logr"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime/schema"

	"proviso.dev/proviso/api/v1alpha1"
	"proviso.dev/proviso/internal/cluster"
	"proviso.dev/proviso/internal/judge"
)

// The reasons of the Ready condition that concern subresources.
const (
	// The rule is in force, but Proviso may not read the parent of a subresource that it covers.
	reasonParentForbidden = "ParentForbidden"
)

// Nothing announces a change of RBAC, so each answer is asked for again: soon while somebody may be fixing it.
const (
	forbiddenPoll = 2 * time.Second
	grantedPoll   = time.Minute
)

// parentChecker finds the parents that rules need and Proviso may not get. Otherwise a grant that is missing
// for a CRD installed after its rule would first show when an autoscaler is refused.
type parentChecker struct {
	mayGet func(context.Context, schema.GroupResource) (bool, error)
	// changed is called when there is a new answer.
	changed      func()
	rulesChanged signal
	log          logr.Logger

	snapshot atomic.Pointer[snapshot]
	// granted lacks the resources that have no answer in this term.
	granted atomic.Pointer[map[schema.GroupResource]bool]
}

func (p *parentChecker) setSnapshot(s *snapshot) {
	p.snapshot.Store(s)
	p.rulesChanged.send()
}

// run checks for one term of leadership, which must begin after the first snapshot.
func (p *parentChecker) run(ctx context.Context) {
	defer p.granted.Store(nil)
	due := map[schema.GroupResource]time.Time{}
	for {
		next := p.pass(ctx, due)
		select {
		case <-ctx.Done():
			return
		case <-p.rulesChanged:
		case <-time.After(time.Until(next)):
		}
	}
}

// pass asks about each resource that is due, and returns when the next one is.
func (p *parentChecker) pass(ctx context.Context, due map[schema.GroupResource]time.Time) (next time.Time) {
	wanted := map[schema.GroupResource]bool{}
	for _, parents := range p.snapshot.Load().parents {
		for _, parent := range parents {
			wanted[parent.GroupResource()] = true
		}
	}
	old, granted := p.answers(), map[schema.GroupResource]bool{}
	maps.DeleteFunc(due, func(resource schema.GroupResource, _ time.Time) bool { return !wanted[resource] })
	next = time.Now().Add(grantedPoll)
	for resource := range wanted {
		if answer, known := old[resource]; known {
			granted[resource] = answer
		}
		if time.Now().After(due[resource]) {
			due[resource] = time.Now().Add(p.ask(ctx, resource, granted))
		}
		if due[resource].Before(next) {
			next = due[resource]
		}
	}
	if p.granted.Store(&granted); !maps.Equal(granted, old) {
		p.changed()
	}
	return next
}

// ask records an answer, and returns how long it is good for. An outage leaves the last one standing.
func (p *parentChecker) ask(ctx context.Context, resource schema.GroupResource, granted map[schema.GroupResource]bool) time.Duration {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	allowed, err := p.mayGet(ctx, resource)
	if err != nil {
		p.log.V(1).Info("Could not check access", "resource", resource.String(), "error", err.Error())
		return forbiddenPoll
	}
	if granted[resource] = allowed; !allowed {
		return forbiddenPoll
	}
	return grantedPoll
}

func (p *parentChecker) answers() map[schema.GroupResource]bool {
	if granted := p.granted.Load(); granted != nil {
		return *granted
	}
	return nil
}

// amend takes Ready back from a rule that cannot read a parent. old is the stored status.
func (p *parentChecker) amend(status *v1alpha1.ValidationRuleStatus, parents []*judge.Parent, old v1alpha1.ValidationRuleStatus) {
	ready := meta.FindStatusCondition(status.Conditions, v1alpha1.ConditionReady)
	if ready.Status != metav1.ConditionTrue {
		return
	}
	var lines []string
	granted, pending := p.answers(), false
	for _, parent := range parents {
		if allowed, known := granted[parent.GroupResource()]; !known {
			pending = true
		} else if !allowed {
			lines = append(lines, fmt.Sprintf("Requests to %s/%s are evaluation errors: %s.",
				parent.Kind, parent.Subresource, cluster.HowToGrantGet(parent.GroupResource())))
		}
	}
	was := meta.FindStatusCondition(old.Conditions, v1alpha1.ConditionReady)
	switch {
	case len(lines) > 0:
		withdrawReady(status, was, reasonParentForbidden, strings.Join(lines, "\n"))
	case pending && was != nil && was.Reason == reasonParentForbidden && was.ObservedGeneration == status.ObservedGeneration:
		// That a new leader has not asked yet says nothing new of the rule.
		*ready = *was
	}
}
