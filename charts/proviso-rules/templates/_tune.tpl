{{/* The shape of a param, in words. A quantity may be a number or text, so those are one shape. */}}
{{- define "proviso-rules.shape" -}}
{{- get (dict "slice" "a list" "map" "a mapping" "bool" "true or false" "invalid" "null") (kindOf .value) | default "a number or text" -}}
{{- end }}

{{/* Writes the .settings found at .at in the values into the .spec of the rule .name. */}}
{{- define "proviso-rules.tune" -}}
{{- $spec := .spec -}}
{{- range $key, $value := pick .settings "action" "existingViolations" "externalExceptions" -}}
  {{- if $value }}{{ $_ := set $spec $key $value }}{{ end -}}
{{- end -}}
{{- if .settings.namespaces -}}
  {{- $_ := set $spec.match "namespaces" .settings.namespaces -}}
{{- else if hasKey .settings "namespaces" -}}
  {{- $_ := unset $spec.match "namespaces" -}}
{{- end -}}
{{- with .settings.excludeNamespaces -}}
  {{- $_ := set $spec.match "excludeNamespaces" (concat ($spec.match.excludeNamespaces | default list) . | uniq) -}}
{{- end -}}
{{- with .settings.exceptions -}}
  {{- $_ := set $spec "exceptions" (concat ($spec.exceptions | default list) .) -}}
{{- end -}}
{{- with .settings.actionOverrides -}}
  {{- $_ := set $spec "actionOverrides" (concat . ($spec.actionOverrides | default list)) -}}
{{- end -}}
{{- range $key, $value := .settings.params -}}
  {{- if hasKey ($spec.params | default dict) $key -}}
    {{- $want := include "proviso-rules.shape" (dict "value" (get $spec.params $key)) -}}
    {{- $got := include "proviso-rules.shape" (dict "value" $value) -}}
    {{- if ne $want $got -}}
      {{- fail (printf "%sparams.%s: rule %s needs %s, not %s" $.at $key $.name $want $got) -}}
    {{- end -}}
    {{- $_ := set $spec.params $key $value -}}
  {{- end -}}
{{- end -}}
{{- end }}
