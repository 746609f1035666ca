# For `promtool test rules`. The rig "well" stays just short of every alert, and the rig "ill" is past them all.
rule_files: [../../../../configs/prometheus/alerts.yml]
evaluation_interval: 30s

tests:
  - interval: 30s
    input_series:
      - {series: 'up{rig="well", job="tacet"}', values: 1x20}
      - {series: 'up{rig="ill", job="tacet"}', values: 0x20}
      - {series: 'tacet_period_seconds{rig="well"}', values: 10x20}
      - {series: 'tacet_period_seconds{rig="ill"}', values: 0.001x20}
      - {series: 'tacet_loop_silence_seconds{rig="well"}', values: 9x20}
      - {series: 'tacet_loop_silence_seconds{rig="ill"}', values: 9x20}
      - {series: 'tacet_fault{rig="well", kind="trip"}', values: 0x20}
      - {series: 'tacet_fault{rig="ill", kind="trip"}', values: 1x20}
      - {series: 'tacet_outputs_safe{rig="well"}', values: 0x20}
      - {series: 'tacet_outputs_safe{rig="ill"}', values: 0x20}
      - {series: 'tacet_observe_only{rig="well"}', values: 0x20}
      - {series: 'tacet_observe_only{rig="ill"}', values: 0x20}
      - {series: 'tacet_mode{rig="well", mode="running"}', values: 1x20}
      - {series: 'tacet_mode{rig="ill", mode="running"}', values: 0x20}
      - {series: 'tacet_mode{rig="well", mode="stopped"}', values: 0x20}
      - {series: 'tacet_mode{rig="ill", mode="stopped"}', values: 0x20}
      - {series: 'tacet_mode{rig="well", mode="fault"}', values: 0x20}
      - {series: 'tacet_mode{rig="ill", mode="fault"}', values: 1x20}
      - {series: 'tacet_mode{rig="well", mode="starting"}', values: 0x20}
      - {series: 'tacet_mode{rig="ill", mode="starting"}', values: 1x20}
      - {series: 'tacet_link_up{rig="well", device="plc"}', values: 1x20}
      - {series: 'tacet_link_up{rig="ill", device="plc"}', values: 0x20}
      - {series: 'tacet_link_requests_total{rig="well", device="plc"}', values: 0+1000x20}
      - {series: 'tacet_link_requests_total{rig="ill", device="plc"}', values: 0+1000x20}
      - {series: 'tacet_link_timeouts_total{rig="well", device="plc"}', values: 0+4x20}
      - {series: 'tacet_link_timeouts_total{rig="ill", device="plc"}', values: 0+6x20}
      - {series: 'tacet_link_errors_total{rig="well", device="plc"}', values: 0+4x20}
      - {series: 'tacet_link_errors_total{rig="ill", device="plc"}', values: 0+6x20}
      - {series: 'tacet_ticks_total{rig="well"}', values: 0+1000x20}
      - {series: 'tacet_ticks_total{rig="ill"}', values: 0+1000x20}
      - {series: 'tacet_missed_ticks_total{rig="well"}', values: 0+9x20}
      - {series: 'tacet_missed_ticks_total{rig="ill"}', values: 0+12x20}
      - {series: 'tacet_decisions_total{rig="well"}', values: 0+1000x20}
      - {series: 'tacet_decisions_total{rig="ill"}', values: 0+1000x20}
      - {series: 'tacet_outside_decisions_total{rig="well"}', values: 0+400x20}
      - {series: 'tacet_outside_decisions_total{rig="ill"}', values: 0+600x20}
      - {series: 'tacet_overdue_decisions_total{rig="well"}', values: 0+9x20}
      - {series: 'tacet_overdue_decisions_total{rig="ill"}', values: 0+12x20}
      - {series: 'tacet_saturated_decisions_total{rig="well"}', values: 0+400x20}
      - {series: 'tacet_saturated_decisions_total{rig="ill"}', values: 0+600x20}
      - {series: 'tacet_model_mismatch{rig="well"}', values: 0x20}
      - {series: 'tacet_model_mismatch{rig="ill"}', values: 1x20}
      - {series: 'tacet_recording_failing{rig="well"}', values: 0x20}
      - {series: 'tacet_recording_failing{rig="ill"}', values: 0x20}
      - {series: 'tacet_recording_dropped_total{rig="well"}', values: 5x20}
      - {series: 'tacet_recording_dropped_total{rig="ill"}', values: 0+1x20}
    promql_expr_test:
      - expr: count by (rig, alertname) (ALERTS{alertstate="firing"})
        eval_time: 10m
        exp_samples:
          - {labels: '{rig="ill", alertname="TacetDown"}', value: 1}
          - {labels: '{rig="ill", alertname="TacetLoopSilent"}', value: 1}
          - {labels: '{rig="ill", alertname="TacetFault"}', value: 1}
          - {labels: '{rig="ill", alertname="TacetOutputsNotSafe"}', value: 1}
          - {labels: '{rig="ill", alertname="TacetNotStarting"}', value: 1}
          - {labels: '{rig="ill", alertname="TacetLinkDown"}', value: 1}
          - {labels: '{rig="ill", alertname="TacetLinkErrors"}', value: 1}
          - {labels: '{rig="ill", alertname="TacetOutsideCertifiedRegion"}', value: 1}
          - {labels: '{rig="ill", alertname="TacetModelMismatch"}', value: 1}
          - {labels: '{rig="ill", alertname="TacetLaterThanCertified"}', value: 1}
          - {labels: '{rig="ill", alertname="TacetMissingTicks"}', value: 1}
          - {labels: '{rig="ill", alertname="TacetSaturated"}', value: 1}
          - {labels: '{rig="ill", alertname="TacetRecordingFailing"}', value: 1}
