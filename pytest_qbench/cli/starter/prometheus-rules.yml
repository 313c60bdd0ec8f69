# Example alerts on `qbench export --format=prometheus`. Add this file to rule_files in prometheus.yml.
groups:
  - name: qbench
    rules:
      - alert: QuantumDeviceUnreachable
        expr: qbench_up{emulated="false"} == 0
        labels: { severity: critical }
        annotations:
          summary: "The last check could not use {{ $labels.device }}."
      - alert: QuantumDeviceNotAccepted
        expr: qbench_accepted{emulated="false"} == 0 and qbench_up == 1
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.device }} did not pass its last check."
      # For a daily check. It also fires if the check was killed, and so stored nothing.
      - alert: QuantumDeviceNotChecked
        expr: time() - qbench_verdict_timestamp_seconds{emulated="false"} > 26 * 3600
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.device }} has had no new verdict for {{ $value | humanizeDuration }}."
      - alert: QuantumDeviceMetricsMissing
        expr: absent(qbench_accepted{emulated="false"})
        for: 1h
        labels: { severity: warning }
        annotations:
          summary: "No export of qbench reaches Prometheus."
      - alert: QuantumDeviceFewQubits
        expr: qbench_usable_qubits{emulated="false"} < 0.8 * qbench_chip_qubits and qbench_partial == 0
        labels: { severity: warning }
        annotations:
          summary: "Only {{ $value }} qubits of {{ $labels.device }} are usable."
      - alert: QuantumDeviceAlarmUnanswered
        expr: time() - qbench_alarm_opened_timestamp_seconds{emulated="false"} > 7 * 86400
        labels: { severity: info }
        annotations:
          summary: "The {{ $labels.family }} alarm on {{ $labels.place }} of {{ $labels.device }} is over a week old."
