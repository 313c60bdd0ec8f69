# Is a pull request's firmware worse than its target's? ci/switch-firmware.sh gets each commit's id, and the target's
# is left on the device. The runner is that of qbench.yml.
# To use it, set the variable QBENCH_GATE_MERGES to true, and require the check "firmware gate". If this repository
# holds no firmware, delete this file.
# A fork can edit any workflow, so also require approval for the workflows of all outside contributors.
name: qbench merge gate
on:
  pull_request:
permissions:
  contents: read
jobs:
  compare:
    # A fork's code must not reach the runner or the device.
    if: vars.QBENCH_GATE_MERGES == 'true' && github.event.pull_request.head.repo.full_name == github.repository
    runs-on: [self-hosted, qpu]
    timeout-minutes: 360
    # Only a newer commit of the same pull request replaces one that waits, and none is cut short.
    concurrency:
      group: qbench-merge-${{ github.event.pull_request.number }}
      cancel-in-progress: false
    steps:
      # The target's limits and scripts judge the change, not its own.
      - uses: actions/checkout@v4
        with:
          ref: ${{ github.event.pull_request.base.sha }}
          fetch-depth: 0
          persist-credentials: false
      - name: Compare the two commits
        env:
          IQM_SERVER_URL: ${{ vars.IQM_SERVER_URL }}
          IQM_TOKEN: ${{ secrets.IQM_TOKEN }}
          OLD_FIRMWARE: ${{ github.event.pull_request.base.sha }}
          NEW_FIRMWARE: ${{ github.event.pull_request.head.sha }}
        run: exec sh ci/qbench.sh firmware "$OLD_FIRMWARE" "$NEW_FIRMWARE"
      - uses: actions/upload-artifact@v4
        if: always()
        with:
          name: qbench-merge
          path: qbench-results/
  # GitHub counts a skipped job as passed. So the check to require is this one, which always runs.
  gate:
    name: firmware gate
    needs: compare
    if: always()
    runs-on: ubuntu-latest
    steps:
      - name: Pass only if the comparison did
        env:
          RESULT: ${{ needs.compare.result }}
        run: |
          case $RESULT in
          success) exit 0 ;;
          skipped) echo "Nothing was compared. Set the variable QBENCH_GATE_MERGES to true, or delete this workflow." \
            "A fork's change is never run: review it, and push it to a branch of this repository." ;;
          cancelled) echo "The comparison was cancelled, perhaps for a newer commit. Run it again." ;;
          *) echo "The comparison did not pass: see the job compare." ;;
          esac
          exit 1
