---
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  annotations:
    controller-gen.kubebuilder.io/version: v0.23.0
  name: validationrules.proviso.dev
spec:
  group: proviso.dev
  names:
    kind: ValidationRule
    listKind: ValidationRuleList
    plural: validationrules
    shortNames:
    - vr
    singular: validationrule
  scope: Cluster
  versions:
  - additionalPrinterColumns:
    - jsonPath: .spec.action
      name: Action
      type: string
    - jsonPath: .status.kinds
      name: Kinds
      type: string
    - jsonPath: .status.conditions[?(@.type=="Ready")].status
      name: Ready
      type: string
    - jsonPath: .status.violations
      name: Violations
      type: integer
    - jsonPath: .status.conditions[?(@.type=="Audited")].reason
      name: Audited
      priority: 1
      type: string
    - jsonPath: .status.conditions[?(@.type=="TypeChecked")].status
      name: TypeChecked
      priority: 1
      type: string
    - jsonPath: .status.conditions[?(@.type=="Prechecked")].reason
      name: Prechecked
      priority: 1
      type: string
    - jsonPath: .metadata.creationTimestamp
      name: Age
      type: date
    name: v1alpha1
    schema:
      openAPIV3Schema:
        description: ValidationRule holds conditions that matching API requests must
          meet.
        properties:
          apiVersion:
            description: |-
              APIVersion defines the versioned schema of this representation of an object.
              Servers should convert recognized schemas to the latest internal value, and
              may reject unrecognized values.
              More info: https://git.k8s.io/community/contributors/devel/sig-architecture/api-conventions.md#resources
            type: string
          kind:
            description: |-
              Kind is a string value representing the REST resource this object represents.
              Servers may infer this from the endpoint the client submits requests to.
              Cannot be updated.
              In CamelCase.
              More info: https://git.k8s.io/community/contributors/devel/sig-architecture/api-conventions.md#types-kinds
            type: string
          metadata:
            type: object
          spec:
            description: What the rule matches and what it requires.
            properties:
              action:
                default: Deny
                description: |-
                  What a violation does. Deny refuses the request, Warn admits it with a warning to the client, and
                  Audit admits it silently and records it. Warn and Audit rules never block a request.
                enum:
                - Deny
                - Warn
                - Audit
                type: string
              actionOverrides:
                description: Other actions for some namespaces. The first that matches
                  wins, and action holds where none does.
                items:
                  description: |-
                    ActionOverride gives a rule another action in some namespaces. It needs namespaces or namespaceSelector, and a
                    namespace must match each that is given. A Namespace is in itself, and no other cluster-scoped object matches.
                  properties:
                    action:
                      description: What a violation does there.
                      enum:
                      - Deny
                      - Warn
                      - Audit
                      type: string
                    namespaceSelector:
                      description: Selects by the labels of the object's namespace.
                      properties:
                        matchExpressions:
                          description: matchExpressions is a list of label selector
                            requirements. The requirements are ANDed.
                          items:
                            description: |-
                              A label selector requirement is a selector that contains values, a key, and an operator that
                              relates the key and values.
                            properties:
                              key:
                                description: key is the label key that the selector
                                  applies to.
                                type: string
                              operator:
                                description: |-
                                  operator represents a key's relationship to a set of values.
                                  Valid operators are In, NotIn, Exists and DoesNotExist.
                                type: string
                              values:
                                description: |-
                                  values is an array of string values. If the operator is In or NotIn,
                                  the values array must be non-empty. If the operator is Exists or DoesNotExist,
                                  the values array must be empty. This array is replaced during a strategic
                                  merge patch.
                                items:
                                  type: string
                                type: array
                                x-kubernetes-list-type: atomic
                            required:
                            - key
                            - operator
                            type: object
                          type: array
                          x-kubernetes-list-type: atomic
                        matchLabels:
                          additionalProperties:
                            type: string
                          description: |-
                            matchLabels is a map of {key,value} pairs. A single {key,value} in the matchLabels
                            map is equivalent to an element of matchExpressions, whose key field is "key", the
                            operator is "In", and the values array contains only "value". The requirements are ANDed.
                          type: object
                      type: object
                      x-kubernetes-map-type: atomic
                    namespaces:
                      description: Names or globs of namespaces.
                      items:
                        type: string
                      type: array
                      x-kubernetes-list-type: atomic
                  required:
                  - action
                  type: object
                maxItems: 16
                type: array
                x-kubernetes-list-type: atomic
              caret:
                description: 'What `^` means in this rule''s expressions: Power or
                  Xor. Without it, `^` is an error.'
                enum:
                - Power
                - Xor
                type: string
              conditions:
                description: What must be true of a matching request.
                items:
                  description: Condition is one requirement of a rule.
                  properties:
                    expression:
                      description: |-
                        Must be true. It reads object, oldObject, request, namespaceObject, params and variables, and for
                        a Pod or a workload also pod, containers and images.
                      type: string
                    forEach:
                      description: |-
                        Checks the expression once for each item, and reports each failing item by itself:
                        `c IN containers`, or nested, `c IN containers, p IN c.ports`.
                      type: string
                    message:
                      description: What to tell the sender when the expression is
                        false. `\(expression)` inserts a value.
                      type: string
                  type: object
                maxItems: 64
                minItems: 1
                type: array
                x-kubernetes-list-type: atomic
              description:
                description: What the rule is for, in words. Shown in reports.
                type: string
              exceptions:
                description: Requests that may break the rule, each with a reason.
                items:
                  description: |-
                    Exception lets some requests break a rule. It needs at least one of namespaces, names, users, groups and
                    images, and a request must match each that is given. All five hold globs, with * and ?.
                  properties:
                    expires:
                      description: When the exception ends, such as 2030-01-31T00:00:00Z.
                      format: date-time
                      type: string
                    groups:
                      description: Any one of the sender's groups.
                      items:
                        type: string
                      type: array
                      x-kubernetes-list-type: atomic
                    images:
                      description: |-
                        A container's image, as it is written in the pod. With this set, only the violations of such containers
                        are excused, and the rest of the object is judged.
                      items:
                        type: string
                      type: array
                      x-kubernetes-list-type: atomic
                    names:
                      description: |-
                        The object's name. The name of a workload also covers its Pods, where the rule
                        judges both.
                      items:
                        type: string
                      type: array
                      x-kubernetes-list-type: atomic
                    namespaces:
                      description: The object's namespace. A Namespace is in itself.
                      items:
                        type: string
                      type: array
                      x-kubernetes-list-type: atomic
                    reason:
                      description: Why the exception exists. Shown in reports.
                      minLength: 1
                      type: string
                    users:
                      description: The sender's user name.
                      items:
                        type: string
                      type: array
                      x-kubernetes-list-type: atomic
                  required:
                  - reason
                  type: object
                maxItems: 256
                type: array
                x-kubernetes-list-type: atomic
              existingViolations:
                default: Deny
                description: |-
                  Allow turns a violation into a warning on an update, when the old object had that same violation:
                  same condition, same item, same values. A new or changed violation is still denied.
                enum:
                - Deny
                - Allow
                type: string
              externalExceptions:
                description: |-
                  Allow makes the rule honour the ValidationExceptions that name it. The default is Deny. A
                  NamespacedValidationRule honours none.
                enum:
                - Deny
                - Allow
                type: string
              failurePolicy:
                default: Fail
                description: |-
                  Whether an evaluation error, a stored rule that does not compile or an unreachable webhook counts
                  as a violation (Fail) or not (Ignore).
                enum:
                - Fail
                - Ignore
                type: string
              match:
                description: The requests that the rule judges.
                properties:
                  excludeNamespaces:
                    description: Names or globs of namespaces to leave alone.
                    items:
                      type: string
                    type: array
                    x-kubernetes-list-type: atomic
                  kinds:
                    description: |-
                      Kinds as kubectl spells them: Deployment, Certificate.cert-manager.io,
                      HorizontalPodAutoscaler.v2.autoscaling, Pod/exec, *.example.com or *. A name without a group is a
                      built-in kind. Without a version, the rule sees every request in the kind's preferred version.
                    items:
                      type: string
                    type: array
                    x-kubernetes-list-type: atomic
                  namespaceSelector:
                    description: |-
                      Selects by the labels of the object's namespace. Other cluster-scoped objects than Namespaces
                      always match.
                    properties:
                      matchExpressions:
                        description: matchExpressions is a list of label selector
                          requirements. The requirements are ANDed.
                        items:
                          description: |-
                            A label selector requirement is a selector that contains values, a key, and an operator that
                            relates the key and values.
                          properties:
                            key:
                              description: key is the label key that the selector
                                applies to.
                              type: string
                            operator:
                              description: |-
                                operator represents a key's relationship to a set of values.
                                Valid operators are In, NotIn, Exists and DoesNotExist.
                              type: string
                            values:
                              description: |-
                                values is an array of string values. If the operator is In or NotIn,
                                the values array must be non-empty. If the operator is Exists or DoesNotExist,
                                the values array must be empty. This array is replaced during a strategic
                                merge patch.
                              items:
                                type: string
                              type: array
                              x-kubernetes-list-type: atomic
                          required:
                          - key
                          - operator
                          type: object
                        type: array
                        x-kubernetes-list-type: atomic
                      matchLabels:
                        additionalProperties:
                          type: string
                        description: |-
                          matchLabels is a map of {key,value} pairs. A single {key,value} in the matchLabels
                          map is equivalent to an element of matchExpressions, whose key field is "key", the
                          operator is "In", and the values array contains only "value". The requirements are ANDed.
                        type: object
                    type: object
                    x-kubernetes-map-type: atomic
                  namespaces:
                    description: |-
                      Names or globs of the namespaces to judge. The default is all. With this set, the only
                      cluster-scoped objects that match are the named Namespaces themselves.
                    items:
                      type: string
                    type: array
                    x-kubernetes-list-type: atomic
                  objectSelector:
                    description: Selects by the object's labels. On an update, the
                      old or the new labels may match.
                    properties:
                      matchExpressions:
                        description: matchExpressions is a list of label selector
                          requirements. The requirements are ANDed.
                        items:
                          description: |-
                            A label selector requirement is a selector that contains values, a key, and an operator that
                            relates the key and values.
                          properties:
                            key:
                              description: key is the label key that the selector
                                applies to.
                              type: string
                            operator:
                              description: |-
                                operator represents a key's relationship to a set of values.
                                Valid operators are In, NotIn, Exists and DoesNotExist.
                              type: string
                            values:
                              description: |-
                                values is an array of string values. If the operator is In or NotIn,
                                the values array must be non-empty. If the operator is Exists or DoesNotExist,
                                the values array must be empty. This array is replaced during a strategic
                                merge patch.
                              items:
                                type: string
                              type: array
                              x-kubernetes-list-type: atomic
                          required:
                          - key
                          - operator
                          type: object
                        type: array
                        x-kubernetes-list-type: atomic
                      matchLabels:
                        additionalProperties:
                          type: string
                        description: |-
                          matchLabels is a map of {key,value} pairs. A single {key,value} in the matchLabels
                          map is equivalent to an element of matchExpressions, whose key field is "key", the
                          operator is "In", and the values array contains only "value". The requirements are ANDed.
                        type: object
                    type: object
                    x-kubernetes-map-type: atomic
                  operations:
                    description: |-
                      Any of CREATE, UPDATE, DELETE and CONNECT. The default is CREATE and UPDATE, or CONNECT for a
                      subresource that has only that.
                    items:
                      description: Operation is what a request does to an object.
                      enum:
                      - CREATE
                      - UPDATE
                      - DELETE
                      - CONNECT
                      type: string
                    type: array
                    x-kubernetes-list-type: atomic
                  when:
                    description: An expression. The rule is skipped where it is false.
                    type: string
                  workloads:
                    description: Adds Pod, every built-in kind that holds a pod template,
                      and the configured custom workloads.
                    type: boolean
                type: object
              params:
                description: Any JSON. Expressions read it as `params`.
                x-kubernetes-preserve-unknown-fields: true
              severity:
                description: 'How much a violation matters: Info, Low, Medium, High
                  or Critical. Shown in reports.'
                enum:
                - Info
                - Low
                - Medium
                - High
                - Critical
                type: string
              tests:
                description: Examples that run when the rule is applied. The rule
                  is refused if one of them fails.
                items:
                  description: |-
                    Test is a request and what the rule must make of it. Its objects are taken as written: the API server's
                    defaults are not filled in, except for the namespace.
                  properties:
                    cluster:
                      description: |-
                        The other objects that get and list find, and the parent of a subresource. A namespaced one that
                        names no namespace is in the object's.
                      items:
                        type: object
                        x-kubernetes-preserve-unknown-fields: true
                      type: array
                      x-kubernetes-list-type: atomic
                    expect:
                      description: |-
                        Pass if the rule judges the request and finds no new violation, Fail if it finds one, or Skip if it
                        does not apply or an exception excuses the request. An evaluation error meets none of them.
                      enum:
                      - Pass
                      - Fail
                      - Skip
                      type: string
                    name:
                      description: What the test shows. It names the test when it
                        fails.
                      type: string
                    namespaceObject:
                      description: The Namespace that the object is in. The default
                        has only the label with its name.
                      type: object
                      x-kubernetes-preserve-unknown-fields: true
                    now:
                      description: The time of the request. The default is the time
                        at which the test runs.
                      format: date-time
                      type: string
                    object:
                      description: The request's object, or on DELETE the object that
                        is deleted.
                      type: object
                      x-kubernetes-preserve-unknown-fields: true
                    oldObject:
                      description: The object before an update.
                      type: object
                      x-kubernetes-preserve-unknown-fields: true
                    operation:
                      description: The default is CREATE, or UPDATE if there is an
                        oldObject, or the only one that a subresource has.
                      enum:
                      - CREATE
                      - UPDATE
                      - DELETE
                      - CONNECT
                      type: string
                    params:
                      description: Stands in for spec.params.
                      x-kubernetes-preserve-unknown-fields: true
                    userInfo:
                      description: Who sends the request.
                      properties:
                        extra:
                          additionalProperties:
                            description: ExtraValue masks the value so protobuf can
                              generate
                            items:
                              type: string
                            type: array
                          description: extra is any additional information provided
                            by the authenticator.
                          type: object
                        groups:
                          description: groups is the names of groups this user is
                            a part of.
                          items:
                            type: string
                          type: array
                          x-kubernetes-list-type: atomic
                        uid:
                          description: |-
                            uid is a unique value that identifies this user across time. If this user is
                            deleted and another user by the same name is added, they will have
                            different UIDs.
                          type: string
                        username:
                          description: username is the name that uniquely identifies
                            this user among all active users.
                          type: string
                      type: object
                  required:
                  - expect
                  - name
                  type: object
                maxItems: 256
                type: array
                x-kubernetes-list-type: atomic
              variables:
                description: |-
                  Named expressions, read as `variables.NAME`. Each is computed when first read, at most once a
                  request, and may use the ones before it.
                items:
                  description: Variable is a named expression.
                  properties:
                    expression:
                      description: The expression that gives the variable its value.
                      type: string
                    name:
                      description: 'The name after `variables.`: letters, digits and
                        underscores, not starting with a digit.'
                      type: string
                  required:
                  - expression
                  - name
                  type: object
                maxItems: 64
                type: array
                x-kubernetes-list-type: atomic
            required:
            - conditions
            - match
            type: object
          status:
            description: What Proviso last observed. Enforcement follows spec and
              never depends on status.
            properties:
              conditions:
                description: |-
                  Ready is True once the rule is compiled and registered with the API server. Otherwise it gives
                  the reason. TypeChecked is True if the rule's fields and types agree with the cluster's present
                  schemas, False with the problems if they do not, and Unknown without a schema. The rule is enforced
                  whatever TypeChecked says. Audited is True if the last audit judged every stored object that the rule
                  matches, and otherwise says why not.
                items:
                  description: Condition contains details for one aspect of the current
                    state of this API Resource.
                  properties:
                    lastTransitionTime:
                      description: |-
                        lastTransitionTime is the last time the condition transitioned from one status to another.
                        This should be when the underlying condition changed.  If that is not known, then using the time when the API field changed is acceptable.
                      format: date-time
                      type: string
                    message:
                      description: |-
                        message is a human readable message indicating details about the transition.
                        This may be an empty string.
                      maxLength: 32768
                      type: string
                    observedGeneration:
                      description: |-
                        observedGeneration represents the .metadata.generation that the condition was set based upon.
                        For instance, if .metadata.generation is currently 12, but the .status.conditions[x].observedGeneration is 9, the condition is out of date
                        with respect to the current state of the instance.
                      format: int64
                      minimum: 0
                      type: integer
                    reason:
                      description: |-
                        reason contains a programmatic identifier indicating the reason for the condition's last transition.
                        Producers of specific condition types may define expected values and meanings for this field,
                        and whether the values are considered a guaranteed API.
                        The value should be a CamelCase string.
                        This field may not be empty.
                      maxLength: 1024
                      minLength: 1
                      pattern: ^[A-Za-z]([A-Za-z0-9_,:]*[A-Za-z0-9_])?$
                      type: string
                    status:
                      description: status of the condition, one of True, False, Unknown.
                      enum:
                      - "True"
                      - "False"
                      - Unknown
                      type: string
                    type:
                      description: type of condition in CamelCase or in foo.example.com/CamelCase.
                      maxLength: 316
                      pattern: ^([a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*/)?(([A-Za-z0-9][-A-Za-z0-9_.]*)?[A-Za-z0-9])$
                      type: string
                  required:
                  - lastTransitionTime
                  - message
                  - reason
                  - status
                  - type
                  type: object
                type: array
                x-kubernetes-list-map-keys:
                - type
                x-kubernetes-list-type: map
              kinds:
                description: The matched kinds on one line, for `kubectl get`.
                type: string
              observedGeneration:
                description: The generation of the spec that this status describes.
                format: int64
                type: integer
              violations:
                description: |-
                  How many stored objects failed the rule in the last audit, counting a workload once. It is absent
                  while that is unknown, and a lower bound unless the Audited condition is True.
                format: int64
                type: integer
            type: object
        required:
        - spec
        type: object
        x-kubernetes-validations:
        - message: replicas of the first release may still be running, and would misread
            actionOverrides and an exception's images; try again once the upgrade
            has finished
          rule: '!has(oldSelf.status) || !has(oldSelf.status.conditions) || oldSelf.status.conditions.exists(c,
            c.type == ''Prechecked'' && c.reason != ''OldReplicas'') || (has(oldSelf.spec.actionOverrides)
            || !has(self.spec.actionOverrides)) && (has(oldSelf.spec.exceptions) &&
            oldSelf.spec.exceptions.exists(e, has(e.images)) || !has(self.spec.exceptions)
            || !self.spec.exceptions.exists(e, has(e.images)))'
    served: true
    storage: true
    subresources:
      status: {}
