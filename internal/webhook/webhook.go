// Package webhook owns the admission protocol: it reads an AdmissionReview, asks package judge for a verdict,
// and writes the response. It is served by controller-runtime's webhook server, but not through its
// admission.Webhook, which parses each body twice and copies both objects.
package webhook

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"runtime/debug"
	"sync/atomic"
	"time"

	"github.com/go-logr/logr"
	"github.com/prometheus/client_golang/prometheus"
	"golang.org/x/sync/semaphore"
	authenticationv1 "k8s.io/api/authentication/v1"
	runtimeschema "k8s.io/apimachinery/pkg/runtime/schema"
	ctrlwebhook "sigs.k8s.io/controller-runtime/pkg/webhook"

	"proviso.dev/proviso/internal/judge"
	"proviso.dev/proviso/internal/rule"
	"proviso.dev/proviso/internal/schema/live"
)

// The routes that the API server calls. All but the last can be followed by a slash and a revision of the rules. The
// first two then leave out teams' rules, and a revision of the ValidationExceptions can follow in the same way.
const (
	// PathValidate judges a request by every rule that matches it.
	PathValidate = "/validate"
	// PathValidatePinned judges a request by the rules that are pinned to the version it was converted to.
	PathValidatePinned = "/validate-pinned"
	// PathValidateTeam and PathValidateTeamPinned are the same for the rules of the request's namespace.
	PathValidateTeam       = "/validate-namespaced"
	PathValidateTeamPinned = "/validate-namespaced-pinned"
	// PathCheckRule reviews a rule or an exception that is being applied.
	PathCheckRule = "/check-rule"
)

const revisionWildcard, exceptionsWildcard = "revision", "exceptions"

// Options configures a Webhook.
type Options struct {
	Cluster judge.Cluster
	Objects judge.Objects
	// ExtraControllers are globs of the users that count as controllers, besides the built-in ones.
	ExtraControllers []string
	// MayGet says whether Cluster may read a resource. With nil, no rule is warned that it may not.
	MayGet func(context.Context, runtimeschema.GroupResource) (bool, error)
	// MayLookUp says which grant Objects lacks for a kind, if any. With nil, no rule is warned of one.
	MayLookUp func(context.Context, rule.Lookup) error
	// CatchUp returns once Load has been given rules at least as new as the revision in a call's path, or with an
	// error at the deadline. With nil, no call waits.
	CatchUp func(ctx context.Context, revision string, deadline time.Time) error
	// CatchUpTeams and CatchUpExceptions are the same for teams' rules and for ValidationExceptions.
	CatchUpTeams, CatchUpExceptions func(ctx context.Context, revision string, deadline time.Time) error
	// TeamCluster, if set, stands in for Cluster for teams' rules.
	TeamCluster judge.Cluster
	// UserMayList says whether the author of a team's rule may read what it looks up. With nil, every author may.
	UserMayList func(ctx context.Context, user authenticationv1.UserInfo, kind rule.Lookup, namespace string) (bool, error)
	// Schemas are what a rule is checked against when it is applied. With nil, it is checked against none.
	Schemas *live.Cluster
	// ExcludedNamespaces are left out of the registration. A rule that names only those gets a warning.
	ExcludedNamespaces []string
	Metrics            prometheus.Registerer
	Log                logr.Logger
}

// Webhook answers the API server.
type Webhook struct {
	options Options
	loaded  atomic.Pointer[loaded]
	metrics *metrics
	// large bounds the bytes of the large reviews that are in memory at once.
	large *semaphore.Weighted
	// largeOfTeams is the same for calls about teams' rules, and teamChecks bounds those rules' reviews on apply.
	largeOfTeams, teamChecks *semaphore.Weighted
}

// loaded is a set of rules with a tally for each, in the same order.
type loaded struct {
	set     *judge.Set
	tallies []*tally
}

// New makes a Webhook, which refuses every call until Load.
func New(options Options) (*Webhook, error) {
	w := &Webhook{options: options, large: semaphore.NewWeighted(largeInFlight), largeOfTeams: semaphore.NewWeighted(largeInFlight), teamChecks: semaphore.NewWeighted(maxTeamChecks)}
	w.metrics = newMetrics(&w.loaded)
	if err := options.Metrics.Register(w.metrics); err != nil {
		return nil, fmt.Errorf("registering the webhook's metrics: %w", err)
	}
	return w, nil
}

// Load replaces the rules. Requests under way finish with the old ones. Calls must not overlap.
func (w *Webhook) Load(set *judge.Set) {
	w.loaded.Store(&loaded{set, carryTallies(w.loaded.Load(), set)})
}

var errNotLoaded = errors.New("the rules are not loaded yet")

// Ready is a readiness check that passes once the rules are loaded.
func (w *Webhook) Ready(*http.Request) error {
	if w.loaded.Load() == nil {
		return errNotLoaded
	}
	return nil
}

