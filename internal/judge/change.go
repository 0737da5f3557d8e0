package judge

import (
	"math"
	"slices"

	"k8s.io/apimachinery/pkg/runtime/schema"

	"proviso.dev/proviso/internal/expr/value"
	"proviso.dev/proviso/internal/kinds"
)

const lastApplied = "kubectl.kubernetes.io/last-applied-configuration"

var (
	ownersPath      = []string{"metadata", "ownerReferences"}
	annotationsPath = []string{"metadata", "annotations"}

	// Bookkeeping are the fields of metadata that the API server keeps itself.
	Bookkeeping = []string{"managedFields", "resourceVersion", "generation"}
	// LastApplied is where kubectl apply keeps its own record of an object.
	LastApplied = []string{"metadata", "annotations", lastApplied}
)

// Retreat is one way in which an update can ask for less: fewer Pods, owners or finalizers.
type Retreat struct {
	// Name is a word for it.
	Name string
	Path []string
	// Of is the kind of the value. A number is lowered, a boolean becomes true, and an array loses items.
	Of value.Kind
}

// DropsFinalizers is the one Retreat that a rule has no say in, unless it reads them.
var DropsFinalizers = Retreat{"dropsFinalizers", finalizersPath, value.Array}

// Retreats lists those of a kind, whose count of replicas is at a path if it has one.
func Retreats(kind schema.GroupKind, replicasPath []string) []Retreat {
	all := []Retreat{DropsFinalizers, {"dropsOwners", ownersPath, value.Array}}
	if replicasPath != nil {
		all = append(all, Retreat{"lowersReplicas", replicasPath, value.Int})
	}
	if kind == kinds.Job {
		all = append(all, Retreat{"lowersParallelism", []string{"spec", "parallelism"}, value.Int})
	}
	if kinds.IsWorkload(kind) {
		all = append(all, Retreat{"suspends", []string{"spec", "suspend"}, value.Bool})
	}
	return all
}

func (r Retreat) isIn(old, updated value.Value) bool {
	was, is := old.Path(r.Path...), updated.Path(r.Path...)
	switch r.Of {
	case value.Int:
		return was.Kind() == value.Int && is.Kind() == value.Int && is.Int() < was.Int()
	case value.Bool:
		return is.IsTrue() && !was.IsTrue()
	default:
		return dropsItems(was.Items(), is.Items())
	}
}

// equal is for parsed objects, which share no parts, so that the work is bounded by their size.
func equal(a, b value.Value) bool {
	steps := math.MaxInt
	return value.Equal(a, b, &steps)
}

// sameBut reports whether two objects differ at most in some fields, and in what the API server keeps itself.
func sameBut(a, b value.Value, paths ...[]string) bool {
	rest := func(object value.Value) value.Value {
		metadata := object.Field("metadata").Without(nil, Bookkeeping...)
		object = object.With([]string{"metadata"}, metadata)
		for _, path := range paths {
			object = object.With(path, value.Value{})
		}
		return object
	}
	return equal(rest(a), rest(b))
}

// dropsItems reports whether a list has lost some items and gained none.
func dropsItems(had, has []value.Value) bool {
	if len(has) >= len(had) {
		return false
	}
	known := make(map[string]bool, len(had))
	for _, item := range had {
		known[string(item.AppendJSON(nil))] = true
	}
	return !slices.ContainsFunc(has, func(item value.Value) bool { return !known[string(item.AppendJSON(nil))] })
}

// onlyRemovesFinalizers reports whether an update drops some finalizers and changes nothing else that its
// sender controls. Refusing such an update would leave an object that can never finish being deleted.
func onlyRemovesFinalizers(old, updated value.Value) bool {
	return DropsFinalizers.isIn(old, updated) && sameBut(old, updated, finalizersPath)
}

// retreats lists the fields in which an update asks for less.
func retreats(v *view, replicasPath []string) (paths [][]string) {
	for _, r := range Retreats(v.kind, replicasPath) {
		if r.isIn(v.oldObject, v.object) {
			paths = append(paths, r.Path)
		}
	}
	return paths
}

// windsDown reports whether an update only retreats.
func windsDown(v *view, replicasPath []string) bool {
	paths := retreats(v, replicasPath)
	return len(paths) > 0 && sameBut(v.oldObject, v.object, append(paths, LastApplied)...)
}

// isUpkeep reports whether a controller's update leaves what runs as it is, or winds it down. Objects that can
// neither run nor be scaled have only upkeep, such as the binding of a claim to its volume.
func isUpkeep(v *view, replicasPath []string) bool {
	if !kinds.IsWorkload(v.kind) && replicasPath == nil {
		return true
	}
	return sameBut(v.oldObject, v.object, append(retreats(v, replicasPath), labelsPath, annotationsPath, ownersPath, finalizersPath)...)
}
