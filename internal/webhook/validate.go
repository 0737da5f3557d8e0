package webhook

import (
	"net/http"
	"slices"
	"strings"
	"time"

	"proviso.dev/proviso/api/v1alpha1"
	"proviso.dev/proviso/internal/judge"
)

func (w *Webhook) validate(in *http.Request, _ *loaded, x *exchange) response {
	x.judge.Cluster, x.judge.Objects, x.judge.ExtraControllers = w.options.Cluster, w.options.Objects, w.options.ExtraControllers
	x.judge.TeamCluster = w.options.TeamCluster
	rules, verdict := w.judge(in, x)
	_, role := revisionAndRole(in)
	recorded, clean := role.records(verdict), true
	for i := range verdict.Results {
		switch result := &verdict.Results[i]; {
		case !recorded:
		case result.Index < len(rules.tallies):
			rules.tallies[result.Index].count(result)
		default:
			w.metrics.teams.count(result)
		}
		clean = clean && verdict.Results[i].Outcome < judge.Error
	}
	if clean {
		return response{}
	}
	if recorded {
		w.log(&x.request, verdict)
	}
	return response{
		denial:   verdict.Message(v1alpha1.ActionDeny),
		warnings: verdict.Lines(v1alpha1.ActionWarn),
		audit:    strings.Join(verdict.Lines(v1alpha1.ActionAudit), "\n"),
	}
}

// judge waits for newer ValidationExceptions only if the verdict can depend on one, so that teams' churn holds up no
// other request. If they do not come, it honours none: the ones that this replica has may have been withdrawn.
func (w *Webhook) judge(in *http.Request, x *exchange) (*loaded, judge.Verdict) {
	ctx, named, catchUp := in.Context(), in.PathValue(exceptionsWildcard), w.options.CatchUpExceptions
	current := named == "" || catchUp == nil || catchUp(ctx, named, time.Time{}) == nil
	rules := w.loaded.Load()
	verdict := x.judge.Judge(ctx, rules.set, &x.request)
	if current || !slices.ContainsFunc(verdict.Results, func(r judge.Result) bool {
		return r.Rule.HonoursExternal && (r.Outcome >= judge.Error || r.Exception != nil)
	}) {
		return rules, verdict
	}
	err := catchUp(ctx, named, time.Now().Add(time.Until(x.request.Deadline)/2))
	rules = w.loaded.Load()
	set := rules.set
	if err != nil {
		w.options.Log.Info("Judging without ValidationExceptions", describe(&x.request, "reason", err.Error())...)
		set = set.WithExceptions(nil)
	}
	return rules, x.judge.Judge(ctx, set, &x.request)
}

// maxLogged is the most rules that one request's log lines name.
const maxLogged = 20

// log writes a line for a denial and for each rule that failed to evaluate. The lines name the rules and the
// object but hold none of its values: any object can have a password in it, and logs travel far.
func (w *Webhook) log(request *judge.Request, verdict judge.Verdict) {
	var denying []string
	errorLines := 0
	for i := range verdict.Results {
		result := &verdict.Results[i]
		if result.Has(v1alpha1.ActionDeny) && len(denying) < maxLogged {
			denying = append(denying, result.Rule.Name())
		}
		for _, v := range result.Violations {
			if v.Err != nil && errorLines < maxLogged {
				errorLines++
				w.options.Log.Info("A rule could not be evaluated", describe(request, "rule", result.Rule.Name(), "error", v.Message)...)
				break
			}
		}
	}
	if len(denying) > 0 {
		w.options.Log.Info("Denied", describe(request, "rules", denying)...)
	}
}

// describe adds the request's identity to a log line's keys and values. The logger may keep them, so they
// are copied out of the review.
func describe(r *judge.Request, keysAndValues ...any) []any {
	text := func(s string) string { return strings.Clone(s[:min(len(s), 253)]) }
	return append(keysAndValues,
		"uid", text(r.Attributes.Field("uid").Str()), "operation", text(string(r.Operation)),
		"kind", text(r.Kind.Kind), "subresource", text(r.Subresource), "namespace", text(r.Namespace),
		"name", text(r.ObjectName()),
		"user", text(r.Attributes.Path("userInfo", "username").Str()))
}
