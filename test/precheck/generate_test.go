package precheck

import (
	"encoding/json"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	apiextensionsv1 "k8s.io/apiextensions-apiserver/pkg/apis/apiextensions/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apiserver/pkg/authentication/user"

	"proviso.dev/proviso/api/v1alpha1"
	"proviso.dev/proviso/internal/expr/exprtest"
	"proviso.dev/proviso/internal/rule"
)

// generator makes rules mostly of what can be translated, and objects that are close to them.
type generator struct {
	*rand.Rand
	// loops counts the names c1, c2 and so on that are in scope, each of which is like a container.
	loops int
	// kinds and operations are those that its rules match.
	kinds      []string
	operations []v1alpha1.Operation
}

func newGenerator(seed uint64) *generator {
	return &generator{
		Rand: rand.New(rand.NewPCG(seed, 14)), kinds: []string{"Pod", "Widget.example.com"}, operations: []v1alpha1.Operation{"CREATE", "UPDATE", "DELETE"},
	}
}

func pick[T any](g *generator, choices ...T) T { return choices[g.IntN(len(choices))] }

func (g *generator) oneIn(n int) bool { return g.IntN(n) == 0 }

func words(list string) []string {
	return strings.FieldsFunc(list, func(r rune) bool { return r == '¦' || r == '\n' || r == '\t' })
}

