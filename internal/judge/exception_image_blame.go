package judge

import (
	"slices"

	"proviso.dev/proviso/api/v1alpha1"
	"proviso.dev/proviso/internal/expr"
	"proviso.dev/proviso/internal/expr/value"
	"proviso.dev/proviso/internal/kinds"
	"proviso.dev/proviso/internal/rule"
)

// A violation is only an excused container's if all of this holds:
//
//  1. Each way in which it comes about rests on a field of one excused container, and on no other container.
//  2. It is still there once the other containers are left out, so it does not follow from a position.
//  3. Leaving out the excused containers instead uncovers no other violation.

const notItsAlone = "an exception by image does not excuse this, because it is not that container's alone"

// excuseByImage drops those of a condition's violations that are only excused containers'. They are the report's
// failures, start at first in the result, and have been forgiven already where they can be. It reports false at a limit.
func (j *Judge) excuseByImage(r *route, v *view, c *rule.Condition, report *expr.Report, result *Result, first int, limits expr.Limits) (within bool) {
	excuses := map[expr.Party]*v1alpha1.Exception{}
	blames, within := j.blames(r.rule, v, c, report, excuses)
	violations := result.Violations[first:]
	// Those in partly have a way that is an excused container's own, and another that is some other container's.
	var own, partly []int
	standing := tally{failures: report.More}
	for i, b := range blames {
		switch separable := b.Suspect > 0 && !b.Jointly; {
		case separable && b.Always:
			own = append(own, i)
			continue
		case separable && !violations[i].Existing && violations[i].Err == nil && testsContainersApart(c.Tree):
			partly = append(partly, i)
		case b.Suspect > 0 && b.Jointly && !violations[i].Existing:
			violations[i].note(notItsAlone)
		}
		standing.add(violations[i])
	}
	if len(own)+len(partly) == 0 {
		return within
	}
	j.trim(r.rule, v, true, limits)
	alone := c.Explain(&j.trimmed.machine, 0)
	rest, within := j.judgeWithoutExcused(r, v, c, result, limits)
	if within = within && !alone.Incomplete; !within {
		return false
	}
	if len(alone.Failures)+alone.More < len(own)+len(partly) || rest.failures > standing.failures || rest.errors > standing.errors {
		for _, i := range own {
			violations[i].note(notItsAlone)
		}
		return true
	}
	if rest.forgiven > 0 && rest.failures+rest.errors == 0 {
		for _, i := range partly {
			violations[i].Action, violations[i].Existing = v1alpha1.ActionWarn, true
		}
	}
	if len(own) > 0 {
		j.byImage.used = excuses[blames[own[0]].Suspect]
		result.drop(first, own)
	}
	return true
}

// blames returns the blame for each of a report's failures, and adds each suspect's exception to excuses. The suspects
// are the excused containers. It reports false at a limit.
func (j *Judge) blames(r *rule.Rule, v *view, c *rule.Condition, report *expr.Report, excuses map[expr.Party]*v1alpha1.Exception) (all []expr.Blame, within bool) {
	pod, _ := kinds.PodPath(v.kind)
	spec := value.PathOf(pod...).Field("spec")
	if !slices.ContainsFunc(kinds.ContainerLists[:], func(list string) bool {
		return slices.ContainsFunc(v.object.Path(pod...).Path("spec", list).Items(), j.isExcused)
	}) {
		return nil, true
	}
	items, errs, err := c.Blames(&v.machine, func(f expr.Field) expr.Party {
		if f.Root != "" {
			return expr.Common
		}
		container, number := v.containerAt(f.Steps)
		switch e := excusing(j.byImage.covering, container); {
		case e != nil:
			excuses[expr.Party(number)] = e
			return expr.Party(number)
		case number > 0:
			return expr.Bystander
		case slices.ContainsFunc(kinds.ContainerLists[:], func(list string) bool { return spec.Field(list).Overlaps(f.Steps) }):
			return expr.Everyone
		}
		return expr.Common
	})
	if err != nil {
		return nil, false
	}
	// An error hides whatever comes after it. That is harmless only if it is more of the same container.
	apart, hides := testsContainersApart(c.Tree), canHide(r, c.Tree)
	for _, f := range report.Failures {
		b := errs
		if f.Err == nil {
			if b = (expr.Blame{}); len(items) > 0 {
				b, items = items[0], items[1:]
			}
		}
		b.Jointly = b.Jointly || (b.Erred || hides) && !apart
		all = append(all, b)
	}
	return all, true
}

func (j *Judge) isExcused(container value.Value) bool {
	return excusing(j.byImage.covering, container) != nil
}

// tally counts violations. Errors stand apart, since failurePolicy Ignore lets them pass.
type tally struct{ failures, errors, forgiven int }

func (t *tally) add(v Violation) {
	switch {
	case v.Existing:
		t.forgiven++
	case v.Err != nil:
		t.errors++
	default:
		t.failures++
	}
}

// judgeWithoutExcused counts what a condition makes of the request without the excused containers.
func (j *Judge) judgeWithoutExcused(r *route, v *view, c *rule.Condition, whole *Result, limits expr.Limits) (found tally, within bool) {
	j.trim(r.rule, v, false, limits)
	holds, err := c.Holds(&j.trimmed.machine)
	if holds && err == nil {
		return found, true
	}
	result := Result{Rule: whole.Rule, action: whole.action}
	within = j.violated(r, &j.trimmed, c, &result, err, limits)
	found.failures = result.More
	for _, violation := range result.Violations {
		found.add(violation)
	}
	return found, within
}

// trim readies j.trimmed to show what v does, with only the excused containers or only the others.
func (j *Judge) trim(r *rule.Rule, v *view, excused bool, limits expr.Limits) {
	pod, _ := kinds.PodPath(v.kind)
	trimmed := func(object value.Value) value.Value {
		for _, list := range kinds.ContainerLists {
			path := slices.Concat(pod, []string{"spec", list})
			if containers := object.Path(path...).Items(); len(containers) > 0 {
				object = object.With(path, value.OfArray(slices.DeleteFunc(slices.Clone(containers), func(c value.Value) bool { return j.isExcused(c) != excused })))
			}
		}
		return object
	}
	j.trimmed.bind(j, v.kind, trimmed(v.object), trimmed(v.oldObject), v.attributes)
	j.trimmed.change = v.change
	j.trimmed.machine.Begin(r.Scope, limits)
}

// drop removes the violations at some ascending positions, counted from first.
func (r *Result) drop(first int, positions []int) {
	all := r.Violations
	r.Violations, r.Outcome = nil, Pass
	for i, violation := range all {
		if _, found := slices.BinarySearch(positions, i-first); !found {
			r.add(violation)
		}
	}
	if r.More > 0 {
		r.Outcome = Fail
	}
}
