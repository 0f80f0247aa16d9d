#!/bin/sh
# submit THREADS MEGABYTES MINUTES SCRIPT | status JOB | cancel JOB...
set -eu

account="" # empty for your site's default
queue=""

if [ -n "${SGE_ROOT:-}" ]; then
    scheduler=sge
elif command -v sbatch >/dev/null; then # before the others, whose commands Slurm can imitate
    scheduler=slurm
elif command -v bsub >/dev/null; then
    scheduler=lsf
else
    scheduler=pbs
fi

submit() {
    logs=$PWD/results/logs/cluster
    mkdir -p "$logs"
    clock=$(printf '%d:%02d:00' $(($3 / 60)) $(($3 % 60)))
    case $scheduler in
    pbs)
        qsub ${account:+-A "$account"} ${queue:+-q "$queue"} -V -j oe -o "$logs/" \
            -l "select=1:ncpus=$1:mem=$2mb" -l "walltime=$clock" "$4"
        ;;
    sge) # memory is per slot, and "smp" is the usual name of the parallel environment
        qsub ${account:+-A "$account"} ${queue:+-q "$queue"} -V -terse -S /bin/sh -j y -o "$logs" \
            -pe smp "$1" -l "h_vmem=$(($2 / $1 + 1))M,h_rt=$clock" "$4"
        ;;
    lsf)
        reply=$(bsub ${account:+-P "$account"} ${queue:+-q "$queue"} -o "$logs/%J.out" -n "$1" \
            -R "span[hosts=1] rusage[mem=$2MB]" -M "$2MB" -W "$3" <"$4")
        echo "$reply" | sed -n 's/^Job <\([0-9]*\)>.*/\1/p'
        ;;
    slurm)
        sbatch ${account:+-A "$account"} ${queue:+-p "$queue"} --parsable -o "$logs/%j.out" \
            -c "$1" --mem "$2" -t "$3" "$4" | cut -d';' -f1 | grep .
        ;;
    esac
}

queued() {
    case $scheduler in
    pbs) qstat -f "$1" | grep -q 'job_state = [^CF]' ;;
    sge) qstat -j "$1" >/dev/null ;;
    lsf) bjobs -noheader -o stat "$1" | grep -qE 'PEND|RUN|SUSP|WAIT|PROV' ;;
    slurm) squeue -h -j "$1" | grep -q . ;;
    esac
}

action=$1
shift
case $action-$scheduler in
submit-*) submit "$@" ;;
# A job that has left the queue counts as a success. If it was killed, Snakemake finds its output
# missing and submits it again with more memory and time.
status-*) if queued "$1" 2>/dev/null; then echo running; else echo success; fi ;;
cancel-lsf) bkill "$@" ;;
cancel-slurm) scancel "$@" ;;
cancel-*) qdel "$@" ;;
esac
