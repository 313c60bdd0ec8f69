#!/bin/sh
#SBATCH --job-name=qbench-health
#SBATCH --time=02:00:00
#SBATCH --cpus-per-task=2
#SBATCH --mem=4G
#SBATCH --dependency=singleton
#SBATCH --output=qbench-%j.log
# The health check on a cluster. Add your site's --account and --partition above, and load its Python below.
# If your site hands out the quantum computer as a licence, add that too, as in --licenses=NAME:1.
# From the project's folder, run `sbatch ci/qbench.sbatch`; or every morning, with this line in `scrontab -e`:
#   17 5 * * * cd /path/to/project && sbatch ci/qbench.sbatch
# IQM's Slurm plugin sets the server and the computer. The history is in your home folder, or in QBENCH_HOME.
cd "${SLURM_SUBMIT_DIR:-.}" || exit 3
sh ci/qbench.sh health
