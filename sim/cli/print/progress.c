#include "cli/print/progress.h"

#include "base/wall_clock.h"

#include <math.h>
#include <stdio.h>
#include <unistd.h>

enum { BAR_WIDTH = 30 };

struct progress progress_begin(void)
{
    int64_t now_ns = wall_clock_ns();
    return (struct progress){.enabled = isatty(STDERR_FILENO),
                             .began_ns = now_ns,
                             .next_draw_ns = now_ns + 500 * MILLISECOND};
}

void progress_update(void *context, double share)
{
    struct progress *progress = context;
    int64_t now_ns = progress->enabled ? wall_clock_ns() : 0;
    if (now_ns < progress->next_draw_ns)
        return;
    progress->next_draw_ns = now_ns + 100 * MILLISECOND;
    progress->drawn = true;

    double seconds = to_seconds(now_ns - progress->began_ns);
    if (!(share > 0)) {
        fprintf(stderr, "\rworking, %.0f s so far\033[K", seconds);
        return;
    }
    share = fmin(share, 1);
    char bar[BAR_WIDTH + 1] = {0};
    for (int at = 0; at < BAR_WIDTH; at++)
        bar[at] = at < share * BAR_WIDTH ? '#' : '.';
    int left = (int)fmin(ceil(seconds * (1 - share) / share), 1e9);
    fprintf(stderr, "\r[%s] %3.0f%%  %d:%02d left\033[K", bar, 100 * share, left / 60, left % 60);
}

void progress_end(struct progress *progress)
{
    if (progress->drawn)
        fputs("\r\033[K", stderr);
    progress->drawn = false;
}
