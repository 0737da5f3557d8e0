package webhook

import (
	"net/http"
	"strings"

	"proviso.dev/proviso/api/v1alpha1"
	"proviso.dev/proviso/internal/judge"
)

// Role tells apart the two calls that a precheck can make for one request. Both get the whole answer, and one of
// them counts and logs the objections.
type Role string

const (
	// RoleAlone is for an entry that shares its requests with no other.
	RoleAlone Role = ""
	// RoleSelected is for one that fails closed in namespaces with certain labels.
	RoleSelected Role = "selected"
	// RoleAdvice is for the one beside it that gets, in any namespace, what the other rules might object to.
	RoleAdvice Role = "advice"
)

// After returns the segment of a path that names a revision and the role.
func (r Role) After(revision string) string {
	if r == RoleAlone {
		return revision
	}
	return revision + "." + string(r)
}

func revisionAndRole(in *http.Request) (string, Role) {
	revision, role, _ := strings.Cut(in.PathValue(revisionWildcard), ".")
	return revision, Role(role)
}

// records reports whether this call is the one to count and log a verdict.
func (r Role) records(verdict judge.Verdict) bool {
	if r == RoleAlone {
		return true
	}
	var blocked, advised bool
	for i := range verdict.Results {
		if result := &verdict.Results[i]; result.Outcome >= judge.Error {
			blocked = blocked || result.Rule.Blocking() && result.Has(v1alpha1.ActionDeny)
			advised = advised || !result.Rule.AlwaysDenies()
		}
	}
	if r == RoleAdvice {
		return !blocked
	}
	return blocked || !advised
}
