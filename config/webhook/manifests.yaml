# Generated from charts/proviso by make generate. DO NOT EDIT.
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: proviso
  namespace: "proviso-system"
  labels:
    app.kubernetes.io/name: proviso
    app.kubernetes.io/instance: "proviso"
    app.kubernetes.io/version: "0.1.0"
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels:
      app.kubernetes.io/name: proviso
      app.kubernetes.io/instance: "proviso"
---
apiVersion: v1
kind: ServiceAccount
metadata:
  name: proviso
  namespace: "proviso-system"
  labels:
    app.kubernetes.io/name: proviso
    app.kubernetes.io/instance: "proviso"
    app.kubernetes.io/version: "0.1.0"
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: proviso-audit
  labels:
    app.kubernetes.io/name: proviso
    app.kubernetes.io/instance: "proviso"
    app.kubernetes.io/version: "0.1.0"
rules:
  - apiGroups: [openreports.io]
    resources: [reports, clusterreports]
    verbs: [list, create]
  - apiGroups: [openreports.io]
    resources: [reports, clusterreports]
    resourceNames: [proviso]
    verbs: [update, delete]
  - apiGroups: [rbac.authorization.k8s.io]
    resources: [clusterroles]
    resourceNames: [proviso-audit]
    verbs: [get]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: proviso
  labels:
    app.kubernetes.io/name: proviso
    app.kubernetes.io/instance: "proviso"
    app.kubernetes.io/version: "0.1.0"
rules:
  - apiGroups: [proviso.dev]
    resources: [validationrules, namespacedvalidationrules, validationexceptions]
    verbs: [get, list, watch]
  - apiGroups: [proviso.dev]
    resources: [validationrules/status, namespacedvalidationrules/status, validationexceptions/status]
    verbs: [patch, update]
  # To ask whether the author of a namespaced rule may read what it looks up.
  - apiGroups: [authorization.k8s.io]
    resources: [subjectaccessreviews]
    verbs: [create]
  - apiGroups: [admissionregistration.k8s.io]
    resources: [validatingwebhookconfigurations]
    resourceNames: [proviso]
    verbs: [get, list, watch, update]
  - apiGroups: [""]
    resources: [namespaces]
    verbs: [get, list, watch]
  - apiGroups: [apiextensions.k8s.io]
    resources: [customresourcedefinitions]
    verbs: [get, list, watch]
  # For lookups, the audit, the owners of Pods, and the object behind a subresource such as scale. Secrets are never among these.
  - apiGroups: [""]
    resources:
      - configmaps
      - endpoints
      - limitranges
      - nodes
      - persistentvolumeclaims
      - persistentvolumes
      - pods
      - podtemplates
      - replicationcontrollers
      - resourcequotas
      - serviceaccounts
      - services
    verbs: [get, list, watch]
  - apiGroups: [apps]
    resources: [daemonsets, deployments, replicasets, statefulsets]
    verbs: [get, list, watch]
  - apiGroups: [apps]
    resources: [controllerrevisions]
    verbs: [get]
  - apiGroups: [autoscaling]
    resources: [horizontalpodautoscalers]
    verbs: [get, list, watch]
  - apiGroups: [batch]
    resources: [cronjobs, jobs]
    verbs: [get, list, watch]
  - apiGroups: [discovery.k8s.io]
    resources: [endpointslices]
    verbs: [get, list, watch]
  - apiGroups: [networking.k8s.io]
    resources: [ingressclasses, ingresses, networkpolicies]
    verbs: [get, list, watch]
  - apiGroups: [node.k8s.io]
    resources: [runtimeclasses]
    verbs: [get, list, watch]
  - apiGroups: [policy]
    resources: [poddisruptionbudgets]
    verbs: [get, list, watch]
  - apiGroups: [rbac.authorization.k8s.io]
    resources: [clusterrolebindings, clusterroles, rolebindings, roles]
    verbs: [get, list, watch]
  - apiGroups: [scheduling.k8s.io]
    resources: [priorityclasses]
    verbs: [get, list, watch]
  - apiGroups: [storage.k8s.io]
    resources: [csidrivers, storageclasses, volumeattributesclasses]
    verbs: [get, list, watch]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: proviso-reader
  labels:
    app.kubernetes.io/name: proviso
    app.kubernetes.io/instance: "proviso"
    app.kubernetes.io/version: "0.1.0"
