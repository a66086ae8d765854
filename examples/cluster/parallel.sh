#!/bin/sh
# Runs a study's shards with GNU parallel, and merges them.
#
#   parallel.sh SHARDS FOLDER COMMAND ARGUMENT...
#   parallel.sh 8 results run big.toml --sweep paging.frames=100..900:10
#
# FOLDER ends up holding results.csv and report.html. Run the same command again after a failure, and each shard
# resumes from its checkpoint. To use machines that share this folder, set PARALLEL="--sshlogin one,two --workdir .".
set -eu
[ $# -ge 4 ] || { echo "usage: $0 SHARDS FOLDER COMMAND ARGUMENT..." >&2; exit 2; }
shards=$1 folder=$2
shift 2
mkdir -p "$folder"

# Braces may occur in the arguments, so the shard's number has another mark.
seq "$shards" | parallel --quote -I @SHARD@ pagesim "$@" -j 1 --shard "@SHARD@/$shards" \
    --checkpoint "$folder/@SHARD@.checkpoint" --format json --output "$folder/@SHARD@.json"
pagesim merge "$folder"/*.json --output "$folder/results.csv" --report "$folder/report.html"
