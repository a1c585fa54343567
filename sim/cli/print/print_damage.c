#include "cli/print/print_damage.h"

#include "results/conclusions/prose.h"

enum { MOST_UNPLACED_SHOWN = 20 };

void print_damage(void *context, const struct damage *damage)
{
    struct damage_list *list = context;
    list->faults += damage->kind >= DAMAGE_MENDABLE;
    list->unreadable_bytes += damage->kind == DAMAGE_LOST ? damage->bytes : 0;
    list->gravest = damage->kind > list->gravest ? damage->kind : list->gravest;
    if (damage->bytes > 0 || ++list->unplaced <= MOST_UNPLACED_SHOWN)
        fprintf(list->out, "%s%s\n", list->prefix, damage->text);
}

void print_damage_left_out(const struct damage_list *list)
{
    if (list->unplaced > MOST_UNPLACED_SHOWN)
        fprintf(list->out, "%s%s more faults in its files are not shown\n", list->prefix,
                COUNT_TEXT((double)(list->unplaced - MOST_UNPLACED_SHOWN)));
}
