/* No flag or key is accepted and then ignored. These tests walk the table of commands, through its
 * help, and so fail for a new command or flag until it has a row here. */
#include "tests/support/test.h"

#define SETUP                                                                                      \
    "mkdir start; cd start; head -300 $ROOT/traces/sample.fiu > t; mkdir d e; seq 40000 > d/a; "   \
    "cp d/a d/b; "                                                                                 \
    "head -c 2M <(seq 999999) > img; qemu-img convert -O qcow2 img q; ln -s /proc/version "        \
    "d/link; "                                                                                     \
    "echo '{\"workload\": {\"phases\": [{\"write\": \"1MiB\"}]}}' > c; echo 0.5,W,0,4096 > bare; " \
    "hiods-sim volume create v --size 1MiB; "                                                      \
    "hiods-sim sweep c -j1 --vary cpu.threads=1,2 --vary cpu.block=1us,2us; hiods-sim c; cp "      \
    "results/results.db old.db"
#define PLUGIN EXAMPLE("large_only")
#define BARE "bare --set trace.columns=time_s,op,offset,bytes"

/* Each flag is added in turn to the base, and must change what the command prints or leaves behind.
 * A flag that only bounds the work, such as --jobs, gets a value that it must refuse. */
static const struct trial {
    const char *command, *base, *flags;
} trials[] = {
    {"", "c",
     "--set seed=2|" PLUGIN "|--db o|--json|--check|--log-requests o|--log-controller "
     "o|--log-timeline o|--timeline-from 1s|--timeline-length 1"},
    {"", "c --log-timeline out", "--timeline-from 1ms|--timeline-length 1"},
    {"advise", "d q --data-size 1TiB",
     "--data-size 1GiB|--growth 2|--memory 1MiB|--output o|--save o|--exclude a|--raw|--read-limit "
     "1|--sample 1%|--jobs 0|--json|--set zfs.record_size=8KiB|--set zfs.compression=lz4|--set "
     "vdo.compression=false|--set vdo.index_memory=1GiB|--set zfs.table=legacy|--set "
     "device.capacity=9TiB|--set vdo.slab_size=1GiB|--set vdo.block_map_cache_size=1GiB|--set "
     "vdo.logical_size=1PiB|--set block_size=8KiB|--set cpu.threads=2|--set trace.start=1s|--set "
     "zfs.dedup=false"},
    {"advise", "q --drive 1GiB",
     "--layout mirror|--drive 2GiB|--drive-price 5|--workload t|--set device.model=hdd"},
    {"advise", "d img", "--read-share 50%|--time-limit 1|--separate"},
    {"advise", "t",
     "--read-share 50%|--time-limit 1s|--restart|--one-file-system|--all-records|--exclude a|--set "
     "cpu.block=1ms|--set "
     "compression.incompressible=0|--set device.hdd.rpm=100"},
    {"trace scan", "d q -o out",
     "--output o|--exclude a|--raw|--read-limit 1|--salt s|--rate 1MB/s|--jobs 0|--json"},
    {"record", "q -o o --run 'nbdinfo --size \"$uri\"'",
     "--output p|--snapshot|--run true|--socket c|--mount c|--mount-options "
     "ro|--warm-up|--raw|--salt ''"},
    {"trace stats", "t",
     "--tables|--volumes|--distribution o|--profile o|--figure o|--format png|--json|" PLUGIN
     "|--set block_size=512|--set trace.start=1ms|--set workload.content=unique|--set scheme=zfs"},
    {"trace stats", "t --volumes", "--tables|--profile o"},
    {"size", "c t",
     "--sample 1%|--figure o|--db o/o|--json|--plugin c|--set zfs.table=legacy|--set "
     "compression.largest=512|--set workload.span=1GiB|--set cpu.threads=2"},
    {"compare", "c --schemes idedup",
     "--schemes native|--as-published|--jobs 0|--memory x|--db o|--json|" PLUGIN
     "|--set scheme=zfs"},
    {"explain", "c --set scheme=native --jobs 1",
     "--jobs 0|--memory x|--db o|--json|" PLUGIN "|--set results.blame=false"},
    {"sweep", "c --vary cpu.threads=1,2 --vary cpu.block=1us,2us --jobs 1",
     "--vary seed=1,2|--lhs 2|--repeat 2|--jitter 1ms|--draw 5%|--plot svg|--shard "
     "1/2|--rerun|--metric iops|--jobs 0|--memory x|--set cpu.threads=3|--db o|--json|" PLUGIN},
    {"sweep", "c --vary cpu.hash_rate.sha1=1MB/s,2MB/s --jobs 1", "--no-remedy"},
    {"tune", "c --starts 1 --runs 2 --jobs 1 --set controller.target_iops=9",
     "--no-remedy|--vary cpu.block=1us:2us|--starts 2|--runs 3|--allow 101%|--output o|--jobs "
     "0|--memory "
     "x|--set scheme=inline|--db o|--json|" PLUGIN},
    {"plot", "--study 1 --figure heatmap",
     "--schemes native|--label cpu.block=B|--study 9|--figure lines|--metric iops|--x "
     "cpu.block|--y cpu.threads|--format png|--output "
     "o|--title T|--keep|--db old.db|--json"},
    {"plot", "5 --figure space", "--metric iops|--x cpu.block"},
    {"report", "--study 1",
     "--study 9|--metric iops|--x cpu.block|--y cpu.threads|--output o|--db old.db|--json"},
    {"report", "5", "--study 1"},
    {"runs", "", "--study 1|--last 1|--db o|--json"},
    {"show", "", "--config|--study 1|--metric iops|--db o|--json"},
    {"show", "--study 1", "--config|--metric iops"},
    {"query", "'SELECT 1, 2'", "--format csv|--csv|--db o|--json"},
    {"query", "'SELECT 1, 2' --json", "--csv"},
    {"query", "'SELECT 1, 2' --format table", "--csv|--json"},
    {"merge", "old.db", "--db o|--json"},
    {"trace convert", "t -o out",
     "--output o|" PLUGIN "|--set trace.start=1ms|--set trace.join_gap=1ms"},
    {"trace generate", "c",
     "--output o|--peak-iops 5|--plugin c|--set seed=2|--set block_size=512|--set "
     "trace.start=1s|--set scheme=zfs"},
    {"reproduce", "controllers --set scheme=zfs", "--jobs 0|--plugin c|--set nothing=1"},
    {"reproduce", "pod --set device.model=none",
     "--fit --quick|--quick --fit|--traces e --fit|--db o --fit"},
    {"volume create", "w --size 1MiB",
     "--size 2MiB|--capacity 8KiB|--device img|--destroy img|--destroy-signature"},
    {"volume serve", "v --run true",
     "--run false|--socket c|--mount c|--mount-options ro|--warm-up|--set label=a|--set "
     "cpu.threads=2|--set controller.pid.kp=1|--config t|--record o|--salt s|--store|--db o"},
    {"volume serve", "v --run 'nbdinfo --can write $uri'", "--read-only"},
    {"volume resize", "v --size 2MiB", "--size 3MiB|--capacity 1MiB"},
    {"volume stats", "v", "--json"},
    {"volume check", "v", "--rate 1"},
    {"calibrate", "--device q", "--device img|--destroy q|--size 1|--fio c|--fio-job|--time 1"},
    {"calibrate", "--fio-job",
     "--destroy-signature|--metadata-dir e|--no-uring|--force|--volume|--output o|--db o|--json"},
    {"validate", "c --device q --destroy q",
     "--device img|--destroy img|--destroy-signature --size 1GiB|--size 1|--set nothing=1|--plugin "
     "c"},
    {"validate", "c --device /dev/shm/hiods-sim-$$ --size 1MiB --set workload.phases.0.write=2MiB",
     "--force"},
    {"validate", "c --device o --size 1MiB --set workload.phases.0.write=2MiB",
     "--repeat 0|--tolerance x|--memory x|--db p"},
    {"validate", "c --device o --size 16MiB --metadata-dir absent", "--metadata-dir missing"},
    {"example", "starter", "--list"},
    {"options", "seed", "--schema|--plugin c"},
    {"help", "", "--format man"},
    {"help", "sweep", "--format man"},
};

