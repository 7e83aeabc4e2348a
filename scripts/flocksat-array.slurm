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

count=$SLURM_ARRAY_TASK_COUNT span=$((SLURM_ARRAY_TASK_MAX - SLURM_ARRAY_TASK_MIN))
index=$(((SLURM_ARRAY_TASK_ID - SLURM_ARRAY_TASK_MIN) * (count - 1) / (span ? span : 1)))
# Slurm does not tell a task its place in an array with gaps, such as 0-30:2 or 1,2,7. So it claims
# the first free shard from its likely place on, by a link that outlasts a requeue.
if ((span >= count)); then
    claims="$2.shards/array-$SLURM_ARRAY_JOB_ID-of-$count"
    mkdir -p "$claims"
    for ((tries = 0; tries < count; tries++, index = (index + 1) % count)); do
        ln -s "task-$SLURM_ARRAY_TASK_ID" "$claims/$index" 2> /dev/null || true
        [[ $(readlink "$claims/$index") != "task-$SLURM_ARRAY_TASK_ID" ]] || break
    done
    ((tries < count)) || { echo "no shard can be claimed in $claims" >&2 && exit 1; }
fi
batch=(flocksat batch "$1" --out "$2" --time 600 --shard "$index/$count" "${@:3}")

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
