#!/bin/sh
# The firmware gate calls this with the name of a firmware. Load that firmware, wait until the device takes jobs
# again, and exit with status 0. Any other status ends the gate with an error.
set -eu

echo "ci/switch-firmware.sh does not know how to load $1: put your lab's own commands here" >&2
exit 1