aggregationRule:
  clusterRoleSelectors:
    - matchLabels:
        proviso.dev/aggregate-to-reader: "true"
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: proviso-exceptions
  labels:
    app.kubernetes.io/name: proviso
    app.kubernetes.io/instance: "proviso"
    app.kubernetes.io/version: "0.1.0"
rules:
  - apiGroups: [proviso.dev]
    resources: [validationexceptions]
    verbs: [get, list, watch, create, update, patch, delete, deletecollection]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: proviso-namespaced-rules
  labels:
    app.kubernetes.io/name: proviso
    app.kubernetes.io/instance: "proviso"
    app.kubernetes.io/version: "0.1.0"
rules:
  - apiGroups: [proviso.dev]
    resources: [namespacedvalidationrules]
    verbs: [get, list, watch, create, update, patch, delete, deletecollection]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata:
  name: proviso-audit
  labels:
    app.kubernetes.io/name: proviso
    app.kubernetes.io/instance: "proviso"
    app.kubernetes.io/version: "0.1.0"
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: ClusterRole
  name: proviso-audit
subjects:
  - kind: ServiceAccount
    name: proviso
    namespace: "proviso-system"
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata:
  name: proviso
  labels:
    app.kubernetes.io/name: proviso
    app.kubernetes.io/instance: "proviso"
    app.kubernetes.io/version: "0.1.0"
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: ClusterRole
  name: proviso
subjects:
  - kind: ServiceAccount
    name: proviso
    namespace: "proviso-system"
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata:
  name: proviso-reader
  labels:
    app.kubernetes.io/name: proviso
    app.kubernetes.io/instance: "proviso"
    app.kubernetes.io/version: "0.1.0"
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: ClusterRole
  name: proviso-reader
subjects:
  - kind: ServiceAccount
    name: proviso
    namespace: "proviso-system"
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  name: proviso
  namespace: "proviso-system"
  labels:
    app.kubernetes.io/name: proviso
    app.kubernetes.io/instance: "proviso"
    app.kubernetes.io/version: "0.1.0"
rules:
  - apiGroups: [""]
    resources: [secrets]
    resourceNames: ["proviso-tls"]
    verbs: [get, update]
  # RBAC cannot limit create to a name.
  - apiGroups: [""]
    resources: [secrets]
    verbs: [create]
  - apiGroups: [coordination.k8s.io]
    resources: [leases]
    resourceNames: [proviso]
    verbs: [get, update]
  - apiGroups: [coordination.k8s.io]
    resources: [leases]
    verbs: [create]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: proviso
  namespace: "proviso-system"
  labels:
    app.kubernetes.io/name: proviso
    app.kubernetes.io/instance: "proviso"
    app.kubernetes.io/version: "0.1.0"
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: Role
  name: proviso
subjects:
  - kind: ServiceAccount
    name: proviso
    namespace: "proviso-system"
---
apiVersion: v1
kind: Service
metadata:
  name: proviso
  namespace: "proviso-system"
  labels:
    app.kubernetes.io/name: proviso
    app.kubernetes.io/instance: "proviso"
    app.kubernetes.io/version: "0.1.0"
spec:
  selector:
    app.kubernetes.io/name: proviso
    app.kubernetes.io/instance: "proviso"
  ports:
    - name: https
      port: 443
      targetPort: webhook
    - name: metrics
      port: 8080
      targetPort: metrics
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: proviso
  namespace: "proviso-system"
  labels:
    app.kubernetes.io/name: proviso
    app.kubernetes.io/instance: "proviso"
    app.kubernetes.io/version: "0.1.0"
