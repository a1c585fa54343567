#include "tests/support/controllers.h"

static void destroy(void *controller)
{
    hiods_control_destroy(controller);
}

struct driven controller_with(const char *setting)
{
    char message[128];
    struct hiods_setup setup = {.settings = (const char *[]){setting, NULL}};
    struct driven driven = {
        .controller = keep(hiods_control_create(&setup, message, sizeof message), destroy)};
    ck_assert_msg(driven.controller, "%s", message);
    observe(&driven, (struct hiods_event){.kind = HIODS_START});
    return driven;
}

const struct hiods_decision *observe(struct driven *driven, struct hiods_event event)
{
    return driven->decision = hiods_control_observe(driven->controller, &event);
}

const struct hiods_decision *tick(struct driven *driven, int64_t time_ns, double target_iops)
{
    return observe(driven, (struct hiods_event){HIODS_TICK, time_ns, .target_iops = target_iops});
}

void complete(struct driven *driven, int64_t started_ns, int64_t finish_ns, uint32_t operations)
{
    observe(driven, (struct hiods_event){HIODS_COMPLETION, finish_ns, .work = HIODS_WRITE,
                                         .operations = operations, .issued_ns = started_ns,
                                         .started_ns = started_ns});
}
