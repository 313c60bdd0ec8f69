# Needs one runner, tagged qpu, that has Python 3.11 or newer and can reach the device. The history stays on that
# runner: with the Docker executor, mount a volume and set QBENCH_HOME to it.
# Set IQM_SERVER_URL and IQM_TOKEN (masked) as CI/CD variables.
.qbench:
  tags: [qpu]
  # One run at a time on the device, and none is cut short.
  resource_group: quantum-device
  interruptible: false
  artifacts:
    when: always
    paths: [qbench-results/]
    reports:
      junit: qbench-results/junit.xml

# The device against its limits and its own recent runs. GitLab keeps schedules outside this file:
# add one under Build > Pipeline schedules, such as "17 5 * * *".
qbench-health:
  extends: .qbench
  timeout: 2h
  rules:
    - if: $NEW_FIRMWARE
      when: never
    - if: $CI_PIPELINE_SOURCE == "schedule" || $CI_PIPELINE_SOURCE == "web"
  script:
    - sh ci/qbench.sh health

# Is a new firmware worse than the one in use? Start a pipeline with the variables OLD_FIRMWARE and NEW_FIRMWARE.
# Put your lab's commands for loading a firmware into ci/switch-firmware.sh.
qbench-firmware:
  extends: .qbench
  timeout: 6h
  rules:
    - if: $NEW_FIRMWARE
  script:
    - sh ci/qbench.sh firmware "$OLD_FIRMWARE" "$NEW_FIRMWARE"
