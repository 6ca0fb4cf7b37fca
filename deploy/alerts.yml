# Alert rules for Prometheus. The thresholds are starting points: set them from a week of your own
# traffic. Each ratio needs 50 attempts, so that a quiet night raises no alarm.
groups:
  - name: sipmetrics-calls
    rules:
      - alert: SIPCallsNotReachingCallees
        expr: |
          100 * sum by (instance) (increase(sipmetrics_seer_numerator_total[10m]))
            / sum by (instance) (increase(sipmetrics_seer_denominator_total[10m])) < 80
          and sum by (instance) (increase(sipmetrics_seer_denominator_total[10m])) >= 50
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: 'SEER on {{ $labels.instance }} is {{ $value | printf "%.1f" }}%'
      - alert: SIPIneffectiveAttempts
        expr: |
          100 * sum by (instance) (increase(sipmetrics_isa_numerator_total[10m]))
            / sum by (instance) (increase(sipmetrics_isa_denominator_total[10m])) > 5
          and sum by (instance) (increase(sipmetrics_isa_denominator_total[10m])) >= 50
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: '{{ $value | printf "%.1f" }}% of calls on {{ $labels.instance }} end in 408, 500, 503 or 504'
      - alert: SIPCallsCutOff
        expr: |
          100 * sum by (instance) (increase(sipmetrics_sdf_numerator_total[30m]))
            / sum by (instance) (increase(sipmetrics_sdf_denominator_total[30m])) > 2
          and sum by (instance) (increase(sipmetrics_sdf_denominator_total[30m])) >= 50
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: '{{ $value | printf "%.1f" }}% of calls on {{ $labels.instance }} are cut off by a failure'
      - alert: SIPSlowSetup
        expr: |
          histogram_quantile(0.95, sum by (instance, le) (rate(sipmetrics_srd_success_seconds_bucket[10m]))) > 6
          and sum by (instance) (increase(sipmetrics_srd_success_seconds_count[10m])) >= 50
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: 'The 95th percentile of SRD on {{ $labels.instance }} is {{ $value | printf "%.1f" }} s'
      - alert: SIPRegistrationsFailing
        expr: |
          100 * sum by (instance) (increase(sipmetrics_ira_numerator_total[10m]))
            / sum by (instance) (increase(sipmetrics_ira_denominator_total[10m])) > 20
          and sum by (instance) (increase(sipmetrics_ira_denominator_total[10m])) >= 50
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: '{{ $value | printf "%.1f" }}% of registrations on {{ $labels.instance }} fail'
      - alert: SIPObjectiveMissed
        expr: |
          sipmetrics_sla_missing > 0
        labels: {severity: warning}
        annotations:
          summary: '{{ $labels.instance }} missed {{ $labels.objective }}'
  - name: sipmetrics-itself
    rules:
      - alert: SipmetricsDown
        expr: |
          up{job="sipmetrics"} == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: '{{ $labels.instance }} does not answer'
      - alert: SipmetricsFault
        expr: |
          sipmetrics_faults > 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: '{{ $labels.instance }} cannot capture or write; its /healthz says why'
      - alert: SipmetricsSeesNoSIP
        expr: |
          increase(sipmetrics_sip_messages_total[15m]) == 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: '{{ $labels.instance }} sees no SIP'
      - alert: SipmetricsLosingData
        expr: |
          increase(sipmetrics_quality_total{reason=~"kernel_drops|hep_drops|hep_connections_refused|records_unwritten|.*_limit"}[10m]) > 0
        labels: {severity: warning}
        annotations:
          summary: '{{ $labels.instance }} counts {{ $labels.reason }}, so its metrics are in doubt'
