# What a violation does: `Warn`, `Deny` or `Audit`.
# schema: {enum: [Warn, Deny, Audit]}
action: Warn

# `Allow` lets an update keep a violation that the object already has, and `Deny` does not. Empty leaves it to each rule.
# schema: {enum: ["", Allow, Deny]}
existingViolations: ""

# Names or globs of the only namespaces to judge. With this set, no cluster-scoped object but those Namespaces is judged.
# schema: {uniqueItems: true, items: {type: string, pattern: '^[-a-z0-9*?]+$'}}
namespaces: []

# Names or globs of namespaces to leave alone.
# schema: {$ref: '#/properties/namespaces'}
excludeNamespaces: []

# Requests that may break the rules, each with a `reason`, any of `namespaces`, `names`, `users`, `groups` and `images`, and an optional `expires`.
# schema: {definitions: {globs: {type: array, minItems: 1, items: {type: string, minLength: 1}}}}
# schema: {items: {type: object, additionalProperties: false, required: [reason], anyOf: [{required: [namespaces]}, {required: [names]}, {required: [users]}, {required: [groups]}, {required: [images]}], properties: {reason: {type: string, minLength: 1}, expires: {type: string, format: date-time}, namespaces: &globs {$ref: '#/properties/exceptions/definitions/globs'}, names: *globs, users: *globs, groups: *globs, images: *globs}}}
exceptions: []

# `Allow` honours teams' ValidationExceptions, and `Deny` does not. Empty leaves it to each rule.
# schema: {enum: ["", Allow, Deny]}
externalExceptions: "" # optional

# Other actions for some namespaces, each with an `action` and `namespaces` or a `namespaceSelector`. The first that fits wins.
# schema: {items: {type: object, additionalProperties: false, required: [action], anyOf: [{required: [namespaces]}, {required: [namespaceSelector]}], properties: {action: {$ref: '#/properties/action'}, namespaces: {$ref: '#/properties/namespaces'}, namespaceSelector: {type: object}}}}
actionOverrides: []

# Params by name, for every installed rule that has one of that name.
params: {}

# Packs to install, by name. Each takes `enabled` and any of the values above.
# schema: {additionalProperties: {type: object, additionalProperties: false, properties: {enabled: {type: boolean}, action: {$ref: '#/properties/action'}, existingViolations: {$ref: '#/properties/existingViolations'}, namespaces: {$ref: '#/properties/namespaces'}, excludeNamespaces: {$ref: '#/properties/namespaces'}, exceptions: {$ref: '#/properties/exceptions'}, externalExceptions: {$ref: '#/properties/externalExceptions'}, actionOverrides: {$ref: '#/properties/actionOverrides'}, params: {type: object}}}}
packs:
  pod-security-baseline:
    enabled: true
  images:
    enabled: true

# Single rules to install, tune or leave out, by name. Each takes what a pack takes.
# schema: {additionalProperties: {$ref: '#/properties/packs/additionalProperties'}}
rules: {}
