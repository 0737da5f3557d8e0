package precheck

import (
	"context"
	"encoding/json"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"sync"
	"testing"

	celgo "github.com/google/cel-go/cel"
	"github.com/google/cel-go/common/types"
	admissionv1 "k8s.io/api/admission/v1"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/apimachinery/pkg/runtime"
	runtimeschema "k8s.io/apimachinery/pkg/runtime/schema"
	utiljson "k8s.io/apimachinery/pkg/util/json"
	"k8s.io/apimachinery/pkg/util/version"
	"k8s.io/apiserver/pkg/admission"
	plugincel "k8s.io/apiserver/pkg/admission/plugin/cel"
	celconfig "k8s.io/apiserver/pkg/apis/cel"
	"k8s.io/apiserver/pkg/authentication/user"
	"k8s.io/apiserver/pkg/cel/environment"

	"proviso.dev/proviso/api/v1alpha1"
	"proviso.dev/proviso/internal/cel"
	"proviso.dev/proviso/internal/expr/value"
	"proviso.dev/proviso/internal/judge"
	"proviso.dev/proviso/internal/kinds"
	"proviso.dev/proviso/internal/rule"
	"proviso.dev/proviso/internal/schema"
)

var (
	widget  = runtimeschema.GroupVersionKind{Group: "example.com", Version: "v1", Kind: "Widget"}
	catalog = kinds.NewCatalog(append(slices.Clone(kinds.Builtin().All()),
		kinds.Resource{
			Group: widget.Group, Kind: widget.Kind, Plural: "widgets", Namespaced: true, Versions: []string{"v1"},
			Subresources: []string{"scale", "status"}, ReplicasPath: []string{"spec", "priority"},
		}))
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// compilers have what each version offers to new expressions, which is what the one before it added.
var compilers = func() map[cel.Version]func() plugincel.ConditionCompiler {
	all := map[cel.Version]func() plugincel.ConditionCompiler{}
	for v := cel.Oldest; v <= cel.Newest; v++ {
		all[v] = sync.OnceValue(func() plugincel.ConditionCompiler {
			return plugincel.NewConditionCompiler(environment.MustBaseEnvSet(version.MajorMinor(1, uint(v)-1)))
		})
	}
	return all
}()

type expression struct {
	text   string
	result *celgo.Type
}

func (e expression) GetExpression() string      { return e.text }
func (e expression) ReturnTypes() []*celgo.Type { return []*celgo.Type{e.result} }

func compile(v cel.Version, result *celgo.Type, texts ...string) (plugincel.ConditionEvaluator, error) {
	accessors := make([]plugincel.ExpressionAccessor, len(texts))
	for i, text := range texts {
		accessors[i] = expression{text, result}
	}
	compiled := compilers[v]().CompileCondition(accessors, plugincel.OptionalVariableDeclarations{}, environment.NewExpressions)
	if errs := compiled.CompilationErrors(); len(errs) > 0 {
		return nil, fmt.Errorf("%.600s in\n%.3000s", errs[0].Error(), texts)
	}
	return compiled, nil
}

// write is a request, with its objects as JSON.
type write struct {
	operation    v1alpha1.Operation
	object, old  []byte
	namespace    string
	user         user.DefaultInfo
	parent       runtimeschema.GroupVersionKind
	subresource  string
	storedParent []byte
	// converted gives CEL the objects as maps, as servers before 1.37 do.
	converted bool
}

// request is one write as each side sees it.
type request struct {
	attributes *admission.VersionedAttributes
	cel        *admissionv1.AdmissionRequest
	judged     judge.Request
	target     judge.Target
	parent     value.Value
	json       []byte
}

// decode reads an object as the API server does, into its Go type if it has one. It is nil for one that is refused.
func decode(data []byte) runtime.Object {
	u := &unstructured.Unstructured{}
	if utiljson.Unmarshal(data, &u.Object) != nil || u.GetKind() == "" {
		return nil
	}
	goType := schema.GoType(u.GroupVersionKind())
	if goType == nil {
		return u
	}
	typed := reflect.New(goType).Interface().(runtime.Object)
	if utiljson.Unmarshal(data, typed) != nil {
		return nil
	}
	return typed
}

// request is nil if the API server would not take the write.
func (w write) request() *request {
	var objects, forCEL [2]runtime.Object
	var kind runtimeschema.GroupVersionKind
	name := ""
	for i, data := range [][]byte{w.old, w.object} {
		if data == nil {
			continue
		}
		if objects[i] = decode(data); objects[i] == nil {
			return nil
		}
		if forCEL[i], kind = objects[i], objects[i].GetObjectKind().GroupVersionKind(); w.converted {
			forCEL[i] = &unstructured.Unstructured{Object: must(runtime.DefaultUnstructuredConverter.ToUnstructured(objects[i]))}
		}
		if named, ok := objects[i].(metav1.Object); ok {
			name = named.GetName()
		}
	}
	owner := kind
	if w.subresource != "" {
		owner = w.parent
	}
	resource, known := catalog.ByKind(owner.GroupKind())
	if !known {
		return nil
	}
	if owner.GroupKind() == kinds.Namespace {
		w.namespace = name
	} else if !resource.Namespaced {
		w.namespace = ""
	}
	gvr := owner.GroupVersion().WithResource(resource.Plural)
	attributes := admission.NewAttributesRecord(forCEL[1], forCEL[0], kind, w.namespace, name, gvr, w.subresource, admission.Operation(w.operation), nil, false, &w.user)
	r := &request{
		attributes: &admission.VersionedAttributes{
			Attributes: attributes, VersionedKind: kind,
			VersionedObject: admission.NewLazyObject(forCEL[1]), VersionedOldObject: admission.NewLazyObject(forCEL[0]),
		},
		cel:    plugincel.CreateAdmissionRequest(attributes, metav1.GroupVersionResource(gvr), metav1.GroupVersionKind(kind)),
		target: judge.Target{Group: gvr.Group, Version: gvr.Version, Resource: gvr.Resource, Operation: w.operation},
	}
	if w.subresource != "" {
		r.target.Resource += "/" + w.subresource
	}
	if w.storedParent != nil {
		r.parent = must(value.Parse(w.storedParent))
	}
	sent := *r.cel
	sent.Object.Object, sent.OldObject.Object = objects[1], objects[0]
	r.json = must(json.Marshal(sent))
	r.judged = must(judge.ReadRequest(must(value.Parse(r.json))))
	return r
}

func namespaceNamed(name string) *corev1.Namespace {
	labels := map[string]string{corev1.LabelMetadataName: name}
	if name != "" && name[0] < 'n' {
		labels["tier"] = "a"
	}
	if strings.Contains(name, "o") {
		labels["zone"] = "shop"
	}
	return &corev1.Namespace{ObjectMeta: metav1.ObjectMeta{Name: name, Labels: labels}}
}

// Namespace implements judge.Cluster.
func (r *request) Namespace(_ context.Context, name string) (value.Value, error) {
	return value.Parse(must(json.Marshal(namespaceNamed(name))))
}

// Parent implements judge.Cluster.
func (r *request) Parent(context.Context, runtimeschema.GroupVersionResource, string, string) (value.Value, error) {
	return r.parent, nil
}

func (r *request) verdict(set *judge.Set) judge.Verdict {
	return (&judge.Judge{Cluster: r, Objects: judge.NewFixedObjects(nil)}).Judge(context.Background(), set, &r.judged)
}

// hasObjection reports whether a rule denies, warns, audits or fails.
func hasObjection(v judge.Verdict) bool {
	return slices.ContainsFunc(v.Results, func(r judge.Result) bool { return r.Outcome >= judge.Error })
}

// evaluate runs expressions within Kubernetes' limits on cost.
func (r *request) evaluate(compiled plugincel.ConditionEvaluator, namespace *corev1.Namespace) ([]plugincel.EvaluationResult, error) {
	results, _, err := compiled.ForInput(context.Background(), r.attributes, r.cel, plugincel.OptionalVariableBindings{}, namespace, celconfig.RuntimeCELCostBudgetMatchConditions)
	for _, result := range results {
		if result.Error != nil {
			return nil, result.Error
		}
	}
	return results, err
}

func (r *request) meets(compiled plugincel.ConditionEvaluator, namespace *corev1.Namespace) (bool, error) {
	results, err := r.evaluate(compiled, namespace)
	return !slices.ContainsFunc(results, func(result plugincel.EvaluationResult) bool { return result.EvalResult != types.True }), err
}

func (r *request) isAmong(targets []judge.Target) bool {
	return slices.ContainsFunc(targets, func(t judge.Target) bool {
		return judge.Target{Group: t.Group, Version: t.Version, Resource: t.Resource, Operation: t.Operation} == r.target
	})
}

// entry is one of a registration.
type entry struct {
	cel.Companion
	// first is set on an entry that is no companion of another.
	blocking, first bool
	compiled        func() (plugincel.ConditionEvaluator, error)
}

func (e entry) selects(r *request) bool {
	selector := must(metav1.LabelSelectorAsSelector(&metav1.LabelSelector{MatchExpressions: e.Region}))
	return r.isAmong(e.Targets) && selector.Matches(labels.Set(namespaceNamed(r.judged.Namespace).Labels))
}

// registration is the entries of some rules.
type registration struct {
	set      *judge.Set
	entries  []entry
	coverage map[*rule.Rule]cel.Coverage
}

// register makes the entries for the resources that keep lets through. tamper may change each condition.
func register(rules []*rule.Rule, v cel.Version, keep func(judge.Target) bool, tamper func(string) string) *registration {
	g := &registration{set: judge.NewSet(rules, catalog)}
	var p cel.Prechecker
	p.Begin(v)
	for _, sort := range []struct{ blocking, relabel bool }{{true, false}, {true, true}, {false, false}, {false, true}} {
		add := func(e entry) {
			if tamper != nil {
				for i := range e.Conditions {
					e.Conditions[i] = tamper(e.Conditions[i])
				}
			}
			if sort.relabel {
				e.Conditions = append(e.Conditions, cel.LabelsChange)
			}
			e.compiled = sync.OnceValues(func() (plugincel.ConditionEvaluator, error) { return compile(v, celgo.BoolType, e.Conditions...) })
			g.entries = append(g.entries, e)
		}
		targets := slices.DeleteFunc(g.set.Targets(), func(t judge.Target) bool {
			return t.Blocking != sort.blocking || t.Relabel != sort.relabel || keep != nil && !keep(t)
		})
		if len(targets) == 0 {
			continue
		}
		precheck := p.Entry(g.set, targets, sort.blocking)
		add(entry{Companion: cel.Companion{Targets: targets, Conditions: precheck.Conditions}, blocking: sort.blocking, first: true})
		for _, c := range precheck.Regional {
			add(entry{Companion: c, blocking: true})
		}
		add(entry{Companion: precheck.Advice})
	}
	g.coverage = p.Coverage()
	return g
}

// outcome is what became of a request.
type outcome struct{ objected, asked, heldUp bool }

// try returns an error unless the precheck is sound and total for a request.
func (g *registration) try(r *request) (o outcome, _ error) {
	if !slices.ContainsFunc(g.entries, func(e entry) bool { return r.isAmong(e.Targets) }) {
		return o, nil
	}
	fault := func(what any) error {
		text := fmt.Sprintf("%v\nrequest: %.2500s", what, r.json)
		for _, each := range g.set.Rules()[:min(4, len(g.set.Rules()))] {
			spec := each.Source().Spec
			spec.Tests = nil
			text += fmt.Sprintf("\nrule: %.1500s", must(json.Marshal(spec)))
		}
		for _, e := range g.entries {
			text += fmt.Sprintf("\nconditions in %v: %.2500s", e.Region, e.Conditions)
		}
		return fmt.Errorf("%s", text)
	}
	firstAsked := false
	for _, e := range g.entries {
		if !e.selects(r) {
			continue
		}
		compiled, err := e.compiled()
		if err != nil {
			return o, fault(err)
		}
		asked, err := r.meets(compiled, nil)
		if err != nil {
			return o, fault(fmt.Sprintf("the precheck fails: %.300s", err))
		}
		if e.first {
			firstAsked = asked
		} else if asked && firstAsked {
			return o, fault("an entry and its companion are both called")
		}
		o.asked, o.heldUp = o.asked || asked, o.heldUp || asked && e.blocking
	}
	verdict := r.verdict(g.set)
	if o.objected = hasObjection(verdict); o.objected && !o.asked {
		return o, fault("skipped, though a rule objects: " + verdict.Message(v1alpha1.ActionDeny))
	}
	for _, result := range verdict.Results {
		if result.Rule.Blocking() && result.Has(v1alpha1.ActionDeny) && !o.heldUp {
			return o, fault("an outage would admit what a rule denies")
		}
	}
	return o, nil
}

// tally counts outcomes, so that a test cannot pass by asking about everything.
type tally struct{ cases, objected, skipped int }

func (c *tally) add(t testing.TB, o outcome, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
	if c.cases++; o.objected {
		c.objected++
	} else if !o.asked {
		c.skipped++
	}
}

func (c *tally) require(t testing.TB, percent int) {
	t.Helper()
	t.Logf("%d cases: a rule objected to %d, and %d needed no call", c.cases, c.objected, c.skipped)
	if min(c.objected, c.skipped)*100 < percent*c.cases {
		t.Errorf("under %d%% of the cases were of one of those sorts", percent)
	}
}
