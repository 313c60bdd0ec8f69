#!/bin/sh
# What the CI jobs run, from the project's folder:
#   sh ci/qbench.sh health              the device against its limits and its own recent runs
#   sh ci/qbench.sh firmware OLD NEW    whether the firmware NEW is worse than OLD
# Further arguments go to pytest, or to `qbench ab`. The results are in qbench-results/.
set -eu

# The runs and the installed packages are kept here. A checkout is wiped for each job, so this must lie outside it,
# on a disk that lasts. In a container, mount a volume there.
home=${QBENCH_HOME:-$HOME/.local/share/qbench}
device=@DEVICE@
job=${1:?say which job: health or firmware}
shift

rm -rf qbench-results
mkdir -p "$home" qbench-results
[ -x "$home/venv/bin/pip" ] || "${PYTHON:-python3}" -m venv "$home/venv"
python=$home/venv/bin/python
"$python" -m pip install --quiet --disable-pip-version-check -r ci/requirements.txt

summary=${GITHUB_STEP_SUMMARY:-qbench-results/summary.md}
status=0
case $job in
health)
    "$python" -m pytest --device="$device" --qbench-level=health --qbench-baseline=history --qbench-alarms=new \
        --qbench-require-whole @HARDWARE@--qbench-out="$home/runs" --qbench-json=qbench-results/result.json \
        --qbench-markdown="$summary" --junitxml=qbench-results/junit.xml "$@" || status=$?
    # For Prometheus, set QBENCH_TEXTFILE to a .prom file in the folder of node_exporter's textfile collector.
    "$python" -m pytest_qbench export --out="$home/runs" --format=prometheus \
        -o "${QBENCH_TEXTFILE:-qbench-results/qbench.prom}" >/dev/null || true
    # After an error the latest run may be an older one, whose page must not stand in for this one's.
    if [ $status -le 1 ]; then
        "$python" -m pytest_qbench report --out="$home/runs" -o qbench-results/report.html || true
        "$python" -m pytest_qbench history --out="$home/runs" --html=qbench-results/history.html >/dev/null || true
    fi
    ;;
firmware)
    old=${1:?name the firmware that is in use} new=${2:?name the firmware under test}
    shift 2
    # With exec, the signal of a cancelled job reaches qbench, which then switches back to the old firmware.
    exec "$python" -m pytest_qbench ab --a="$device" --switch="sh ci/switch-firmware.sh" --a-state="$old" --b-state="$new" \
        --qbench-require-whole @HARDWARE@--out="$home/runs" --json=qbench-results/result.json \
        --markdown="$summary" --junitxml=qbench-results/junit.xml --html=qbench-results/report.html "$@"
    ;;
*)
    echo "unknown job $job: choose health or firmware" >&2
    status=4
    ;;
esac
exit $status
