#include "live/cores.h"

struct cores cores_of_thread(void)
{
    struct cores cores = {0};
    if (!(cores.is_known = sched_getaffinity(0, sizeof cores.allowed, &cores.allowed) == 0))
        return cores;
    size_t last = CPU_SETSIZE - 1;
    while (!CPU_ISSET(last, &cores.allowed))
        last--;
    CPU_SET(last, &cores.own);
    cores.others = cores.allowed;
    if (CPU_COUNT(&cores.allowed) > 1)
        CPU_CLR(last, &cores.others);
    return cores;
}

void cores_move_to(const struct cores *cores, const cpu_set_t *set)
{
    if (cores->is_known)
        sched_setaffinity(0, sizeof *set, set);
}
