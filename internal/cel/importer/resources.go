package importer

import (
	"reflect"
	"strings"

	admissionv1 "k8s.io/api/admission/v1"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime/schema"

	"proviso.dev/proviso/internal/kinds"
	typesource "proviso.dev/proviso/internal/schema"
)

// commonKinds lists custom kinds of widely used add-ons, by group. A policy names a resource by its plural, which does
// not show where the words of its kind begin.
var commonKinds = map[string]string{
	"argoproj.io":                 "Application ApplicationSet AppProject Rollout Workflow CronWorkflow WorkflowTemplate",
	"autoscaling.k8s.io":          "VerticalPodAutoscaler",
	"cert-manager.io":             "Certificate CertificateRequest ClusterIssuer Issuer",
	"cilium.io":                   "CiliumNetworkPolicy CiliumClusterwideNetworkPolicy",
	"external-secrets.io":         "ExternalSecret SecretStore ClusterSecretStore",
	"gateway.networking.k8s.io":   "Gateway GatewayClass GRPCRoute HTTPRoute ReferenceGrant TCPRoute TLSRoute",
	"helm.toolkit.fluxcd.io":      "HelmRelease",
	"keda.sh":                     "ScaledJob ScaledObject",
	"kustomize.toolkit.fluxcd.io": "Kustomization",
	"monitoring.coreos.com":       "PodMonitor PrometheusRule ServiceMonitor",
	"networking.istio.io":         "DestinationRule EnvoyFilter Gateway ServiceEntry Sidecar VirtualService",
	"route.openshift.io":          "Route",
	"security.istio.io":           "AuthorizationPolicy PeerAuthentication RequestAuthentication",
	"snapshot.storage.k8s.io":     "VolumeSnapshot VolumeSnapshotClass",
	"source.toolkit.fluxcd.io":    "Bucket GitRepository HelmChart HelmRepository OCIRepository",
	"tekton.dev":                  "Pipeline PipelineRun Task TaskRun",
	"velero.io":                   "Backup Restore Schedule",
}

// resource finds the kind behind a plural. One that has no definition at hand has no Versions, and its scope is unknown.
func (im *importer) resource(name schema.GroupResource) (kinds.Resource, bool) {
	if r, ok := im.env.Catalog.ByPlural(name); ok {
		return r, true
	}
	for kind := range strings.FieldsSeq(commonKinds[name.Group]) {
		if plural, _ := meta.UnsafeGuessKindToResource(schema.GroupVersionKind{Kind: kind}); plural.Resource == name.Resource || strings.ToLower(kind)+"s" == name.Resource {
			return kinds.Resource{Group: name.Group, Kind: kind, Plural: name.Resource}, true
		}
	}
	return kinds.Resource{}, false
}

// spell writes a kind as briefly as a rule can.
func spell(r kinds.Resource, version, subresource string) string {
	p := kinds.Pattern{Kind: r.Kind, Group: r.Group, Version: version, Subresource: subresource}
	if builtin, ok := kinds.Builtin().ByKind(r.GroupKind()); ok && (version == builtin.Versions[0] || version == "") {
		if bare, err := kinds.Parse(r.Kind); err == nil && bare.Group == r.Group {
			p.Group = ""
		}
		p.Version = ""
	}
	return p.String()
}

func (im *importer) shapeOfKind(r kinds.Resource, version string) shape {
	s := im.shapeOfVersion(r.GroupKind().WithVersion(version))
	if s.metadata = []string{"name"}; r.Namespaced {
		s.metadata = append(s.metadata, "namespace")
	}
	return s
}

// shapeOfVersion gives a kind's types or, if there are none, those that every object has.
func (im *importer) shapeOfVersion(kind schema.GroupVersionKind) shape {
	t, err := im.env.Schemas.Type(im.ctx, kind)
	goType := typesource.GoType(kind)
	if err != nil || t == nil {
		t, goType = typesource.AnyObject(), nil
	}
	if goType == nil {
		goType = reflect.TypeFor[metav1.PartialObjectMetadata]()
	}
	s := shapeOfType(t, goType)
	s.always = []string{"apiVersion", "kind"}
	return s
}

func (im *importer) shapeOfRequest(namespaced bool) shape {
	t, _ := im.env.Schemas.Type(im.ctx, admissionv1.SchemeGroupVersion.WithKind("AdmissionRequest"))
	s := shapeOfType(t, reflect.TypeFor[admissionv1.AdmissionRequest]())
	if s.role, s.always = requestValue, []string{"name", "operation", "userInfo", "kind", "resource", "requestKind", "requestResource", "dryRun"}; namespaced {
		s.always = append(s.always, "namespace")
	}
	return s
}