/* These flags show only on a real mount, on damaged files, or in a run of a minute. The test
 * beside each, which must exist and use the flag, shows its effect. */
static const char *const shown_elsewhere[][3] = {
    {"trace scan", "--one-file-system", "capture/real_storage_test.c"},
    {"trace scan", "--all-records", "cli/advise_test.c"},
    {"compare", "--rerun", "cli/compare_test.c"},
    {"reproduce", "--json", "study/reproduce_test.c"},
    {"volume repair", "--roll-back", "volume/faults_test.c"},
    {"validate", "--json", "live/validate_test.c"},
    {"validate", "--no-uring", "live/validate_test.c"},
};

/* Wall times and the results database differ from one run to the next, and so does the report at
 * the end of a scan's trace, which identifies the files. */
static const char *outcome_of(const struct trial *trial, const char *flag)
{
    return output_of("rm -rf now; cp -a start now; cd now; set +e; hiods-sim %s %s %s 2>&1 | sed "
                     "-E 's/done in .*|hiods-sim-[0-9]+//'; "
                     "end=$(grep -sabo '..\"place\":' out | cut -d: -f1); [ -z \"$end\" ] || "
                     "truncate -s $((end - 16)) out; "
                     "find . -type f | sort; find . -name out -o -name '*.svg' -o -name '*.html' | "
                     "sort | xargs cksum",
                     trial->command, trial->base, flag);
}

