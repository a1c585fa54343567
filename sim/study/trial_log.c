#include "study/trial_log.h"

bool trial_log_init(struct trial_log *log, struct error *error)
{
    *log = (struct trial_log){PTHREAD_MUTEX_INITIALIZER, PTHREAD_COND_INITIALIZER, json_object()};
    return log->costs || fail_memory(error);
}

void trial_log_release(struct trial_log *log)
{
    json_decref(log->costs);
}

long trial_log_claim(struct trial_log *log, const char *point, double *cost)
{
    pthread_mutex_lock(&log->lock);
    while (json_is_null(json_object_get(log->costs, point)))
        pthread_cond_wait(&log->changed, &log->lock);
    const json_t *known = json_object_get(log->costs, point);
    long number = known ? -1 : (long)json_object_size(log->costs);
    *cost = json_number_value(known);
    if (!known)
        json_object_set_new(log->costs, point, json_null());
    pthread_mutex_unlock(&log->lock);
    return number;
}

void trial_log_report(struct trial_log *log, const char *point, double cost)
{
    pthread_mutex_lock(&log->lock);
    if (json_object_set_new(log->costs, point, json_real(cost)) != 0)
        json_object_del(log->costs, point);
    pthread_cond_broadcast(&log->changed);
    pthread_mutex_unlock(&log->lock);
}
