// Package cel_test owns the comparison of the language with the CEL that an API server runs.
package cel_test

import (
	"encoding/json"
	"os"
	"reflect"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/google/cel-go/cel"
	"google.golang.org/protobuf/types/known/structpb"
	kubejson "k8s.io/apimachinery/pkg/util/json"
	"k8s.io/apimachinery/pkg/util/version"
	"k8s.io/apiserver/pkg/cel/environment"
	"sigs.k8s.io/yaml"

	"proviso.dev/proviso/internal/expr"
	"proviso.dev/proviso/internal/expr/ir"
	"proviso.dev/proviso/internal/expr/value"
)

// failed is the outcome of an expression that does not compile or does not evaluate. Any other is JSON.
const failed = "error"

// evaluator gives an expression's outcome for an object, which is JSON.
type evaluator func(object []byte) string

func inCEL(t *testing.T, source string) evaluator {
	t.Helper()
	env, err := environment.MustBaseEnvSet(version.MajorMinor(1, 37)).NewExpressionsEnv().Extend(cel.Variable("object", cel.DynType))
	if err != nil {
		t.Fatal(err)
	}
	ast, issues := env.Compile(source)
	if issues.Err() != nil {
		return func([]byte) string { return failed }
	}
	program, unusable := env.Program(ast)
	return func(object []byte) string {
		var decoded any
		if err := kubejson.Unmarshal(object, &decoded); err != nil {
			t.Fatal(err)
		}
		if unusable != nil {
			return failed
		}
		result, _, err := program.Eval(map[string]any{"object": decoded})
		if err != nil {
			return failed
		}
		native, err := result.ConvertToNative(reflect.TypeFor[*structpb.Value]())
		if err != nil {
			t.Fatalf("%s: %v", source, err)
		}
		var text strings.Builder
		encoder := json.NewEncoder(&text)
		encoder.SetEscapeHTML(false)
		if err := encoder.Encode(native.(*structpb.Value).AsInterface()); err != nil {
			t.Fatal(err)
		}
		return strings.TrimSpace(text.String())
	}
}

type host struct{ object value.Value }

func (h host) Input(int) (value.Value, error) { return h.object, nil }
func (host) Locate(int) []expr.Location       { return nil }
func (host) Now() time.Time                   { return time.Time{} }

func inProviso(t *testing.T, source string) evaluator {
	t.Helper()
	scope := expr.NewScope(ir.Config{Inputs: []string{"object"}})
	program, errs := scope.Compile(source)
	return func(object []byte) string {
		parsed, err := value.Parse(object)
		if err != nil {
			t.Fatal(err)
		}
		if len(errs) > 0 {
			return failed
		}
		var m expr.Machine
		m.Bind(host{parsed}, 1)
		m.Begin(scope, expr.DefaultLimits)
		result, err := program.Eval(&m)
		if err != nil {
			return failed
		}
		return string(result.AppendJSON(nil))
	}
}

func TestEveryExampleOfThePage(t *testing.T) {
	page, err := os.ReadFile("../../docs/cel.md")
	if err != nil {
		t.Fatal(err)
	}
	object, err := yaml.YAMLToJSON(regexp.MustCompile("(?s)```yaml\n(.*?)```").FindSubmatch(page)[1])
	if err != nil {
		t.Fatal(err)
	}
	tables := regexp.MustCompile(`(?m)^\| (Difference|CEL) \|.*\n.*\n((?:\|.*\n)+)`).FindAllStringSubmatch(string(page), -1)
	if len(tables) == 0 || len(tables) != strings.Count(string(page), "\n| ---") {
		t.Fatalf("%d of the page's tables can be read", len(tables))
	}
	for _, table := range tables {
		for row := range strings.Lines(table[2]) {
			cells := strings.Split(strings.Trim(row, "| \n"), " | ")
			for i, cell := range cells {
				cells[i] = strings.ReplaceAll(strings.Trim(cell, "`"), `\|`, "|")
			}
			var theirs, theyGive, ours, weGive string
			switch {
			case table[1] == "Difference" && len(cells) == 4 && cells[2] != cells[3]:
				theirs, theyGive, ours, weGive = cells[1], cells[2], cells[1], cells[3]
			case table[1] == "CEL" && len(cells) == 3:
				theirs, theyGive, ours, weGive = cells[0], cells[2], cells[1], cells[2]
			default:
				t.Fatalf("this row does not fit its table: %s", row)
			}
			if got := inCEL(t, theirs)(object); got != theyGive {
				t.Errorf("in CEL, %s gives %s, not %s", theirs, got, theyGive)
			}
			if got := inProviso(t, ours)(object); got != weGive {
				t.Errorf("in Proviso, %s gives %s, not %s", ours, got, weGive)
			}
		}
	}
}
