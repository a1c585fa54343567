#include "advise/plan/drive_commands.h"

#include "config/json_file.h"

#include <math.h>

enum { MOST_NAMED_DRIVES = 240, SMALLEST_XFS_MIB = 304 };

static uint32_t drives_in(const struct drive_set *set)
{
    return (uint32_t)set->groups * set->shape.width;
}

static void add_pool(json_t *commands, const struct purchase *purchase, enum drive_layout layout)
{
    const struct drive_set *set = &purchase->sets[ZFS_POOL];
    struct prose line = {0};
    say(&line, "zpool create -o ashift=12 tank");
    for (uint32_t drive = 0; drive < drives_in(set); drive++) {
        if (layout != LAYOUT_SINGLE && drive % set->shape.width == 0)
            say(&line, " %s", drive_layout_names[layout]);
        say(&line, " DISK%u", drive + 1);
    }
    if (purchase->special_drives > 0)
        say(&line, " special%s", purchase->special_drives > 1 ? " mirror" : "");
    for (uint32_t drive = 0; drive < purchase->special_drives; drive++)
        say(&line, " SSD%u", drive + 1);
    json_append_format(commands, "%s", line.text);
}

static void add_volume_group(json_t *commands, const struct purchase *purchase,
                             enum drive_layout layout)
{
    uint32_t count = drives_in(&purchase->sets[OTHER_ARRAY]),
             first = drives_in(&purchase->sets[ZFS_POOL]) + 1;
    struct prose drives = {0};
    for (uint32_t drive = 0; drive < count; drive++)
        say(&drives, " DISK%u", first + drive);
    if (layout == LAYOUT_MIRROR)
        json_append_format(commands, "mdadm --create /dev/md0 --run --level=10 --raid-devices=%u%s",
                           count, drives.text);
    json_append_format(commands, "vgcreate vg%s",
                       layout == LAYOUT_MIRROR ? " /dev/md0" : drives.text);
}

/* dm-vdo's own command makes its volume, and btrfs's own make its file system. */
static void add_volume(json_t *commands, const struct option_weighed *rule)
{
    enum system system = rule->holding.setup.system;
    if (type_of(&rule->holding)->is_zfs || system == SYSTEM_VDO)
        return;
    const char *name = system == SYSTEM_BTRFS  ? "compressed"
                       : system == SYSTEM_NONE ? "plain"
                                               : "shared";
    json_append_format(
        commands, "lvcreate --name %s --size %.0fM vg", name,
        fmax(SMALLEST_XFS_MIB, ceil(sure_disk_bytes(&rule->costs[SAMPLE_HIGH]) / FULLEST / MIB)));
    if (system == SYSTEM_BTRFS || rule->holding.all.files == 0)
        return;
    json_append_format(commands, "mkfs.xfs /dev/vg/%s", name);
    json_append_format(commands, "mount /dev/vg/%s /mnt/%s", name,
                       system == SYSTEM_NONE ? name : "data");
}

json_t *drive_commands(const struct decision *decision)
{
    const struct storage_plan *plan = &decision->plan;
    const struct purchase *purchase = &plan->purchase;
    enum drive_layout layout = decision->question.drives.layout;
    json_t *commands = json_array();
    if (!(purchase->drives <= MOST_NAMED_DRIVES))
        return commands;
    if (purchase->sets[ZFS_POOL].groups > 0)
        add_pool(commands, purchase, layout);
    if (purchase->sets[OTHER_ARRAY].groups == 0 || raidz_parity_of(layout) > 0)
        return commands;
    add_volume_group(commands, purchase, layout);
    for (size_t at = 0; at < plan->rule_count; at++)
        add_volume(commands, &plan->rules[at]);
    return commands;
}
