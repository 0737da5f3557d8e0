// Package judge owns the verdict: it indexes rules into an immutable Set, matches a request against them, and
// decides what is forgiven or excused. It has no HTTP and no client, so the webhook, the audit, the CLI and a
// rule's own tests all get the same answer from it.
package judge

import (
	"context"
	"errors"
	"slices"
	"time"

	"proviso.dev/proviso/api/v1alpha1"
	"proviso.dev/proviso/internal/expr"
	"proviso.dev/proviso/internal/expr/value"
	"proviso.dev/proviso/internal/kinds"
	"proviso.dev/proviso/internal/rule"
)

// Judge judges requests, one at a time. Reusing one avoids allocation. The zero value is ready, and treats
// every need for another object as an error.
type Judge struct {
	Cluster Cluster
	Objects Objects
	// TeamCluster, if set, gives teams' rules their Namespace. Cluster may hold only the fields that the others read.
	TeamCluster Cluster
	// ExtraControllers are globs of the users that count as controllers, besides the built-in ones.
	ExtraControllers []string
	// Identify asks for each violation's Identity.
	Identify bool
	// Observe, if set, is told the outcome of each condition that is evaluated without an error.
	Observe func(c *rule.Condition, holds bool)
	// Fingerprints asks for each violation's Fingerprint.
	Fingerprints Fingerprints

	ctx     context.Context //nolint:containedctx // It is set for one call, for reads that expressions start.
	set     *Set
	request *Request
	// resource is what the request is about, which for a subresource is the parent.
	resource kinds.Resource

	// direct shows the request as it came, scaled shows the parent of a Scale with the new count, and
	// before shows what they are compared with: the old object, or an owner. trimmed has only some of the containers.
	direct, scaled, before, trimmed view

	// team is the namespace whose own rules are being applied, if any are.
	team string
	// byImage is what exceptions by image make of the current rule.
	byImage imageExcuses

	namespace, parent fetched
	lineage           lineage
	// stored is set for an object that is stored already, whose sender nobody knows.
	stored bool
	// found has the answers to the request's lookups.
	found map[expr.Query]*answer
	// misses counts the current rule's lookups that found nothing.
	misses int
	// clock is the request's time, once something has asked for it.
	clock time.Time
	// removesFinalizers is set when an update does nothing else.
	removesFinalizers bool

	arena    value.Arena
	labels   labelSet
	results  []Result
	deferred []deferred
}

// Judge applies a set's rules to a request. The Verdict's Results last until the next call.
func (j *Judge) Judge(ctx context.Context, set *Set, request *Request) Verdict {
	j.begin(ctx, set, request)
	if request.sender() == kinds.APIServer {
		return Verdict{}
	}
	if request.Rules != TeamRules {
		j.applyAll()
	}
	if request.Rules != ClusterRules {
		j.applyTeam()
	}
	return Verdict{j.results}
}

// applyAll adds a result for each of the set's own rules that matches the request's kind and operation.
func (j *Judge) applyAll() {
	request := j.request
	routes, known := j.routes()
	if !known {
		j.unknownResource()
		return
	}
	j.deferred = j.deferred[:0]
	op, last := rule.Operation(request.Operation), -1
	for i := range routes {
		r := &routes[i]
		if r.operations&op == 0 || r.index == last || !request.inVersion(r.version) || r.wildcard && request.isUpkeep() {
			continue
		}
		last = r.index
		j.results = append(j.results, Result{Rule: r.rule, Index: r.index})
		if result := &j.results[len(j.results)-1]; !j.apply(r, result, quickLimits) {
			j.deferred = append(j.deferred, deferred{route: r, result: len(j.results) - 1})
		}
	}
	if len(j.deferred) > 0 {
		j.finishDeferred()
	}
}

func (j *Judge) begin(ctx context.Context, set *Set, request *Request) {
	j.ctx, j.set, j.request = ctx, set, request
	j.arena.Reset()
	j.found, j.team = nil, ""
	if j.Cluster == nil {
		j.Cluster = noCluster{}
	}
	if j.Objects == nil {
		j.Objects = noCluster{}
	}
	j.results, j.deferred = j.results[:0], j.deferred[:0]
	j.namespace, j.parent, j.clock = fetched{}, fetched{}, request.Now
	j.lineage, j.stored = lineage{}, false
	j.scaled.bound, j.before.bound = false, false
	j.direct.bind(j, request.Kind.GroupKind(), request.Object, request.OldObject, request.Attributes)
	j.removesFinalizers = request.Operation == v1alpha1.OperationUpdate && onlyRemovesFinalizers(request.OldObject, request.Object)
}

func (j *Judge) now() time.Time {
	if j.clock.IsZero() {
		j.clock = time.Now()
	}
	return j.clock
}

// inVersion reports whether a rule that wants this version, or the preferred one if it is empty, is due.
func (r *Request) inVersion(version string) bool {
	if version == "" {
		return !r.PinnedOnly
	}
	return version == r.Resource.Version
}

