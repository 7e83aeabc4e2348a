#!/usr/bin/env bash
# A batch as one MPI job: two nodes of four GPUs each, and a rank for each GPU.
#
#   sbatch scripts/flocksat.slurm INSTANCES RESULTS.jsonl [OPTIONS OF flocksat batch]
#
#SBATCH --job-name=flocksat
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=4
#SBATCH --gpus-per-node=4
#SBATCH --cpus-per-task=8
#SBATCH --time=04:00:00
#SBATCH --signal=USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append
set -euo pipefail

# Load the site's MPI and CUDA modules here, and activate the environment that has FlockSAT.
export FLOCKSAT_CACHE_DIR="${FLOCKSAT_CACHE_DIR:-$SLURM_SUBMIT_DIR/kernels}"

batch=(flocksat batch "$1" --out "$2" --time 600 "${@:3}")
mpi_type="${SLURM_MPI_TYPE:-$(flocksat doctor --mpi-type)}"

before=$("${batch[@]}" --missing) || (($? == 3)) # 3: runs are missing
code=0 lack=0
srun --mpi="$mpi_type" --cpus-per-task="$SLURM_CPUS_PER_TASK" "${batch[@]}" || code=$?
after=$("${batch[@]}" --missing) || lack=$?

# The signal above stops the batch before the time limit. A job that has got nowhere is not
# requeued, since it would get nowhere again.
if ((lack == 3)) && [[ $after != "$before" ]]; then
    scontrol requeue "$SLURM_JOB_ID"
fi
exit "$code"
