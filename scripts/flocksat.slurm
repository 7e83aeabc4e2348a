#!/usr/bin/env bash
# A batch on two nodes of four GPUs each, one rank for each GPU. Not tried under Slurm itself.
#
#   sbatch scripts/flocksat.slurm INSTANCES RESULTS.jsonl
#
#SBATCH --job-name=flocksat
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=4
#SBATCH --gpus-per-node=4
#SBATCH --cpus-per-task=8
#SBATCH --time=04:00:00
#SBATCH --requeue
set -euo pipefail

# Load the site's MPI and CUDA modules here, and activate the environment that has FlockSAT.
export FLOCKSAT_CACHE_DIR="${FLOCKSAT_CACHE_DIR:-$SLURM_SUBMIT_DIR/kernels}"

srun --nodes=1 --ntasks=1 flocksat warm
# After a pre-emption the requeued job runs this line again, and does only what is missing.
srun --mpi=pmix --cpus-per-task="$SLURM_CPUS_PER_TASK" flocksat batch "$1" --out "$2" --time 600
