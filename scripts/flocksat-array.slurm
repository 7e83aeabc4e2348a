#!/usr/bin/env bash
# A batch as a job array, with a shard for each task. It needs no MPI.
#
#   sbatch --array=0-15 scripts/flocksat-array.slurm INSTANCES RESULTS.jsonl [OPTIONS OF flocksat batch]
#
# Add --gpus=1 before the script's name to give each task a GPU.
#
#SBATCH --job-name=flocksat
#SBATCH --array=0-15
#SBATCH --ntasks=1
#SBATCH --cpus-per-task=8
#SBATCH --time=04:00:00
#SBATCH --signal=USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append
set -euo pipefail

# Load the site's CUDA module here, and activate the environment that has FlockSAT.
export FLOCKSAT_CACHE_DIR="${FLOCKSAT_CACHE_DIR:-$SLURM_SUBMIT_DIR/kernels}"

shard="$((SLURM_ARRAY_TASK_ID - SLURM_ARRAY_TASK_MIN))/$SLURM_ARRAY_TASK_COUNT"
batch=(flocksat batch "$1" --out "$2" --time 600 --shard "$shard" "${@:3}")

before=$("${batch[@]}" --missing) || (($? == 3)) # 3: runs are missing
code=0 lack=0
srun --mpi=none --cpus-per-task="$SLURM_CPUS_PER_TASK" "${batch[@]}" || code=$?
after=$("${batch[@]}" --missing) || lack=$?

# The signal above stops the batch before the time limit. A task that has got nowhere is not
# requeued, since it would get nowhere again. One task's job id is also the whole array's.
if ((lack == 3)) && [[ $after != "$before" ]]; then
    scontrol requeue "${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID"
fi
exit "$code"
