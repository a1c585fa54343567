# shellcheck shell=sh
# These give fio's options for the jobs of time-jobs.txt, in the guest and in the recorder alike.

fill_options() {
    echo --name=fill --rw=write --bs=128k --size=96M --refill_buffers --randseed=1 --end_fsync=1
}

# job_options RW KIB DEPTH DUPLICATES FLUSH MIB SEED
#
# fio waits for a flush by itself, so a job that flushes has a thread for each place in its queue.
job_options() {
    threads=1
    [ "$5" -eq 0 ] || threads=$3
    echo "--name=job --thread --group_reporting --rw=$1 --bs=$2k --numjobs=$threads" \
        "--iodepth=$(($3 / threads)) --size=$((96 * 1024 / threads))k" \
        "--offset_increment=$((96 * 1024 / threads))k --io_size=$(($6 * 1024 / threads))k" \
        "--fsync=$5 --randseed=$7 --refill_buffers"
    # Duplicates are drawn from 2% of the span, whose first copies fio counts as distinct.
    [ "$4" -eq 0 ] || echo "--dedupe_percentage=$(($4 < 98 ? $4 : 98))" \
        --dedupe_mode=working_set --dedupe_working_set_percentage=2
}
