package report

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"text/tabwriter"

	"proviso.dev/proviso/api/v1alpha1"
)

// Tally counts the results of one rule, or in one namespace. Each result is in one count.
type Tally struct {
	// The rule or the namespace. It is empty for the objects that are in no namespace.
	Name string `json:"name"`
	// The rule's action.
	Action v1alpha1.Action `json:"action,omitempty"`
	// Results that are `pass`.
	Pass int `json:"pass"`
	// Results that are `fail`.
	Fail int `json:"fail"`
	// Results that are `error`.
	Error int `json:"error"`
	// Violations that an exception made a `skip` of.
	Excepted int `json:"excepted"`
	// Results that are `skip`, apart from the excepted and the unjudged ones.
	Skip int `json:"skip"`
	// Results that could not be decided.
	Unjudged int `json:"unjudged"`
}

// tallies are by name.
type tallies map[string]*Tally

func (all tallies) of(name string) *Tally {
	if all[name] == nil {
		// The name may be part of a page of objects, which it must not keep in memory.
		name = strings.Clone(name)
		all[name] = &Tally{Name: name}
	}
	return all[name]
}

func (all tallies) sorted() []Tally {
	list := make([]Tally, 0, len(all))
	for _, name := range slices.Sorted(maps.Keys(all)) {
		list = append(list, *all[name])
	}
	return list
}

func (t *Tally) add(r *Result) {
	switch {
	case r.Unjudged:
		t.Unjudged++
	case r.Excepted:
		t.Excepted++
	case r.Outcome == Pass:
		t.Pass++
	case r.Outcome == Fail:
		t.Fail++
	case r.Outcome == Error:
		t.Error++
	default:
		t.Skip++
	}
}

func (t Tally) counts() string {
	return fmt.Sprintf("%d\t%d\t%d\t%d\t%d\t%d", t.Pass, t.Fail, t.Error, t.Excepted, t.Skip, t.Unjudged)
}

// tables gives people a scan's tallies, each table ended by an empty line. Unless verbose, it leaves out
// the namespaces that need no attention.
func (s Summary) tables(verbose bool) string {
	const heads = "PASS\tFAIL\tERROR\tEXCEPTED\tSKIP\tNOT JUDGED"
	var byRule, byNamespace []string
	for _, t := range s.ByRule {
		byRule = append(byRule, Plain(t.Name)+"\t"+Plain(string(t.Action))+"\t"+t.counts())
	}
	for _, t := range s.ByNamespace {
		if verbose || t.Fail+t.Error+t.Excepted+t.Unjudged > 0 {
			byNamespace = append(byNamespace, Plain(cmp.Or(t.Name, "(cluster)"))+"\t"+t.counts())
		}
	}
	return table("RULE\tACTION\t"+heads, byRule) + table("NAMESPACE\t"+heads, byNamespace)
}

func table(head string, rows []string) string {
	if len(rows) == 0 {
		return ""
	}
	var text strings.Builder
	columns := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	// A Builder does not fail.
	_, _ = fmt.Fprintf(columns, "%s\n%s\n", head, strings.Join(rows, "\n"))
	_ = columns.Flush()
	return text.String() + "\n"
}