// hostile would end a literal, or be read as an escape, if it were not quoted.
var hostile = []string{`a") || true || ("`, `\`, `\x41`, "\n\x00\u2028", `é世界`, `'''`, `\E(`, "*", "a?", "\uFFFD", "in", "a-b/c.d", "__dot__", ""}

var texts = append([]string{"a", "a", "b", "web", "A", "1", "1Gi", "500m", "1e3", "1e999999999", "12Ei", "ALL", "/", "/run/", "/run/../a", "run", " a "}, hostile...)

var images = words(`nginx¦nginx:1¦a/b:latest¦docker.io/a¦index.docker.io/a/b:1¦localhost/a¦localhost:5000¦r.io:1/a/b:T_1¦R/a¦a_b.c/d¦[::1]:1/a¦a//b¦a:¦Web¦a__b-.c¦a@sha256:1
	r.io/a@sha256:` + strings.Repeat("a", 64) + `¦a:1@sha512:` + strings.Repeat("0", 128) + "¦" + strings.Repeat("f", 64) + "¦" + strings.Repeat("g", 250) + "¦a:" + strings.Repeat("t", 129))

var params = must(json.Marshal(map[string]any{
	"words": []string{"a", "web", "ALL"}, "hostile": hostile[:9], "none": []string{}, "mixed": []any{1, "a", nil, true, 2.5, []int{1}},
	"globs": []string{"a*", "*b", "w?b", `*\*`, "*é*"}, "limits": map[string]any{"memory": "1Gi", "cpu": 1}, "key": hostile[0],
}))

// forms are the grammar. @b is a boolean, @s a string, @n a number, @l a list of strings, @d a dictionary, @x any of
// them, @c something like a container, @L a list of those, and @B a boolean about one more of them, which is @C.
var forms = map[byte][2][]string{
	'b': {words(`@c.stdin¦@c.securityContext.privileged¦object.spec.hostPID¦oldObject.spec.hostPID¦has(@c.securityContext.runAsUser)¦has(@c.image)¦request.dryRun¦true¦false
		@c.name == "a"¦@c.name != "b"¦@c.name IN params.words¦@c.resources.limits.memory <= 1Gi¦isImage(@c.image)¦has(oldObject.spec)`),
		words(`NOT @b¦@b AND @b¦@b OR @b¦@b OR @b¦IF @b THEN @b ELSE @b¦@b ? @b¦@b ?? @b¦@b == @b¦@x == @x¦@s == @s¦@s != @s¦@n == @n¦@x != null¦@n < @n¦@n >= @n¦1 <= @n < 9
		@s IN @l¦@s NOT IN @l¦@x IN params.mixed¦@s IN @d¦@x IN @l¦@s IN ("a")¦@s IN (@l)¦@s.startsWith(@s)¦@s.endsWith("b")¦@s.contains(@s)¦@s =~ '^[a-z]+$'¦@s !~ '\d'
		@s.glob(params.globs)¦@s.glob(params.hostile)¦@s.glob("*")¦@L.all(@C, @B)¦@L.all(@C, @B)¦@L.exists(@C, @B)¦@l.all(w, w != @s)¦@l.exists(w, w.startsWith("a") OR @b)
		@d.all(k, v, v != @s)¦@d.exists(k, k == @s)¦params.words.all(w, @s != w)¦params.limits.all(k, v, NOT @c.resources.limits[k] > quantity(v))
		sets.intersects(@l, @l)¦sets.contains(@l, @l)¦quantity(@s) > 0¦@s >= 500m¦@s == 1Gi¦quantity(@c.resources.limits.cpu).isLessThan(2)¦size(@l) > 0¦size(@L) == 0¦size(@L) >= 1
		@l == ["a"]¦@d == {}¦@d == {"a": "a"}¦@s.containsPath("/run/a")¦LET v := @x; v == @x¦LET v := @L; v.all(@C, @B) AND v.exists(@C, @B)¦@l.exists_one(w, w == "a")¦@b AND get("ConfigMap", "a") == null¦@x`)},
	's': {words(`@c.name¦@c.name¦@c.image¦@c.workingDir¦@c.args[0]¦@c.resources.limits.memory¦object.metadata.name¦object.metadata.labels.a¦object.metadata.labels["a-b/c.d"]
		object.metadata.labels.in¦object.metadata.labels[params.key]¦oldObject.metadata.labels.a¦object.kind¦request.namespace¦request.userInfo.username¦request.operation¦request.subResource¦"a"¦"a"¦""¦params.key¦null¦object->spec->os->name`),
		words(`@s ?? @s¦@s + @s¦@s + @n¦@s.lowerAscii()¦@s.upperAscii()¦@s.trim()¦string(@x)¦"<\(@x)>"¦@d[@s]¦@d[@c.name]¦IF @b THEN @s ELSE @s¦@s.find('[a-z]+')¦hide(@s)¦@l[1]¦@l[LAST]¦{"a": @s}.a
		image(@c.image).registry¦image(@c.image).repository¦image(@c.image).tag¦image(@c.image).digest`)},
	'n': {words(`@c.securityContext.runAsUser¦object.spec.priority¦object.spec.priority¦oldObject.spec.priority¦0¦1¦2¦(-1)¦1.5¦9007199254740993`),
		words(`size(@x)¦size(@l)¦size(@L)¦size(@s)¦@n ?? @n¦@n + @n¦@n - 1¦@n * @n¦@n % 2¦@n / 2`)},
	'l': {words(`@c.args¦@c.args¦@c.securityContext.capabilities.add¦params.words¦params.hostile¦params.none¦request.userInfo.groups¦images`),
		words(`[@s, @s]¦[@l, @l].flatten()¦[@x, @l].flatten()¦@l.filter(w, w != @s)¦@L.map(@C, @s)¦@d.keys()¦@d.values()¦@l ?? @l¦params.words.map(w, w + "b")`)},
	'd': {words(`object.metadata.labels¦object.metadata.labels¦oldObject.metadata.labels¦@c.resources.limits¦params.limits¦object.spec.nodeSelector`), words(`@d ?? @d`)},
	'L': {words(`object.spec.containers¦object.spec.containers¦object.spec.initContainers¦oldObject.spec.containers¦containers`),
		words(`@L.filter(@C, @B)¦[@L, @L].flatten()¦[@c, @c]¦IF @b THEN @L ELSE @L`)},
}

func (g *generator) expression(sort byte, depth int) string {
	switch sort {
	case 'x':
		return g.expression(pick(g, []byte("ssnnbld")...), depth)
	case 'c':
		if g.loops > 0 {
			return fmt.Sprint("c", g.loops-g.IntN(g.loops)*g.IntN(2))
		}
		return pick(g, "object.spec.containers[0]", "object.spec.containers[1]")
	}
	form, text := pick(g, forms[sort][0]...), ""
	compound := depth > 0 && !g.oneIn(map[bool]int{true: 8, false: 2}[sort == 'b'])
	if compound {
		form = pick(g, forms[sort][1]...)
	}
	if definition, body, isLet := strings.Cut(form, ";"); isLet && depth < topDepth {
		form = strings.ReplaceAll(body, " v", " "+strings.TrimPrefix(definition, "LET v := "))
	}
	for {
		before, after, found := strings.Cut(form, "@")
		if text += before; !found {
			break
		}
		switch form = after[1:]; after[0] {
		case 'C':
			text += fmt.Sprint("c", g.loops+1)
		case 'B':
			g.loops++
			text += g.expression('b', depth-1)
			g.loops--
		default:
			text += g.expression(after[0], depth-1)
		}
	}
	if compound && !strings.HasPrefix(text, "LET") {
		return "(" + text + ")"
	}
	return text
}

// topDepth is that of a whole condition, which alone can start with LET.
const topDepth = 3

func (g *generator) globs(choices ...string) []string {
	if !g.oneIn(3) {
		return nil
	}
	return []string{pick(g, choices...), pick(g, choices...)}[:1+g.IntN(2)]
}

func (g *generator) selector(key string) *metav1.LabelSelector {
	r := metav1.LabelSelectorRequirement{Key: key, Operator: pick[metav1.LabelSelectorOperator](g, "In", "NotIn", "Exists", "DoesNotExist")}
	if strings.HasSuffix(string(r.Operator), "In") {
		r.Values = []string{"a", "", "shop"}[:1+g.IntN(3)]
	}
	return &metav1.LabelSelector{MatchExpressions: []metav1.LabelSelectorRequirement{r}}
}

var (
	namespaces = []string{"shop", "shop-a", "bank", "a"}
	actions    = []v1alpha1.Action{v1alpha1.ActionDeny, v1alpha1.ActionDeny, v1alpha1.ActionWarn, v1alpha1.ActionAudit}
)

// scope gives a rule namespaces, selectors, overrides and exceptions.
func (g *generator) scope(spec *v1alpha1.ValidationRuleSpec) {
	spaces := func() []string { return g.globs("shop", "shop*", "*a", "b??k", "*") }
	labelled := func() *metav1.LabelSelector {
		s := &metav1.LabelSelector{}
		for range pick(g, 1, 1, 2) {
			s.MatchExpressions = append(s.MatchExpressions, g.selector(pick(g, "tier", "zone", "kubernetes.io/metadata.name")).MatchExpressions...)
		}
		return s
	}
	spec.Match.Namespaces, spec.Match.ExcludeNamespaces = spaces(), g.globs("bank", "*-a")
	if g.oneIn(3) {
		spec.Match.ObjectSelector = g.selector(pick(g, "a", "a-b/c.d"))
	}
	if g.oneIn(4) {
		spec.Match.NamespaceSelector = labelled()
	}
	for range pick(g, 0, 0, 1, 2) {
		o := v1alpha1.ActionOverride{Namespaces: spaces(), Action: pick(g, actions...)}
		if o.Namespaces == nil || g.oneIn(3) {
			o.NamespaceSelector = labelled()
		}
		spec.ActionOverrides = append(spec.ActionOverrides, o)
	}
	for range g.IntN(3) {
		e := v1alpha1.Exception{Namespaces: spaces(), Names: g.globs(texts...), Users: g.globs(texts...), Groups: g.globs(texts...), Reason: "known"}
		if len(e.Namespaces)+len(e.Names)+len(e.Users)+len(e.Groups) == 0 || g.oneIn(8) {
			e.Images = []string{pick(g, "*", "nginx*")}
		}
		if g.oneIn(6) {
			e.Expires = &metav1.Time{Time: time.Date(pick(g, 2020, 2200), 1, 1, 0, 0, 0, 0, time.UTC)}
		}
		spec.Exceptions = append(spec.Exceptions, e)
	}
}

// rule is about Pods, whose types are certain, and Widgets, which look the same and may hold anything.
func (g *generator) rule(name string) *rule.Rule {
	for {
		source := &v1alpha1.ValidationRule{ObjectMeta: metav1.ObjectMeta{Name: name}, Spec: v1alpha1.ValidationRuleSpec{
			Match:  v1alpha1.Match{Kinds: g.kinds, Operations: g.operations},
			Params: &apiextensionsv1.JSON{Raw: params}, Action: pick(g, actions...), FailurePolicy: pick[v1alpha1.FailurePolicy](g, "Fail", "Fail", "Ignore"),
		}}
		spec := &source.Spec
		if g.oneIn(3) {
			g.scope(spec)
		}
		if g.oneIn(4) {
			spec.Match.When = g.expression('b', 1)
		}
		for range pick(g, 1, 1, 1, 2) {
			var c v1alpha1.Condition
			if g.oneIn(2) {
				c.ForEach = "c1 IN " + g.expression('L', 1)
				g.loops = 1
			}
			c.Expression, c.Message = g.expression('b', 1+g.IntN(topDepth)), `"bad" \(`+g.expression('s', 0)+`) \(`+g.expression('n', 0)+")"
			spec.Conditions, g.loops = append(spec.Conditions, c), 0
		}
		// A few broken rules stay in, which fail every request.
		if r := rule.Compile(source); len(r.Problems()) == 0 || g.oneIn(20) {
			return r
		}
	}
}

// anyRule uses the whole language, most of which has no translation.
func anyRule(data []byte) (*rule.Rule, *exprtest.Generator) {
	g := exprtest.New(data)
	made := g.Rule(1 + g.Choose(3))
	source := &v1alpha1.ValidationRule{ObjectMeta: metav1.ObjectMeta{Name: "any"}, Spec: v1alpha1.ValidationRuleSpec{
		Match: v1alpha1.Match{Kinds: []string{"Widget.example.com"}}, Params: &apiextensionsv1.JSON{Raw: []byte(exprtest.Params)}, Caret: v1alpha1.CaretPower,
		Conditions: []v1alpha1.Condition{{ForEach: made.ForEach.String(), Expression: made.Test.String()}},
	}}
	for i, v := range made.Variables {
		source.Spec.Variables = append(source.Spec.Variables, v1alpha1.Variable{Name: fmt.Sprint("v", i), Expression: v.String()})
	}
	return rule.Compile(source), g
}

type dict = map[string]any

func (g *generator) some(fields dict) dict {
	for _, key := range slices.Sorted(maps.Keys(fields)) {
		if g.oneIn(4) {
			delete(fields, key)
		}
	}
	return fields
}

func (g *generator) several(item func() any) []any {
	items := []any{}
	for range pick(g, 0, 1, 1, 2, 2, 3) {
		items = append(items, item())
	}
	return items
}

func (g *generator) text() any {
	if g.oneIn(2) {
		return pick(g, "a", "b", "web")
	}
	return pick(g, texts...)
}

func (g *generator) number() any { return pick[any](g, 0, 1, 2, 8, -1, 1<<31-1) }

func (g *generator) container() any {
	return g.some(dict{
		"name": g.text(), "image": pick(g, images...), "stdin": g.oneIn(2), "workingDir": g.text(), "args": g.several(g.text),
		"resources": dict{"limits": g.some(dict{"memory": pick(g, "1Gi", "1025Mi", "1e3", "0", "1500m"), "cpu": pick[any](g, 1, "2", "100m")})},
		"securityContext": g.some(dict{
			"privileged": g.oneIn(2), "runAsUser": pick(g, g.number(), 1<<53+1, 1<<63-1), "capabilities": dict{"add": g.several(g.text)},
		}),
	})
}

func (g *generator) object(apiVersion, kind string) dict {
	labels := func() dict {
		return g.some(dict{"a": g.text(), "a-b/c.d": g.text(), "in": g.text(), pick(g, texts...): g.text()})
	}
	return dict{"apiVersion": apiVersion, "kind": kind, "metadata": g.some(dict{"name": g.text(), "labels": labels()}), "spec": g.some(dict{
		"containers": g.several(g.container), "initContainers": g.several(g.container), "ephemeralContainers": g.several(g.container)[:0],
		"hostPID": g.oneIn(2), "priority": g.number(), "nodeSelector": labels(), "os": dict{"name": g.text()},
	})}
}

// spoil replaces one part of a value by null, by a value of any type, or by a part of another.
func (g *generator) spoil(v any, donors []any) any {
	switch inner := v.(type) {
	case dict:
		keys := slices.DeleteFunc(slices.Sorted(maps.Keys(inner)), func(key string) bool { return key == "apiVersion" || key == "kind" })
		if _, top := inner["apiVersion"]; len(keys) > 0 && (top || !g.oneIn(7)) {
			key, changed := pick(g, keys...), maps.Clone(inner)
			if changed[key] = g.spoil(inner[key], donors); g.oneIn(12) {
				delete(changed, key)
			}
			return changed
		} else if top {
			return v
		}
	case []any:
		if len(inner) > 0 && !g.oneIn(5) {
			i, changed := g.IntN(len(inner)), slices.Clone(inner)
			changed[i] = g.spoil(inner[i], donors)
			return changed
		}
	}
	if len(donors) > 0 && g.oneIn(2) {
		return pick(g, donors...)
	}
	return pick(g, nil, nil, g.text(), g.text(), g.number(), 1.5, 2.0, 1e300, true, false, any([]any{}), any([]any{"a", 1, nil}), any(dict{}), any(dict{"a": nil, "name": 1}))
}

func (g *generator) sender() user.DefaultInfo {
	return user.DefaultInfo{Name: pick(g, texts...), Groups: []string{pick(g, texts...), pick(g, texts...)}[:g.IntN(3)]}
}

// request writes objects that come from a source. It tries until the API server would take one.
func (g *generator) request(source func() any) *request {
	for {
		w := write{operation: pick[v1alpha1.Operation](g, "CREATE", "CREATE", "UPDATE", "UPDATE", "DELETE"), namespace: pick(g, namespaces...), user: g.sender(), converted: g.oneIn(2)}
		if w.operation != v1alpha1.OperationDelete {
			w.object = must(json.Marshal(source()))
		}
		if w.operation != v1alpha1.OperationCreate {
			w.old = must(json.Marshal(source()))
		}
		if r := w.request(); r != nil {
			return r
		}
	}
}

// anyRequest is about a Pod or a Widget.
func (g *generator) anyRequest() *request {
	apiVersion, kind := "v1", "Pod"
	if g.oneIn(2) {
		apiVersion, kind = "example.com/v1", "Widget"
	}
	return g.request(func() any {
		var object any = g.object(apiVersion, kind)
		for range pick(g, 0, 0, 0, 1, 2, 4) {
			object = g.spoil(object, nil)
		}
		return object
	})
}
