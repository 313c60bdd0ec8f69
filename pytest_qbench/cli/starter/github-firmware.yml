# Is a new firmware worse than the one in use? Both are measured in turn, and the old one is left on the device.
# Put your lab's commands for loading a firmware into ci/switch-firmware.sh. The runner is that of qbench.yml.
name: qbench firmware gate
on:
  workflow_dispatch:
    inputs:
      old:
        description: The firmware in use
        required: true
      new:
        description: The firmware under test
        required: true
permissions:
  contents: read
# The one runner takes one job at a time. A concurrency group would drop a waiting gate for any later run.
jobs:
  firmware:
    runs-on: [self-hosted, qpu]
    timeout-minutes: 360
    steps:
      - uses: actions/checkout@v4
      - name: Firmware gate
        env:
          IQM_SERVER_URL: ${{ vars.IQM_SERVER_URL }}
          IQM_TOKEN: ${{ secrets.IQM_TOKEN }}
          OLD_FIRMWARE: ${{ inputs.old }}
          NEW_FIRMWARE: ${{ inputs.new }}
        run: exec sh ci/qbench.sh firmware "$OLD_FIRMWARE" "$NEW_FIRMWARE"
      - uses: actions/upload-artifact@v4
        if: always()
        with:
          name: qbench-firmware
          path: qbench-results/
