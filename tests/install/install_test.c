/* The installed program, away from the source and the build. */
#include "tests/support/test.h"

#define BUILD "build=$(dirname $(which hiods-sim)); "
#define MAKE                                                                                       \
    BUILD "env -u MAKEFLAGS make -s -C $ROOT PGO=no RELEASE=$(realpath --relative-to=$ROOT "       \
          "$build) "

static void assert_it_works(const char *prefix)
{
    output_of(
        "prefix=\"$PWD/%s\"; PATH=$prefix/bin:/usr/bin:/bin; mkdir away; cd away;"
        "hiods-sim example > c.json; trace=$prefix/share/hiods-sim/traces/sample.fiu;"
        "hiods-sim c.json \"$trace\" --set hardware=hiods-thesis;"
        "hiods-sim sweep configs/example.json \"$trace\" --vary scheme=inline,dedis;"
        "truncate -s 1M image; hiods-sim record image -o t --run 'nbdcopy c.json $uri' || exit;"
        "hiods-sim advise \"$prefix/share/doc\" -o page.html && hiods-sim volume create v --size "
        "1MiB &&"
        "hiods-sim volume serve v --run 'nbdcopy c.json $uri' && hiods-sim volume check v || exit;"
        "grep -qF 'bin/hiods-sim\" volume serve' "
        "\"$prefix/lib/systemd/system/hiods-volume@.service\";"
        "hiods-sim plot; hiods-sim report; test -s results/figures/run-3-space.svg;"
        "grep -q '<img' results/study-1.html; cd \"$prefix/share\";"
        "test -s man/man1/hiods-sim.1* -a -s bash-completion/completions/hiods-sim;"
        "test -s hiods-sim/config.schema.json -a -s doc/hiods-sim/docs/guide-administrator.md",
        prefix);
}

/* The example program is told a run's events, and must come to the switches and delays that the run
 * stored. */
static void assert_the_library_works(const char *stage, const char *prefix)
{
    output_of(
        "cd away; mv '../%s' stage; export PKG_CONFIG_SYSROOT_DIR=$PWD/stage "
        "PKG_CONFIG_LIBDIR=stage%s/lib/pkgconfig;"
        "cp stage%s/share/doc/hiods-sim/examples/replay_log.c .;"
        "cc -std=c99 -Wall -Werror -o shared replay_log.c $(pkg-config --cflags --libs "
        "hiods-control);"
        "cc -static -o static replay_log.c $(pkg-config --static --cflags --libs hiods-control);"
        "hiods-sim configs/example.json --set workload.phases.1.write=1GiB --set "
        "controller.pid.kp=7 --db db --log-controller log;"
        "LD_LIBRARY_PATH=stage%s/lib ./shared controller.pid.kp=7 < log > ticks;"
        "./static controller.pid.kp=7 < log | cmp - ticks;"
        "nm -g --defined-only stage%s/lib/libhiods-control.a | grep ' [A-Z] ' | cut -d' ' -f3 > "
        "names;"
        "objdump -p stage%s/lib/libhiods-control.so | awk '/NEEDED/ {print $2}' > needs; mv stage "
        "'../%s'",
        stage, prefix, prefix, prefix, prefix, prefix, stage);
    const char *switches =
        output_of("sqlite3 away/db \"SELECT format('%%.3f', t_s), mode, reason FROM switches\"");
    assert_contains(switches, "offline");
    ck_assert_str_eq(output_of("grep '[^|]$' away/ticks | cut -d'|' -f1,2,4"), switches);
    const char *delays = output_of("sqlite3 away/db \"SELECT DISTINCT delay_ns FROM samples\"");
    ck_assert_uint_gt(strlen(delays), 20);
    ck_assert_str_eq(output_of("cut -d'|' -f3 away/ticks | awk '!seen[$0]++'"), delays);
    ck_assert_str_eq(output_of("cat away/names away/needs"),
                     "hiods_control_create\nhiods_control_destroy\nhiods_control_observe\nlibm.so."
                     "6\nlibc.so.6\n");
}

static void assert_plugins_build(const char *stage, const char *prefix)
{
    output_of(
        "mkdir empty; cd empty; ln -s '../%s' stage; export PKG_CONFIG_SYSROOT_DIR=$PWD/stage "
        "PKG_CONFIG_LIBDIR=stage%s/lib/pkgconfig; root=stage%s;"
        "for name in large_only queue_delay; do cc -shared -fPIC $(pkg-config --cflags "
        "hiods-plugin) -o $name.so $root/share/doc/hiods-sim/examples/$name.c; done;"
        "sweep=\"$root/bin/hiods-sim sweep configs/example.json "
        "$root/share/hiods-sim/traces/sample.fiu --check\";"
        "$sweep --plugin large_only.so --set scheme=large-only --vary large_only.min_blocks=1,4;"
        "$sweep --plugin queue_delay.so --set controller.policy=queue-delay --vary "
        "controller.queue_delay.wait=1us,1ms",
        stage, prefix, prefix);
}

TEST_NEEDING(make_install_honours_destdir_and_prefix_and_uninstall_undoes_it, 1, NEEDS_TIME)
{
    output_of("mkdir -p 'a stage/opt/x/bin'; touch 'a stage/opt/x/bin/other';" MAKE
              "install DESTDIR=\"$PWD/a stage\" PREFIX=/opt/x");
    assert_it_works("a stage/opt/x");
    assert_the_library_works("a stage", "/opt/x");
    assert_plugins_build("a stage", "/opt/x");
    output_of(MAKE "uninstall DESTDIR=\"$PWD/a stage\" PREFIX=/opt/x");
    ck_assert_str_eq(output_of("find 'a stage' ! -type d"), "a stage/opt/x/bin/other\n");
}

TEST_NEEDING(the_package_names_its_dependencies_and_works, 1, NEEDS_TIME)
{
    output_of(
        BUILD
        "cp $build/hiods-sim $build/libhiods-control.* $build/nbdkit-* .; (here=$PWD; cd $ROOT; "
        "scripts/deb.sh $here $here);"
        "dpkg-deb -x *.deb root");
    const char *depends = output_of("dpkg-deb -f *.deb Depends");
    const char *const needed[] = {"libgsl", "libglpk", "libleveldb", "zlib", "gnuplot"};
    for (size_t at = 0; at < COUNT_OF(needed); at++)
        assert_contains(depends, needed[at]);
    assert_it_works("root/usr");
    assert_the_library_works("root", "/usr");
    assert_plugins_build("root", "/usr");
}
