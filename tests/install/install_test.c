/* The installed program, away from the source and the build. */
#include "tests/support/test.h"

#define BUILD "build=$(dirname $(which hiods-sim)); "
#define MAKE BUILD "env -u MAKEFLAGS make -s -C $ROOT BUILD=$(realpath --relative-to=$ROOT $build) "

static void assert_it_works(const char *prefix)
{
    output_of("prefix=\"$PWD/%s\"; PATH=$prefix/bin:/usr/bin:/bin; mkdir away; cd away;"
              "hiods-sim example > c.json; trace=$prefix/share/hiods-sim/traces/sample.fiu;"
              "hiods-sim c.json \"$trace\" --set hardware=hiods-thesis;"
              "hiods-sim sweep configs/example.json \"$trace\" --vary scheme=inline,dedis;"
              "hiods-sim plot; hiods-sim report; test -s results/figures/run-3-space.svg;"
              "grep -q '<img' results/study-1.html; cd \"$prefix/share\";"
              "test -s man/man1/hiods-sim.1* -a -s bash-completion/completions/hiods-sim;"
              "test -s hiods-sim/config.schema.json -a -s doc/hiods-sim/docs/tutorial.md",
              prefix);
}

TEST_NEEDING(make_install_honours_destdir_and_prefix_and_uninstall_undoes_it, 1, NEEDS_TIME)
{
    output_of("mkdir -p 'a stage/opt/x/bin'; touch 'a stage/opt/x/bin/other';" MAKE
              "install DESTDIR=\"$PWD/a stage\" PREFIX=/opt/x");
    assert_it_works("a stage/opt/x");
    output_of(MAKE "uninstall DESTDIR=\"$PWD/a stage\" PREFIX=/opt/x");
    ck_assert_str_eq(output_of("find 'a stage' -type f"), "a stage/opt/x/bin/other\n");
}

TEST_NEEDING(the_package_names_its_dependencies_and_works, 1, NEEDS_TIME)
{
    output_of("cp $(which hiods-sim) .; (here=$PWD; cd $ROOT; scripts/deb.sh $here);"
              "dpkg-deb -x *.deb root");
    const char *depends = output_of("dpkg-deb -f *.deb Depends");
    const char *const needed[] = {"libgsl", "libglpk", "libleveldb", "libisal", "gnuplot"};
    for (size_t at = 0; at < COUNT_OF(needed); at++)
        assert_contains(depends, needed[at]);
    assert_it_works("root/usr");
}
