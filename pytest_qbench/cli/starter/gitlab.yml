# Needs a runner, tagged qpu, that has pytest-qbench installed and can reach the device.
# Set IQM_SERVER_URL and IQM_TOKEN (masked) as CI/CD variables.
# To gate on regressions too: `qbench baseline set release latest`, commit reports/baselines/,
# and add --qbench-baseline=release below.
qbench:
  tags: [qpu]
  # One run at a time on the device, and none is cut short.
  resource_group: quantum-device
  interruptible: false
  timeout: 2h
  script:
    - >-
      pytest --device=@DEVICE@ --qbench-require-hardware --qbench-require-whole
      --qbench-label "commit=$CI_COMMIT_SHA" --junitxml=qbench.xml
  artifacts:
    when: always
    paths: [reports/]
    reports:
      junit: qbench.xml
