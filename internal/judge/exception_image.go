package judge

import (
	"slices"
	"strings"

	"proviso.dev/proviso/api/v1alpha1"
	"proviso.dev/proviso/internal/expr"
	"proviso.dev/proviso/internal/expr/value"
	"proviso.dev/proviso/internal/kinds"
	"proviso.dev/proviso/internal/rule"
)

// imageExcuses is what a rule's exceptions by image make of a request. It is worked out at the first violation.
type imageExcuses struct {
	known bool
	// covering are those that hold for the request, and used is one that has excused a violation.
	covering []*v1alpha1.Exception
	used     *v1alpha1.Exception
}

// excusesImages reports whether some exception by image holds for the request, under its own name or an owner's.
func (j *Judge) excusesImages(r *rule.Rule, v *view, limits expr.Limits) (excuses, within bool) {
	if v == &j.trimmed {
		return false, true
	}
	if j.byImage.known {
		return len(j.byImage.covering) > 0, true
	}
	j.byImage, within = imageExcuses{known: true}, true
	_, all := j.exceptionsOf(r)
	if !kinds.IsWorkload(v.kind) || len(all) == 0 {
		return false, true
	}
	names := []string{j.request.ObjectName()}
	if kinds.IsMade(v.kind) && j.request.Subresource == "" && (j.stored || j.byController()) && slices.ContainsFunc(all, namesObjects) {
		var owners []owner
		owners, within = j.judgedOwners(r, limits)
		for _, o := range owners {
			names = append(names, o.Name)
		}
	}
	for _, e := range all {
		if slices.ContainsFunc(names, func(name string) bool { return j.covers(e, name) }) {
			j.byImage.covering = append(j.byImage.covering, e)
		}
	}
	return len(j.byImage.covering) > 0, within
}

// excusing returns the first exception that names a container's image, or nil.
func excusing(exceptions []*v1alpha1.Exception, container value.Value) *v1alpha1.Exception {
	for _, e := range exceptions {
		if fits(e.Images, container.Field("image").Str()) {
			return e
		}
	}
	return nil
}

// containerAt returns the container that a field of the object is in, or null, and a positive number that no other
// container has.
func (v *view) containerAt(field value.Path) (container value.Value, number int) {
	pod, _ := kinds.PodPath(v.kind)
	n := len(pod)
	if len(field) < n+3 || !field.HasPrefix(value.PathOf(pod...).Field("spec")) {
		return value.Value{}, 0
	}
	list, at := slices.Index(kinds.ContainerLists[:], field[n+1].Key), field[n+2].Index
	if items := v.object.Path(pod...).Path("spec", field[n+1].Key).Items(); list >= 0 && at >= 0 && at < len(items) {
		return items[at], 1 + list + at*len(kinds.ContainerLists)
	}
	return value.Value{}, 0
}

// unforgiveSwapped takes forgiveness back from a container that has left an excused image. Its violation was never
// admitted as such, and otherwise any image could take over what the exception let in. A team can delete its own
// exception, so under a rule that honours those, any image may have been excused.
func (j *Judge) unforgiveSwapped(result *Result, v *view, violations []Violation) {
	_, all := j.exceptionsOf(result.Rule)
	if len(all) == 0 && !result.Rule.HonoursExternal {
		return
	}
	pod, _ := kinds.PodPath(v.kind)
	repositories := map[string]string{}
	left := map[string][]*v1alpha1.Exception{}
	for _, list := range kinds.ContainerLists {
		for _, old := range v.oldObject.Path(pod...).Path("spec", list).Items() {
			repositories[old.Field("name").Str()] = repositoryOf(old)
			for i, e := range all {
				if name := old.Field("name").Str(); excusing(all[i:i+1], old) != nil {
					left[name] = append(left[name], e)
				}
			}
		}
	}
	swapped := func(container value.Value) bool {
		had := left[container.Field("name").Str()]
		if len(had) > 0 {
			return excusing(had, container) == nil
		}
		was, existed := repositories[container.Field("name").Str()]
		return result.Rule.HonoursExternal && existed && was != repositoryOf(container)
	}
	anySwapped := slices.ContainsFunc(kinds.ContainerLists[:], func(list string) bool {
		return slices.ContainsFunc(v.object.Path(pod...).Path("spec", list).Items(), swapped)
	})
	for i := range violations {
		violation := &violations[i]
		// A field that is not listed may be in such a container too.
		if anySwapped && violation.Existing && (violation.MoreFields > 0 ||
			slices.ContainsFunc(violation.Fields, func(f Field) bool { container, _ := v.containerAt(f.Steps); return swapped(container) })) {
			violation.Action, violation.Existing = result.Action(), false
			violation.note("this was allowed only for the container's former image")
		}
	}
}

// repositoryOf is a container's image as it is spelled, without its tag and digest.
func repositoryOf(container value.Value) string {
	image, _, _ := strings.Cut(container.Field("image").Str(), "@")
	if at := strings.LastIndexAny(image, ":/"); at >= 0 && image[at] == ':' {
		return image[:at]
	}
	return image
}
