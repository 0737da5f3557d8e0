package cel

import (
	"cmp"
	"slices"
	"strings"

	registrationv1 "k8s.io/api/admissionregistration/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	runtimeschema "k8s.io/apimachinery/pkg/runtime/schema"

	"proviso.dev/proviso/api/v1alpha1"
	"proviso.dev/proviso/internal/cel/tree"
	"proviso.dev/proviso/internal/expr"
	"proviso.dev/proviso/internal/expr/ir"
	"proviso.dev/proviso/internal/expr/value"
	"proviso.dev/proviso/internal/judge"
	"proviso.dev/proviso/internal/kinds"
	"proviso.dev/proviso/internal/rule"
	"proviso.dev/proviso/internal/wording"
)

// draft is a policy's expressions, and the requests that they are for.
type draft struct {
	action      v1alpha1.Action
	conditions  []registrationv1.MatchCondition
	variables   []registrationv1.Variable
	validations []registrationv1.Validation
	targets     []judge.Target
	// aboutNamespace is set if the conditions stand in for the rule's namespaceSelector.
	aboutNamespace bool
	// view keeps two views of one object apart. A policy that named both would get only the one that the client chose.
	view string
	// retreats are those of the kind of the first target.
	retreats []judge.Retreat
}

func viewOf(target judge.Target) string {
	switch {
	case target.Group == "events.k8s.io":
		return target.Group + "/" + target.Version
	case target.Pinned:
		return target.Version
	default:
		return ""
	}
}

// maxMessage is the most bytes of a message that Proviso shows.
const maxMessage = 1000

// draftOf translates a rule for where an action is in force. It is nil if the rule can object to nothing there.
func draftOf(r *rule.Rule, class requestClass, target judge.Target, action v1alpha1.Action, retreats []judge.Retreat) (*draft, []Gap) {
	t, d := newTranslator(r, class, FirstWithPolicies, false), &draft{action: action, view: viewOf(target), retreats: retreats}
	d.aboutNamespace = class.isNamespace() && r.Match.NamespaceSelector != nil
	if target.GroupResource().Resource == "namespaces" && !class.isNamespace() {
		t.fieldGap("has a kind whose plural is namespaces, and such an object could leave itself out of a policy by its own labels", false, "match")
	}
	t.attempt(specField, func() {
		inForce := t.takes(action).yes
		if inForce == tree.False {
			return
		}
		// What reads the namespace has to be in each validation.
		premise := tree.True
		require := func(name string, test *tree.Node) {
			if test = tree.Simplify(checked(test)); t.readNamespace || test == tree.False {
				premise = tree.And(premise, test)
			} else if test != tree.True {
				d.conditions = append(d.conditions, registrationv1.MatchCondition{Name: name, Expression: t.written(test)})
			}
			t.readNamespace = false
		}
		require("action", inForce)
		require("not-the-api-server", t.named(t.requestPart("userInfo", "username"), []string{kinds.APIServer}).no)
		require("in-scope", tree.Not(t.leftOut()))
		if target.Relabel {
			d.conditions = append(d.conditions, registrationv1.MatchCondition{Name: "labels-change", Expression: LabelsChange})
		}
		if r.When != nil {
			test := t.truth(t.lower(r.When.Tree.Test.Root, nil))
			if t.ignoresErrors() {
				require("when", tree.And(test.ok, test.x))
			} else {
				require("when", tree.Implies(test.ok, test.x))
				d.validate(t, tree.Implies(premise, test.ok), "the rule could not be evaluated: its match.when fails", nil)
			}
		}
		for i := 0; i < len(r.Conditions) && premise != tree.False; i++ {
			t.validation(d, premise, i)
		}
		if len(d.validations) > 0 {
			t.noteForgiveness(target, action)
		}
	})
	if len(d.validations) == 0 {
		return nil, t.gaps
	}
	return d, t.gaps
}

// LabelsChange is a match condition that holds if an update changes the object's labels.
const LabelsChange = "(has(object.metadata.labels) ? object.metadata.labels : {}) != (has(oldObject.metadata.labels) ? oldObject.metadata.labels : {})"

// ignoresErrors reports whether a failure may count as a pass. It may not once ok can be false without one.
func (t *translator) ignoresErrors() bool { return t.rule.IgnoresErrors && len(t.gaps) == 0 }

func (t *translator) written(n *tree.Node) string {
	text := tree.Print(checked(n), 0)
	if len(text) > maxConditionLength {
		panic(errTooLarge)
	}
	return text
}

func (d *draft) validate(t *translator, test *tree.Node, message string, messages *tree.Node) {
	if test = tree.Share(checked(test)); test == tree.True {
		return
	}
	v := registrationv1.Validation{Expression: t.written(tree.Or(test, d.released(t))), Message: message, Reason: new(metav1.StatusReasonForbidden)}
	if messages != nil {
		v.MessageExpression = t.written(messages)
	}
	d.validations = append(d.validations, v)
}

