package rule

import (
	"slices"
	"strings"

	"proviso.dev/proviso/api/v1alpha1"
	"proviso.dev/proviso/internal/expr"
	"proviso.dev/proviso/internal/expr/diag"
	"proviso.dev/proviso/internal/expr/ir"
	"proviso.dev/proviso/internal/expr/syntax"
	"proviso.dev/proviso/internal/expr/value"
	"proviso.dev/proviso/internal/wording"
)

const (
	// maxListed bounds a rule's variables and its conditions, and maxExceptions its exceptions, as the CRD does.
	maxListed, maxExceptions = 64, 256
	// MaxExpressionShown is the most bytes of an expression that a violation shows.
	MaxExpressionShown = 400
)

// compiler builds one Rule.
type compiler struct {
	*Rule
	spec *v1alpha1.ValidationRuleSpec
	// at is the variable or the condition that is being compiled.
	at value.Path
}

var whenPath = value.PathOf("spec", "match", "when")

func specPath(keys ...string) value.Path { return value.PathOf("spec").Field(keys...) }

// Compile compiles a rule, which must not change afterwards. A rule with mistakes is still returned: it has
// Problems, and each request that it matches is an error under its failurePolicy.
func Compile(source *v1alpha1.ValidationRule) *Rule {
	spec := &source.Spec
	c := &compiler{spec: spec, Rule: &Rule{source: source, action: v1alpha1.ActionDeny, IgnoresErrors: spec.FailurePolicy == v1alpha1.FailurePolicyIgnore}}
	c.name, c.namespace = NameOf(source), NamespaceOf(source)
	if !c.withinSize() {
		// It matches nothing, since even its match could be of any size.
		c.spec = &v1alpha1.ValidationRuleSpec{}
		c.scope()
		c.analyze()
		return c.Rule
	}
	c.choices()
	c.overrides()
	c.match()
	before := len(c.problems)
	c.scope()
	// A when that can be trusted keeps even a broken rule away from requests that it was never about.
	if sound := len(c.problems) == before; spec.Match.When != "" {
		if when := c.condition(whenPath, v1alpha1.Condition{Expression: spec.Match.When}); sound {
			c.When = when
		}
	}
	if n := len(spec.Conditions); n == 0 || n > maxListed {
		c.problem(diag.InvalidField, specPath("conditions"), "a rule needs from 1 to %d conditions, and this has %d", maxListed, n)
	}
	for i, source := range spec.Conditions {
		if compiled := c.condition(specPath("conditions").Item(i), source); compiled != nil {
			c.Conditions = append(c.Conditions, *compiled)
		}
	}
	c.analyze()
	c.exceptions()
	c.confine()
	return c.Rule
}

// Broken stands in for a stored rule that could not be read whole. It matches what the parts that were read
// match, and each such request is an error that gives the cause.
func Broken(partial *v1alpha1.ValidationRule, cause error) *Rule {
	source := &v1alpha1.ValidationRule{TypeMeta: partial.TypeMeta, ObjectMeta: partial.ObjectMeta, Spec: v1alpha1.ValidationRuleSpec{
		Match: partial.Spec.Match, Action: partial.Spec.Action, ActionOverrides: partial.Spec.ActionOverrides, FailurePolicy: partial.Spec.FailurePolicy,
	}}
	source.Spec.Match.When = ""
	r := Compile(source)
	r.problems = []*diag.Diagnostic{diag.New(diag.InvalidField, specPath(), "%v", cause)}
	return r
}

func (c *compiler) problem(id diag.ID, at value.Path, format string, args ...any) {
	c.problems = append(c.problems, diag.New(id, at, format, args...))
}

// Severities are all severities, the mildest first.
var Severities = []v1alpha1.Severity{v1alpha1.SeverityInfo, v1alpha1.SeverityLow, v1alpha1.SeverityMedium, v1alpha1.SeverityHigh, v1alpha1.SeverityCritical}

