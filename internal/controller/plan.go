package controller

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"encoding/pem"
	"slices"

	admissionregistrationv1 "k8s.io/api/admissionregistration/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"proviso.dev/proviso/internal/judge"
)

const (
	// annotationDigest tells a replica's write from anyone else's edit. It is no signature: the leader
	// compares the entries themselves.
	annotationDigest = "proviso.dev/entries-digest"
	// annotationAKS stops AKS from adding its own terms to namespaceSelector. To keep such terms instead
	// would exempt any namespace that gives itself their labels.
	annotationAKS = "admissions.enforcer/disabled"
)

// view is what one replica believes the registration should hold.
type view struct {
	targets  []judge.Target
	bundle   []byte
	revision revision
	form     form
	teams    teamView
	// prechecks is nil where every request for the targets is a call.
	prechecks *prechecks
}

func (v view) equal(other view) bool {
	return slices.Equal(v.targets, other.targets) && bytes.Equal(v.bundle, other.bundle) &&
		v.revision.digest == other.revision.digest && v.form == other.form && v.teams.equal(other.teams)
}

// plan returns the configuration to write over live, or nil if none is due. settled is the view at this
// replica's last success.
//
// The leader makes the registration equal its view. A follower cannot wait for it, because a killed leader
// keeps its lease for seconds, but must not fight it either, as their views differ for a moment after each
// change and their flags differ during an upgrade. So a follower mends what no replica wrote, and otherwise
// writes only once for each change of its own view, and never takes a target or a CA away. Whatever it writes
// has no precheck, and it removes one that was made for other rules.
func (r Registration) plan(live *admissionregistrationv1.ValidatingWebhookConfiguration, want, settled view, leading bool) *admissionregistrationv1.ValidatingWebhookConfiguration {
	untouched := intact(live)
	if !leading && untouched {
		have := view{targetsOf(live.Webhooks), bundleOf(live.Webhooks), want.revision, want.form, want.teams, nil}
		addTargets := !slices.Equal(want.targets, settled.targets) && !coverageOf(have.targets).covers(want.targets)
		var addCAs []byte
		if !bytes.Equal(want.bundle, settled.bundle) {
			addCAs = missingCAs(have.bundle, want.bundle)
		}
		if !addTargets && addCAs == nil && !precheckIsStale(live.Webhooks, want.revision) {
			return nil
		}
		if addTargets {
			have.targets = coverageOf(have.targets, want.targets).targets()
		}
		have.bundle = slices.Concat(addCAs, have.bundle)
		want = have
	}

	// Replicas read the same rules at different resource versions, which is no reason to write.
	if named, ok := revisionOf(live.Webhooks); ok && untouched && named.digest == want.revision.digest {
		want.revision = named
	}
	entries := want.teams.addTo(r.entries(want), want)
	sum := want.form.seal(entries)
	if untouched && sum == live.Annotations[annotationDigest] {
		return nil
	}
	next := &admissionregistrationv1.ValidatingWebhookConfiguration{ObjectMeta: *live.ObjectMeta.DeepCopy(), Webhooks: entries}
	metav1.SetMetaDataAnnotation(&next.ObjectMeta, annotationDigest, sum)
	metav1.SetMetaDataAnnotation(&next.ObjectMeta, annotationAKS, "true")
	return next
}

// missingCAs returns the PEM blocks of want that have lacks.
func missingCAs(have, want []byte) (missing []byte) {
	held := map[string]bool{}
	for block, rest := pem.Decode(have); block != nil; block, rest = pem.Decode(rest) {
		held[string(block.Bytes)] = true
	}
	for block, rest := pem.Decode(want); block != nil; block, rest = pem.Decode(rest) {
		if !held[string(block.Bytes)] {
			missing = append(missing, pem.EncodeToMemory(block)...)
		}
	}
	return missing
}

// intact reports whether a configuration is as some replica wrote it.
func intact(c *admissionregistrationv1.ValidatingWebhookConfiguration) bool {
	_, ok := formOf(c)
	return ok
}

func digest(entries []admissionregistrationv1.ValidatingWebhook) string {
	// These types hold nothing that JSON cannot encode.
	data, _ := json.Marshal(entries)
	sum := sha256.Sum256(data)
	return hex.EncodeToString(sum[:16])
}
