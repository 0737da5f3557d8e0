package expr

import (
	"slices"

	"proviso.dev/proviso/internal/expr/ir"
	"proviso.dev/proviso/internal/expr/value"
)

// Evaluation can fail before it gets to hide, or show a field's parent. So the fields that go into hide are worked out
// from the tree, and are secret from the moment that they are read, anywhere in the scope.

// hiddenPlaces lists what the arguments of hide read, through names too.
func (s *Scope) hiddenPlaces() (places []ir.Place) {
	if len(s.hides) == 0 {
		return nil
	}
	behind := hiddenNodes{}
	for _, n := range s.hides {
		behind.add(n, true)
	}
	for _, read := range ir.Analyze(s.Unit()).All().Reads {
		// Of a collection that is gone through, what counts is what is read of its items.
		if loop, ok := read.At.Info().Parent.(*ir.Loop); behind[hiddenNode{read.At, true}] && (!ok || loop.Over != read.At) {
			places = append(places, read.Place)
		}
	}
	return places
}

// hiddenNode is a node whose value is hidden whole, or of whose value only some field is.
type hiddenNode struct {
	ir.Node
	whole bool
}

type hiddenNodes map[hiddenNode]bool

// add follows a value back. While only a field of it is meant, it passes through whatever hands objects on as they
// are, since the analysis of reads leads to that field. Text that such objects are made from is hidden whole.
func (h hiddenNodes) add(n ir.Node, whole bool) {
	if n == nil || h[hiddenNode{n, whole}] {
		return
	}
	h[hiddenNode{n, whole}] = true
	children := ir.Children(n)
	switch n := n.(type) {
	case *ir.Ref:
		children = []ir.Node{n.To.Definition, n.To.Over}
	case *ir.Field:
		whole = false
	case *ir.Index:
		h.add(n.Index, true)
		children = children[:1]
		whole = whole && !isName(n.X)
	case *ir.If:
		if !whole {
			children = children[1:]
		}
	case *ir.Loop:
		if h.add(n.Over, whole && n.Fn.Flow == ir.SomeItems); whole || n.Fn.Flow == ir.Mapped {
			h.add(n.Body, whole)
		}
		return
	case *ir.Dict:
		whole = true
	case *ir.Call:
		whole = whole || n.Fn.Flow == ir.Computed
	}
	for _, child := range children {
		h.add(child, whole)
	}
}

func isName(n ir.Node) bool {
	ref, ok := n.(*ir.Ref)
	return ok && ref.To.Definition == nil
}

// veil has the paths from a value to the hidden fields in it. Unlike Concealed, it leaves what is worked out from the
// value free to be taken apart, so that the names of the items beside a hidden field still show.
type veil struct{ paths []value.Path }

// below returns the veil of a part, which is nil if there is none, and whether the part is itself hidden.
func (v *veil) below(key string, index int) (_ *veil, hidden bool) {
	var rest []value.Path
	for _, path := range v.paths {
		if path[0] == value.Any || index < 0 && path[0].Key == key {
			if len(path) == 1 {
				return nil, true
			}
			rest = append(rest, path[1:])
		}
	}
	if rest == nil {
		return nil, false
	}
	return &veil{rest}, false
}

// cover marks the hidden fields in the root of a document, through whichever input they are read.
func (t *trace) cover(root *origin) {
	var paths []value.Path
	for _, place := range t.hidden {
		// Past the inputs are the lookups, whose values are never shown.
		if place.Input >= len(t.inputs) {
			continue
		}
		for _, l := range t.m.host.Locate(place.Input) {
			path := value.PathOf(l.Path...).Then(place.Path...)
			if l.Pick != nil {
				path = value.PathOf(l.Path...).Then(value.Any).Field(l.Pick...)
			}
			if l.Root == root.key {
				paths, root.secret = append(paths, path), root.secret || len(path) == 0
			}
		}
	}
	if len(paths) > 0 && !root.secret {
		root.veil, root.veiled = &veil{paths}, true
	}
}

// hiddenNameError is a failed lookup whose cause can be tested for, and is not shown, since it may name the object.
type hiddenNameError struct {
	kind  string
	cause error
}

func (e hiddenNameError) Error() string { return "cannot look up " + e.kind }
func (e hiddenNameError) Unwrap() error { return e.cause }

// hiding wraps a call so that a hidden value does not show in its error.
func (c *compiler) hiding(call *ir.Call, run impl) impl {
	s := c.scope
	if call.Fn.Hides && !c.tracing {
		s.hides = append(s.hides, call.Args[0])
	}
	if !call.Fn.LooksUp() || !slices.ContainsFunc(call.Args, func(arg ir.Node) bool { return s.Constant(arg) == nil }) {
		return run
	}
	return func(m *Machine, args []value.Value) (value.Value, error) {
		v, err := run(m, args)
		if err != nil && len(s.hides) > 0 && !IsLimit(err) {
			err = hiddenNameError{args[0].Str(), err}
		}
		return v, err
	}
}

// hiddenOnError makes secret all that an error in the argument of hide is about.
func hiddenOnError(run eval) eval {
	return func(m *Machine) (value.Value, error) {
		v, err := run(m)
		if t := m.trace; err != nil && t != nil {
			hiddenOperand(t, []value.Value{tagged(t.blame)}, v)
		}
		return v, err
	}
}