TEST_NEEDING(each_flag_changes_the_outcome_or_is_refused, COUNT_OF(trials), NEEDS_TIME)
{
    const struct trial *trial = &trials[_i];
    output_of(SETUP);
    const char *plain = outcome_of(trial, "");
    ck_assert_msg(strcmp(outcome_of(trial, ""), plain) == 0, "%s varies by itself", trial->command);
    char *flags = format("%s", trial->flags);
    for (const char *flag; (flag = strsep(&flags, "|")) && *flag;)
        ck_assert_msg(strcmp(outcome_of(trial, flag), plain) != 0, "%s ignores %s", trial->command,
                      flag);
}

static bool is_tried(const char *command, const char *flag)
{
    for (const struct trial *trial = trials; trial < trials + COUNT_OF(trials); trial++) {
        const char *flags = format("|%s|", trial->flags);
        if (strcmp(trial->command, command) == 0 &&
            (strstr(flags, format("|%s|", flag)) || strstr(flags, format("|%s ", flag))))
            return true;
    }
    for (size_t at = 0; at < COUNT_OF(shown_elsewhere); at++)
        if (strcmp(shown_elsewhere[at][0], command) == 0 &&
            strcmp(shown_elsewhere[at][1], flag) == 0)
            return shell("grep -qe %s $ROOT/tests/%s", flag, shown_elsewhere[at][2]).status == 0;
    return false;
}

#define EACH_COMMAND_AND_FLAG                                                                      \
    "(echo; hiods-sim help | sed -nE 's/^  hiods-sim ([a-z]+( [a-z]+)?).*/\\1/p') | while read "   \
    "-r name; "                                                                                    \
    "do hiods-sim $name --help | sed -nE \"s/^  (-., )?(--[a-z-]+).*/$name:\\2/p\"; done | grep "  \
    "-v -e --help"

/* --check has its own test below. */
TEST(every_flag_of_every_command_is_tried)
{
    char *lines = format("%s", output_of(EACH_COMMAND_AND_FLAG));
    const char *untried = "";
    int count = 0;
    for (char *flag; (flag = strsep(&lines, "\n")) && *flag; count++) {
        const char *command = strsep(&flag, ":");
        if (strcmp(flag, "--check") != 0 && !is_tried(command, flag))
            untried = format("%s%s %s; ", untried, command, flag);
    }
    ck_assert_str_eq(untried, "");
    ck_assert_int_gt(count, 180);
}

/* Every command that takes --set has a row. */
static const char *const runners[][2] = {
    {"", "c"},
    {"compare", "c --schemes native"},
    {"explain", "c --set scheme=native"},
    {"sweep", "c --vary seed=1"},
    {"tune", "c --starts 1 --runs 1 --set controller.target_iops=9"},
    {"validate", "c --device o --size 16MiB"},
    {"reproduce", "hpdedup --quick --set replay.end=1s"},
    {"advise", "d"},
    {"size", "c"},
    {"trace stats", "t"},
    {"trace convert", "t -o o"},
    {"trace generate", "c"},
    {"volume serve", "v --run true"},
};

