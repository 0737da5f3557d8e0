package cel

import (
	"fmt"
	"slices"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/apimachinery/pkg/selection"

	"proviso.dev/proviso/api/v1alpha1"
	"proviso.dev/proviso/internal/judge"
	"proviso.dev/proviso/internal/rule"
)

// Region is the namespaces whose labels meet all of some requirements. A match condition cannot see those labels,
// but an entry's namespaceSelector can.
type Region []metav1.LabelSelectorRequirement

// maxRegions bounds the regions of the rules of one request. A rule that would need more counts as everywhere.
const maxRegions = 32

func (r Region) key() string { return fmt.Sprintf("%q", r) }

func (r Region) has(wanted metav1.LabelSelectorRequirement) bool {
	return slices.ContainsFunc(r, func(own metav1.LabelSelectorRequirement) bool {
		return own.Key == wanted.Key && own.Operator == wanted.Operator && slices.Equal(own.Values, wanted.Values)
	})
}

// selectorOperators has, for each that a rule's selector can hold, its name in a registration and that of its negation.
var selectorOperators = map[selection.Operator][2]metav1.LabelSelectorOperator{
	selection.Equals:       {metav1.LabelSelectorOpIn, metav1.LabelSelectorOpNotIn},
	selection.In:           {metav1.LabelSelectorOpIn, metav1.LabelSelectorOpNotIn},
	selection.NotIn:        {metav1.LabelSelectorOpNotIn, metav1.LabelSelectorOpIn},
	selection.Exists:       {metav1.LabelSelectorOpExists, metav1.LabelSelectorOpDoesNotExist},
	selection.DoesNotExist: {metav1.LabelSelectorOpDoesNotExist, metav1.LabelSelectorOpExists},
}

// sides gives a requirement and its negation.
func sides(r labels.Requirement) (met, unmet metav1.LabelSelectorRequirement) {
	names, values := selectorOperators[r.Operator()], slices.Sorted(slices.Values(r.ValuesUnsorted()))
	return metav1.LabelSelectorRequirement{Key: r.Key(), Operator: names[0], Values: values},
		metav1.LabelSelectorRequirement{Key: r.Key(), Operator: names[1], Values: values}
}

// divide gives the part of a region that a selector picks, and the rest in parts that do not overlap.
func (r Region) divide(selector labels.Selector) (inside Region, outside []Region) {
	if inside = r; selector == nil {
		return inside, nil
	}
	requirements, _ := selector.Requirements()
	for _, requirement := range requirements {
		if met, unmet := sides(requirement); !inside.has(met) {
			inside, outside = append(slices.Clip(inside), met), append(outside, append(slices.Clip(inside), unmet))
		}
	}
	return inside, outside
}

// undecided leaves out of a selector what holds throughout the region. It is not possible if some part holds nowhere in it.
func (r Region) undecided(selector labels.Selector) (rest labels.Selector, possible bool) {
	requirements, selectable := selector.Requirements()
	if len(r) == 0 || !selectable {
		return selector, true
	}
	rest = labels.NewSelector()
	for _, requirement := range requirements {
		if met, unmet := sides(requirement); r.has(unmet) {
			return nil, false
		} else if !r.has(met) {
			rest = rest.Add(requirement)
		}
	}
	return rest, true
}

// denialRegions covers the namespaces in which a rule can deny. It is nil if their labels make no difference to that.
func denialRegions(r *rule.Rule) (regions []Region) {
	matched, _ := Region(nil).divide(r.Match.NamespaceSelector)
	visits := 0
	// byName says that an earlier override denies in those namespaces of the region that have certain names.
	var follow func(region Region, overrides []rule.Override, byName bool)
	follow = func(region Region, overrides []rule.Override, byName bool) {
		if visits++; visits > maxRegions {
			return
		}
		next := rule.Override{Action: r.Action()}
		if len(overrides) > 0 {
			next, overrides = overrides[0], overrides[1:]
		}
		inside, outside := region.divide(next.Selector)
		if denies := byName || next.Action == v1alpha1.ActionDeny; len(next.Namespaces) > 0 {
			follow(inside, overrides, denies)
		} else if denies {
			regions = append(regions, inside)
		}
		for _, part := range outside {
			follow(part, overrides, byName)
		}
	}
	// A rule that does not compile may have lost some of its overrides.
	if follow(matched, r.Overrides, false); visits > maxRegions || r.AlwaysDenies() || len(r.Problems()) > 0 {
		regions = []Region{matched}
	}
	needsLabels := func(region Region) bool {
		return slices.ContainsFunc(region, func(r metav1.LabelSelectorRequirement) bool { return r.Key != nameLabel })
	}
	if !slices.ContainsFunc(regions, needsLabels) {
		return nil
	}
	return regions
}

// regional is the rules that can deny in one region.
type regional struct {
	region   Region
	concerns []judge.Concern
}

// byRegion sorts out the rules that deny only in namespaces with certain labels.
func byRegion(concerns []judge.Concern) (everywhere []judge.Concern, groups []*regional) {
	known := map[string]*regional{}
	for _, c := range concerns {
		regions, count := denialRegions(c.Rule), len(groups)
		for _, region := range regions {
			if known[region.key()] == nil {
				count++
			}
		}
		if len(regions) == 0 || count > maxRegions {
			everywhere = append(everywhere, c)
			continue
		}
		for _, region := range regions {
			key := region.key()
			if known[key] == nil {
				known[key] = &regional{region: region}
				groups = append(groups, known[key])
			}
			known[key].concerns = append(known[key].concerns, c)
		}
	}
	return everywhere, groups
}
