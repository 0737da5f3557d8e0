# values.schema.json and the table in README.md are generated from this file by `make generate`.
# A key with a comment is a value; a "schema:" line adds JSON Schema keywords to what its default implies.

image:
  # Where you pushed the image, without a tag. Required: no image is published.
  # schema: {pattern: '^$|^([^/@\s]+/)*[^/:@\s]+$'}
  repository: ""
  # Defaults to the chart's appVersion. Pass a tag of digits with `--set-string`.
  # schema: {pattern: '^$|^\w[\w.-]{0,127}$'}
  tag: ""
  # `sha256:...`; used in place of the tag.
  # schema: {pattern: '^$|^sha256:[0-9a-f]{64}$'}
  digest: ""
  # When the kubelet pulls the image.
  # schema: {enum: [Always, IfNotPresent, Never]}
  pullPolicy: IfNotPresent

# Secrets to pull the image with, each as `name: NAME`.
# schema: {items: {type: object, required: [name], additionalProperties: false, properties: {name: {type: string}}}}
imagePullSecrets: []

# Every replica answers requests. With one, a node failure blocks the writes that rules match.
# schema: {minimum: 1}
replicaCount: 2

# Namespaces that no rule applies to, by name. The release's own is always added.
# schema: {uniqueItems: true, items: {type: string, maxLength: 63, pattern: '^[a-z0-9]([-a-z0-9]*[a-z0-9])?$'}}
excludeNamespaces:
  - kube-system
  - kube-node-lease

# AKS's own `namespaces`, which join `excludeNamespaces` if `exempt` is `Always`, or is `Auto` and Helm finds itself on AKS. `Never` judges them.
# schema: {additionalProperties: false, properties: {exempt: {enum: [Auto, Always, Never]}, namespaces: {$ref: '#/properties/excludeNamespaces'}}}
aks:
  exempt: Auto
  namespaces: [aks-command, aks-istio-egress, aks-istio-ingress, aks-istio-system, app-routing-system, calico-system, gatekeeper-system, tigera-operator]

# Users to treat as Kubernetes' own controllers are treated, such as a rollout operator's `system:serviceaccount:NAMESPACE:NAME`. Globs are allowed.
# schema: {uniqueItems: true, items: {type: string, minLength: 1}}
extraControllers: []

# Custom kinds that hold a pod template, as `Kind.group` or `Kind.group=path`. The default path is `spec.template`. Rules on workloads judge them too.
# schema: {uniqueItems: true, items: {type: string, pattern: '^[A-Z][A-Za-z0-9-]*(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?){2,}(=\.?[A-Za-z0-9_-]+(\.[A-Za-z0-9_-]+)*)?$'}}
customWorkloads: []

# How long the API server waits for an answer.
# schema: {pattern: '^([1-9]|[12][0-9]|30)s$'}
webhookTimeout: 3s

# How long a replica serves on after SIGTERM, while the Service stops sending to it.
# schema: {pattern: '^([0-9]+(\.[0-9]+)?(ms|s|m))+$'}
shutdownDelay: 5s

# How much the server logs.
# schema: {enum: [debug, info, error]}
logLevel: info

# More flags for the server.
# schema: {items: {type: string}}
extraArgs: []

# More environment variables for the server.
# schema: {items: {type: object, required: [name]}}
extraEnv: []

# If `enabled`, the API server skips the call where no rule can object, so that good writes do not depend on Proviso.
# schema: {additionalProperties: false, properties: {enabled: {type: boolean}}}
precheck:
  enabled: true

audit:
  # Judge stored objects in the background, count each rule's violations and write reports.
  enabled: true
  # The time between audits. A change to a rule starts one at once.
  # schema: {pattern: '^([0-9]+[hms])*[1-9][0-9]*[hms]([0-9]+[hms])*$'}
  interval: 10m
  # Objects that one request lists.
  # schema: {minimum: 1, maximum: 10000}
  pageSize: 500
  # Requests a second that the audit may make.
  # schema: {minimum: 1, maximum: 10000}
  qps: 50
  # Install the OpenReports CRDs where they are absent, if `crd.install` is set too. An uninstall leaves them.
  installCRDs: true

certificate:
  # Who writes the serving certificate: the server (`self`), cert-manager (`certManager`) or you (`secret`).
  # schema: {enum: [self, certManager, secret]}
  source: self
  # How long a certificate lasts. The expiry alert fires when a sixth of it is left.
  # schema: {pattern: '^([0-9]+[hms])*[1-9][0-9]*[hms]([0-9]+[hms])*$'}
  lifetime: 2160h
  # The Secret in the release's namespace. Defaults to `NAME-tls`; required with source `secret`.
  # schema: {maxLength: 253, pattern: '^$|^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$'}
  secretName: ""
  # With source `certManager`, the issuer's `name`, `kind` and `group`. Defaults to a CA that the chart has cert-manager make.
  # schema: {additionalProperties: false, properties: {name: {type: string}, kind: {type: string}, group: {type: string}}}
  issuerRef: {}

clientCertificate:
  # A ConfigMap with the CA of the API server's client certificate. If set, other callers are refused.
  caConfigMap: ""
  # The key in that ConfigMap.
  # schema: {minLength: 1}
  caKey: ca.crt
  # If set, the client certificate must also have this common name.
  commonName: ""

service:
  # The port that the API server calls.
  # schema: {minimum: 1, maximum: 65535}
  port: 443
  # Annotations on the Service.
  # schema: {additionalProperties: {type: string}}
  annotations: {}

