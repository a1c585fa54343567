#include "control/controller.h"

#include "control/mode.h"
#include "control/settings.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

extern const struct hiods_controller_type thesis_controller, adaptive_controller;

const struct hiods_controller_type *built_in_controller(size_t at)
{
    static const struct hiods_controller_type *const all[] = {&thesis_controller,
                                                              &adaptive_controller};
    return at < COUNT_OF(all) ? all[at] : NULL;
}

static const char *controller_type_name(size_t at)
{
    return built_in_controller(at) ? built_in_controller(at)->name : NULL;
}

const char *const mode_names[] = {"inline", "offline", NULL};

static const char *const background_modes[] = {"off", "unthrottled", "pid", NULL};

#define FIELD(name) offsetof(struct controller_options, name)
const struct hiods_option controller_options[] = {
    {"controller.policy", HIODS_CHOICE, FIELD(policy), "thesis", .choice = controller_type_name,
     .help = "The controller, which chooses each write's mode and paces background work."},
    {"controller.period", HIODS_DURATION, FIELD(period_ns), "1s", .min = MILLISECOND, .max = DAY,
     .help = "Time between the controller's measurements."},
    {"controller.target_latency", HIODS_DURATION, FIELD(target_latency_ns), .min = 1,
     .max = 3650.0 * DAY,
     .help =
         "A bound on the p99 latency of reads and writes. A run that exceeds it misses the goal."},
    {"background.mode", HIODS_CHOICE, FIELD(background_mode), "pid", .choices = background_modes,
     .help = "How the background job is paced. With `off`, dirty blocks are never deduplicated."},
    {0},
};

/* As in a config, a key of another controller is checked and has no effect. */
static const struct hiods_option *find_option(const char *key)
{
    const struct hiods_option *option = options_find(controller_options, key);
    for (size_t at = 0; !option && built_in_controller(at); at++)
        if (built_in_controller(at)->options)
            option = options_find(built_in_controller(at)->options, key);
    return option;
}

struct hiods_controller {
    const struct hiods_controller_type *type;
    struct hiods_engine engine;
    struct hiods_decision decision, first_decision;
    /* The controller's state, and behind it the one that a reset goes back to. */
    _Alignas(max_align_t) char state[];
};

static void overrule(struct hiods_controller *controller)
{
    struct hiods_decision *decision = &controller->decision;
    if (controller->engine.mode_is_fixed) {
        decision->mode = controller->engine.fixed_mode;
        decision->reason = NULL;
    }
    if (decision->mode != HIODS_INLINE)
        decision->mode = HIODS_OFFLINE;
    decision->delay_ns = min_i64(decision->delay_ns, NEVER / 2);
    if (controller->engine.background_mode == HIODS_BACKGROUND_OFF)
        decision->not_before_ns = HIODS_NEVER;
}

struct hiods_controller *controller_start(const struct hiods_controller_type *type,
                                          const struct hiods_setup *setup)
{
    struct controller_options options;
    settings_read(setup->settings, controller_options, &options);
    struct hiods_controller *controller = calloc(1, sizeof *controller + 2 * type->state_size);
    if (!controller)
        return NULL;
    controller->type = type;
    controller->engine = (struct hiods_engine){
        .threads = setup->threads ? setup->threads : 1,
        .capacity_blocks = setup->capacity_blocks,
        .mode_is_fixed = setup->mode_is_fixed,
        .fixed_mode = setup->fixed_mode,
        .background_mode = (enum hiods_background_mode)options.background_mode,
        .period_ns = options.period_ns,
        .target_latency_ns = options.target_latency_ns,
    };
    controller->decision.next_tick_ns = HIODS_NEVER;
    if (type->options)
        settings_read(setup->settings, type->options, controller->state);
    if (type->init)
        type->init(controller->state, &controller->engine, &controller->decision);
    overrule(controller);
    controller->first_decision = controller->decision;
    memcpy(controller->state + type->state_size, controller->state, type->state_size);
    return controller;
}

struct hiods_controller *hiods_control_create(const struct hiods_setup *setup, char *message,
                                              size_t message_size)
{
    struct controller_options options;
    if (!settings_check(setup->settings, find_option, message, message_size))
        return NULL;
    settings_read(setup->settings, controller_options, &options);
    struct hiods_controller *controller =
        controller_start(built_in_controller((size_t)options.policy), setup);
    if (!controller)
        snprintf(message, message_size, "out of memory");
    return controller;
}

void hiods_control_destroy(struct hiods_controller *controller)
{
    free(controller);
}

/* The next tick must lie ahead, whatever the handler asks for, or time would stand still. */
static void begin_period(struct hiods_controller *controller, hiods_handler *handler,
                         const struct hiods_event *event)
{
    int64_t usual_ns = controller->decision.next_tick_ns =
        event->time_ns + controller->engine.period_ns;
    if (handler)
        handler(controller->state, event, &controller->decision);
    if (controller->decision.next_tick_ns <= event->time_ns)
        controller->decision.next_tick_ns = usual_ns;
    overrule(controller);
}

const struct hiods_decision *hiods_control_observe(struct hiods_controller *controller,
                                                   const struct hiods_event *event)
{
    const struct hiods_controller_type *type = controller->type;
    hiods_handler *handler = NULL;
    controller->decision.reason = NULL;
    switch (event->kind) {
    case HIODS_RESET:
        memcpy(controller->state, controller->state + type->state_size, type->state_size);
        controller->decision = controller->first_decision;
        break;
    case HIODS_START:
    case HIODS_TICK:
        begin_period(controller, event->kind == HIODS_START ? type->start : type->tick, event);
        break;
    case HIODS_ARRIVAL:
        handler = event->work == HIODS_BACKGROUND ? type->job_asks : type->arrival;
        break;
    case HIODS_COMPLETION:
        handler = type->completion;
        break;
    case HIODS_DUPLICATES:
    case HIODS_OVERWRITES:
        handler = type->outcome;
        break;
    }
    if (handler) {
        handler(controller->state, event, &controller->decision);
        overrule(controller);
    }
    return &controller->decision;
}
