#!/usr/bin/env bash
# Run a command on a two-node SLURM of its own:  private_slurm.sh COMMAND...
# With --check in place of a command, only say whether this machine allows it.
#
# SLURM's daemons listen on every address, so they get a network namespace that leads nowhere.
# They also get a process namespace, which the kernel empties when the command ends or is killed.
set -euo pipefail
PATH=$PATH:/usr/sbin:/sbin
isolated=(unshare --net --pid --fork --mount-proc --kill-child)

refuse() {
    echo "A private SLURM needs $1." >&2
    exit 1
}

if [ "$1" != --inside ]; then
    [ "$(id -u)" = 0 ] || refuse root
    type slurmctld slurmd sbatch munged ip ss >/dev/null 2>&1 ||
        refuse "the Debian packages slurmctld, slurmd, slurm-client, munge and iproute2"
    "${isolated[@]}" ip link add type veth 2>/dev/null || refuse "namespaces with veth devices"
    [ "$1" != --check ] || exit 0

    home=$(mktemp -d)
    trap 'rm -rf "$home"' EXIT
    chmod go+x "$home" # munge insists that anyone can reach its socket
    "${isolated[@]}" "$0" --inside "$home" "$@"
    exit
fi

[ $$ = 1 ] || refuse "its own namespaces: leave out --inside"
home=$2
shift 2

# The manual's recipe names the interface ib0. Here it is a cable with both ends in the namespace.
ip -batch - <<END
link set dev lo up
link add dev ib0 type veth peer name loose-end
address add 192.0.2.1/24 dev ib0
link set dev loose-end up
link set dev ib0 up
END

mungekey --create --keyfile "$home/key"
munged --key-file "$home/key" --socket "$home/socket" --seed-file "$home/seed" \
    --pid-file "$home/munge-pid" --log-file "$home/munge-log"

# The nodes claim nine cores, whatever the machine has, so that each recipe needs both of them.
export SLURM_CONF=$home/slurm.conf
host=$(hostname --short)
hardware="CPUs=9 RealMemory=32768 NodeHostname=$host NodeAddr=localhost"
settings=(
    ClusterName=gridsolar "SlurmctldHost=$host(localhost)" SlurmUser=root
    "AuthInfo=socket=$home/socket" "StateSaveLocation=$home" "SlurmdSpoolDir=$home/spool-%n"
    "SlurmctldPidFile=$home/controller-pid" "SlurmctldLogFile=$home/controller-log"
    "SlurmdPidFile=$home/%n-pid" "SlurmdLogFile=$home/%n-log"
    ProctrackType=proctrack/linuxproc MailProg=/usr/bin/true SlurmdParameters=config_overrides
    SelectType=select/cons_tres SelectTypeParameters=CR_Core
    "SchedulerParameters=sched_interval=1,batch_sched_delay=0"
    "NodeName=node1 Port=6821 $hardware" "NodeName=node2 Port=6822 $hardware"
    "PartitionName=all Nodes=ALL Default=YES"
)
printf '%s\n' "${settings[@]}" >"$SLURM_CONF"
echo "CgroupPlugin=cgroup/v1" >"$home/cgroup.conf" # for version 2, slurmd would call on systemd

slurmctld
for node in node1 node2; do
    mkdir "$home/spool-$node"
    slurmd -N $node
done
until [ "$(sinfo --noheader --states idle --format %N)" = "node[1-2]" ]; do
    if ((SECONDS > 60)); then
        tail "$home"/*-log >&2
        refuse "daemons that start, and these did not"
    fi
    sleep 0.3
done

GRIDSOLAR_PRIVATE_SLURM=1 "$@"
