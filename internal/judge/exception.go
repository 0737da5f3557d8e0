package judge

import (
	"slices"

	"proviso.dev/proviso/api/v1alpha1"
	"proviso.dev/proviso/internal/expr/value"
	"proviso.dev/proviso/internal/glob"
	"proviso.dev/proviso/internal/rule"
	"proviso.dev/proviso/internal/wording"
)

// Exceptions are the ValidationExceptions of one namespace. They are immutable.
type Exceptions struct {
	// whole and byImage are by the name of a rule.
	whole, byImage map[string][]*v1alpha1.Exception
	names          map[*v1alpha1.Exception]string
}

// NewExceptions indexes the exceptions of one namespace, which must not change afterwards.
func NewExceptions(objects []*v1alpha1.ValidationException) *Exceptions {
	all := &Exceptions{map[string][]*v1alpha1.Exception{}, map[string][]*v1alpha1.Exception{}, map[*v1alpha1.Exception]string{}}
	for _, object := range objects {
		s, into := &object.Spec, all.whole
		e := &v1alpha1.Exception{Names: s.Names, Users: s.Users, Groups: s.Groups, Images: s.Images, Reason: s.Reason, Expires: s.Expires}
		if all.names[e] = object.Name; len(s.Images) > 0 {
			into = all.byImage
		}
		for _, name := range s.Rules {
			into[name] = append(into[name], e)
		}
	}
	return all
}

// NewExceptionsByNamespace indexes the exceptions of any namespaces.
func NewExceptionsByNamespace(objects []*v1alpha1.ValidationException) map[string]*Exceptions {
	grouped, indexed := map[string][]*v1alpha1.ValidationException{}, map[string]*Exceptions{}
	for _, object := range objects {
		grouped[object.Namespace] = append(grouped[object.Namespace], object)
	}
	for namespace, own := range grouped {
		indexed[namespace] = NewExceptions(own)
	}
	return indexed
}

// WithExceptions returns the set's rules with other ValidationExceptions, by namespace. It indexes nothing again.
func (s *Set) WithExceptions(exceptions map[string]*Exceptions) *Set {
	with := *s
	with.exceptions = exceptions
	return &with
}

// exceptionsOf returns a rule's own exceptions, and then those of the request's namespace that it honours. Those excuse
// neither the Namespace itself, which is not their author's, nor Proviso's own kinds, such as the next exception.
func (j *Judge) exceptionsOf(r *rule.Rule) (whole, byImage []*v1alpha1.Exception) {
	if !r.HonoursExternal || j.aboutNamespace() || j.request.Resource.Group == v1alpha1.Group {
		return r.Exceptions, r.ImageExceptions
	}
	external := j.set.exceptions[j.request.Namespace]
	if external == nil {
		return r.Exceptions, r.ImageExceptions
	}
	return slices.Concat(r.Exceptions, external.whole[r.Name()]), slices.Concat(r.ImageExceptions, external.byImage[r.Name()])
}

func namesObjects(e *v1alpha1.Exception) bool { return len(e.Names) > 0 }

// excuse turns a result with violations or errors into a skip, if an exception covers the request.
func (j *Judge) excuse(result *Result) bool { return j.excuseAs(result, j.request.ObjectName()) }

func (j *Judge) excuseAs(result *Result, name string) bool {
	whole, _ := j.exceptionsOf(result.Rule)
	for _, e := range whole {
		if j.covers(e, name) {
			j.skipFor(result, e)
			return true
		}
	}
	return false
}

func (j *Judge) skipFor(result *Result, e *v1alpha1.Exception) {
	result.skip("excepted: " + wording.OneLine(e.Reason, maxMessageShown))
	result.Exception = e
	if external := j.set.exceptions[j.request.Namespace]; external != nil && external.names[e] != "" {
		result.Reason += " (" + v1alpha1.ExceptionKind + " " + external.names[e] + ")"
	}
}

func (j *Judge) covers(e *v1alpha1.Exception, name string) bool {
	user := j.request.Attributes.Field("userInfo")
	inGroup := func(group value.Value) bool { return fits(e.Groups, group.Str()) }
	return fits(e.Namespaces, requested{j}.NamespaceName()) && fits(e.Names, name) &&
		fits(e.Users, user.Field("username").Str()) &&
		(len(e.Groups) == 0 || slices.ContainsFunc(user.Field("groups").Items(), inGroup)) &&
		(e.Expires == nil || j.now().Before(e.Expires.Time))
}

// fits reports whether no globs are given or one matches. What a request lacks matches not even *.
func fits(globs []string, name string) bool {
	return len(globs) == 0 || name != "" && glob.MatchAny(globs, name)
}
