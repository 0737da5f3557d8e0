package precheck

import (
	"encoding/json"
	"flag"
	"fmt"
	"regexp"
	"runtime/debug"
	"slices"
	"strings"
	"testing"

	"proviso.dev/proviso/internal/cel"
	"proviso.dev/proviso/internal/expr/exprtest"
	"proviso.dev/proviso/internal/judge"
	"proviso.dev/proviso/internal/rule"
)

var cases = flag.Int("cases", 64_000, "how many pairs of rules and a request to try on the precheck, in all")

// share is the number of cases for one test.
func share(percent int) int { return *cases * percent / 100 }

func TestMain(m *testing.M) {
	// Compiling CEL makes so much garbage that collecting it would take half of the time.
	debug.SetGCPercent(800)
	m.Run()
}

// requestsEach is how many requests meet each set of rules, whose compiling takes most of the time.
const requestsEach = 100

func somePool(g *generator, n int) (pool []*request) {
	for range n {
		pool = append(pool, g.anyRequest())
	}
	return pool
}

// targetsOf lets through the targets that some requests are for.
func targetsOf(pool []*request) func(judge.Target) bool {
	return func(t judge.Target) bool {
		return slices.ContainsFunc(pool, func(r *request) bool { return r.isAmong([]judge.Target{t}) })
	}
}

// tryGenerated tries one set of rules, mostly of one rule, so that no other asks on its behalf.
func tryGenerated(g *generator, pool []*request, tamper func(string) string, record func(outcome, error)) {
	var rules []*rule.Rule
	for i := range pick(g, 1, 1, 1, 2, 4) {
		rules = append(rules, g.rule(fmt.Sprint("r", i)))
	}
	registered := register(rules, pick(g, cel.Oldest, 29, cel.Newest, cel.Newest), targetsOf(pool), tamper)
	for range requestsEach {
		record(registered.try(pick(g, pool...)))
	}
}

func TestNoGeneratedRuleIsSkippedWrongly(t *testing.T) {
	t.Parallel()
	var count tally
	var pool []*request
	for seed := range uint64(share(48) / requestsEach) {
		g := newGenerator(seed)
		if seed%300 == 0 {
			pool = somePool(g, 1000)
		}
		tryGenerated(g, pool, nil, func(o outcome, err error) { count.add(t, o, err) })
	}
	count.require(t, 15)
}

func tryAnyRule(t *testing.T, data []byte, count *tally) {
	r, source := anyRule(data)
	g, registered := newGenerator(uint64(source.Choose(4096))), register([]*rule.Rule{r}, cel.Newest, nil, nil)
	for range 10 {
		seed := make([]byte, 64)
		for i := range seed {
			seed[i] = byte(g.Uint32())
		}
		o, err := registered.try(g.request(func() any {
			var spec any
			decoder := json.NewDecoder(strings.NewReader(exprtest.New(seed).Spec()))
			decoder.UseNumber()
			if err := decoder.Decode(&spec); err != nil {
				t.Fatal(err)
			}
			for range g.IntN(3) {
				spec = g.spoil(spec, nil)
			}
			return dict{"apiVersion": "example.com/v1", "kind": "Widget", "metadata": dict{"name": "a"}, "spec": spec}
		}))
		count.add(t, o, err)
	}
}

func TestNoRuleInTheWholeLanguageIsSkippedWrongly(t *testing.T) {
	t.Parallel()
	var count tally
	for data := range exprtest.Seeds(share(10) / 10) {
		tryAnyRule(t, data, &count)
	}
	count.require(t, 5)
}

func FuzzPrecheck(f *testing.F) {
	for data := range exprtest.Seeds(10) {
		f.Add(data)
	}
	f.Fuzz(func(t *testing.T, data []byte) { tryAnyRule(t, data, &tally{}) })
}

// Each of these is a mistake that a translation could make.
func TestABrokenTranslationIsCaught(t *testing.T) {
	t.Parallel()
	pool := somePool(newGenerator(0), 300)
	for name, change := range map[string][2]string{
		"init containers are forgotten": {`has\(object\.spec\.initContainers\)`, "false"},
		"a field is taken to be there":  {`has\(x1\.securityContext\)`, "true"},
		"null is forgotten":             {`\w+(\.\w+)+ == null`, "false"},
		"types are trusted":             {`type\([\w.]+\) == (map|string|list)`, "true"},
		"a bound is off by one":         {`(compareTo\(quantity\("1Gi"\)\)) <= 0`, "$1 <= 1"},
		"a suffix is a prefix":          {`\.endsWith\(`, ".startsWith("},
	} {
		pattern, caught := regexp.MustCompile(change[0]), false
		for seed := uint64(0); seed < 400 && !caught; seed++ {
			tryGenerated(newGenerator(seed), pool, func(text string) string { return pattern.ReplaceAllString(text, change[1]) }, func(_ outcome, err error) {
				// A condition that does not compile would be no test of the comparison.
				caught = caught || err != nil && !strings.Contains(err.Error(), "compilation failed")
			})
		}
		if !caught {
			t.Errorf("not caught: %s", name)
		}
	}
}
