package cli

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"k8s.io/apimachinery/pkg/runtime/schema"

	"proviso.dev/proviso/api/v1alpha1"
	"proviso.dev/proviso/internal/expr/diag"
	"proviso.dev/proviso/internal/judge"
	"proviso.dev/proviso/internal/manifest"
	"proviso.dev/proviso/internal/offline"
	"proviso.dev/proviso/internal/report"
	"proviso.dev/proviso/internal/rule"
)

// oldObjects follows what becomes of the objects of --old, since one that matches nothing turns an update into a
// creation in silence.
type oldObjects struct {
	paths []oldPath
	// byName has the objects by their kind's name and their own.
	byName map[[2]string][]*oldObject
	// errs and refused wait until it is known which kinds matter.
	errs    []*manifest.Error
	refused []refusedObject
}

type oldPath struct {
	name    string
	objects []*oldObject
}

type oldObject struct {
	*manifest.Document
	matched bool
	// namesake is a manifest that was taken for a new object, and differs only in its namespace or its group.
	namesake *judgedObject
}

type refusedObject struct {
	*manifest.Document
	err error
}

func (r *run) readOld(paths []string) *oldObjects {
	old := &oldObjects{byName: map[[2]string][]*oldObject{}}
	for _, name := range paths {
		path := oldPath{name: name}
		for read := range r.manifests([]string{name}).parsed() {
			r.unread(nil, read.Skipped)
			old.errs = append(old.errs, read.Errors...)
			for _, d := range read.Documents {
				if err := r.builder.AddOld(d.Object); err != nil {
					old.refused = append(old.refused, refusedObject{d, err})
					continue
				}
				object, key := &oldObject{Document: d}, [2]string{d.Kind, d.Name}
				path.objects, old.byName[key] = append(path.objects, object), append(old.byName[key], object)
			}
		}
		old.paths = append(old.paths, path)
	}
	return old
}

// tellUnusableOld reports the old objects that cannot be used, as errors if their kinds matter.
func (r *run) tellUnusableOld(ctx context.Context, old *oldObjects, j *fileJudge) {
	for _, err := range old.errs {
		if object, ours := j.unread(ctx, err); ours {
			r.unread([]*manifest.Error{err}, nil)
		} else {
			r.out.PassedOver(object.at, cmp.Or(object.passedOver, unrendered))
		}
	}
	for _, d := range old.refused {
		if j.neverJudged(d.Document) == "" && j.concern.Matters(d.APIVersion, d.Kind, d.Object) {
			r.unusable(d.Where(), diag.InvalidObject, d.err.Error())
		} else {
			r.out.PassedOver(d.Where(), unwanted(d.Kind, d.err.Error()))
		}
	}
}

// meet notes the old objects that a manifest matches, or nearly does.
func (old *oldObjects) meet(o *judgedObject, defaultNamespace string) {
	for _, candidate := range old.byName[[2]string{o.kind.Kind, o.name}] {
		same := judge.KindOf(candidate.Object).Group == o.kind.Group && (o.namespace == "" || o.namespace == cmp.Or(candidate.Namespace, defaultNamespace))
		if same {
			candidate.matched = true
		} else if o.operation == v1alpha1.OperationCreate && candidate.namesake == nil {
			namesake := *o
			namesake.results, candidate.namesake = nil, &namesake
		}
	}
}

// tellUnmatched warns of each near miss that the default namespace explains, and of each path that matched nothing.
// Other old objects may simply have been deleted, or be there for lookups.
func (r *run) tellUnmatched(old *oldObjects, j *fileJudge, options offline.Options) {
	for _, path := range old.paths {
		cause, explained := "no manifest has the kind, namespace and name of an object in it", false
		if len(path.objects) == 0 {
			cause = "it holds no objects"
		}
		for _, o := range path.objects {
			kind, near := judge.KindOf(o.Object).GroupKind(), o.namesake
			switch {
			case o.matched && options.Operation == v1alpha1.OperationCreate:
				cause = "--operation CREATE makes every object a new one"
			case o.matched, near == nil && (offline.Informs(o.Object) || j.looksUp(kind)):
				explained = true
			case near == nil:
			case near.kind.Group != kind.Group:
				cause = fmt.Sprintf("its %s is a %s, and the one at %s is a %s", o.Name, kind, near.at, near.kind)
			case near.hasNamespace && o.Namespace != "":
				cause = fmt.Sprintf("its %s %s is in the namespace %s, and the one at %s is in %s", o.Kind, o.Name, o.Namespace, near.at, near.namespace)
			case j.concern.Takes(kind):
				explained = true
				r.out.Escaped(o.Where(), diag.New(diag.NothingJudged, nil,
					"this old %s %s is in the namespace %s and the one at %s is in %s, so that one is judged as new; give -n %s",
					o.Kind, o.Name, cmp.Or(o.Namespace, options.Namespace), near.at, near.namespace, cmp.Or(o.Namespace, near.namespace)))
			}
		}
		if !explained {
			r.out.Problem(report.Position{}, diag.New(diag.NothingJudged, nil, "--old %s matched nothing: %s", path.name, cause).AsWarning())
		}
	}
}

func (j *fileJudge) looksUp(kind schema.GroupKind) bool {
	return slices.ContainsFunc(j.set.Lookups(), func(l rule.Lookup) bool { return l.Kind.GroupKind() == kind })
}
