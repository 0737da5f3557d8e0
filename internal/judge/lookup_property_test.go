package judge

import (
	"context"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	apiextensionsv1 "k8s.io/apiextensions-apiserver/pkg/apis/apiextensions/v1"

	"proviso.dev/proviso/api/v1alpha1"
	"proviso.dev/proviso/internal/expr/exprtest"
	"proviso.dev/proviso/internal/expr/store"
	"proviso.dev/proviso/internal/expr/value"
	"proviso.dev/proviso/internal/kinds"
	"proviso.dev/proviso/internal/rule"
	. "proviso.dev/proviso/internal/rule/ruletest"
)

// tables answers lookups as a replica does: each projection has a table of its own. The one of nil serves any other.
type tables map[*store.Projection]*store.Table

func (t tables) of(fields *store.Projection) *store.Table {
	if table := t[fields]; table != nil {
		return table
	}
	return t[nil]
}

func (t tables) Get(_ context.Context, _ rule.Lookup, fields *store.Projection, namespace, name string) (value.Value, error) {
	return t.of(fields).Get(store.Key{Namespace: namespace, Name: name}).Value, nil
}

func (t tables) List(_ context.Context, _ rule.Lookup, fields *store.Projection, namespace string) (store.List, error) {
	return t.of(fields).In(namespace), nil
}

// wholeTables has no index, so that every search is the plain loop.
func wholeTables(objects []value.Value) tables {
	return tables{nil: new(store.Table).With(copiesOf(objects, nil))}
}

func copiesOf(objects []value.Value, fields *store.Projection) store.Changes {
	var copier store.Copier
	all := store.Changes{}
	for _, object := range objects {
		all[store.KeyOf(object)] = copier.Copy(object, fields)
	}
	return all
}

// wantedTables holds what a set wants, indexed before it came to be by a change from earlier objects.
func wantedTables(set *Set, earlier, objects []value.Value) tables {
	all := tables{}
	for _, w := range set.Wants() {
		outside := func(o value.Value) bool {
			key := store.KeyOf(o)
			return w.Within.Namespace != "" && key.Namespace != w.Within.Namespace || w.Within.Name != "" && key.Name != w.Within.Name
		}
		before := copiesOf(slices.DeleteFunc(slices.Clone(earlier), outside), w.Fields)
		changes := copiesOf(slices.DeleteFunc(slices.Clone(objects), outside), w.Fields)
		for key := range before {
			if _, stays := changes[key]; !stays {
				changes[key] = store.Object{}
			}
		}
		all[w.Fields] = new(store.Table).With(before).Indexed(w.Joins).With(changes)
	}
	return all
}

// toldWith gives all that a user is told.
func toldWith(t *testing.T, objects Objects, set *Set, s Simulation) string {
	return toldUpTo(t, objects, set, s, math.MaxInt)
}

// toldUpTo leaves out the explanations of all but a rule's first few violations.
func toldUpTo(t *testing.T, objects Objects, set *Set, s Simulation, explained int) string {
	s.Now = time.Unix(1e9, 0)
	request := s.Request(kinds.Builtin())
	var text strings.Builder
	for _, r := range (&Judge{Objects: objects}).Judge(t.Context(), set, &request).Results {
		fmt.Fprintln(&text, r.Outcome, r.More)
		for i, v := range r.Violations {
			if fmt.Fprintln(&text, v.Action, v.Message, v.Column); i < explained {
				fmt.Fprintln(&text, v.Fields, v.MoreFields, v.Notes)
			}
		}
	}
	return text.String()
}

func parseJSON(t testing.TB, format string, args ...any) value.Value {
	v, err := value.Parse(fmt.Appendf(nil, format, args...))
	if err != nil {
		t.Fatal(err)
	}
	return v
}

var objectName = regexp.MustCompile(`\bobject\b`)