ports:
  # The pod's HTTPS port. The default firewall of a private GKE cluster lets the API server reach 10250.
  # schema: {minimum: 1, maximum: 65535}
  webhook: 9443
  # The pod's port for `/metrics`; 0 turns it off.
  # schema: {minimum: 0, maximum: 65535}
  metrics: 8080
  # The pod's port for `/healthz` and `/readyz`.
  # schema: {minimum: 1, maximum: 65535}
  health: 8081

# For clusters whose API server cannot reach pod addresses. Needs the privileged Pod Security level, and a spare node for rollouts unless `rollingUpdate.maxUnavailable` is 1.
hostNetwork: false

webhookConfiguration:
  # Annotations on the ValidatingWebhookConfiguration. The default keeps AKS from rewriting its selectors.
  # schema: {additionalProperties: {type: string}}
  annotations:
    admissions.enforcer/disabled: "true"

# If `enabled`, a FlowSchema gives the server's requests a priority level of their own, with this many `shares` of the API server's concurrency.
# schema: {additionalProperties: false, properties: {enabled: {type: boolean}, shares: {type: integer, minimum: 1}}}
flowControl:
  enabled: true
  shares: 10

# The container's resources. `GOMEMLIMIT` is set to 90% of the memory limit. There is no CPU limit, because throttling would delay writes to the cluster.
# schema: {additionalProperties: false, properties: {requests: {type: object}, limits: {type: object}}}
resources:
  requests:
    cpu: 100m
    memory: 256Mi
  limits:
    memory: 512Mi

rollingUpdate:
  # Extra pods during a rollout.
  # schema: {minimum: 0}
  maxSurge: 1
  # Pods that may be missing during a rollout.
  # schema: {minimum: 0}
  maxUnavailable: 0

podDisruptionBudget:
  # Create a PodDisruptionBudget.
  enabled: true
  # Pods that a drain may take at once.
  # schema: {minimum: 1}
  maxUnavailable: 1

# The pods' priority class, such as `system-cluster-critical`. A critical class comes with the ResourceQuota that GKE asks for.
priorityClassName: ""

# The pods' node selector.
# schema: {additionalProperties: {type: string}}
nodeSelector:
  kubernetes.io/os: linux

# The pods' tolerations.
# schema: {items: {type: object}}
tolerations: []

# The pods' affinity.
affinity: {}

# How pods are spread. A constraint with no `labelSelector` gets one for the pods of the same revision.
# schema: {items: {type: object, required: [maxSkew, topologyKey, whenUnsatisfiable]}}
topologySpreadConstraints:
  - maxSkew: 1
    topologyKey: kubernetes.io/hostname
    whenUnsatisfiable: ScheduleAnyway
  - maxSkew: 1
    topologyKey: topology.kubernetes.io/zone
    whenUnsatisfiable: ScheduleAnyway

# More labels on the pods.
# schema: {additionalProperties: {type: string}}
podLabels: {}

# Annotations on the pods.
# schema: {additionalProperties: {type: string}}
podAnnotations: {}

# The pods' security context. It names no user, so that OpenShift can; the image's is 65532.
podSecurityContext:
  runAsNonRoot: true
  seccompProfile:
    type: RuntimeDefault

crd:
  # Install and upgrade the ValidationRule CRD. An uninstall leaves it, and so the rules, in place.
  install: true

rbac:
  # More ClusterRole rules, such as `get`, `list` and `watch` on a custom resource that a rule looks up, audits or scales.
  # schema: {items: {type: object, required: [apiGroups, resources, verbs]}}
  extraRules: []
  # The built-in roles that may write NamespacedValidationRules in their namespace: any of `admin` and `edit`.
  # schema: {uniqueItems: true, items: {enum: [admin, edit]}}
  grantNamespacedRules: []
  # The built-in roles that may write ValidationExceptions in their namespace: any of `admin` and `edit`.
  # schema: {uniqueItems: true, items: {enum: [admin, edit]}}
  grantExceptions: []

serviceMonitor:
  # Create a Prometheus Operator ServiceMonitor.
  enabled: false
  # How often to scrape.
  # schema: {pattern: '^([0-9]+(ms|s|m|h))+$'}
  interval: 30s
  # Labels by which your Prometheus selects it.
  # schema: {additionalProperties: {type: string}}
  labels: {}

prometheusRule:
  # Create a PrometheusRule with alerts. They select series by the `job` and `namespace` labels that the ServiceMonitor gives.
  enabled: false
  # Labels by which your Prometheus selects it.
  # schema: {additionalProperties: {type: string}}
  labels: {}

# If `enabled`, a ConfigMap holds the Grafana dashboard, with the `labels` that Grafana's sidecar looks for. It selects series by the `job` and `namespace` labels that the ServiceMonitor gives.
# schema: {additionalProperties: false, properties: {enabled: {type: boolean}, labels: {type: object, additionalProperties: {type: string}}}}
grafanaDashboard:
  enabled: false
  labels: {grafana_dashboard: "1"}

networkPolicy:
  # Create a NetworkPolicy that admits traffic to the webhook and metrics ports only.
  enabled: false
  # Peers that may call the webhook; empty is anyone. Must cover the API server.
  # schema: {items: {type: object}}
  webhookFrom: []
  # Peers that may read metrics; empty is anyone.
  # schema: {items: {type: object}}
  metricsFrom: []
