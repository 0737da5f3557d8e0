// Package audit owns the judgement of objects that are already stored. A Scanner streams what a set of rules
// makes of a cluster; an Auditor runs one in the background and keeps reports of what it finds.
package audit

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/apimachinery/pkg/runtime/schema"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/client-go/rest"

	"proviso.dev/proviso/api/v1alpha1"
	"proviso.dev/proviso/internal/expr/value"
	"proviso.dev/proviso/internal/judge"
	"proviso.dev/proviso/internal/kinds"
	"proviso.dev/proviso/internal/loop"
	"proviso.dev/proviso/internal/rule"
	"proviso.dev/proviso/internal/wording"
)

// The defaults of ScanOptions.
const (
	DefaultPageSize = 500
	DefaultQPS      = 50
	DefaultRuleTime = 2 * time.Minute
)

const (
	// objectTimeout bounds the reads that judging one object needs.
	objectTimeout = 10 * time.Second
	// stint is how long a scan works between rests.
	stint = 2 * time.Millisecond
)

// ScanOptions say what a Scanner reads, and how fast. The zero value scans everything.
type ScanOptions struct {
	// Cluster and Objects answer what rules ask about other objects. Without them, asking is an error.
	Cluster judge.Cluster
	Objects judge.Objects
	// Fingerprints says which violations get one.
	Fingerprints judge.Fingerprints
	// TeamCluster, if set, stands in for Cluster for teams' rules.
	TeamCluster judge.Cluster

	// Namespace limits the scan to the objects in one namespace, which leaves out cluster-scoped ones.
	Namespace string
	// ExcludedNamespaces are left out with all that is in them.
	ExcludedNamespaces []string
	// Selector limits the scan to objects with matching labels.
	Selector labels.Selector
	// Kinds, unless it is empty, limits the scan to these.
	Kinds []schema.GroupVersionKind

	// PageSize is the most objects that one request asks for.
	PageSize int
	// QPS is the most requests a second.
	QPS float32
	// RuleTime is how long one rule may take in all. For the objects after that, its result is an error.
	RuleTime time.Duration
	// Rest makes the scan pause this many times as long as it has been judging.
	Rest int
}

// Ref names a stored object.
type Ref struct {
	Kind            schema.GroupVersionKind
	Namespace, Name string
	UID             types.UID
}

// Result is what one rule made of one object. It may be kept.
type Result struct {
	judge.Result
	Object Ref
	// Workload is set on a failure, error or used exception of an object that a workload controls. The result
	// then has only what the object's owners do not have, and stands for its siblings that have the same.
	Workload *Ref
}

// Progress is how far a scan has come.
type Progress struct {
	// Kind is being listed. It follows KindsDone others, of Kinds.
	Kind             schema.GroupVersionKind
	KindsDone, Kinds int
	// Objects counts those judged so far, of all kinds.
	Objects int
	// Folded counts the results that were left out because a workload's own result stands for them.
	Folded int
}

// Skipped is a rule that stored objects cannot be judged by.
type Skipped struct {
	Rule   *rule.Rule
	Reason string
}

// Unlisted is a kind that could not be listed to its end, so nothing says that it is clean.
type Unlisted struct {
	judge.Listing
	Err error
	// Grant is the RBAC rule that is missing, as YAML on one line. It is empty if the cause is another.
	Grant string
}

// Secret reports whether the kind is Secret, whose Grant must not be offered as routine advice.
func (u Unlisted) Secret() bool { return u.Kind.Group == "" && u.Kind.Kind == "Secret" }

// Sink receives what a scan finds, on the goroutine that called Scan. Any field may be nil.
type Sink struct {
	// Skipped is called before any object is listed.
	Skipped func(Skipped)
	// Result gets every outcome, passes too. An error ends the scan.
	Result   func(Result) error
	Unlisted func(Unlisted)
	// Progress is called before each kind, after each page and at the end.
	Progress func(Progress)
}

// Scanner judges a cluster's stored objects, each as if it were being created. It only reads, and holds one
// object at a time.
type Scanner struct {
	api     *api
	options ScanOptions
}

// NewScanner makes no request.
func NewScanner(config *rest.Config, o ScanOptions) (*Scanner, error) {
	if o.PageSize < 0 || o.QPS < 0 || o.RuleTime < 0 {
		return nil, fmt.Errorf("a scan's page size (%d), rate (%g) and time for a rule (%s) must not be negative", o.PageSize, o.QPS, o.RuleTime)
	}
	o.PageSize, o.QPS, o.RuleTime = cmp.Or(o.PageSize, DefaultPageSize), cmp.Or(o.QPS, DefaultQPS), cmp.Or(o.RuleTime, DefaultRuleTime)
	if o.Selector == nil {
		o.Selector = labels.Everything()
	}
	client, err := newAPI(config, o.QPS)
	if err != nil {
		return nil, err
	}
	return &Scanner{api: client, options: o}, nil
}

// scan is one pass over a cluster.
type scan struct {
	*Scanner
	set       *judge.Set
	sink      Sink
	judge     judge.Judge
	allowance *judge.Allowance
	now       time.Time
	ownership ownership
	owners    *owners
	progress  Progress
	// worked is the time spent judging since the last rest.
	worked time.Duration
	// stopped is the error that the sink gave.
	stopped error
}

