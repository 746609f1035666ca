# Alerts tell people. They protect nothing: the daemon has gone to its safe values long before one fires.
groups:
  - name: tacet
    rules:
      - alert: TacetDown
        expr: up{job="tacet"} == 0
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} does not answer, so the state of its rig is unknown."

      - alert: TacetLoopSilent
        expr: tacet_loop_silence_seconds > 5 + 3 * tacet_period_seconds
        labels: {severity: critical}
        annotations:
          summary: "The loop of {{ $labels.rig }} has stopped reporting."

      - alert: TacetFault
        expr: tacet_fault == 1
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.rig }} has latched a {{ $labels.kind }} fault. `tacet status` gives the cause."

      - alert: TacetOutputsNotSafe
        expr: >-
          tacet_outputs_safe == 0 and tacet_observe_only == 0
          and ignoring (mode) tacet_mode{mode=~"stopped|fault"} == 1
        for: 10s
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.rig }} is not running, but its safe values are not confirmed. Treat it as live."

      - alert: TacetNotStarting
        expr: tacet_mode{mode="starting"} == 1
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.rig }} is still waiting to start. `tacet status` says for what."

      - alert: TacetLinkDown
        expr: tacet_link_up == 0
        for: 30s
        labels: {severity: warning}
        annotations:
          summary: "The device {{ $labels.device }} of {{ $labels.rig }} does not answer."

      - alert: TacetLinkErrors
        expr: >-
          (rate(tacet_link_timeouts_total[5m]) + rate(tacet_link_errors_total[5m]))
          / rate(tacet_link_requests_total[5m]) > 0.01
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "More than 1% of the requests to {{ $labels.device }} of {{ $labels.rig }} fail."

      - alert: TacetOutsideCertifiedRegion
        expr: rate(tacet_outside_decisions_total[1m]) / rate(tacet_decisions_total[1m]) > 0.5
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.rig }} is mostly outside its certified region, where nothing is guaranteed."

      - alert: TacetModelMismatch
        expr: tacet_model_mismatch == 1
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.rig }} no longer behaves like its data. Record again and redesign."

      - alert: TacetLaterThanCertified
        expr: rate(tacet_overdue_decisions_total[5m]) / rate(tacet_decisions_total[5m]) > 0.01
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "More than 1% of the decisions of {{ $labels.rig }} come later than its certificate assumes."

      - alert: TacetMissingTicks
        expr: >-
          rate(tacet_missed_ticks_total[5m])
          / (rate(tacet_missed_ticks_total[5m]) + rate(tacet_ticks_total[5m])) > 0.01
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.rig }} misses more than 1% of its ticks."

      - alert: TacetSaturated
        expr: rate(tacet_saturated_decisions_total[5m]) / rate(tacet_decisions_total[5m]) > 0.5
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "An actuator of {{ $labels.rig }} is at its limit most of the time."

      - alert: TacetRecordingFailing
        expr: tacet_recording_failing == 1 or rate(tacet_recording_dropped_total[5m]) > 0
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.rig }} is losing records. Check its disk."
