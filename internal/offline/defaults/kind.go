package defaults

import (
	"cmp"
	"fmt"
	"strings"

	"k8s.io/apimachinery/pkg/runtime/schema"

	"proviso.dev/proviso/internal/expr/diag"
	"proviso.dev/proviso/internal/expr/value"
	"proviso.dev/proviso/internal/kinds"
	"proviso.dev/proviso/internal/spelling"
)

// UnknownKind says what is wrong with a kind that is neither built in nor defined. One that is close to a
// built-in kind is an error, since no rule on that kind would see it. Any other in a built-in group is a
// warning, since another release may serve it. A custom resource is neither.
func UnknownKind(kind schema.GroupVersionKind) (errs, warnings []*diag.Diagnostic) {
	// A custom resource's group has a dot in it.
	reserved := !strings.Contains(kind.Group, ".")
	var siblings []string
	var near string
	var elsewhere *kinds.Resource
	for _, r := range kinds.Builtin().All() {
		named := strings.EqualFold(kind.Kind, r.Kind) || strings.EqualFold(kind.Kind, r.Plural)
		if r.Group == kind.Group {
			if siblings = append(siblings, r.Kind); named {
				near = r.Kind
			}
		} else if named && elsewhere == nil {
			elsewhere = &r
		}
	}
	if !reserved && len(siblings) == 0 {
		return nil, nil
	}
	say := func(advice string) []*diag.Diagnostic {
		return []*diag.Diagnostic{diag.New(diag.UnknownKind, value.PathOf("kind"), "%s has no kind %s%s", kind.GroupVersion(), kind.Kind, advice)}
	}
	if near == "" && elsewhere != nil {
		return say(fmt.Sprintf("; did you mean %s of %s?", elsewhere.Kind, schema.GroupVersion{Group: elsewhere.Group, Version: elsewhere.Versions[0]})), nil
	}
	if near = cmp.Or(near, spelling.Nearest(kind.Kind, siblings)); near != "" {
		return say("; did you mean " + near + "?"), nil
	}
	return nil, []*diag.Diagnostic{say(" by default in Kubernetes " + release)[0].AsWarning()}
}
