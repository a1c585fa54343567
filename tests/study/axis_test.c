#include "tests/support/test.h"

#include "study/axis.h"

static const char *const grids[][2] = {
    {"controller.pid.kp=1:100:3:log", " 1 10 100"},
    {"controller.pid.kd=0:0.3:4", " 0 0.1 0.2 0.3"},
    {"host.memory=1GiB:4GiB:3:log", " 1073741824 2147483648 4294967296"},
    {"controller.period=1ms,2s", " 1000000 2000000000"},
    {"workload.phases.0.rate_iops=5:5:1", " 5"},
};

TEST_EACH(an_axis_gives_its_values, COUNT_OF(grids))
{
    struct error error = {0};
    struct axes axes = {0};
    struct config *config = config_of("{}");
    const struct axis *axis = &axes.all[0];
    const char *values = "";
    ck_assert(axes_add(&axes, grids[_i][0], config, &error));
    for (size_t at = 0; at < axis->count; at++) {
        ck_assert(axis_apply(axis, axis_grid_position(axis, at), 9, config, &error));
        values = format("%s %.15g", values, config_number(config, axis->key));
    }
    ck_assert_str_eq(values, grids[_i][1]);
    axes_release(&axes);
}

TEST_EACH(a_latin_hypercube_has_one_point_in_each_part_of_each_axis, 5)
{
    enum { POINTS = 50, AXES = 3 };
    const double *positions = keep(latin_hypercube(POINTS, AXES, _i, &(struct error){0}), free);
    int seen[AXES][POINTS] = {0}, on_diagonal = 0;
    for (size_t at = 0; at < POINTS; at++) {
        const double *point = &positions[at * AXES];
        for (size_t axis = 0; axis < AXES; axis++)
            require(seen[axis][(int)(point[axis] * POINTS)]++ == 0);
        on_diagonal += (int)(point[0] * POINTS) == (int)(point[1] * POINTS);
    }
    ck_assert_int_lt(on_diagonal, 10);
}
