package main

import (
	"bytes"
	"context"
	"fmt"
	"strings"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	networkingv1 "k8s.io/api/networking/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/apimachinery/pkg/runtime/serializer/protobuf"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/client-go/kubernetes/scheme"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/client/apiutil"
	"sigs.k8s.io/yaml"

	"proviso.dev/proviso/test/controlplane"
	"proviso.dev/proviso/test/harness"
)

// Each namespace has two applications of five Pods.
const appsPerNamespace, podsPerApp = 2, 5

// furniture has the other objects of a namespace, by their prefix in etcd.
var furniture = map[string]string{
	"services/specs": `{apiVersion: v1, kind: Service, spec: {selector: {app: app-0}, ports: [{name: http, port: 80, targetPort: 8000}]}}`,
	"ingress": `{apiVersion: networking.k8s.io/v1, kind: Ingress, spec: {ingressClassName: nginx, rules: [{host: shop.example.com,
		http: {paths: [{path: /, pathType: Prefix, backend: {service: {name: app-0, port: {number: 80}}}}]}}]}}`,
	"horizontalpodautoscalers": `{apiVersion: autoscaling/v2, kind: HorizontalPodAutoscaler,
		spec: {minReplicas: 2, maxReplicas: 9, scaleTargetRef: {apiVersion: apps/v1, kind: Deployment, name: app-0}}}`,
	"poddisruptionbudgets":   `{apiVersion: policy/v1, kind: PodDisruptionBudget, spec: {minAvailable: 2, selector: {matchLabels: {app: app-0}}}}`,
	"persistentvolumeclaims": `{apiVersion: v1, kind: PersistentVolumeClaim, spec: {accessModes: [ReadWriteOnce], resources: {requests: {storage: 1Gi}}}}`,
	"configmaps":             `{apiVersion: v1, kind: ConfigMap, data: {settings: "level: info"}}`,
}

// stock makes the records of a large cluster. Each is a copy of an object that the API server has completed in a
// dry run, with its defaults and managedFields.
type stock struct {
	models  map[string]client.Object
	records []controlplane.Record
	err     error
}

func newStock(ctx context.Context, c *harness.Cluster) (*stock, error) {
	app := deployment(pod(2))
	app.Spec.Replicas = new(int32(podsPerApp))
	s := &stock{models: map[string]client.Object{
		"namespaces": &corev1.Namespace{}, "pods": pod(2), "deployments": app,
		"replicasets": &appsv1.ReplicaSet{Spec: appsv1.ReplicaSetSpec{Replicas: app.Spec.Replicas, Selector: app.Spec.Selector, Template: app.Spec.Template}},
	}}
	for prefix, text := range furniture {
		var u unstructured.Unstructured
		if err := yaml.Unmarshal([]byte(strings.ReplaceAll(text, "\t", " ")), &u); err != nil {
			return nil, err
		}
		typed, err := scheme.Scheme.ConvertToVersion(&u, u.GroupVersionKind().GroupVersion())
		if err != nil {
			return nil, err
		}
		s.models[prefix], _ = typed.(client.Object)
	}
	for prefix, model := range s.models {
		if model.SetName("model"); prefix != "namespaces" {
			model.SetNamespace("default")
		}
		if err := c.Client.Create(ctx, model, client.DryRunAll); err != nil {
			return nil, err
		}
		kind, err := apiutil.GVKForObject(model, scheme.Scheme)
		if err != nil {
			return nil, err
		}
		model.GetObjectKind().SetGroupVersionKind(kind)
	}
	return s, nil
}

var storageFormat = protobuf.NewSerializer(scheme.Scheme, scheme.Scheme)

// add makes one object, with the labels and selectors of an application, and returns a reference to it.
func (s *stock) add(prefix, namespace, name, app string, owners ...metav1.OwnerReference) metav1.OwnerReference {
	object, _ := s.models[prefix].DeepCopyObject().(client.Object)
	object.SetNamespace(namespace)
	object.SetName(name)
	object.SetUID(types.UID(fmt.Sprintf("%s-%s-%s", prefix[:3], namespace, name)))
	object.SetOwnerReferences(owners)
	selected := map[string]string{"app": app}
	labels := map[string]string{"app": app, "team": "payments", "tier": "web"}
	switch object.SetLabels(labels); o := object.(type) {
	case *corev1.Namespace:
		labels[corev1.LabelMetadataName] = name
	case *appsv1.Deployment:
		o.Spec.Selector.MatchLabels, o.Spec.Template.Labels = selected, labels
	case *appsv1.ReplicaSet:
		o.Spec.Selector.MatchLabels, o.Spec.Template.Labels = selected, labels
	case *corev1.Service:
		// The range of addresses on loopback is far too small.
		o.Spec.Selector, o.Spec.ClusterIP, o.Spec.ClusterIPs = selected, "", nil
	case *networkingv1.Ingress:
		o.Spec.Rules[0].Host = app + ".example.com"
	}
	var data bytes.Buffer
	if err := storageFormat.Encode(object, &data); err != nil {
		s.err = err
	}
	key := strings.ReplaceAll("/registry/"+prefix+"/"+namespace+"/"+name, "//", "/")
	s.records = append(s.records, controlplane.Record{Key: []byte(key), Value: data.Bytes()})
	return *metav1.NewControllerRef(object, object.GetObjectKind().GroupVersionKind())
}

func (s *stock) addNamespace(i int) {
	namespace := fmt.Sprintf("tenant-%05d", i)
	s.add("namespaces", "", namespace, "shop")
	for a := range appsPerNamespace {
		app := fmt.Sprint("app-", a)
		owner := s.add("replicasets", namespace, app+"-5d8f", app, s.add("deployments", namespace, app, app))
		for p := range podsPerApp {
			s.add("pods", namespace, fmt.Sprint(app, "-5d8f-", p), app, owner)
		}
	}
	for prefix := range furniture {
		app := "app-0"
		if prefix == "ingress" {
			app = namespace
		}
		s.add(prefix, namespace, "app-0", app)
	}
	s.add("services/specs", namespace, "app-1", "app-1")
}

// store writes the records while the API server is stopped, and waits until it answers from all of them.
func (s *stock) store(ctx context.Context, c *harness.Cluster) error {
	if s.err != nil {
		return s.err
	}
	if err := c.Plane.StopAPIServer(); err != nil {
		return err
	}
	if err := c.Plane.Store(ctx, s.records); err != nil {
		return err
	}
	s.records = nil
	if err := c.Plane.StartAPIServer(); err != nil {
		return err
	}
	for _, model := range s.models {
		list := &metav1.PartialObjectMetadataList{}
		list.SetGroupVersionKind(model.GetObjectKind().GroupVersionKind())
		// Only the API server's own cache answers for version 0.
		cached := &client.ListOptions{Namespace: "default", Raw: &metav1.ListOptions{ResourceVersion: "0"}}
		if err := eventually(ctx, "the API server's caches", func() bool { return c.Client.List(ctx, list, cached) == nil }); err != nil {
			return err
		}
	}
	return nil
}
