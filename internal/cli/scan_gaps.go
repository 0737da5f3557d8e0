package cli

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime/schema"
	"k8s.io/client-go/metadata"

	"proviso.dev/proviso/internal/audit"
	"proviso.dev/proviso/internal/cluster"
	"proviso.dev/proviso/internal/expr/diag"
	"proviso.dev/proviso/internal/judge"
	"proviso.dev/proviso/internal/kinds"
	"proviso.dev/proviso/internal/report"
	"proviso.dev/proviso/internal/rule"
)

// requireNamespace keeps a misspelled namespace from passing for a clean one. A user who may not read it
// gets the benefit of the doubt.
func (s *scan) requireNamespace(ctx context.Context) error {
	if s.options.Namespace == "" {
		return nil
	}
	client, err := metadata.NewForConfig(s.config)
	if err != nil {
		return err
	}
	if _, err := client.Resource(cluster.NamespaceLookup.Resource()).Get(ctx, s.options.Namespace, metav1.GetOptions{}); apierrors.IsNotFound(err) {
		return fmt.Errorf("the cluster has no namespace %q", s.options.Namespace)
	}
	return nil
}

// undiscovered reports each API group that did not say what it serves, if a rule could match some of that.
func (s *scan) undiscovered(set *judge.Set, failed map[string]error) {
	for _, group := range slices.Sorted(maps.Keys(failed)) {
		// Discovery reads a CRD only for its scale subresource, of which a scan has no need.
		if status, ok := errors.AsType[*apierrors.StatusError](failed[group]); ok &&
			status.ErrStatus.Details != nil && status.ErrStatus.Details.Kind == "customresourcedefinitions" {
			continue
		}
		if slices.ContainsFunc(set.AllRules(), func(r *rule.Rule) bool { return reaches(r, group) }) {
			s.unusable(report.Position{}, diag.UnreadableObjects, fmt.Sprintf("cannot discover the API group %s, so its objects may be left out: %v", group, failed[group]))
		}
	}
}

func reaches(r *rule.Rule, group string) bool {
	return slices.ContainsFunc(r.Match.Selections, func(s rule.Selection) bool { return s.Group == group || s.Group == kinds.Any })
}

// salvage scans, one namespace at a time, the kinds that the user may not list in all at once. It returns the
// namespaces in which each was listed.
func (s *scan) salvage(ctx context.Context, set *judge.Set, unlisted []audit.Unlisted) (map[schema.GroupVersionKind][]string, error) {
	options := s.options
	for _, u := range unlisted {
		if u.Namespaced && apierrors.IsForbidden(u.Err) {
			options.Kinds = append(options.Kinds, u.Kind)
		}
	}
	if options.Namespace != "" || len(options.Kinds) == 0 {
		return nil, nil
	}
	listed := map[schema.GroupVersionKind][]string{}
	for _, options.Namespace = range s.namespacesToTry(ctx) {
		missed, err := s.pass(ctx, set, options)
		if err != nil {
			return listed, err
		}
		for _, kind := range options.Kinds {
			if !slices.ContainsFunc(missed, func(u audit.Unlisted) bool { return u.Kind == kind }) {
				listed[kind] = append(listed[kind], options.Namespace)
			}
		}
	}
	return listed, nil
}

// namespacesToTry gives those that are not excluded: of all if the user may list them, else of the context's.
func (s *scan) namespacesToTry(ctx context.Context) []string {
	names := []string{s.home}
	if all, err := s.related.listings.List(ctx, cluster.NamespaceLookup, nil, ""); err == nil {
		names = nil
		for _, namespace := range all.Array().Items() {
			names = append(names, namespace.Path("metadata", "name").Str())
		}
	}
	return slices.DeleteFunc(names, func(name string) bool { return slices.Contains(s.options.ExcludedNamespaces, name) })
}

func unlistedProblem(u audit.Unlisted, listedIn []string) *diag.Diagnostic {
	var rules []string
	for _, r := range u.AllRules() {
		rules = append(rules, r.Name())
	}
	p := diag.New(diag.UnreadableObjects, nil, "cannot list %s: %v", u.Resource().GroupResource(), u.Err)
	p.Details = []string{"needed by " + listNames(rules)}
	if len(listedIn) > 0 {
		p.Details = append(p.Details, "judged only in "+listNames(listedIn))
	}
	if u.Grant != "" && u.Secret() {
		p.Details = append(p.Details, "Secrets are usually withheld on purpose, since listing them reveals their data")
	} else if u.Grant != "" {
		p.Details = append(p.Details, "the missing grant is "+u.Grant)
	}
	return p
}

func listNames(names []string) string {
	const most = 20
	if len(names) > most {
		return fmt.Sprintf("%s and %d more", strings.Join(names[:most], ", "), len(names)-most)
	}
	return strings.Join(names, ", ")
}