// routes finds the rules for the request's kind and subresource. It fails for a subresource of an unknown resource.
func (j *Judge) routes() (routes []route, known bool) {
	request := j.request
	if request.Subresource != "" {
		j.resource, known = j.set.catalog.ByPlural(request.Resource.GroupResource())
		return j.set.routes[routeKey{j.resource.GroupKind(), request.Subresource}], known
	}
	at := routeKey{kind: request.Kind.GroupKind()}
	if j.resource, known = j.set.catalog.ByKind(at.kind); known {
		return j.set.routes[at], true
	}
	j.resource = kinds.Resource{Group: at.kind.Group, Kind: at.kind.Kind}
	return j.set.routesOutsideCatalog(at), true
}

var errUnknownResource = errors.New("this replica has not discovered the resource yet; try again in a moment")

// unknownResource fails every rule that could be about the request, since none can be told to be.
func (j *Judge) unknownResource() {
	for i, r := range j.set.rules {
		if slices.ContainsFunc(r.Match.Selections, func(s rule.Selection) bool {
			_, known := j.set.catalog.ByKind(s.GroupKind())
			return !known && (s.Group == kinds.Any || s.Group == j.request.Resource.Group)
		}) {
			j.results = append(j.results, Result{Rule: r, Index: i})
			result := &j.results[len(j.results)-1]
			result.action, _ = j.actionOf(r, requested{j})
			result.fail(errUnknownResource)
			j.excuse(result)
		}
	}
}

// apply judges the request by one rule. It reports false if it reached one of the limits, and the result
// then says so.
func (j *Judge) apply(r *route, result *Result, limits expr.Limits) (within bool) {
	j.misses, j.byImage.known = 0, false
	if j.set.hot[r.index].overridden {
		result.action, _ = j.actionOf(r.rule, requested{j})
	}
	within = j.evaluate(r, result, limits)
	if result.Outcome < Error {
		if j.byImage.known && j.byImage.used != nil {
			j.skipFor(result, j.byImage.used)
		}
		return within
	}
	if j.team != "" && j.namespaceIsGoing() {
		result.skip("its namespace is being deleted")
		return true
	}
	if !j.excuse(result) {
		within = j.deferToOwner(result, limits) && within
	}
	return within || result.Outcome == Skip
}

func (j *Judge) evaluate(r *route, result *Result, limits expr.Limits) (within bool) {
	b, v := &j.set.hot[r.index], &j.direct
	var reason string
	var err error
	if b.narrowed || j.removesFinalizers || j.request.Subresource != "" {
		reason, err = j.outOfScope(r.rule, requested{j})
	}
	if reason == "" && err == nil && r.scaledAs != "" {
		v, err = j.scaledView(r.scaledAs)
	}
	switch {
	case err != nil:
		result.fail(err)
		return true
	case reason != "":
		result.Outcome, result.Reason = Skip, reason
		return true
	}
	m := &v.machine
	m.BeginFrame(b.frame, limits)
	if b.when != nil {
		holds, err := b.when.Holds(m)
		if err != nil {
			return result.explain(m, b.when, err, maxExplained) != nil
		}
		if !holds {
			result.skipByWhen()
			return true
		}
	}
	if b.broken {
		result.fail(errors.New("it does not compile: " + r.rule.Problems()[0].Summary()))
		return true
	}
	within = true
	for i := range b.conditions {
		c := &b.conditions[i]
		holds, err := c.Holds(m)
		if j.Observe != nil && err == nil {
			j.Observe(c, holds)
		}
		if holds && err == nil {
			continue
		}
		if within = j.violated(r, v, c, result, err, limits) && within; !within && limits == quickLimits {
			break
		}
	}
	return within
}

// violated adds the violations of a condition that did not hold. It reports false at a limit.
func (j *Judge) violated(r *route, v *view, c *rule.Condition, result *Result, cause error, limits expr.Limits) bool {
	if c.AboutPod && lacksTemplate(v.kind, v.object) {
		return true
	}
	against := j.baselineFor(r, v, c, result.Action())
	forgiving, most, first := against != noBaseline, j.Fingerprints.mostListed(), len(result.Violations)
	excusing, within := j.excusesImages(r.rule, v, limits)
	if forgiving || excusing {
		most = maxCompared
	}
	report := result.explain(&v.machine, c, cause, most)
	if report != nil && j.Identify && !v.identify(c, report, result.Violations[first:]) && limits == quickLimits {
		return false
	}
	if report != nil && j.Fingerprints != NoFingerprints && !v.fingerprint(r.rule, c, report, result.Violations[first:]) && limits == quickLimits {
		return false
	}
	if report == nil || !forgiving && !excusing {
		return report != nil && within
	}
	if forgiving {
		within = j.forgive(r.rule, v, c, against, report, result.Violations[first:], limits) && within
		j.unforgiveSwapped(result, v, result.Violations[first:])
	}
	if excusing {
		within = j.excuseByImage(r, v, c, report, result, first, limits) && within
	}
	result.keepFirst(first, j.Fingerprints.mostListed())
	return within
}
