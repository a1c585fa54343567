#!/bin/bash
# Starts a one-node Slurm on loopback, runs a command against it, and stops it again.
#
#   scripts/slurm/with-local-cluster.sh COMMAND...
#
# It needs root, and keeps its key, state and sockets in a temporary folder.
set -euo pipefail

[ "$(id -u)" -eq 0 ] || { echo "$0: slurmd needs root" >&2; exit 2; }
state=$(mktemp -d)
daemons=()
stop() {
    [ ${#daemons[@]} -eq 0 ] || kill "${daemons[@]}" 2> /dev/null || true
    wait
    rm -rf "$state"
}
trap stop EXIT

chmod 755 "$state"
mkdir "$state/controller" "$state/node"
export SLURM_CONF=$state/slurm.conf
cat > "$SLURM_CONF" <<END
ClusterName=local
SlurmctldHost=localhost(127.0.0.1)
SlurmctldPort=${SLURM_PORT:-16817}
SlurmdPort=$((${SLURM_PORT:-16817} + 1))
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
AuthType=auth/munge
AuthInfo=socket=$state/munge.socket
SlurmUser=root
StateSaveLocation=$state/controller
SlurmdSpoolDir=$state/node
SlurmctldPidFile=$state/slurmctld.pid
SlurmdPidFile=$state/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
NodeName=localhost NodeAddr=127.0.0.1 CPUs=$(nproc)
PartitionName=all Nodes=localhost Default=YES State=UP
END

wait_for() {
    for _ in $(seq 150); do
        "$@" && return
        sleep 0.2
    done
    tail "$state"/*.log >&2
    echo "$0: Slurm did not start" >&2
    exit 1
}

node_is_idle() {
    [ "$(sinfo --noheader --format=%t 2> /dev/null)" = idle ]
}

# Slurm listens on the address of the host's name, so each daemon gets the name localhost.
on_loopback() {
    # shellcheck disable=SC2016
    exec unshare --uts sh -c 'hostname localhost && exec "$@"' - "$@"
}

mungekey --create --keyfile="$state/munge.key"
munged --foreground --force --key-file="$state/munge.key" --socket="$state/munge.socket" \
    --pid-file="$state/munged.pid" --seed-file="$state/munge.seed" 2> "$state/munged.log" &
daemons+=($!)
wait_for test -S "$state/munge.socket"
on_loopback slurmctld -D > "$state/slurmctld.log" 2>&1 &
daemons+=($!)
on_loopback slurmd -D -N localhost > "$state/slurmd.log" 2>&1 &
daemons+=($!)
wait_for node_is_idle

"$@"
