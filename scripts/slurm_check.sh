#!/usr/bin/env bash
# Runs a lab locally and on a real one-node Slurm bound to loopback, and compares the tables.
# For a disposable Debian machine, as root: it installs Slurm and writes /etc/slurm/slurm.conf.
set -euo pipefail
cd "$(dirname "$0")/.."
conf=/etc/slurm/slurm.conf
[ ! -e $conf ] || { echo "$conf exists; this machine has a Slurm of its own." >&2; exit 1; }

command -v slurmctld >/dev/null || { apt-get update -qq && apt-get install -y -qq slurm-wlm munge; } >/dev/null
work=$(mktemp -d)
chmod 755 "$work"
daemons=()
trap 'kill "${daemons[@]}" 2>/dev/null || true; wait; rm -rf "$conf" "$work"' EXIT

python3 -m venv "$work/venv"
"$work/venv/bin/pip" install -qq -c requirements.lock ".[slurm]"
export PATH="$work/venv/bin:$PATH"

node=$(hostname -s)
mkdir -p /etc/slurm "$work"/{state,spool,munge}
cat >$conf <<CONF
ClusterName=check
SlurmctldHost=$node(127.0.0.1)
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
AuthInfo=socket=$work/munge/socket
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SlurmUser=root
StateSaveLocation=$work/state
SlurmdSpoolDir=$work/spool
SlurmctldPidFile=$work/slurmctld.pid
SlurmdPidFile=$work/slurmd.pid
SlurmdParameters=config_overrides
NodeName=$node NodeHostname=localhost NodeAddr=127.0.0.1 CPUs=$(nproc) RealMemory=16000
PartitionName=all Nodes=$node Default=YES State=UP
CONF
mungekey --create --keyfile "$work/munge/key"
munged --foreground --force --key-file "$work/munge/key" --socket "$work/munge/socket" \
    --pid-file "$work/munge/pid" --seed-file "$work/munge/seed" &>"$work/munged.log" &
daemons+=($!)
sleep 1
slurmctld -D &>"$work/slurmctld.log" &
daemons+=($!)
slurmd -D -N "$node" &>"$work/slurmd.log" &
daemons+=($!)
for _ in $(seq 30); do
    [ "$(sinfo -h -o %T)" = idle ] && break
    sleep 1
done
[ "$(sinfo -h -o %T)" = idle ] || { tail "$work"/*.log >&2; exit 1; }

for lab in local cluster; do
    viscometry init "$work/$lab" --example >/dev/null
    printf '[workflow]\nbatches = 3\n[report]\nfigures = false\n' >>"$work/$lab/lab.toml"
done
viscometry run "$work/local"
viscometry run "$work/cluster" -- --profile=slurm --slurm-status-command squeue --slurm-no-account \
    --slurm-init-seconds-before-status-checks 3 2>"$work/run.log" ||
    { tail -n 40 "$work/run.log" "$work"/cluster/.viscometry/logs/*.log >&2; exit 1; }

jobs=$(grep -c 'submitted with SLURM jobid' "$work/run.log")
for table in results deviations fits ranking problems; do
    cmp "$work/local/reports/$table.csv" "$work/cluster/reports/$table.csv"
done
echo "$jobs jobs ran on Slurm, and the tables equal the local run's byte for byte."
