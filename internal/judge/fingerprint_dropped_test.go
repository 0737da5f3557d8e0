package judge

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"proviso.dev/proviso/internal/expr/value"
	"proviso.dev/proviso/internal/kinds"
	"proviso.dev/proviso/internal/rule"
	. "proviso.dev/proviso/internal/rule/ruletest"
)

func TestARepeatDoesNotHideBehindAnOldItem(t *testing.T) {
	r := forgiving(t, `c IN containers :: NOT [c.stdin, pod.spec.hostPID].distinct().exists(n, n)`)
	stdin, hostPID := "containers: [{name: a, stdin: true}]", "hostPID: true, containers: [{name: a}]"
	both := "hostPID: true, " + stdin
	for _, one := range []string{stdin, hostPID} {
		Expect(t, judge(update(withPodSpec(t, one), withPodSpec(t, both)), r).Denied(), true)
		Expect(t, judge(update(withPodSpec(t, both), withPodSpec(t, one)), r).Denied(), false)
	}
}

// Each spelling forbids tty and stdin in every container. The oracle is the set of the fields that are true.
func TestNoSpellingHidesANewCause(t *testing.T) {
	// These forgive every update that adds no fault.
	exact := []string{
		`NOT FLAGS.distinct().exists(n, n)`,
		`NOT FLAGS.distinct().distinct().reverse().exists(n, n)`,
		`n IN FLAGS.distinct() :: NOT n`,
		`n IN sets.difference(FLAGS, [false]) :: false`,
		`true NOT IN FLAGS.distinct()`,
		`FLAGS.distinct().map(n, NOT n).all(n, n)`,
		`size(sets.difference(FLAGS, [false])) == 0`,
		`sets.difference(FLAGS, [false]) == []`,
		`size(FLAGS.filter(n, n).distinct()) == 0`,
		`size(FLAGS.distinct().filter(n, n)) == 0`,
		`NOT FLAGS.map(n, {"on": n}).distinct().exists(d, d.on)`,
		`NOT FLAGS.map(n, [n]).distinct().flatten().exists(n, n)`,
		`NOT FLAGS.map(n, {"on": n}).distinct().exists(d, d.exists(k, v, v))`,
		`BAD.map(c, c.image).distinct().all(i, false)`,
		`containers.distinct().all(c, NOT c.tty AND NOT c.stdin)`,
		`size(BAD.distinct()) == 0`,
		`size(BAD.map(c, 1)) == 0`,
		`NOT BAD.map(c, has(pod.spec.hostname)).exists(n, NOT n)`,
		`containers.sortBy(c, c.workingDir).all(c, NOT c.tty AND NOT c.stdin)`,
		`containers[0 TO LAST].all(c, NOT c.tty AND NOT c.stdin)`,
		`NOT FLAGS.map(n, string(n)).sort().exists(s, s == "true")`,
		`c IN containers :: {string(c.tty): 1, string(c.stdin): 1}["true"] != 1`,
	}
	// These need only forgive an update that leaves the flags and the containers as they are.
	strict := []string{
		`NUMBERS.max() == 0`, `NUMBERS.map(n, -n).min() == 0`, `NUMBERS.sum() == 0`, `NUMBERS.distinct().sum() == 0`,
		`c IN containers :: max(IF c.tty THEN 1 ELSE 0, IF c.stdin THEN 1 ELSE 0) == 0`,
		`NUMBERS.sort()[LAST] == 0`, `NUMBERS.sort().reverse()[0] == 0`, `NUMBERS.sort().reverse()[0 TO 0].all(n, n == 0)`,
		`FLAGS.map(n, IF n THEN null ELSE 1).sort()[0] != null`,
		`NOT has(BAD[0])`, `NOT has(BAD[LAST])`, `size(BAD[0 TO 0]) == 0`, `c IN BAD[0 TO 0] :: false`, `NOT BAD.exists(i, c, i == 0)`,
		`BAD.map(c, c.name)[0 TO 0].all(n, n == "")`, `BAD.map(c, [c.name]).flatten()[0 TO 0].all(n, n == "")`,
		`BAD.map(c, 1).sum() == 0`, `NOT FLAGS.filter(n, n).distinct()[0]`,
		`LET c := WORST[0]; NOT c.tty AND NOT c.stdin`, `WORST[0 TO 0].all(c, NOT c.tty AND NOT c.stdin)`,
		`NOT WORST.map(c, c.tty OR c.stdin)[0]`, `NOT WORST.exists(i, c, i == 0 AND (c.tty OR c.stdin))`,
		`NOT sets.intersects(FLAGS, [true])`, `sets.contains([false], FLAGS.distinct())`, `NOT FLAGS.distinct().join().contains("true")`,
		`size(GOOD) == size(containers)`, `size(containers) <= size(GOOD.map(c, c.name).distinct())`, `size(containers) - size(GOOD) == 0`,
		`NOT containers.transformMapEntry(c, {c.name: c.tty OR c.stdin}).values().distinct().exists(n, n)`,
		`c IN containers :: size([1, 2][0 TO (IF c.tty OR c.stdin THEN 1 ELSE 0)]) <= 1`,
	}
	const flags = "containers.map(c, [c.tty, c.stdin]).flatten()"
	spell := strings.NewReplacer("FLAGS", flags, "NUMBERS", flags+".map(n, IF n THEN 1 ELSE 0)",
		"BAD", "containers.filter(c, c.tty OR c.stdin)", "GOOD", "containers.filter(c, NOT c.tty AND NOT c.stdin)",
		"WORST", "containers.sortBy(c, IF c.tty OR c.stdin THEN 0 ELSE 1)")
	type container struct{ present, tty, stdin bool }
	object := func(containers [4]container, dir string) value.Value {
		var list []string
		for i, c := range containers {
			if c.present {
				list = append(list, fmt.Sprintf(`{"name": "c%d", "image": "app", "tty": %t, "stdin": %t, "workingDir": %q}`, i, c.tty, c.stdin, dir))
			}
		}
		v, err := value.Parse([]byte(`{"apiVersion": "v1", "kind": "Pod", "spec": {"containers": [` + strings.Join(list, ", ") + `]}}`))
		Expect(t, err, nil)
		return v
	}
	for n, source := range slices.Concat(exact, strict) {
		g, r := rand.New(rand.NewPCG(uint64(n), 3)), forgiving(t, spell.Replace(source))
		random := func(i int) container {
			present := i == 1 || g.IntN(4) > 0
			return container{present, present && g.IntN(3) == 0, present && g.IntN(3) == 0}
		}
		for range 150 {
			old := [4]container{random(0), random(1), random(2), random(3)}
			now, worse, dir := old, false, "/old"
			for range g.IntN(3) {
				i := g.IntN(len(now))
				now[i] = random(i)
			}
			for i, c := range now {
				worse = worse || c.tty && !old[i].tty || c.stdin && !old[i].stdin
			}
			// An index that is read stands for its whole item, and so does an item that is asked to be set.
			if !strings.Contains(source, "(i, c") && !strings.Contains(source, "has(BAD") && !strings.Contains(source, "transformMapEntry") {
				dir = "/new"
			}
			if !worse && n >= len(exact) && now != old {
				continue
			}
			if got := judge(update(object(old, "/old"), object(now, dir)), r).Denied(); got != worse {
				t.Errorf("%s: denied is %v\nfrom %v\nto   %v", source, got, old, now)
				break
			}
		}
	}
}

func TestAFingerprintChangesOnlyWithARepeat(t *testing.T) {
	fingerprint := func(list, spec string) value.Digest {
		set := NewSet([]*rule.Rule{forgiving(t, "c IN containers :: NOT "+list+".exists(n, n)")}, kinds.Builtin())
		request := creation(withPodSpec(t, spec+"containers: [{name: a, stdin: true}]")).Request(kinds.Builtin())
		return (&Judge{Fingerprints: FingerprintListed}).Judge(context.Background(), set, &request).Results[0].Violations[0].Fingerprint
	}
	const list = "[c.stdin, pod.spec.hostPID]"
	alone := fingerprint(list+".distinct()", "")
	Expect(t, alone, fingerprint(list, ""))
	Expect(t, alone == fingerprint(list+".distinct()", "hostPID: true, "), false)
}
