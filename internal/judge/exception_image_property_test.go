package judge

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"proviso.dev/proviso/api/v1alpha1"
	"proviso.dev/proviso/internal/expr/value"
	"proviso.dev/proviso/internal/kinds"
	"proviso.dev/proviso/internal/rule"
	. "proviso.dev/proviso/internal/rule/ruletest"
)

// The oracle shares nothing with the interpreter. A generated condition forbids some faults, and spells that in one of
// many ways. Each fault comes with a Go function that says whether a pod has it, and whether it is a sidecar's alone.

type madeContainer struct {
	list                string
	sidecar, stdin, tty bool
}

type madePod struct {
	hostPID, hostIPC bool
	containers       []madeContainer
}

func (p madePod) count(test func(madeContainer) bool) (n int) {
	for _, c := range p.containers {
		if test(c) {
			n++
		}
	}
	return n
}

func (p madePod) spec() string {
	lists := map[string][]string{}
	for i, c := range p.containers {
		image := map[bool]string{true: "mesh/proxy", false: "app"}[c.sidecar]
		lists[c.list] = append(lists[c.list], fmt.Sprintf(`{"name": "c%d", "image": %q, "stdin": %t, "tty": %t}`, i, image, c.stdin, c.tty))
	}
	spec := fmt.Sprintf(`{"hostPID": %t, "hostIPC": %t`, p.hostPID, p.hostIPC)
	for _, list := range kinds.ContainerLists {
		if len(lists[list]) > 0 {
			spec += fmt.Sprintf(", %q: [%s]", list, strings.Join(lists[list], ", "))
		}
	}
	return spec + "}"
}

// fault is a test that is true of a bad pod. It may name the container c.
type fault struct {
	source string
	// own is the part of it that is c's alone, and other the part that no image excuses.
	own, other func(madePod, madeContainer) bool
	// unusual marks a spelling under which a sidecar need not be excused.
	unusual bool
}

func never(madePod, madeContainer) bool { return false }

type faultMaker struct {
	*rand.Rand
	variables []v1alpha1.Variable
}

func (g *faultMaker) oneOf(forms ...string) string { return forms[g.IntN(len(forms))] }

// named spells a value that names no container through a variable, some of the time.
func (g *faultMaker) named(source string) string {
	if g.IntN(4) > 0 {
		return source
	}
	name := fmt.Sprint("v", len(g.variables))
	g.variables = append(g.variables, v1alpha1.Variable{Name: name, Expression: source})
	return "variables." + name
}

func (g *faultMaker) ofContainer() fault {
	own := []fault{
		{source: "c.stdin", own: func(_ madePod, c madeContainer) bool { return c.stdin }},
		{source: "c.tty", own: func(_ madePod, c madeContainer) bool { return c.tty }},
		{source: "(c.tty AND pod.spec.hostIPC)", own: func(p madePod, c madeContainer) bool { return c.tty && p.hostIPC }},
		{source: "(c.stdinOnce ?? pod.spec.hostIPC)", own: func(p madePod, _ madeContainer) bool { return p.hostIPC }},
	}[g.IntN(4)]
	own.other = never
	return own
}

// ofPod is a fault that no image excuses.
func (g *faultMaker) ofPod() fault {
	stdin := func(c madeContainer) bool { return c.stdin }
	f := fault{own: never}
	switch g.IntN(6) {
	case 0:
		f.source = g.oneOf("size(images) > 2", "size(containers) > 2", "size(containers.map(d, d.name)) >= 3", "has(images[2])",
			"containers.exists(i, d, i > 1)", "size(images.filter(r, r != '')) > 2", "containers.map(d, 1).sum() > 2")
		f.other = func(p madePod, _ madeContainer) bool { return len(p.containers) > 2 }
	case 1:
		f.source = g.oneOf("size(containers.filter(d, d.stdin)) > 1", "containers.exists(d, containers.exists(e, d.stdin AND e.stdin AND d.name != e.name))")
		f.other = func(p madePod, _ madeContainer) bool { return p.count(stdin) > 1 }
	case 2:
		f.source = g.oneOf("NOT containers.exists(d, d.stdin)", "size(containers.filter(d, d.stdin)) == 0", "NOT (true IN containers.map(d, d.stdin))")
		f.other = func(p madePod, _ madeContainer) bool { return p.count(stdin) == 0 }
	default:
		f.source, f.other = "pod.spec.hostPID", func(p madePod, _ madeContainer) bool { return p.hostPID }
	}
	f.source = "(" + g.named(f.source) + ")"
	return f
}

// ofAnother is a fault of any other container, which only a sidecar's item looks for.
func (g *faultMaker) ofAnother() fault {
	return fault{
		source: "(c.image == 'mesh/proxy' AND " + g.oneOf("containers.exists(d, d.name != c.name AND d.tty)", "size(containers.filter(d, d.name != c.name AND d.tty)) > 0") + ")",
		own:    never,
		other: func(p madePod, c madeContainer) bool {
			return c.sidecar && p.count(func(d madeContainer) bool { return d.tty }) > map[bool]int{true: 1}[c.tty]
		},
	}
}

