# Every morning: the device against its limits and its own recent runs.
# Needs a self-hosted runner, labelled qpu, that has Python 3.11 or newer and can reach the device. The history stays
# on that runner, so give only one runner the label. Set the variable IQM_SERVER_URL and the secret IQM_TOKEN.
name: qbench health
on:
  workflow_dispatch:
  schedule:
    - cron: "17 5 * * *" # in UTC
permissions:
  contents: read
# The one runner takes one job at a time. A group keeps only one waiting run, so no gate may share this one.
concurrency:
  group: qbench-health
  cancel-in-progress: false
jobs:
  health:
    runs-on: [self-hosted, qpu]
    timeout-minutes: 120
    steps:
      - uses: actions/checkout@v4
      - name: Health check
        env:
          IQM_SERVER_URL: ${{ vars.IQM_SERVER_URL }}
          IQM_TOKEN: ${{ secrets.IQM_TOKEN }}
        run: sh ci/qbench.sh health
      - uses: actions/upload-artifact@v4
        if: always()
        with:
          name: qbench-health
          path: qbench-results/