// choices repeats the CRD's enums, for rules that no API server has seen.
func (c *compiler) choices() {
	oneOf(c, specPath("action"), c.spec.Action, Actions[:]...)
	oneOf(c, specPath("failurePolicy"), c.spec.FailurePolicy, v1alpha1.FailurePolicyFail, v1alpha1.FailurePolicyIgnore)
	oneOf(c, specPath("existingViolations"), c.spec.ExistingViolations, v1alpha1.ExistingViolationsDeny, v1alpha1.ExistingViolationsAllow)
	oneOf(c, specPath("externalExceptions"), c.spec.ExternalExceptions, v1alpha1.ExternalExceptionsDeny, v1alpha1.ExternalExceptionsAllow)
	c.HonoursExternal = c.spec.ExternalExceptions == v1alpha1.ExternalExceptionsAllow && c.namespace == ""
	oneOf(c, specPath("caret"), c.spec.Caret, v1alpha1.CaretPower, v1alpha1.CaretXor)
	oneOf(c, specPath("severity"), c.spec.Severity, Severities...)
	if c.spec.Action == v1alpha1.ActionWarn || c.spec.Action == v1alpha1.ActionAudit {
		c.action = c.spec.Action
	}
}

func oneOf[T ~string](c *compiler, at value.Path, got T, choices ...T) {
	if got == "" || slices.Contains(choices, got) {
		return
	}
	names := make([]string, len(choices))
	for i, choice := range choices {
		names[i] = string(choice)
	}
	c.problem(diag.InvalidField, at, "%q is not one of %s", got, strings.Join(names, ", "))
}

var carets = map[v1alpha1.Caret]syntax.Caret{v1alpha1.CaretPower: syntax.CaretPower, v1alpha1.CaretXor: syntax.CaretXor}

// Language says what the expressions of a rule may name.
func Language(params value.Value, caret v1alpha1.Caret) ir.Config {
	return ir.Config{
		Inputs: inputNames, Constants: map[string]value.Value{"params": params}, Caret: carets[caret],
		CheckKind: func(text string) error { _, err := ParseLookup(text); return err },
	}
}

var partFields = map[ir.Part]string{ir.InVariable: "expression", ir.InForEach: "forEach", ir.InTest: "expression", ir.InMessage: "message"}

func (c *compiler) scope() {
	var params value.Value
	if c.spec.Params != nil && len(c.spec.Params.Raw) > 0 {
		var err error
		if params, err = value.Parse(c.spec.Params.Raw); err != nil {
			c.problem(diag.InvalidField, specPath("params"), "%v", err)
		}
	}
	config := Language(params, c.spec.Caret)
	config.Path = func(part ir.Part) value.Path {
		if slices.Equal(c.at, whenPath) {
			return whenPath
		}
		return c.at.Field(partFields[part])
	}
	c.Scope = expr.NewScope(config)
	if len(c.spec.Variables) > maxListed {
		c.problem(diag.InvalidField, specPath("variables"), "a rule has at most %d variables", maxListed)
	}
	for i, v := range c.spec.Variables {
		if c.at = specPath("variables").Item(i); !value.IsWord(v.Name) {
			c.problem(diag.InvalidField, c.at.Field("name"), "%q cannot follow a dot; use letters, digits and underscores, and no digit first", v.Name)
		} else if slices.ContainsFunc(c.spec.Variables[:i], func(earlier v1alpha1.Variable) bool { return earlier.Name == v.Name }) {
			c.problem(diag.DuplicateName, c.at.Field("name"), "%s is already defined", v.Name)
		}
		_, errs := c.Scope.Define(v.Name, v.Expression)
		c.problems = append(c.problems, errs...)
	}
}

func (c *compiler) condition(at value.Path, source v1alpha1.Condition) *Condition {
	c.at = at
	compiled, errs := c.Scope.CompileCondition(ir.ConditionSource{ForEach: source.ForEach, Test: source.Expression, Message: source.Message})
	if c.problems = append(c.problems, errs...); compiled == nil {
		return nil
	}
	trees := c.Scope.Unit().Conditions
	return &Condition{Condition: *compiled, Tree: trees[len(trees)-1], Text: OnOneLine(source.Expression, MaxExpressionShown)}
}

