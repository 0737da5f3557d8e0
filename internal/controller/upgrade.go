package controller

import (
	"time"

	admissionregistrationv1 "k8s.io/api/admissionregistration/v1"

	"proviso.dev/proviso/internal/rule"
)

// form is how far a registration allows for replicas of the first release. Those fail a call whose path names a
// revision, and do not announce themselves. But they rewrite, within a moment, any registration whose digest they
// do not recognise, and that shows whether one is running.
type form int

const (
	// formCurrent names the revision. An old replica that starts, as in a rollback, rewrites it.
	formCurrent form = iota
	// formShared names none, and has the digest that old replicas write and accept.
	formShared
	// formTrial names none either, so old replicas can serve it, but has a digest that makes them rewrite it.
	formTrial
)

const (
	// trialPeriod is how long formTrial must stand. An old follower takes followerDelay to rewrite it.
	trialPeriod = 3 * time.Second
	// The rest between trials grows, so that an upgrade that is stuck costs few writes.
	minTrialRest, maxTrialRest = time.Second, 16 * time.Second
)

// seal returns the value of annotationDigest for entries.
func (f form) seal(entries []admissionregistrationv1.ValidatingWebhook) string {
	return [...]string{formCurrent: "2-", formShared: "", formTrial: "trial-"}[f] + digest(entries)
}

// formOf returns the form in which a replica wrote a configuration, and false if none wrote it as it is.
func formOf(c *admissionregistrationv1.ValidatingWebhookConfiguration) (form, bool) {
	for _, f := range []form{formCurrent, formShared, formTrial} {
		if c.Annotations[annotationAKS] == "true" && c.Annotations[annotationDigest] == f.seal(c.Webhooks) {
			return f, true
		}
	}
	return formCurrent, false
}

// upgrade follows the registration's form. The zero value is for a cluster without old replicas.
type upgrade struct {
	// seen is the form that the registration has had since a time. An edit by anyone else leaves it as it is.
	seen  form
	since time.Time
	// rest is how long formShared stands before the next trial.
	rest time.Duration
}

func (u *upgrade) observe(c *admissionregistrationv1.ValidatingWebhookConfiguration, now time.Time) {
	f, ok := formOf(c)
	if !ok || f == u.seen {
		return
	}
	switch u.seen, u.since = f, now; f {
	case formShared:
		u.rest = min(max(2*u.rest, minTrialRest), maxTrialRest)
	case formCurrent:
		u.rest = 0
	}
}

// next returns the form that the leader moves on to, and when. After formCurrent there is none.
func (u *upgrade) next() (f form, at time.Time, ok bool) {
	if u.seen == formShared {
		return formTrial, u.since.Add(u.rest), true
	}
	return formCurrent, u.since.Add(trialPeriod), u.seen == formTrial
}

// form returns the form to write now.
func (u *upgrade) form(now time.Time, leading bool) form {
	if f, at, ok := u.next(); ok && leading && !now.Before(at) {
		return f
	}
	return u.seen
}

// misreadByOldReplicas reports whether a replica of the first release, which drops the fields that it does not know,
// may admit what a rule denies.
func misreadByOldReplicas(r *rule.Rule) bool { return len(r.Overrides)+len(r.ImageExceptions) > 0 }
