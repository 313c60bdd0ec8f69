# Needs a self-hosted runner, labelled qpu, that has pytest-qbench installed and can reach the device.
# To gate on regressions too: `qbench baseline set release latest`, commit reports/baselines/,
# and add --qbench-baseline=release below.
name: qbench
on:
  workflow_dispatch:
  push:
    branches: [main]
permissions:
  contents: read
# One run at a time on the device, and none is cut short.
concurrency:
  group: quantum-device
  cancel-in-progress: false
jobs:
  acceptance:
    runs-on: [self-hosted, qpu]
    timeout-minutes: 120
    steps:
      - uses: actions/checkout@v4
      - name: Acceptance tests
        env:
          IQM_SERVER_URL: ${{ vars.IQM_SERVER_URL }}
          IQM_TOKEN: ${{ secrets.IQM_TOKEN }}
        run: >-
          pytest --device=@DEVICE@ --qbench-require-hardware --qbench-require-whole
          --qbench-label "commit=$GITHUB_SHA" --qbench-markdown="$GITHUB_STEP_SUMMARY" --junitxml=qbench.xml
      - uses: actions/upload-artifact@v4
        if: always()
        with:
          name: qbench
          path: |
            reports/
            qbench.xml
