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

# Is a merge request's firmware worse than its target's? ci/switch-firmware.sh gets each commit's id, and the target's
# is left on the device. To use it, set the variable QBENCH_GATE_MERGES to true, and turn on "Pipelines must succeed".
# If this repository holds no firmware, delete this job and the next.
qbench-merge:
  extends: .qbench
  timeout: 6h
  variables:
    GIT_DEPTH: "0"
  rules:
    # A fork's code must not reach the runner or the device.
    - if: &compared $CI_PIPELINE_SOURCE == "merge_request_event" && $QBENCH_GATE_MERGES == "true" && $CI_MERGE_REQUEST_SOURCE_PROJECT_ID == $CI_MERGE_REQUEST_PROJECT_ID
  script:
    # GitLab names the two commits only in a pipeline for merged results.
    - new=${CI_MERGE_REQUEST_SOURCE_BRANCH_SHA:-$CI_COMMIT_SHA}
    - old=${CI_MERGE_REQUEST_TARGET_BRANCH_SHA:-}
    - if [ -z "$old" ]; then git fetch --quiet origin "refs/heads/$CI_MERGE_REQUEST_TARGET_BRANCH_NAME"; old=$(git rev-parse FETCH_HEAD); fi
    # The target's limits and scripts judge the change, not its own.
    - git checkout --quiet --detach "$old"
    - sh ci/qbench.sh firmware "$old" "$new"

# A pipeline that only lacked the job above would pass. This one needs a runner other than the device's.
qbench-merge-not-compared:
  variables:
    GIT_STRATEGY: none
  rules:
    - if: *compared
      when: never
    - if: $CI_PIPELINE_SOURCE == "merge_request_event"
  script:
    - echo "Nothing was compared. Set the variable QBENCH_GATE_MERGES to true, or delete the qbench-merge jobs."
    - echo "A fork's change is never run. Review it, and push it to a branch of this repository."
    - exit 1
