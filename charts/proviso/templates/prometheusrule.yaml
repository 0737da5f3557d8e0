{{- if .Values.prometheusRule.enabled }}
{{- $own := printf "job=%q,namespace=%q" (include "proviso.name" .) .Release.Namespace }}
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  {{- include "proviso.metadata" . | nindent 2 }}
    {{- with .Values.prometheusRule.labels }}
    {{- toYaml . | nindent 4 }}
    {{- end }}
spec:
  groups:
    - name: proviso
      rules:
        # No replica can be scraped.
        - alert: ProvisoDown
          expr: absent(up{ {{- $own -}} } == 1)
          for: 2m
          labels:
            severity: critical
            namespace: {{ .Release.Namespace | quote }}
          annotations:
            summary: No Proviso replica is up.
            description: Writes that a Deny rule with failurePolicy Fail might object to are refused, and other rules are not applied.
        # The leaf or the CA has under a sixth of `certificate.lifetime` left.
        - alert: ProvisoCertificateExpiring
          expr: min by (namespace, certificate) (proviso_certificate_expiry_timestamp_seconds{ {{- $own -}} }) - time() < {{ div (include "proviso.seconds" .Values.certificate.lifetime) 6 }}
          for: 5m
          labels:
            severity: critical
          annotations:
            summary: Proviso's certificate is overdue for renewal.
            description: The {{ "{{ $labels.certificate }}" }} certificate expires in {{ "{{ $value | humanizeDuration }}" }}. Check the server's log and Secret {{ include "proviso.secretName" . }}.
        # A stored rule does not compile.
        - alert: ProvisoRuleBroken
          expr: max by (namespace) (proviso_rules{ {{- $own -}} ,state="broken"}) > 0
          for: 5m
          labels:
            severity: warning
          annotations:
            summary: A stored ValidationRule does not compile.
            description: It follows its failurePolicy until it is fixed. Find it with kubectl get validationrules.
        # A rule keeps ending in errors.
        - alert: ProvisoRuleErrors
          expr: sum by (namespace, rule) (rate(proviso_rule_results_total{ {{- $own -}} ,result="error"}[10m])) > 0
          for: 15m
          labels:
            severity: warning
          annotations:
            summary: A ValidationRule keeps ending in errors.
            description: Rule {{ "{{ $labels.rule }}" }} cannot be evaluated on some requests, which get its failurePolicy.
        # Calls keep being refused.
        - alert: ProvisoRequestsRefused
          expr: sum by (namespace) (rate(proviso_admission_requests_total{ {{- $own -}} ,decision="refused"}[10m])) > 0
          for: 15m
          labels:
            severity: warning
          annotations:
            summary: Proviso keeps refusing requests without judging them.
            description: The server's log gives the cause.
        # The 99th percentile is over a quarter of `webhookTimeout`, or over 750 ms if that is less.
        - alert: ProvisoSlow
          expr: histogram_quantile(0.99, sum by (namespace, le) (rate(proviso_admission_duration_seconds_bucket{ {{- $own -}} }[5m]))) > {{ min 3 (include "proviso.seconds" .Values.webhookTimeout) | mulf 0.25 }}
          for: 10m
          labels:
            severity: warning
          annotations:
            summary: Proviso is slowing down writes to the cluster.
            description: One request in a hundred takes over {{ "{{ $value | humanizeDuration }}" }}; the API server gives up at {{ .Values.webhookTimeout }}.
{{- end }}