func (g *faultMaker) either(x, y fault) fault {
	usual := []string{
		"(X OR Y)", "NOT (NOT (X) AND NOT (Y))", "[Y].exists(N, X OR N)", "(IF X THEN true ELSE Y)",
		"[X, Y].exists(N, N)", "((X OR Y) == true)", "hide(X OR Y)", "(size([X, Y].filter(N, N)) > 0)",
	}
	forms := append(slices.Clone(usual),
		"(true IN [X, Y])", "[X, Y].distinct().exists(N, N)", "([X, Y].filter(N, N)[0] == true)", "([X, Y] != [false, false])",
		"((IF X THEN 1 ELSE 0) + (IF Y THEN 1 ELSE 0) > 0)", "NOT ((IF X THEN 1 ELSE 0) <= 0 <= (IF Y THEN -1 ELSE 0))",
		"(IF X THEN X OR Y ELSE Y)", `"\(X)\(Y)".contains("true")`, "{'x': X, 'y': Y}.exists(k, N, N)",
		"(size(sets.difference([X, Y], [false, null])) > 0)", "[X, Y].filter(N, N)[0 TO 0].exists(N, N)")
	at := g.IntN(len(forms))
	return fault{
		source:  strings.NewReplacer("NOT", "NOT", "AND", "AND", "THEN", "THEN", " IN ", " IN ", "X", x.source, "Y", y.source, "N", fmt.Sprint("n", g.Uint32())).Replace(forms[at]),
		own:     func(p madePod, c madeContainer) bool { return x.own(p, c) || y.own(p, c) },
		other:   func(p madePod, c madeContainer) bool { return x.other(p, c) || y.other(p, c) },
		unusual: x.unusual || y.unusual || at >= len(usual),
	}
}

func (g *faultMaker) fault(depth int) fault {
	switch choice := g.IntN(10); {
	case depth > 0 && choice < 7:
		return g.either(g.fault(depth-1), g.fault(depth-1))
	case choice%5 < 3:
		return g.ofContainer()
	case choice == 3:
		f := g.ofAnother()
		f.unusual = true
		return f
	}
	f := g.ofPod()
	f.unusual = !strings.Contains(f.source, "hostPID")
	return f
}

// forbidding makes a condition under which no container has a fault.
func (g *faultMaker) forbidding(f fault) v1alpha1.Condition {
	all := g.named(g.oneOf("containers", "containers", "containers.filter(d, has(d.name))", "containers.map(d, d)",
		"[pod.spec.initContainers, pod.spec.containers, pod.spec.ephemeralContainers].flatten()"))
	forms := []v1alpha1.Condition{
		{ForEach: "c IN " + all, Expression: "NOT (" + f.source + ")"},
		{ForEach: "c IN " + all, Expression: "LET bad := " + f.source + "; NOT bad"},
		{ForEach: "c IN " + all, Expression: "LET shares := pod.spec.hostPID; LET bad := " + strings.ReplaceAll(f.source, "pod.spec.hostPID", "shares") + "; NOT bad"},
		{ForEach: "c IN " + all + ", bad IN [" + f.source + "]", Expression: "NOT bad"},
		{ForEach: "bad IN " + all + ".map(c, " + f.source + ")", Expression: "NOT bad"},
		{ForEach: "c IN " + all + ".filter(c, " + f.source + ")", Expression: "false"},
		{Expression: all + ".all(c, NOT (" + f.source + "))"},
		{Expression: "NOT " + all + ".exists(c, " + f.source + ")"},
		{Expression: "LET list := " + all + "; list.all(c, NOT (" + f.source + "))"},
		{Expression: "size(" + all + ".filter(c, " + f.source + ")) == 0"},
	}
	return forms[g.IntN(len(forms))]
}

func (g *faultMaker) pod() madePod {
	p := madePod{hostPID: g.IntN(3) == 0, hostIPC: g.IntN(4) == 0}
	for range 1 + g.IntN(3) {
		p.containers = append(p.containers, madeContainer{g.oneOf(kinds.ContainerLists[:]...), g.IntN(3) > 0, g.IntN(3) == 0, g.IntN(3) == 0})
	}
	return p
}

