#include "control/controller.h"

#include "config/registry.h"
#include "control/mode.h"
#include "control/settings.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define CONTROLLERS(X) X(thesis_controller) X(adaptive_controller)

REGISTRY(controller_type, CONTROLLERS)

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
    for (size_t at = 0; !option && controller_type_at(at); at++)
        if (controller_type_at(at)->options)
            option = options_find(controller_type_at(at)->options, key);
    return option;
}

/* Behind the controller's own state lies the one that a reset goes back to. */
enum { STATES = 2 };

static void *initial_state(struct hiods_controller *controller)
{
    return (char *)controller + controller->type->size;
}

static void overrule(struct hiods_controller *controller)
{
    if (controller->setup.mode_is_fixed) {
        controller->decision.mode = controller->setup.fixed_mode;
        controller->decision.reason = NULL;
    }
    if (controller->options.background_mode == BACKGROUND_OFF)
        controller->decision.not_before_ns = HIODS_NEVER;
}

struct hiods_controller *hiods_control_create(const struct hiods_setup *setup, char *message,
                                              size_t message_size)
{
    struct controller_options options;
    if (!settings_check(setup->settings, find_option, message, message_size))
        return NULL;
    settings_read(setup->settings, controller_options, &options);
    const struct controller_type *type = controller_type_at((size_t)options.policy);
    struct hiods_controller *controller = calloc(STATES, type->size);
    if (!controller) {
        snprintf(message, message_size, "out of memory");
        return NULL;
    }
    *controller = (struct hiods_controller){type, options, *setup, {.next_tick_ns = HIODS_NEVER}};
    controller->setup.settings = NULL;
    controller->setup.threads = setup->threads ? setup->threads : 1;
    if (type->options)
        settings_read(setup->settings, type->options, controller);
    if (type->init)
        type->init(controller);
    overrule(controller);
    memcpy(initial_state(controller), controller, type->size);
    return controller;
}

void hiods_control_destroy(struct hiods_controller *controller)
{
    free(controller);
}

const struct hiods_decision *hiods_control_observe(struct hiods_controller *controller,
                                                   const struct hiods_event *event)
{
    const struct controller_type *type = controller->type;
    controller_handler *handler = NULL;
    switch (event->kind) {
    case HIODS_RESET:
        memcpy(controller, initial_state(controller), type->size);
        break;
    case HIODS_START:
    case HIODS_TICK:
        controller->decision.next_tick_ns = event->time_ns + controller->options.period_ns;
        handler = event->kind == HIODS_START ? type->start : type->tick;
        break;
    case HIODS_ARRIVAL:
        handler = event->work == HIODS_BACKGROUND ? type->job_asks : type->arrival;
        break;
    case HIODS_COMPLETION:
        handler = type->completion;
        break;
    }
    controller->decision.reason = NULL;
    if (handler) {
        handler(controller, event);
        overrule(controller);
    }
    return &controller->decision;
}
