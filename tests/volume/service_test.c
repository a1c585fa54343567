/* `volume serve` as systemd runs it. */
#include "tests/volume/steps.h"

#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

TEST(the_installed_unit_is_valid_and_its_command_serves)
{
    ck_assert_str_eq(
        steps(
            "prefix=$PWD/'a b%%'; build=$(dirname $(which hiods-sim)); "
            "(cd $ROOT; scripts/install.sh install '' \"$prefix\" $build); "
            "cp \"$prefix/lib/systemd/system/hiods-volume@.service\" .; "
            "systemd-analyze verify \"$PWD/hiods-volume@disk.service\" 2>&1; volume create v "
            "--size 1MiB > log; "
            "VOLUME=v OPTIONS='--run true' sh -c "
            "\"$(sed -n 's/^ExecStart=//; T; s|/run/hiods-sim/%%i/||; s/%%%%/%%/; p' *.service)\""),
        "");
}

/* A client that starts on READY=1 must find the socket there. */
TEST(the_service_manager_hears_when_it_is_ready_and_when_it_stops)
{
    struct sockaddr_un address = {AF_UNIX, "manager"};
    int manager = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    char message[64] = "";
    require(manager >= 0 && bind(manager, (struct sockaddr *)&address, sizeof address) == 0);
    steps("volume create v --size 1MiB; export NOTIFY_SOCKET=$PWD/manager; "
          "hiods-sim volume serve v --socket s > log 2>&1 & echo $! > pid");
    require(recv(manager, message, sizeof message - 1, 0) > 0);
    struct outcome outcome = try_steps(
        "nbdinfo --size 'nbd+unix:///?socket=s' || true; kill $(cat pid); await '[ ! -e s ]'");
    ck_assert_str_eq(message, "READY=1");
    ck_assert_str_eq(outcome.out, "1048576\n");
    require(recv(manager, message, sizeof message - 1, 0) > 0);
    ck_assert_str_eq(message, "STOPPING=1");
    close(manager);
}

TEST(a_server_restarts_after_all_its_processes_were_killed)
{
    assert_contains(
        steps("volume create v --size 1MiB; TMPDIR=$PWD start volume serve v --socket s; "
              "kill -STOP $all; kill -KILL $all; await_end; [ -S s ]; "
              "serve --socket s --run 'nbdinfo --size \"$uri\"'"),
        "1048576");
}

TEST(a_socket_that_is_in_use_is_not_taken_over)
{
    assert_contains(
        try_steps("volume create v --size 1MiB; volume create w --size 1MiB; "
                  "serve --socket s --run 'hiods-sim volume serve w --socket s --run true'")
            .err,
        "s exists already");
}

/* The first two orders are what systemd sends with KillMode=mixed, and with KillMode=control-group.
 */
static const char *const orders[] = {
    "kill -TERM $main; kill -CONT $main || true",
    "kill -TERM $all; kill -CONT $all || true",
    "for each in $(tac <<< \"$all\"); do kill -TERM $each || true; sleep 0.05; done",
    "set -- $all; kill -TERM $2",
    "set -- $all; kill -TERM $3",
    "set -- $all; kill -INT $3; for _ in $(seq 50); do kill -TERM $all || true; sleep 0.002; done",
};

TEST_EACH(any_order_of_signals_stops_it_with_unflushed_writes_saved, COUNT_OF(orders))
{
    steps("volume create v --size 1MiB; noise 4K > want; start volume serve v --socket s; "
          "nbdcopy want 'nbd+unix:///?socket=s'; %s; wait $main; [ ! -e s ]; compare --read-only",
          orders[_i]);
}

TEST_NEEDING(a_mounted_file_system_keeps_its_unsynced_files, 2 * 2, NEEDS_LOOP_DEVICES | NEEDS_FUSE)
{
    const char *server = _i / 2 ? "record image -o t" : "volume serve v";
    steps("volume create v --size 32MiB; make_file_system 32M; noise 1M > file; start %s --mount "
          "m; cp file m; "
          "%s; wait $main; hiods-sim %s --mount m --run 'cmp file m/file'",
          server, orders[1 + _i % 2], server);
}

TEST_NEEDING(a_killed_helper_ends_the_mount_with_a_failing_status, 2,
             NEEDS_LOOP_DEVICES | NEEDS_FUSE)
{
    assert_contains(
        steps("volume create v --size 32MiB; make_file_system 32M; start volume serve v --mount m; "
              "for each in $all; do ! grep -qx %s /proc/$each/comm || kill -KILL $each; done; "
              "wait $main || echo status $?; ! mountpoint -q m",
              _i ? "nbdkit" : "nbdfuse"),
        "status 1");
}

TEST(a_killed_keeper_gives_a_failing_status)
{
    assert_contains(
        steps("volume create v --size 1MiB; TMPDIR=$PWD start volume serve v --socket s; "
              "set -- $all; kill -KILL $2; wait $main || echo status $?; await_end"),
        "status 1");
}

TEST_NEEDING(a_restart_removes_the_mount_of_a_killed_server, 2,
             NEEDS_LOOP_DEVICES | NEEDS_FUSE | NEEDS_TIME)
{
    ck_assert_str_eq(steps("export TMPDIR=$PWD; volume create v --size 32MiB > log; "
                           "make_file_system 32M; noise 1M > file; "
                           "start volume serve v --mount m; cp file m; sync -f m; set -- $all; "
                           "kill -STOP %s; kill -KILL %s; "
                           "await \"! grep -qs '^State:.[^Z]' /proc/$3/status\"; serve --mount m "
                           "--run 'cmp file m/file'; "
                           "await_end; grep $PWD /proc/mounts || true",
                           _i ? "$all" : "$2", _i ? "$all" : "$2"),
                     "");
}

/* The client leaves while replies are under way, and with some unread. */
TEST(a_client_that_dies_does_not_end_the_server)
{
    write_file("client", "import os\n"
                         "for _ in range(64):\n"
                         "    h.aio_pread(nbd.Buffer(1 << 20), 0)\n"
                         "h.poll(-1)\n"
                         "os._exit(0)\n");
    steps("fill; serve --run 'for _ in 1 2 3 4 5; do /usr/bin/python3 -m nbd -u \"$uri\" -c - < "
          "client; done; "
          "nbdcopy \"$uri\" got'; cmp want got");
}
