#include "calibrate/fio/schedule.h"

#include "config/json_file.h"

#include <stdlib.h>
#include <string.h>

/* Jobs overlap if they share this much of the later one's time, and coincide if they share this
 * much of all. */
#define LEAST_OVERLAP 0.05
#define LEAST_COMMON_SHARE 0.8

static double end_of_awaited(const struct scheduled_job *jobs, size_t at)
{
    const char *awaited = fio_option(&jobs[at].job, "wait_for");
    double end_s = 0;
    for (size_t other = 0; awaited && other < at; other++) {
        const char *name = text_at(jobs[other].job.entry, "jobname");
        if (name && strcmp(name, awaited) == 0)
            end_s = fmax(end_s, jobs[other].end_s);
    }
    return end_s;
}

static int by_start(const void *a, const void *b)
{
    const struct scheduled_job *left = a, *right = b;
    return left->start_s != right->start_s ? (left->start_s > right->start_s ? 1 : -1)
                                           : (left->order > right->order ? 1 : -1);
}

/* From version 3.36, fio says when each job began. Before that, the options must show it. They do
 * not tell `stonewall` from `new_group`, so groups are taken to follow one another if the time that
 * fio ran allows that. */
bool fio_schedule(struct scheduled_job *jobs, size_t count)
{
    double group_start_s = 0, last_end_s = 0, elapsed_s = NAN;
    bool has_starts = true, has_groups = false;
    for (size_t at = 0; at < count; at++)
        has_starts &= number_at(jobs[at].job.entry, "job_start") > 0;
    for (size_t at = 0; at < count; at++) {
        const struct fio_job *job = &jobs[at].job;
        if (at > 0 && !fio_option(job, "new_group") &&
            number_at(job->entry, "groupid") != number_at(jobs[at - 1].job.entry, "groupid")) {
            group_start_s = last_end_s;
            has_groups = true;
        }
        double ready_s =
            fmax(fmax(group_start_s, end_of_awaited(jobs, at)), fio_seconds(job, "startdelay"));
        jobs[at].order = at;
        jobs[at].start_s = has_starts ? number_at(job->entry, "job_start") / 1e3
                                      : ready_s + fio_seconds(job, "ramp_time");
        jobs[at].end_s = jobs[at].start_s + fmax(fio_runtime_s(job), 1e-3);
        last_end_s = fmax(last_end_s, jobs[at].end_s);
        if (number_at(job->entry, "elapsed") > 0)
            elapsed_s = fmax(elapsed_s, number_at(job->entry, "elapsed"));
    }
    qsort(jobs, count, sizeof *jobs, by_start);
    return has_starts || !has_groups || !(last_end_s > 1.02 * elapsed_s + 1);
}

size_t fio_overlapping(const struct scheduled_job *jobs, size_t count)
{
    size_t at = 1;
    for (double end_s = jobs->end_s;
         at < count &&
         end_s - jobs[at].start_s > LEAST_OVERLAP * (jobs[at].end_s - jobs[at].start_s);
         at++)
        end_s = fmax(end_s, jobs[at].end_s);
    return at;
}

bool fio_coincide(const struct scheduled_job *jobs, size_t count)
{
    double first_end_s = INFINITY, last_end_s = 0;
    for (size_t at = 0; at < count; at++) {
        first_end_s = fmin(first_end_s, jobs[at].end_s);
        last_end_s = fmax(last_end_s, jobs[at].end_s);
    }
    return first_end_s - jobs[count - 1].start_s >=
           LEAST_COMMON_SHARE * (last_end_s - jobs->start_s);
}