// Scan judges every object that the set's rules match. The set's catalog must be the cluster's. It fails only
// if ctx ends or the sink does: a kind that cannot be read goes to the sink, and the scan goes on.
func (s *Scanner) Scan(ctx context.Context, set *judge.Set, sink Sink) error {
	for _, r := range set.AllRules() {
		if reason := judge.Unauditable(r, set.Catalog()); reason != "" && sink.Skipped != nil {
			sink.Skipped(Skipped{Rule: r, Reason: reason})
		}
	}
	listings := slices.DeleteFunc(set.Listings(), func(l judge.Listing) bool {
		return s.options.Namespace != "" && !l.Namespaced || len(s.options.Kinds) > 0 && !slices.Contains(s.options.Kinds, l.Kind)
	})
	slices.SortStableFunc(listings, func(a, b judge.Listing) int { return depth(a.Kind.GroupKind()) - depth(b.Kind.GroupKind()) })
	owners := newOwners(s.api, s.options.Cluster, s.options.Namespace)
	run := &scan{
		owners:  owners,
		Scanner: s, set: set, sink: sink, now: time.Now(), ownership: newOwnership(), progress: Progress{Kinds: len(listings)},
		judge:     judge.Judge{Identify: true, Fingerprints: s.options.Fingerprints, Cluster: owners, Objects: s.options.Objects, TeamCluster: lastNamespaceOf(s.options.TeamCluster)},
		allowance: judge.NewAllowance(set, s.options.RuleTime),
	}
	for i := range listings {
		if err := run.kind(ctx, &listings[i]); err != nil {
			return err
		}
		run.progress.KindsDone++
	}
	run.tellProgress()
	return nil
}

func (s *scan) tellProgress() {
	if s.sink.Progress != nil {
		s.sink.Progress(s.progress)
	}
}

func (s *scan) kind(ctx context.Context, l *judge.Listing) error {
	s.progress.Kind = l.Kind
	s.tellProgress()
	clear(s.owners.ahead)
	var err error
	for _, namespace := range s.namespacesOf(l) {
		if err = s.api.list(ctx, listRequest{
			resource: l.Resource(), namespace: namespace, selector: s.options.Selector.String(), pageSize: s.options.PageSize,
			item:     func(object value.Value) error { return s.object(ctx, l, object) },
			pageDone: s.tellProgress,
		}); err != nil {
			break
		}
	}
	switch {
	case s.stopped != nil || ctx.Err() != nil:
		return cmp.Or(s.stopped, ctx.Err())
	case err == nil:
		s.ownership.complete[l.Kind.GroupKind()] = l
	case apierrors.IsMethodNotSupported(err):
		// A resource that only takes requests stores nothing.
	case s.sink.Unlisted != nil:
		unlisted := Unlisted{Listing: *l, Err: err}
		if apierrors.IsForbidden(err) {
			unlisted.Grant = wording.Grant(l.Kind.Group, l.Plural, "list")
		}
		s.sink.Unlisted(unlisted)
	}
	return nil
}

// maxListedApart is the most teams whose namespaces are listed one by one, for a kind that only they judge.
const maxListedApart = 16

// namespacesOf returns where to list a kind. An empty name is the whole cluster.
func (s *scan) namespacesOf(l *judge.Listing) []string {
	if s.options.Namespace != "" || len(l.Rules) > 0 || len(l.Teams) > maxListedApart {
		return []string{s.options.Namespace}
	}
	return slices.Sorted(maps.Keys(l.Teams))
}

func (s *scan) object(ctx context.Context, l *judge.Listing, object value.Value) error {
	ref := refOf(l.Kind, object)
	if slices.Contains(s.options.ExcludedNamespaces, ref.Namespace) ||
		l.Kind.GroupKind() == kinds.Namespace && slices.Contains(s.options.ExcludedNamespaces, ref.Name) ||
		len(l.Rules) == 0 && l.Teams[ref.Namespace] == nil {
		return nil
	}
	s.progress.Objects++
	results := s.fold(ctx, ref, object, s.verdict(ctx, l, object))
	if ctx.Err() != nil {
		return ctx.Err()
	}
	for i := 0; i < len(results) && s.sink.Result != nil; i++ {
		if s.stopped = s.sink.Result(results[i]); s.stopped != nil {
			return s.stopped
		}
	}
	if s.worked >= stint && s.options.Rest > 0 {
		loop.Pause(ctx, s.worked*time.Duration(s.options.Rest))
		s.worked = 0
	}
	return nil
}

func (s *scan) verdict(ctx context.Context, l *judge.Listing, object value.Value) []judge.Result {
	start := time.Now()
	if !object.HasKey("kind") {
		// The items of a built-in kind's list do not repeat it.
		object = judge.WithKind(object, l.Kind)
	}
	request := judge.Simulation{Operation: v1alpha1.OperationCreate, Object: object, Now: s.now}.Request(s.set.Catalog())
	ctx, cancel := context.WithTimeout(ctx, objectTimeout)
	defer cancel()
	results := slices.Clone(s.judge.JudgeStored(ctx, s.set, l, &request, s.allowance).Results)
	s.worked += time.Since(start)
	return results
}

func refOf(kind schema.GroupVersionKind, object value.Value) Ref {
	text := func(field string) string { return strings.Clone(object.Path("metadata", field).Str()) }
	return Ref{Kind: kind, Namespace: text("namespace"), Name: text("name"), UID: types.UID(text("uid"))}
}
