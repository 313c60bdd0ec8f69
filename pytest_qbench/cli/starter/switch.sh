#!/bin/sh
# The firmware gate calls this with the name of a firmware. Load that firmware, wait until the device takes jobs
# again, and exit with status 0. Any other status ends the gate with an error.
# For a pull or merge request the name is a commit's full id, and the checkout is the target's. To get that commit's
# files: git archive "$1" | tar -x -C YOUR_BUILD_FOLDER
set -eu

echo "ci/switch-firmware.sh does not know how to load $1: put your lab's own commands here" >&2
exit 1
