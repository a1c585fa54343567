/* Feeds the events of `hiods-sim --log-controller` to libhiods-control, and prints its decisions.
 */
#include <hiods-control.h>
#include <inttypes.h>
#include <stdio.h>

#define ROW                                                                                        \
    "%u,%" SCNd64 ",%" SCNu64 ",%" SCNu64 ",%lf,%u,%u,%u,%" SCNd64 ",%" SCNd64 ",%u,%u,%" SCNd64

int main(int argc, const char **argv)
{
    char line[512];
    struct hiods_setup setup = {.settings = argc > 1 ? argv + 1 : NULL};
    struct hiods_controller *controller = hiods_control_create(&setup, line, sizeof line);
    if (!controller)
        return fprintf(stderr, "%s\n", line), 2;
    for (struct hiods_event e; fgets(line, sizeof line, stdin);) {
        if (sscanf(line, ROW, &e.kind, &e.time_ns, &e.backlog_steps, &e.free_blocks, &e.target_iops,
                   &e.work, &e.operations, &e.blocks, &e.issued_ns, &e.started_ns, &e.mode,
                   &e.origin, &e.device_ns) != 13)
            continue; /* The first line names the columns. */
        const struct hiods_decision *decision = hiods_control_observe(controller, &e);
        if (e.kind == HIODS_TICK)
            printf("%.3f|%s|%" PRId64 "|%s\n", (double)e.time_ns / 1e9,
                   decision->mode == HIODS_INLINE ? "inline" : "offline", decision->delay_ns,
                   decision->reason ? decision->reason : "");
    }
    hiods_control_destroy(controller);
    return 0;
}