func TestAProjectedObjectIsJudgedAsTheWholeOne(t *testing.T) {
	ways := []string{
		`get("ConfigMap", "a", "x")`, `get("ConfigMap", object.metadata.name)`, `list("ConfigMap")[LAST]`, `variables.other`,
		`list("ConfigMap", "a").filter(c, c.metadata.name == object.metadata.name)[0]`, `[list("ConfigMap")].flatten().map(c, {"k": c})[1].k`,
	}
	compared, smaller := 0, 0
	for seed := range exprtest.Seeds(2000) {
		g := exprtest.New(seed)
		stocked := func(name string) value.Value {
			return parseJSON(t, `{"apiVersion": "v1", "kind": "ConfigMap", "metadata": {"namespace": "a", "name": %q}, "spec": %s}`, name, g.Spec())
		}
		generated, way := g.Rule(3), ways[g.Choose(len(ways))]
		// Most reads of the request's object become reads of a looked-up one.
		moved := func(source exprtest.Source) string {
			return objectName.ReplaceAllStringFunc(source.String(), func(name string) string { return []string{way, way, name}[g.Choose(3)] })
		}
		vr := Source(t, "r", `{match: {kinds: [ConfigMap]}, existingViolations: Allow, caret: Power}`)
		vr.Spec.Params = &apiextensionsv1.JSON{Raw: []byte(exprtest.Params)}
		vr.Spec.Variables = []v1alpha1.Variable{{Name: "other", Expression: ways[0]}}
		for i, v := range generated.Variables {
			vr.Spec.Variables = append(vr.Spec.Variables, v1alpha1.Variable{Name: fmt.Sprint("v", i), Expression: moved(v)})
		}
		vr.Spec.Conditions = []v1alpha1.Condition{{ForEach: moved(generated.ForEach), Expression: moved(generated.Test), Message: moved(generated.Message)}}
		r := rule.Compile(vr)
		if len(r.Problems()) > 0 {
			continue
		}
		set, objects := NewSet([]*rule.Rule{r}, kinds.Builtin()), []value.Value{stocked("x"), stocked("y")}
		projected := wantedTables(set, nil, objects)
		for _, s := range []Simulation{creation(stocked("x")), update(stocked("y"), stocked("y"))} {
			if got, want := toldWith(t, projected, set, s), toldWith(t, wholeTables(objects), set, s); got != want {
				t.Fatalf("%+v\nprojected: %s\nwhole: %s", vr.Spec, got, want)
			}
		}
		compared++
		for _, table := range projected {
			if table.Bytes() < wholeTables(objects[:1])[nil].Bytes()/2 {
				smaller++
				break
			}
		}
	}
	if compared < 800 || smaller < compared/2 {
		t.Errorf("%d rules were compared, and %d of them had little kept", compared, smaller)
	}
}

func TestWhatOnlyATypeOrLASTLooksAtIsKept(t *testing.T) {
	objects := []value.Value{parseJSON(t, `{"metadata": {"namespace": "default", "name": "x"}, "spec": {"a": true, "b": false, "c": [1]}}`)}
	for _, expression := range []string{
		`LET c: Array<String> := get("ConfigMap", "x").spec.c; c != null`,
		`get("ConfigMap", "x").spec[IF LAST > 1 THEN "a" ELSE "b"]`,
	} {
		set, s := NewSet([]*rule.Rule{requiring(t, v1alpha1.Condition{Expression: expression})}, kinds.Builtin()), creation(parse(t, `{apiVersion: v1, kind: Pod}`))
		Expect(t, toldWith(t, wantedTables(set, nil, objects), set, s), toldWith(t, wholeTables(objects), set, s))
	}
}

func TestJoiningTwoListsKeepsOnlyWhatIsReadOfTheirObjects(t *testing.T) {
	r := requiring(t, v1alpha1.Condition{Expression: `[list("Deployment"), list("StatefulSet")].flatten().all(w, w.kind != "")`})
	for _, w := range r.Wants(kinds.Builtin()) {
		Expect(t, w.Fields.OnlyMetadata(), true)
	}
}
