package defaults

import (
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"slices"

	apiextensionsv1 "k8s.io/apiextensions-apiserver/pkg/apis/apiextensions/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/version"
	strictjson "sigs.k8s.io/json"

	"proviso.dev/proviso/internal/expr/diag"
	"proviso.dev/proviso/internal/expr/value"
	"proviso.dev/proviso/internal/kinds"
)

// Definition is what a CustomResourceDefinition says of its objects. It can be shared between goroutines.
type Definition struct {
	// Resource has no Versions if none is served.
	Resource kinds.Resource

	versions           map[string]customVersion
	convertedByWebhook bool
}

type customVersion struct {
	// schema is nil where nothing is pruned or defaulted.
	schema    *customSchema
	hasStatus bool
}

// SameInEveryVersion reports whether converting an object from a version changes its apiVersion alone.
func (d *Definition) SameInEveryVersion(from string) bool {
	_, served := d.versions[from]
	return served && !d.convertedByWebhook
}

// ReadDefinition reads a CustomResourceDefinition of apiextensions.k8s.io/v1 from JSON.
func ReadDefinition(data []byte) (*Definition, error) {
	var crd apiextensionsv1.CustomResourceDefinition
	if err := strictjson.UnmarshalCaseSensitivePreserveInts(data, &crd); err != nil {
		return nil, err
	}
	spec := &crd.Spec
	if spec.Names.Plural == "" || spec.Scope != apiextensionsv1.NamespaceScoped && spec.Scope != apiextensionsv1.ClusterScoped {
		return nil, errors.New("it needs spec.names.plural, and a spec.scope of Namespaced or Cluster")
	}
	d := &Definition{
		Resource:           kinds.Resource{Group: spec.Group, Kind: spec.Names.Kind, Plural: spec.Names.Plural, Namespaced: spec.Scope == apiextensionsv1.NamespaceScoped},
		versions:           map[string]customVersion{},
		convertedByWebhook: spec.Conversion != nil && spec.Conversion.Strategy == apiextensionsv1.WebhookConverter,
	}
	served := slices.DeleteFunc(spec.Versions, func(v apiextensionsv1.CustomResourceDefinitionVersion) bool { return !v.Served })
	slices.SortFunc(served, func(a, b apiextensionsv1.CustomResourceDefinitionVersion) int {
		return version.CompareKubeAwareVersionStrings(b.Name, a.Name)
	})
	variants := map[string]kinds.Variant{}
	for i := range served {
		variants[served[i].Name] = variantOf(served[i].Subresources)
		if err := d.addVersion(&served[i]); err != nil {
			return nil, fmt.Errorf("the schema of version %q: %w", served[i].Name, err)
		}
	}
	if len(served) > 0 {
		d.Resource = d.Resource.WithVariants(variants)
		d.Resource.Converted = d.convertedByWebhook && d.Resource.ReplicasPath != nil
	}
	return d, nil
}

func variantOf(subresources *apiextensionsv1.CustomResourceSubresources) (v kinds.Variant) {
	if subresources == nil {
		return v
	}
	if scale := subresources.Scale; scale != nil {
		v.Subresources, v.ReplicasPath = []string{"scale"}, kinds.DottedPath(scale.SpecReplicasPath)
	}
	if subresources.Status != nil {
		v.Subresources = append(v.Subresources, "status")
	}
	return v
}

func (d *Definition) addVersion(v *apiextensionsv1.CustomResourceDefinitionVersion) (err error) {
	added := customVersion{hasStatus: v.Subresources != nil && v.Subresources.Status != nil}
	if v.Schema != nil {
		if added.schema, err = readSchema(v.Schema.OpenAPIV3Schema); err != nil {
			return err
		}
	}
	r := &d.Resource
	d.versions[v.Name], r.Versions = added, append(r.Versions, v.Name)
	return nil
}

// decodeCustom treats only the metadata of a kind whose definition is not known.
func (w Write) decodeCustom(creating bool) Result {
	r, written := Result{Object: w.Object}, w.Object.Field("metadata")
	r.inspect(written, reflect.TypeFor[metav1.ObjectMeta](), value.PathOf("metadata"))
	var metadata metav1.ObjectMeta
	if strictjson.UnmarshalCaseSensitivePreserveInts(written.AppendJSON(nil), &metadata) != nil {
		return r.failed()
	}
	if creating {
		metadata.Generation = 1
	}
	var v customVersion
	if w.Definition != nil {
		v = w.Definition.versions[w.kind().Version]
	}
	object := w.Object
	if v.schema != nil {
		var fields map[string]any
		err := strictjson.UnmarshalCaseSensitivePreserveInts(object.AppendJSON(nil), &fields)
		if err != nil {
			return r.failed()
		}
		r.prune(fields, v.schema)
		if object, err = valueOf(withDefaults(fields, v.schema, true)); err != nil {
			return r.failed()
		}
	}
	if creating && v.hasStatus {
		object = object.Without(nil, "status")
	}
	coerced, err := valueOf(&metadata)
	if err != nil {
		return r.failed()
	}
	r.Object = object.With([]string{"metadata"}, coerced)
	return r
}

func (r *Result) prune(fields map[string]any, schema *customSchema) {
	pruned := pruneObject(fields, schema)
	for _, path := range pruned[:min(len(pruned), maxProblems)] {
		r.Warnings = append(r.Warnings, diag.New(diag.UnknownField, path,
			"%s is not a field in the CustomResourceDefinition, so rules do not see it", path).AsWarning())
	}
}

func valueOf(decoded any) (value.Value, error) {
	data, err := json.Marshal(decoded)
	if err != nil {
		return value.Value{}, err
	}
	return value.Parse(data)
}