// OnOneLine shows an expression on one line, and in at most about limit bytes.
func OnOneLine(source string, limit int) string {
	source, _ = syntax.Joinable(source, 0)
	return wording.OneLine(source, limit)
}

// analyze works out what follows from the reads, once all expressions are known.
func (c *compiler) analyze() {
	unit := c.Scope.Unit()
	c.Reads, c.needs = ir.Analyze(unit), c.Scope.Needs()
	var decisive []*ir.Expression
	for _, tree := range unit.Conditions {
		decisive = append(decisive, tree.Decisive()...)
		if c.Match.rulesOutPods() {
			c.requireNoPod(tree)
		}
	}
	if c.Decisive = c.Reads.Of(decisive...); c.When != nil {
		c.classify(c.When)
	}
	for i := range c.Conditions {
		c.classify(&c.Conditions[i])
	}
	for _, text := range unit.Lookups {
		// The unit lists only those that parsed.
		p, _ := ParseLookup(text)
		c.LookupKinds = append(c.LookupKinds, p)
	}
}

func (c *compiler) requireNoPod(tree *ir.Condition) {
	for _, read := range c.Reads.Of(append(tree.Decisive(), tree.Substitutions...)...).Reads {
		if at := read.At.Info().In; IsPodView(read.Input) {
			if at.Part == ir.InVariable {
				at = tree.Test
			}
			c.problem(diag.NoPod, at.Path,
				"pod, containers and images exist only for Pods and workloads, and the rule matches neither; set match.workloads, or read object")
			return
		}
	}
}

func (c *compiler) classify(condition *Condition) {
	d := c.Reads.Of(condition.Tree.Decisive()...)
	requestBeyond := func(fields ...string) bool {
		return slices.ContainsFunc(d.Reads, func(read ir.Read) bool {
			return read.Input == Request && (len(read.Path) == 0 || !slices.Contains(fields, read.Path[0].Key))
		})
	}
	timeless := !d.Volatile && !d.Uses(OldObject)
	condition.Forgivable = timeless && !d.Uses(Request) && c.spec.ExistingViolations == v1alpha1.ExistingViolationsAllow
	condition.AboutRequest = !timeless || requestBeyond("name", "namespace", "kind", "resource", "operation")
	condition.AboutPod = d.Uses(Pod, Containers, Images)
	condition.AboutObject = timeless && !requestBeyond("name", "namespace", "kind", "resource") && d.Uses(Object, Request, Pod, Containers, Images)
}

func (c *compiler) exceptions() {
	if len(c.spec.Exceptions) > maxExceptions {
		c.problem(diag.InvalidException, specPath("exceptions"), "a rule has at most %d exceptions", maxExceptions)
	}
	for i := range c.spec.Exceptions {
		e, at, before := &c.spec.Exceptions[i], specPath("exceptions").Item(i), len(c.problems)
		c.namespaceGlobs(diag.InvalidException, at.Field("namespaces"), e.Namespaces)
		if len(e.Namespaces)+len(e.Names)+len(e.Users)+len(e.Groups)+len(e.Images) == 0 {
			c.problem(diag.InvalidException, at, "an exception needs namespaces, names, users or groups, or else images; to stop blocking everything, set action to Warn")
		}
		if strings.TrimSpace(e.Reason) == "" {
			c.problem(diag.InvalidException, at.Field("reason"), "an exception needs a reason")
		}
		if len(e.Images) > 0 && c.Match.rulesOutPods() {
			c.problem(diag.InvalidException, at.Field("images"), "only Pods and workloads have images, and the rule matches neither")
		}
		switch {
		case len(c.problems) > before:
		case len(e.Images) > 0:
			c.ImageExceptions = append(c.ImageExceptions, e)
		default:
			c.Exceptions = append(c.Exceptions, e)
		}
	}
}
