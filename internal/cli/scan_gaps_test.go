package cli

import (
	"testing"

	"proviso.dev/proviso/api/v1alpha1"
	"proviso.dev/proviso/internal/kinds"
	"proviso.dev/proviso/internal/rule"
)

func TestARuleReachesTheGroupsOfAllItsKinds(t *testing.T) {
	if err := kinds.SetCustomWorkloads([]string{"Rollout.argoproj.io"}); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = kinds.SetCustomWorkloads(nil) })
	for _, c := range []struct {
		match v1alpha1.Match
		group string
		want  bool
	}{
		{v1alpha1.Match{Workloads: true}, "batch", true},
		{v1alpha1.Match{Workloads: true}, "argoproj.io", true},
		{v1alpha1.Match{Workloads: true}, "example.com", false},
		{v1alpha1.Match{Kinds: []string{"Deployment"}}, "apps", true},
		{v1alpha1.Match{Kinds: []string{"Deployment"}}, "argoproj.io", false},
		{v1alpha1.Match{Kinds: []string{"*"}}, "example.com", true},
	} {
		r := rule.Compile(&v1alpha1.ValidationRule{Spec: v1alpha1.ValidationRuleSpec{Match: c.match}})
		if got := reaches(r, c.group); got != c.want {
			t.Errorf("%+v reaches %s: %t, want %t", c.match, c.group, got, c.want)
		}
	}
}
