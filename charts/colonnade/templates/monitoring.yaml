{{- if .Values.monitoring.serviceMonitor }}
---
apiVersion: v1
kind: Service
metadata:
  name: colonnade-operator
  namespace: {{ .Release.Namespace | quote }}
  labels:
    app.kubernetes.io/name: colonnade-operator
spec:
  clusterIP: None
  selector:
    app.kubernetes.io/name: colonnade-operator
  ports:
  - {name: metrics, port: 8080, targetPort: metrics}
---
apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata:
  name: colonnade-operator
  namespace: {{ .Release.Namespace | quote }}
  labels: {{ toJson .Values.monitoring.labels }}
spec:
  selector:
    matchLabels:
      app.kubernetes.io/name: colonnade-operator
  endpoints:
  - port: metrics
    # A cluster's metrics keep its namespace, and do not get the operator's.
    honorLabels: true
{{- end }}
{{- if .Values.monitoring.alerts }}
{{- if not .Values.monitoring.serviceMonitor }}
{{- fail "monitoring.alerts needs monitoring.serviceMonitor, or ColonnadeOperatorDown would always fire" }}
{{- end }}
---
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  name: colonnade
  namespace: {{ .Release.Namespace | quote }}
  labels: {{ toJson .Values.monitoring.labels }}
spec:
  {{- .Files.Get "alerts.yaml" | nindent 2 }}
{{- end }}