// Register mounts the routes.
func (w *Webhook) Register(server ctrlwebhook.Server) {
	for _, path := range []string{PathValidate, PathValidatePinned, PathValidateTeam, PathValidateTeamPinned, PathCheckRule} {
		server.Register(path, w.Handler(path))
	}
	// The handlers as mounted count each call under its route, so those metrics are the same with a revision.
	mux := server.WebhookMux()
	for _, path := range []string{PathValidate, PathValidatePinned, PathValidateTeam, PathValidateTeamPinned} {
		mounted, _ := mux.Handler(&http.Request{Method: http.MethodPost, URL: &url.URL{Path: path}})
		mux.Handle(path+"/{"+revisionWildcard+"}", mounted)
		mux.Handle(path+"/{"+revisionWildcard+"}/{"+exceptionsWildcard+"}", mounted)
	}
}

// Handler returns the handler of one of the routes.
func (w *Webhook) Handler(path string) http.Handler {
	r := route{decide: w.validate, pinned: path == PathValidatePinned || path == PathValidateTeamPinned, large: w.large, catchUp: w.options.CatchUp}
	switch path {
	case PathCheckRule:
		r.decide = w.checkRule
	case PathValidateTeam, PathValidateTeamPinned:
		r.teams, r.large, r.catchUp = true, w.largeOfTeams, w.options.CatchUpTeams
	}
	return http.HandlerFunc(func(out http.ResponseWriter, in *http.Request) {
		start := time.Now()
		w.metrics.observe(w.serve(out, in, start, &r), time.Since(start))
	})
}

// route is how the calls to one path are served.
type route struct {
	// decide makes the response to a review that was read.
	decide        func(*http.Request, *loaded, *exchange) response
	pinned, teams bool
	large         *semaphore.Weighted
	catchUp       func(ctx context.Context, revision string, deadline time.Time) error
}

func (r *route) rulesFor(in *http.Request) judge.Authors {
	switch {
	case r.teams:
		return judge.TeamRules
	case in.PathValue(revisionWildcard) != "":
		return judge.ClusterRules
	default:
		return judge.AllRules
	}
}

func (w *Webhook) serve(out http.ResponseWriter, in *http.Request, start time.Time, r *route) (d decision) {
	if w.loaded.Load() == nil {
		return w.refuse(out, &refusal{http.StatusServiceUnavailable, errNotLoaded.Error()})
	}
	// A bug must fail the call, so that the failurePolicy decides.
	defer func() {
		if cause := recover(); cause != nil {
			w.options.Log.Error(fmt.Errorf("%v", cause), "Panic while judging a request", "stack", string(debug.Stack()))
			d = w.refuse(out, &refusal{http.StatusInternalServerError, "an internal error, which the server's log has"})
		}
	}()
	if refused := checkHeaders(out, in); refused != nil {
		return w.refuse(out, refused)
	}
	deadline := start.Add(answerWithin(in.URL.RawQuery))
	if refused := r.await(out, in, start.Add(deadline.Sub(start)/2)); refused != nil {
		return w.refuse(out, refused)
	}
	if weight := weightOf(in); weight > 0 {
		if refused := awaitTurn(out, in, deadline, r.large); refused != nil {
			return w.refuse(out, refused)
		}
		defer r.large.Release(weight)
	}
	x := newExchange(in.ContentLength)
	if refused := x.read(in); refused != nil {
		return w.refuse(out, refused)
	}
	x.request.Deadline, x.request.PinnedOnly, x.request.Rules = deadline, r.pinned, r.rulesFor(in)
	answer := r.decide(in, w.loaded.Load(), x)
	x.write(out, answer)
	x.recycle()
	if answer.denial != "" {
		return denied
	}
	return allowed
}

// await keeps a replica from answering by older rules than the registration names.
func (r *route) await(out http.ResponseWriter, in *http.Request, deadline time.Time) *refusal {
	revision, _ := revisionAndRole(in)
	if revision == "" || r.catchUp == nil {
		return nil
	}
	if err := r.catchUp(in.Context(), revision, deadline); err != nil {
		// The API server's next connection may reach a replica that is current.
		out.Header().Set("Connection", "close")
		return &refusal{http.StatusServiceUnavailable, err.Error()}
	}
	return nil
}

// refusal is a failed call. It is not an admission response, so the API server applies the failurePolicy of
// the webhook entry: a request that a blocking rule is registered for is refused, and no other is held up.
type refusal struct {
	status int
	reason string
}

func (w *Webhook) refuse(out http.ResponseWriter, r *refusal) decision {
	w.options.Log.Info("Refused a call", "status", r.status, "reason", r.reason)
	http.Error(out, "Proviso cannot judge this review: "+r.reason, r.status)
	return refused
}