func (t *translator) validation(d *draft, premise *tree.Node, index int) {
	c, spec := t.rule.Conditions[index].Tree, &t.rule.Source().Spec
	holds := func(names *locals, wrap func(ok, test *tree.Node) *tree.Node) *tree.Node {
		test := t.truth(t.lower(c.Test.Root, names))
		return wrap(test.ok, test.x)
	}
	translate := func(wrap func(ok, test *tree.Node) *tree.Node) *tree.Node {
		return t.forEach(c, wrap, func(names *locals) *tree.Node { return holds(names, wrap) })
	}
	test, wrap := translate(bothHold), bothHold
	if t.ignoresErrors() {
		test, wrap = translate(tree.Implies), tree.Implies
	}
	message := cmp.Or(wording.OneLine(spec.Conditions[index].Message, maxMessage), wording.OneLine(spec.Description, maxMessage), "this condition is not met")
	var messages *tree.Node
	if len(c.Substitutions) > 0 && test != tree.True {
		reports := t.forEach(c, tree.Implies, func(names *locals) *tree.Node {
			return tree.Or(holds(names, wrap), tree.Report(t.message(c, names)))
		})
		messages = tree.Reported(checked(reports), "; ")
	} else if len(c.Message) == 1 {
		// The source may have escapes.
		message = cmp.Or(wording.OneLine(c.Message[0].Plain, maxMessage), message)
	}
	if test != tree.True {
		if woundDown := d.woundDown(t, &t.rule.Conditions[index]); woundDown != tree.False {
			// An error is never old.
			noError := translate(func(ok, _ *tree.Node) *tree.Node { return wrap(ok, tree.True) })
			test = tree.Or(test, tree.And(woundDown, noError))
		}
	}
	d.validate(t, tree.Implies(premise, test), message, messages)
}

// message is a condition's message for one item. A substitution that fails is left as it was written.
func (t *translator) message(c *ir.Condition, names *locals) *tree.Node {
	var text *tree.Node
	substitutions := c.Substitutions
	for _, part := range c.Message {
		next := tree.String(oneLineBreaks(part.Plain))
		if part.X != nil {
			next, substitutions = t.substitution(substitutions[0], part.Format != nil, names), substitutions[1:]
		}
		if text == nil {
			text = next
		} else {
			text = tree.Infix(text, "+", next)
		}
	}
	return text
}

func oneLineBreaks(s string) string {
	return strings.NewReplacer("\r\n", " ", "\n", " ", "\r", " ", "\t", " ").Replace(s)
}

func (t *translator) substitution(e *ir.Expression, formatted bool, names *locals) *tree.Node {
	defer t.standAt(e.Root)()
	before := t.gaps
	t.gaps, t.hid = nil, false
	shown := t.shown(t.lower(e.Root, names))
	exact := len(t.gaps) == 0 && !formatted
	text := checked(t.oneText(shown))
	switch t.gaps = before; {
	case t.hid, slices.ContainsFunc(t.hidden, text.Contains):
		return tree.String(expr.Hidden)
	case t.request.kind.GroupKind() == kinds.Secret && slices.ContainsFunc(t.rule.Reads.Of(e).Reads, readsSecret):
		t.gap("may be secret, and is shown as "+expr.Hidden, true)
		return tree.String(expr.Hidden)
	case !exact:
		t.gap("may be shown as it is written, or without its format", true)
	}
	return tree.Choice(tree.Simplify(checked(shown.ok)), text, tree.String(`\(`+oneLineBreaks(e.Text(e.Root.Where()))+")"))
}

func readsSecret(read ir.Read) bool {
	return (read.Input == rule.Object || read.Input == rule.OldObject) &&
		slices.ContainsFunc([]value.Path{value.PathOf("data"), value.PathOf("stringData"), value.PathOf("metadata", "annotations")}, read.Path.Overlaps)
}

// noteForgiveness records what the rule asks to be forgiven or excused, and a policy cannot.
func (t *translator) noteForgiveness(target judge.Target, action v1alpha1.Action) {
	kind := t.request.kind.GroupKind()
	forgivable := slices.ContainsFunc(t.rule.Conditions, func(c rule.Condition) bool { return c.Forgivable })
	if forgivable && action == v1alpha1.ActionDeny && (target.Operation == v1alpha1.OperationUpdate || kind == kinds.Pod) {
		t.fieldGap("is Allow, and a policy cannot forgive: it also denies updates of an object that already breaks it, and that object's new Pods", true, "existingViolations")
	}
	if kinds.IsMade(kind) && t.judgesAnOwner(kind) &&
		slices.ContainsFunc(t.rule.Exceptions, func(e *v1alpha1.Exception) bool { return len(e.Names)+len(e.Users)+len(e.Groups) > 0 }) {
		t.fieldGap("that name a workload or its author do not reach what its controller makes", true, "exceptions")
	}
	if kinds.IsCustomWorkload(kind) {
		t.fieldGap("has a custom workload, which a policy also judges when it has no pod template", true, "match")
	}
}

func (t *translator) judgesAnOwner(made runtimeschema.GroupKind) bool {
	return slices.ContainsFunc(kinds.Workloads(), func(w kinds.Workload) bool {
		return kinds.Makes(w.GroupKind, made) && t.rule.Match.Covers(w.GroupKind, rule.Create)
	})
}
