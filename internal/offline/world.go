// Package offline owns what a cluster would have made of a file: the object after the API server's defaults,
// the request around it, and which rules cannot be judged without the cluster. It has no flags and no output.
package offline

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	authenticationv1 "k8s.io/api/authentication/v1"
	"k8s.io/apimachinery/pkg/runtime/schema"
	"k8s.io/apimachinery/pkg/util/validation"

	"proviso.dev/proviso/api/v1alpha1"
	"proviso.dev/proviso/internal/expr/value"
	"proviso.dev/proviso/internal/judge"
	"proviso.dev/proviso/internal/kinds"
	"proviso.dev/proviso/internal/offline/defaults"
	"proviso.dev/proviso/internal/rule"
	typesource "proviso.dev/proviso/internal/schema"
	"proviso.dev/proviso/internal/vet"
)

// Options is what a request has beyond its object.
type Options struct {
	// Namespace is for namespaced objects that name none. The default is "default".
	Namespace string
	// Operation is CREATE, UPDATE or DELETE. Left empty, it is UPDATE for an object that has an old one, and
	// CREATE for the others.
	Operation v1alpha1.Operation
	// User is the sender's name. If it is empty, rules that read it are not judged.
	User string
	// Groups are the sender's, beside those that follow from the name. If there is neither a User nor a
	// group, rules that read them are not judged.
	Groups []string
	// ExcludedNamespaces are never judged. See DefaultExcludedNamespaces.
	ExcludedNamespaces []string
	// Now is the time of every request. The default is when the Builder is made.
	Now time.Time
	// Fingerprints says which violations get one.
	Fingerprints judge.Fingerprints
}

// DefaultExcludedNamespaces returns the default of the chart's excludeNamespaces.
func DefaultExcludedNamespaces() []string { return []string{"kube-system", "kube-node-lease"} }

var crdKind = schema.GroupKind{Group: "apiextensions.k8s.io", Kind: "CustomResourceDefinition"}

// Informs reports whether an object bears on how others are judged, so that Builder.Add has a use for it.
func Informs(object value.Value) bool {
	kind := judge.KindOf(object).GroupKind()
	return kind == crdKind || kind == kinds.Namespace
}

// Builder gathers a World. It is for one goroutine, and keeps the values that it is given.
type Builder struct {
	world *World
	old   []value.Value
}

// NewBuilder checks the options.
func NewBuilder(options Options) (*Builder, error) {
	options.Namespace = cmp.Or(options.Namespace, "default")
	if len(validation.IsDNS1123Label(options.Namespace)) > 0 {
		return nil, fmt.Errorf("%q is not a namespace's name; use at most 63 lower case letters, digits and -", options.Namespace)
	}
	possible := []v1alpha1.Operation{"", v1alpha1.OperationCreate, v1alpha1.OperationUpdate, v1alpha1.OperationDelete}
	if !slices.Contains(possible, options.Operation) {
		return nil, fmt.Errorf("the operation is %q; a file can be judged as CREATE, UPDATE or DELETE", options.Operation)
	}
	if options.Now.IsZero() {
		options.Now = time.Now()
	}
	return &Builder{world: &World{
		options: options, user: sender(options), schemas: typesource.Builtin(),
		custom: map[schema.GroupKind]*defaults.Definition{}, namespaces: map[string]value.Value{}, old: map[identity]value.Value{},
	}}, nil
}

// Namespace is that of the namespaced objects that name none.
func (b *Builder) Namespace() string { return b.world.options.Namespace }

// sender adds the groups that the API server gives a user of that name.
func sender(options Options) authenticationv1.UserInfo {
	groups := slices.Clone(options.Groups)
	if account, ok := strings.CutPrefix(options.User, "system:serviceaccount:"); ok && len(groups) == 0 {
		namespace, _, _ := strings.Cut(account, ":")
		groups = []string{"system:serviceaccounts", "system:serviceaccounts:" + namespace}
	}
	const known, anonymous = "system:authenticated", "system:unauthenticated"
	switch {
	case slices.Contains(groups, known), slices.Contains(groups, anonymous):
	case options.User == "system:anonymous":
		groups = append(groups, anonymous)
	default:
		groups = append(groups, known)
	}
	return authenticationv1.UserInfo{Username: options.User, Groups: groups}
}

