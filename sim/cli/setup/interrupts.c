#include "cli/setup/interrupts.h"

#include <signal.h>

/* The program's one mutable global: a signal handler has no other way to speak. */
static atomic_bool interrupted;

static void on_signal(int number)
{
    (void)number;
    atomic_store(&interrupted, true);
}

const atomic_bool *catch_interrupts(void)
{
    struct sigaction action = {.sa_handler = on_signal, .sa_flags = SA_RESTART}, hang_up;
    sigaction(SIGINT, &action, NULL);
    sigaction(SIGTERM, &action, NULL);
    /* nohup has the hang-up ignored, and so it must stay. */
    if (sigaction(SIGHUP, NULL, &hang_up) == 0 && hang_up.sa_handler != SIG_IGN)
        sigaction(SIGHUP, &action, NULL);
    return &interrupted;
}

const atomic_bool *interrupt_flag(void)
{
    return &interrupted;
}

bool read_pool_control(const struct arguments *arguments, struct progress *progress,
                       struct pool_control *control, struct error *error)
{
    double jobs = (double)pool_cores();
    if (!argument_number(arguments, &jobs_flag,
                         (struct hiods_option){.type = HIODS_INTEGER, .min = 1, .max = 4096}, &jobs,
                         error))
        return false;
    *control = (struct pool_control){(size_t)jobs,
                                     {has_flag(arguments, &check_flag), catch_interrupts(),
                                      progress_update, .context = progress}};
    return true;
}
