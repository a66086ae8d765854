#!/bin/sh
# Runs a study as a Slurm job array, and merges the shards when all have ended.
#
#   slurm.sh SHARDS FOLDER COMMAND ARGUMENT...
#   slurm.sh 16 results run big.toml --sweep paging.frames=100..900:10
#
# FOLDER must be on a file system that the nodes share. It ends up holding results.csv and report.html. Submit the
# same command again after a failure or a time limit, and each shard resumes from its checkpoint. Choose the partition,
# account and time limit with SBATCH_PARTITION, SBATCH_ACCOUNT and SBATCH_TIMELIMIT.
set -eu
[ $# -ge 4 ] || { echo "usage: $0 SHARDS FOLDER COMMAND ARGUMENT..." >&2; exit 2; }
shards=$1 folder=$2
shift 2
mkdir -p "$folder"

array=$(sbatch --parsable --job-name=pagesim --array="1-$shards" --output="$folder/%a.log" /dev/stdin "$shards" "$folder" "$@" <<'JOB'
#!/bin/sh
shards=$1 part=$2/$SLURM_ARRAY_TASK_ID
shift 2
exec pagesim "$@" -j "${SLURM_CPUS_PER_TASK:-1}" --shard "$SLURM_ARRAY_TASK_ID/$shards" \
    --checkpoint "$part.checkpoint" --format json --output "$part.json"
JOB
)

sbatch --job-name=pagesim-merge --dependency="afterok:${array%%;*}" --kill-on-invalid-dep=yes \
    --output="$folder/merge.log" /dev/stdin "$folder" <<'JOB'
#!/bin/sh
exec pagesim merge "$1"/*.json --output "$1/results.csv" --report "$1/report.html"
JOB