func TestAnImageExcusesItsOwnFaultsAndNoOthers(t *testing.T) {
	Expect(t, kinds.SetCustomWorkloads([]string{"Fleet.example.com=spec.pods.template"}), nil)
	t.Cleanup(func() { Expect(t, kinds.SetCustomWorkloads(nil), nil) })
	catalog := kinds.NewCatalog(append(slices.Clone(kinds.Builtin().All()),
		kinds.Resource{Group: "example.com", Kind: "Fleet", Plural: "fleets", Namespaced: true, Versions: []string{"v1"}}))
	var shells []value.Value
	for _, kind := range []string{"v1, kind: Pod", "apps/v1, kind: Deployment", "batch/v1, kind: CronJob", "example.com/v1, kind: Fleet"} {
		shells = append(shells, parse(t, "{metadata: {name: web}, apiVersion: "+kind+"}"))
	}
	seen := map[string]int{}
	for seed := range uint64(400) {
		g := &faultMaker{Rand: rand.New(rand.NewPCG(seed, 7))}
		f, shell := g.fault(1+g.IntN(2)), shells[g.IntN(len(shells))]
		vr := Source(t, "r", allowing+meshExcused)
		vr.Spec.Conditions = []v1alpha1.Condition{g.forbidding(f)}
		vr.Spec.Variables = g.variables
		rules := NewSet([]*rule.Rule{Compiled(t, vr)}, catalog)
		path, _ := kinds.PodPath(KindOf(shell).GroupKind())
		object := func(p madePod) value.Value {
			spec, err := value.Parse([]byte(p.spec()))
			Expect(t, err, nil)
			return shell.With(append(slices.Clone(path), "spec"), spec)
		}
		isBad := func(p madePod) bool {
			return p.count(func(c madeContainer) bool { return f.other(p, c) || f.own(p, c) && !c.sidecar }) > 0
		}
		fateOf := func(s Simulation) string {
			request := s.Request(catalog)
			return fate((&Judge{}).Judge(t.Context(), rules, &request))
		}
		for range 16 {
			p := g.pod()
			s, from := creation(object(p)), "nothing"
			// Nor is it an excuse that the pod was admitted with fewer faults.
			old := madePod{hostIPC: p.hostIPC, containers: slices.Clone(p.containers)}
			old.containers[g.IntN(len(old.containers))].stdin = false
			// A pod that was denied may stay as bad, but a fault of the pod that it did not have is new.
			newlyShared := p.hostPID && strings.Contains(f.source, "pod.spec.hostPID")
			if g.IntN(2) == 0 && (newlyShared || fateOf(creation(object(old))) != "denied") {
				s, from = update(object(old), s.Object), old.spec()
			}
			got, want := fateOf(s), "pass"
			switch {
			case isBad(p):
				want = "denied"
			case p.count(func(c madeContainer) bool { return f.own(p, c) }) == 0:
			case f.unusual:
				continue
			default:
				want = "skip"
			}
			if seen[want]++; got != want {
				t.Errorf("seed %d: %s, want %s\n%+v\n%v\n%s: %s\nfrom %s", seed, got, want, vr.Spec.Conditions[0], g.variables, KindOf(shell).Kind, p.spec(), from)
				break
			}
		}
	}
	if t.Log(seen); min(seen["pass"], seen["skip"], seen["denied"]) < 200 {
		t.Error("some outcome is hardly tried")
	}
}

// Each failing test of a rule about containers is tried with the sidecar's image on all of them.
func TestTheLibraryExcusesASidecar(t *testing.T) {
	tried := 0
	for name, vr := range libraryRules(t) {
		for _, test := range vr.Spec.Tests {
			object, _ := value.Parse(test.Object.Raw)
			if test.Expect != v1alpha1.ExpectFail || !vr.Spec.Match.Workloads || object.Field("kind").IsNull() {
				continue
			}
			source := vr.DeepCopy()
			if source.Spec.Action = v1alpha1.ActionDeny; test.Params != nil {
				source.Spec.Params = test.Params
			}
			inContainers := func(v Violation) bool {
				return slices.ContainsFunc(v.Fields, func(f Field) bool { return strings.Contains(strings.ToLower(f.Path), "containers[") })
			}
			before := judge(creation(object), Compiled(t, source))
			if !before.Denied() {
				continue
			}
			others := slices.DeleteFunc(slices.Clone(before.Results[0].Violations), inContainers)
			source.Spec.Exceptions = []v1alpha1.Exception{{Images: []string{"*"}, Reason: "injected"}}
			pod, _ := kinds.PodPath(KindOf(object).GroupKind())
			for _, list := range kinds.ContainerLists {
				path := slices.Concat(pod, []string{"spec", list})
				items := slices.Clone(object.Path(path...).Items())
				for i := range items {
					if items[i].Field("image").Str() == "" {
						items[i] = items[i].With([]string{"image"}, value.OfString("-"))
					}
					object = object.With(path, value.OfArray(items))
				}
			}
			after := judge(creation(object), Compiled(t, source))
			if len(after.Results[0].Violations) != len(others) {
				t.Errorf("%s, %q: %d violations are no container's, but there is\n%s", name, test.Name, len(others), after.Message("Deny"))
			}
			if len(others) == 0 {
				tried++
			}
		}
	}
	if t.Log(tried, "cases"); tried < 30 {
		t.Errorf("only %d cases are about containers", tried)
	}
}
