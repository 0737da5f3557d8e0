package cli

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"proviso.dev/proviso/api/v1alpha1"
	"proviso.dev/proviso/internal/audit"
	"proviso.dev/proviso/internal/cluster"
	"proviso.dev/proviso/internal/expr/diag"
	"proviso.dev/proviso/internal/judge"
	"proviso.dev/proviso/internal/report"
	"proviso.dev/proviso/internal/rule"
	"proviso.dev/proviso/internal/vet"
)

// scanRuleTime lifts the audit's limit on a rule, which protects a server. A user can interrupt a scan.
const scanRuleTime = 24 * time.Hour

// scan is one call of proviso scan.
type scan struct {
	*run
	connection
	options audit.ScanOptions
	related *related
	// excludedGiven is set if the user has named the excluded namespaces.
	excludedGiven bool

	// mu guards doing, and within patiently the report too.
	mu    sync.Mutex
	doing string
}

// cluster reports all that it can. It returns what kept it from going on.
func (s *scan) cluster(ctx context.Context, rulePaths []string) error {
	var files []ruleFile
	if len(rulePaths)+len(s.packed) > 0 {
		if files = withoutSkipped(s.run, s.readRules(rulePaths), ruleFile.name); len(files) == 0 {
			return nil
		}
	}
	var found cluster.Discovery
	var rules []*rule.Rule
	err := s.patiently("waiting for "+s.config.Host, func() (err error) {
		if found, err = cluster.Discover(ctx, s.config); err != nil {
			return err
		}
		if err := s.learnExcluded(ctx); err != nil {
			return err
		}
		if err := s.requireNamespace(ctx); err != nil || len(files) > 0 {
			return err
		}
		rules, err = s.installedRules(ctx)
		return err
	})
	if err == nil && len(files) > 0 {
		rules, err = s.reviewedRules(ctx, files, found.Catalog)
	}
	if len(files) == 0 {
		rules = withoutSkipped(s.run, rules, (*rule.Rule).Name)
	}
	if err != nil || len(rules) == 0 {
		return err
	}
	if err := s.addInstalledExceptions(ctx, rules); err != nil {
		return err
	}
	set := s.newSet(rules, vet.Env{Catalog: found.Catalog, ExcludedNamespaces: s.options.ExcludedNamespaces})
	s.undiscovered(set, found.Failed)
	if !s.announce(set) {
		return errors.New("no rule can judge stored objects, so nothing was scanned")
	}
	if err := s.patiently("starting", func() error { return s.judgeAll(ctx, set) }); err != nil {
		return err
	}
	if summary := s.out.Summary(); summary.Objects+summary.Unusable == 0 {
		s.out.Escaped(report.Position{}, diag.New(diag.EmptyInput, nil, "no object of the rules' kinds is within the scan"))
	}
	return nil
}

// announce records the rules, and a result for each that cannot be used on stored objects. It reports whether
// any can.
func (s *scan) announce(set *judge.Set) (usable bool) {
	for _, r := range set.AllRules() {
		s.out.Rule(r.Source())
		reason := judge.Unauditable(r, set.Catalog())
		if reason == "" {
			usable = true
			continue
		}
		s.out.Result(s.accepted(&report.Result{
			APIVersion: v1alpha1.GroupVersion.String(), Kind: v1alpha1.Kind, Name: r.Name(), Rule: r.Name(),
			Action: r.Action(), Severity: r.Source().Spec.Severity, Outcome: report.Skip, Unjudged: true, Reason: reason,
		}))
	}
	return usable
}

func (s *scan) judgeAll(ctx context.Context, set *judge.Set) (err error) {
	if s.related, err = newRelated(s.config); err != nil {
		return err
	}
	s.options.Cluster, s.options.Objects = s.related, s.related
	unlisted, err := s.pass(ctx, set, s.options)
	if err != nil {
		return err
	}
	salvaged, err := s.salvage(ctx, set, unlisted)
	for _, u := range unlisted {
		s.problem(unlistedProblem(u, salvaged[u.Kind]))
	}
	for _, p := range s.related.problems() {
		s.problem(p)
	}
	return err
}

// pass runs one scanner into the report, and returns the kinds that it could not list.
func (s *scan) pass(ctx context.Context, set *judge.Set, options audit.ScanOptions) (unlisted []audit.Unlisted, err error) {
	scanner, err := audit.NewScanner(s.config, options)
	if err != nil {
		return nil, err
	}
	var (
		current audit.Ref
		results []report.Result
		last    audit.Progress
	)
	flush := func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		if len(results) > 0 {
			s.object(results)
		}
		results = results[:0]
	}
	err = scanner.Scan(ctx, set, audit.Sink{
		Result: func(r audit.Result) error {
			if r.Object != current {
				flush()
			}
			current, results = r.Object, append(results, storedResult(r))
			s.mu.Lock()
			defer s.mu.Unlock()
			return s.out.Err()
		},
		Unlisted: func(u audit.Unlisted) { unlisted = append(unlisted, u) },
		Progress: func(p audit.Progress) {
			flush()
			s.mu.Lock()
			defer s.mu.Unlock()
			s.out.Folded(p.Folded - last.Folded)
			s.doing, last = fmt.Sprintf("listing %s, kind %d of %d", p.Kind.Kind, min(p.KindsDone+1, p.Kinds), p.Kinds), p
			if options.Namespace != "" {
				s.doing += ", in " + options.Namespace
			}
		},
	})
	return unlisted, err
}

// storedResult does not hold against an object what the user was unable to read.
func storedResult(r audit.Result) report.Result {
	o := r.Object
	object := report.Result{APIVersion: o.Kind.GroupVersion().String(), Kind: o.Kind.Kind, Namespace: o.Namespace, Name: o.Name}
	if r.Workload != nil {
		object.Workload = report.Workload{Kind: r.Workload.Kind.Kind, Name: r.Workload.Name}
	}
	unread := func(v judge.Violation) bool { return errors.Is(v.Err, errUnread) }
	if at := slices.IndexFunc(r.Violations, unread); at >= 0 {
		reason := r.Violations[at].Message
		if r.Violations = slices.DeleteFunc(slices.Clone(r.Violations), unread); len(r.Violations) == 0 && r.Outcome == judge.Error {
			object.Unjudged, r.Outcome, r.Reason, r.More = true, judge.Skip, reason, 0
		}
	}
	return report.Judged(object, &r.Result, nil)
}

// patiently does some work, and says at intervals what it is doing even while a request hangs. The work must
// hold mu to use the report.
func (s *scan) patiently(doing string, work func() error) error {
	s.doing = doing
	done := make(chan error, 1)
	go func() { done <- work() }()
	for {
		select {
		case err := <-done:
			return err
		case <-time.After(time.Until(s.nextProgress)):
			s.nextProgress = s.now().Add(progressInterval)
			s.mu.Lock()
			s.out.Note("progress", fmt.Sprintf("%d objects judged; %s", s.out.Summary().Objects, s.doing))
			s.mu.Unlock()
		}
	}
}

// problem is for work within patiently.
func (s *scan) problem(p *diag.Diagnostic) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.out.Problem(report.Position{}, p)
}
