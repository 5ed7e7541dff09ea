#!/usr/bin/env bash
# Starts a real one-machine Slurm in private namespaces, where only loopback exists, and builds one
# table locally, by both Slurm routes, with a job cancelled, and with jobs that run out of walltime.
# It fails unless all the digests are equal.
# Run it as root, with Debian's slurm-wlm, munge and iproute2 installed, after `make lint`.
set -euo pipefail
cd "$(dirname "$0")/.."

if [[ ${1:-} != --inside ]]; then
    # Everything started inside ends with the namespace's first process.
    exec unshare --net --mount --pid --fork --kill-child --mount-proc "$PWD/scripts/slurm.sh" --inside
fi

export PATH=$PWD/.venv/bin:$PATH
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
chmod 755 "$work"
mkdir "$work"/{etc,state,spool}
ip link set lo up
ip address add 127.0.0.2/8 dev lo # else the resolver finds no IPv4 address

cat >"$work/etc/slurm.conf" <<EOF
ClusterName=local
SlurmctldHost=localhost(127.0.0.1)
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthInfo=socket=$work/munge.socket
StateSaveLocation=$work/state
SlurmdSpoolDir=$work/spool
SlurmctldPidFile=$work/slurmctld.pid
SlurmdPidFile=$work/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
ReturnToService=2
MinJobAge=3600
SlurmdParameters=config_overrides
NodeName=localhost NodeAddr=127.0.0.1 CPUs=2 RealMemory=8000
PartitionName=debug Nodes=localhost Default=YES MaxTime=INFINITE State=UP
EOF
mount --bind "$work/etc" /etc/slurm # Snakemake's executor drops SLURM_CONF

mungekey --create --keyfile "$work/munge.key"
munged --foreground --key-file "$work/munge.key" --socket "$work/munge.socket" \
    --pid-file "$work/munge.pid" --seed-file "$work/munge.seed" 2>"$work/munge.log" &
timeout 20 bash -c "until [[ -S '$work/munge.socket' ]]; do sleep 0.2; done"
slurmctld -D 2>"$work/slurmctld.log" &
slurmd -D -N localhost 2>"$work/slurmd.log" &
timeout 60 bash -c 'until sinfo --noheader 2>/dev/null | grep -q idle; do sleep 0.5; done'

cat >"$work/table.yaml" <<EOF
name: table
tolerance_db: 0.1
axes:
  pulses: [4, 16]
  kappa: [1, 2]
  rho_clutter: {min: 0, max: 0.8}
  cnr_db: {min: 0, max: 20}
  shape: {min: 1, max: 10}
  pfa: {min: 1e-7, max: 1e-4}
EOF
cat >"$work/cluster.yaml" <<EOF
system: slurm
jobs: 2
cores: 1
memory: 2GB
walltime: 00:20:00
interface: lo
EOF

jobs_run() { scontrol show jobs | grep -c '^JobId=' || true; }

radarpd build "$work/table.yaml" --out "$work/local"
radarpd build "$work/table.yaml" --out "$work/job queue" --cluster "$work/cluster.yaml" --wait 120
timeout 60 bash -c 'while [[ $(squeue --noheader) ]]; do sleep 0.5; done'
((workers = $(jobs_run), workers == 2))
snakemake --profile workflow/profiles/slurm --cores 2 --configfile "$work/table.yaml" \
    --config out="$work/profile" --slurm-status-command squeue \
    --slurm-init-seconds-before-status-checks 5 --seconds-between-status-checks 2
(($(jobs_run) > workers))

one_job() { sed "s/jobs: 2/jobs: 1/; s/00:20:00/$1/" "$work/cluster.yaml" >"$work/one.yaml"; }
one_job 00:20:00
radarpd build "$work/table.yaml" --out "$work/cancelled" --cluster "$work/one.yaml" &
until compgen -G "$work/cancelled/.radarpd/table/*/thresholds.json" >/dev/null; do sleep 0.1; done
before=$(jobs_run)
scancel --name radarpd
wait $!
(($(jobs_run) > before))

# Slurm's least walltime is a minute, so the worker is slowed until the build needs several.
one_job 00:01:00
cat >"$work/slow.py" <<EOF
import time
from radarpd.pipeline.execute import worker_checks
def dask_setup(worker):
    fault = worker_checks._fault
    worker_checks._fault = lambda requirements: time.sleep(1) or fault(requirements)
EOF
echo "worker_extra_args: --preload $work/slow.py" >>"$work/one.yaml"
radarpd build "$work/table.yaml" --out "$work/short" --cluster "$work/one.yaml"
timeouts=$(scontrol show jobs | grep -c JobState=TIMEOUT)
((timeouts >= 2))

digests=$(for route in local "job queue" profile cancelled short; do
    radarpd info "$work/$route/table.zarr" | grep ^Digest
done)
echo "$digests"
[[ $(uniq <<<"$digests" | wc -l) == 1 ]]
echo "Slurm $(sinfo --version | cut -d' ' -f2): every route gives the local digest, after $timeouts timeouts too."