TEST_NEEDING(a_key_that_no_run_uses_is_named_and_check_reaches_every_run, COUNT_OF(runners),
             NEEDS_TIME)
{
    const char *command = runners[_i][0];
    bool checks = strstr(output_of("hiods-sim %s --help", command), "\n  --check");
    if (_i == 0)
        ck_assert_int_eq(strtol(output_of(EACH_COMMAND_AND_FLAG " | grep -c -e --set"), NULL, 10),
                         COUNT_OF(runners));
    struct outcome outcome =
        shell(SETUP " > log; rm -r results; hiods-sim %s %s --set dedis.extent=1MiB %s", command,
              runners[_i][1], checks ? "--check" : "");
    assert_contains(outcome.err, checks ? "dedis.extent has no effect without scheme=dedis"
                                        : "--set dedis.extent: `");
    ck_assert_int_eq(outcome.status, checks ? 0 : 2);
    if (checks)
        ck_assert_str_eq(
            output_of("sqlite3 start/results/results.db 'SELECT min(checked) FROM runs'"), "1\n");
}

/* Each row has a config file, the rest of a command, and its warning, or "" if it has none. */
static const char *const warnings[][3] = {
    {"'zfs.record_size': '16KiB'", "f", "zfs.record_size has no effect without scheme=zfs"},
    {"'zfs.record_size': '128KiB'", "f", ""},
    {"'zfs.record_size': '16KiB'", "sweep f --vary seed=1,2 --vary scheme=native,zfs", ""},
    {"'metadata.cbt.transaction': 9",
     "sweep f --vary scheme=native,inline --vary metadata.backend=dtb,cbt", ""},
    {"'vdo.compression': true", "sweep f --vary scheme=native,inline --vary seed=1,2,3",
     "without scheme=vdo"},
    {"'background.sleep': '1s'", "compare f --schemes native", ""},
    {"'seed': 1", "trace scan f -o b > log; hiods-sim size f b --set compression.largest=1KiB",
     "measured sizes"},
    {"'metadata.cache': '1GiB'", "f", "metadata.cache has no effect here"},
    {"'metadata.cache': '1GiB'", "compare f --schemes hiods", ""},
    {"'workload.span': '1GiB'", "f $ROOT/traces/sample.fiu", ""},
    {"'seed': 1", "f $ROOT/traces/sample.fiu --set workload.span=1GiB", "when a trace is given"},
    {"'seed': 1", "f --set replay.speedup=2", "without a trace"},
    {"'seed': 1", "f --set host.readahead=0 --set host.inodes=1",
     "host.readahead, host.inodes have no effect without host.cache=true"},
    {"'scheme': 'inline'", "f --set controller.pid.kp=1", "without a scheme that has a controller"},
    {"'scheme': 'native'", "f --set cpu.hash=sha1", "cpu.hash has no effect with scheme=native"},
    {"'scheme': 'large-only'", "f --set large_only.min_blocks=2 " PLUGIN, ""},
    {"'scheme': 'native'", "f --set large_only.min_blocks=2 " PLUGIN, "without scheme=large-only"},
    {"'seed': 1", "compare f --schemes native --schemes inline", "only the last counts"},
    {"'seed': 1", "f > log; hiods-sim show --config > all; hiods-sim all --set scheme=native", ""},
    {"'seed': 1",
     "trace convert $ROOT/traces/sample.fiu -o b 2> log; hiods-sim f b --set trace.format=msr",
     "trace.format has no effect on a binary trace"},
    {"'seed': 1", "trace scan f -o b > log; hiods-sim advise b --set cpu.threads=2",
     "cpu.threads had no effect"},
};

TEST_EACH(an_idle_key_gets_a_warning_and_a_used_one_does_not, COUNT_OF(warnings))
{
    write_file("f", json("{'hardware': 'hiods-thesis', 'host.cache': false, 'workload.phases': "
                         "[{'write': '64KiB'}], %s}",
                         warnings[_i][0]));
    struct outcome outcome = shell("hiods-sim %s", warnings[_i][1]);
    ck_assert_msg(outcome.status == 0, "%s", outcome.err);
    assert_contains(outcome.err, warnings[_i][2]);
    ck_assert_msg(*warnings[_i][2] || !strstr(outcome.err, "no effect"), "%s", outcome.err);
}
