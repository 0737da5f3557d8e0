package cli

import (
	"context"
	"errors"
	"fmt"
	"path"

	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/client-go/dynamic"

	"proviso.dev/proviso/api/v1alpha1"
	"proviso.dev/proviso/internal/expr/diag"
	"proviso.dev/proviso/internal/kinds"
	"proviso.dev/proviso/internal/rule"
	"proviso.dev/proviso/internal/schema/live"
	"proviso.dev/proviso/internal/vet"
)

// reviewedRules returns the rules that this cluster would accept, and reports the others.
func (s *scan) reviewedRules(ctx context.Context, files []ruleFile, catalog *kinds.Catalog) ([]*rule.Rule, error) {
	schemas, err := live.NewCluster(s.config)
	if err != nil {
		return nil, err
	}
	env := vet.Env{Catalog: catalog, ExcludedNamespaces: s.options.ExcludedNamespaces, Schemas: schemas.View(catalog)}
	var usable []*rule.Rule
	for reviewed := range s.review(ctx, files, env) {
		if s.usable(reviewed) {
			usable = append(usable, reviewed.rule)
		}
	}
	return usable, nil
}

// installedRules returns the stored rules that compile, and reports the others. They are not reviewed again,
// since the webhook enforces them whatever a review would say.
func (s *scan) installedRules(ctx context.Context) ([]*rule.Rule, error) {
	client, err := dynamic.NewForConfig(s.config)
	if err != nil {
		return nil, err
	}
	const otherwise = "name rule files with -r, or a pack with --pack"
	stored, err := client.Resource(v1alpha1.GroupVersion.WithResource("validationrules")).List(ctx, metav1.ListOptions{})
	switch {
	case apierrors.IsNotFound(err):
		return nil, errors.New("there are no rules, since Proviso is not installed in this cluster; " + otherwise)
	case err != nil:
		return nil, fmt.Errorf("cannot list the installed rules: %w; instead, %s", err, otherwise)
	}
	ofTeams, err := s.installedTeamRules(ctx)
	if err != nil {
		return nil, err
	}
	if stored.Items = append(stored.Items, ofTeams...); len(stored.Items) == 0 {
		return nil, errors.New("the cluster has no ValidationRules; " + otherwise)
	}
	var usable []*rule.Rule
	for _, item := range stored.Items {
		if compiled, err := compileStored(item); err != nil {
			problem := diag.New(diag.UnusableRule, nil, "the installed rule %s %v", path.Join(item.GetNamespace(), item.GetName()), err)
			if item.GetNamespace() != s.options.Namespace && item.GetNamespace() != "" {
				// One team's mistake must not fail the scan of a whole cluster.
				problem.AsWarning()
			}
			s.problem(problem)
		} else {
			usable = append(usable, compiled)
		}
	}
	return usable, nil
}

func compileStored(item unstructured.Unstructured) (*rule.Rule, error) {
	source := &v1alpha1.ValidationRule{ObjectMeta: metav1.ObjectMeta{Name: item.GetName(), Namespace: item.GetNamespace()}}
	source.Kind = item.GetKind()
	spec, _ := item.Object["spec"].(map[string]any)
	// A field that only a later release knows could change the judgement.
	if err := runtime.DefaultUnstructuredConverter.FromUnstructuredWithValidation(spec, &source.Spec, true); err != nil {
		return nil, fmt.Errorf("cannot be read by this version of proviso: %w", err)
	}
	compiled := rule.Compile(source)
	if problems := compiled.Problems(); len(problems) > 0 {
		return nil, fmt.Errorf("does not compile: %s", problems[0].Summary())
	}
	return compiled, nil
}
