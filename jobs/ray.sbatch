#!/bin/bash
# A sweep on a Ray cluster that lasts for one SLURM job. The arguments are the sweep's; see docs/cluster.md.
#SBATCH --job-name=hpsots
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=1
#SBATCH --exclusive
#SBATCH --time=2:00:00
#SBATCH --no-kill
set -euo pipefail
[ $# -gt 0 ] || set -- -m network=balerma,zj,rural "seed=range(50)"

# Other users can reach these nodes' ports, but cannot read this job's environment.
RAY_AUTH_TOKEN=$(python -c 'import secrets; print(secrets.token_hex(32))')
export RAY_AUTH_MODE=token RAY_AUTH_TOKEN RAY_USAGE_STATS_ENABLED=0 RAY_USAGE_STATS_REPORT_URL=nowhere
scratch=/tmp/hpsots-$SLURM_JOB_ID # on each node's own disk, and short enough for Ray's sockets
free_port() { python -c 'import socket; print(socket.create_server(("127.0.0.1", 0)).getsockname()[1])'; }
options=(--block --disable-usage-stats --log-color=false --object-store-memory=200000000
  --min-worker-port=0 --max-worker-port=0 --dashboard-agent-listen-port=0)

stop() {
  kill $(jobs -p) 2> /dev/null || true
  wait
  rm -rf "$scratch"
  timeout 30 srun --overlap rm -rf "$scratch" 2> /dev/null || true # no step starts in a job that is cancelled
}
trap stop EXIT

mkdir -m 700 "$scratch"
ray start --head --num-cpus=0 --port="$(free_port)" --ray-client-server-port="$(free_port)" --include-dashboard=false \
  --temp-dir="$scratch" "${options[@]}" > "$scratch/head.log" 2>&1 &
head=$!
until [ -s "$scratch/ray_current_cluster" ]; do
  kill -0 "$head" 2> /dev/null || { cat "$scratch/head.log"; exit 1; }
  sleep 1
done
RAY_ADDRESS=$(< "$scratch/ray_current_cluster")
export RAY_ADDRESS

# One worker on each node, with the cores that SLURM has given there. The sweep goes on without a node that fails.
srun --no-kill --kill-on-bad-exit=0 --wait=0 --whole \
  bash -c 'exec ray start --address="$RAY_ADDRESS" --num-cpus="$SLURM_CPUS_ON_NODE" "$@"' worker "${options[@]}" \
  > "hpsots-$SLURM_JOB_ID-nodes.log" 2>&1 &
workers=$!

python -m hpsots.run "$@" &
sweep=$!
while kill -0 "$sweep" 2> /dev/null; do
  # Without a worker, the sweep would wait until the job's time is up.
  kill -0 "$workers" 2> /dev/null || { echo "No worker is left. See hpsots-$SLURM_JOB_ID-nodes.log." >&2; exit 1; }
  sleep 1
done
wait "$sweep"