// Add takes in a CustomResourceDefinition or a Namespace, and ignores any other object. Of two with one name,
// the later stays. After an error the Builder is as it was.
func (b *Builder) Add(object value.Value) error {
	w := b.world
	switch judge.KindOf(object).GroupKind() {
	case crdKind:
		data := object.AppendJSON(nil)
		schemas, err := typesource.FromCRDs(w.schemas, data)
		if err != nil {
			return err
		}
		definition, err := defaults.ReadDefinition(data)
		if err != nil {
			return fmt.Errorf("CustomResourceDefinition %q cannot be used: %w", judge.NameOf(object), err)
		}
		if !kinds.IsBuiltin(definition.Resource.GroupKind()) && len(definition.Resource.Versions) > 0 {
			w.schemas, w.custom[definition.Resource.GroupKind()] = schemas, definition
		}
	case kinds.Namespace:
		stored := w.stored(object, "")
		if len(stored.Errors) > 0 {
			return fmt.Errorf("the Namespace %q cannot be used: %s", judge.NameOf(object), stored.Errors[0].Message)
		}
		w.namespaces[judge.NameOf(object)] = stored.Object
	}
	return nil
}

// AddOld takes in an object as it was before: an earlier manifest, or what kubectl get printed. An old
// Namespace gives labels too, unless Add is given one of that name.
func (b *Builder) AddOld(object value.Value) error {
	object, _ = readable(object)
	if judge.NameOf(object) == "" {
		// Each creation of it made another object, so nothing updates it.
		return nil
	}
	if errs := b.world.stored(object, "").Errors; len(errs) > 0 {
		return fmt.Errorf("the old %s %q cannot be used: %s", value.Printable(judge.KindOf(object).Kind), judge.NameOf(object), errs[0].Message)
	}
	b.old = append(b.old, object)
	return nil
}

// Build returns the World. The Builder must not be used again.
func (b *Builder) Build() *World {
	w := b.world
	resources := slices.Clone(kinds.Builtin().All())
	for _, definition := range w.custom {
		resources = append(resources, definition.Resource)
	}
	w.catalog = kinds.NewCatalog(resources)
	for _, object := range b.old {
		id := w.identify(object)
		w.old[id] = object
		if _, given := w.namespaces[id.name]; id.kind == kinds.Namespace && !given {
			w.namespaces[id.name] = w.stored(object, "").Object
		}
	}
	return w
}

// World is the cluster as far as files and options describe it. It can be shared between goroutines.
type World struct {
	options    Options
	user       authenticationv1.UserInfo
	catalog    *kinds.Catalog
	schemas    typesource.Source
	custom     map[schema.GroupKind]*defaults.Definition
	namespaces map[string]value.Value
	old        map[identity]value.Value
	// holdings answers lookups. It is empty unless the World is an Inventory's.
	holdings map[rule.Lookup]*holding
}

// Catalog has the built-in kinds and those of the CustomResourceDefinitions. A Set for Judge is made with it.
func (w *World) Catalog() *kinds.Catalog { return w.catalog }

// Env is what rules are reviewed against.
func (w *World) Env() vet.Env {
	return vet.Env{Catalog: w.catalog, ExcludedNamespaces: w.options.ExcludedNamespaces, Schemas: w.schemas, FromFiles: true}
}

// identity is what two versions of one object share.
type identity struct {
	kind            schema.GroupKind
	namespace, name string
}

// identify takes a kind that it does not know to be namespaced.
func (w *World) identify(object value.Value) identity {
	id := identity{kind: judge.KindOf(object).GroupKind(), name: judge.NameOf(object)}
	if resource, known := w.catalog.ByKind(id.kind); resource.Namespaced || !known {
		id.namespace = cmp.Or(object.Path("metadata", "namespace").Str(), w.options.Namespace)
	}
	return id
}

func (w *World) write(object value.Value, namespace string) defaults.Write {
	return defaults.Write{Object: object, Namespace: namespace, Now: w.options.Now, Definition: w.custom[judge.KindOf(object).GroupKind()]}
}

func (w *World) stored(object value.Value, namespace string) defaults.Result {
	return w.write(object, namespace).Stored()
}