spec:
  replicas: 2
  strategy:
    type: RollingUpdate
    rollingUpdate:
      maxSurge: 1
      maxUnavailable: 0
  selector:
    matchLabels:
      app.kubernetes.io/instance: proviso
      app.kubernetes.io/name: proviso
  template:
    metadata:
      labels:
        app.kubernetes.io/instance: proviso
        app.kubernetes.io/name: proviso
        app.kubernetes.io/version: 0.1.0
    spec:
      serviceAccountName: proviso
      enableServiceLinks: false
      terminationGracePeriodSeconds: 40
      nodeSelector:
        kubernetes.io/os: linux
      securityContext:
        runAsNonRoot: true
        seccompProfile:
          type: RuntimeDefault
      topologySpreadConstraints:
        - labelSelector:
            matchLabels:
              app.kubernetes.io/instance: proviso
              app.kubernetes.io/name: proviso
          matchLabelKeys:
          - pod-template-hash
          maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
        - labelSelector:
            matchLabels:
              app.kubernetes.io/instance: proviso
              app.kubernetes.io/name: proviso
          matchLabelKeys:
          - pod-template-hash
          maxSkew: 1
          topologyKey: topology.kubernetes.io/zone
          whenUnsatisfiable: ScheduleAnyway
      containers:
        - name: webhook
          image: "registry.invalid/proviso:0.1.0"
          imagePullPolicy: IfNotPresent
          args:
            - --namespace=proviso-system
            - --service-name=proviso
            - --service-port=443
            - --webhook-configuration=proviso
            - --leader-election-id=proviso
            - --exclude-namespaces=kube-system,kube-node-lease
            - --cert-secret=proviso-tls
            - --cert-source=self
            - --cert-lifetime=2160h
            - --webhook-port=9443
            - --metrics-port=8080
            - --health-port=8081
            - --webhook-timeout=3s
            - --audit-interval=10m
            - --audit-page-size=500
            - --audit-qps=50
            - --audit-report-owner=proviso-audit
            - --shutdown-delay=5s
            - --log-level=info
          env:
            - name: GOMEMLIMIT
              value: "483183820"
          ports:
            - name: webhook
              containerPort: 9443
            - name: health
              containerPort: 8081
            - name: metrics
              containerPort: 8080
          readinessProbe:
            httpGet:
              path: /readyz
              port: health
            periodSeconds: 3
            timeoutSeconds: 3
          livenessProbe:
            httpGet:
              path: /healthz
              port: health
            periodSeconds: 10
            timeoutSeconds: 5
            failureThreshold: 6
          resources:
            limits:
              memory: 512Mi
            requests:
              cpu: 100m
              memory: 256Mi
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
          terminationMessagePolicy: FallbackToLogsOnError
---
# The server writes the entries. Even an empty "webhooks" here would claim the field, and each sync would reset it.
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingWebhookConfiguration
metadata:
  name: proviso
  labels:
    app.kubernetes.io/name: proviso
    app.kubernetes.io/instance: "proviso"
    app.kubernetes.io/version: "0.1.0"
  annotations:
    admissions.enforcer/disabled: "true"
---
apiVersion: flowcontrol.apiserver.k8s.io/v1
kind: FlowSchema
metadata:
  name: proviso
  labels:
    app.kubernetes.io/name: proviso
    app.kubernetes.io/instance: "proviso"
    app.kubernetes.io/version: "0.1.0"
spec:
  # Ahead of Kubernetes' own schemas for service accounts, the first of which has 900.
  matchingPrecedence: 850
  priorityLevelConfiguration:
    name: proviso
  distinguisherMethod:
    type: ByNamespace
  rules:
    - subjects:
        - kind: ServiceAccount
          serviceAccount:
            name: proviso
            namespace: "proviso-system"
      resourceRules:
        - apiGroups: ["*"]
          resources: ["*"]
          verbs: ["*"]
          clusterScope: true
          namespaces: ["*"]
      nonResourceRules:
        - nonResourceURLs: ["*"]
          verbs: ["*"]
---
# A write holds its seat while it waits for Proviso. In a shared level, enough writes would starve the reads that judge them.
apiVersion: flowcontrol.apiserver.k8s.io/v1
kind: PriorityLevelConfiguration
metadata:
  name: proviso
  labels:
    app.kubernetes.io/name: proviso
    app.kubernetes.io/instance: "proviso"
    app.kubernetes.io/version: "0.1.0"
spec:
  type: Limited
  limited:
    nominalConcurrencyShares: 10
    lendablePercent: 0
    limitResponse:
      type: Queue
      queuing:
        queues: 8
        handSize: 4
        queueLengthLimit: 100
