/* Helpers for tests that drive a volume's engine on a disk in memory. A block that they write is
 * one word repeated, and that word is its content. */
#pragma once

#include "tests/support/memory_disk.h"

#define UNREADABLE UINT64_MAX
#define GARBLED (UINT64_MAX - 1)

int write_content(struct volume *volume, uint64_t address, size_t blocks, uint64_t content);
/* Returns the block's content, UNREADABLE or GARBLED. */
uint64_t read_content(struct volume *volume, uint64_t address);

/* These write and verify the content 1 + n at the address n * stride, for each n from `first` up to
 * `end`. */
void write_distinct(struct volume *volume, uint64_t first, uint64_t end, uint64_t stride);
void assert_distinct(struct volume *volume, uint64_t first, uint64_t end, uint64_t stride);

/* The disks that these return are destroyed when the test ends. */
struct memory_disk *kept(struct memory_disk *disk);
struct memory_disk *disk_of(uint64_t blocks, uint64_t capacity);

/* What a listener has heard. */
struct heard {
    uint64_t faults;
    struct damage *all;
    size_t count, capacity;
};

struct damage_listener listener_of(struct heard *heard);
/* Says whether the address is in a range that was reported with this kind. */
bool heard_of(const struct heard *heard, enum damage_kind kind, uint64_t address);
/* Returns every report, a line each. */
const char *heard_text(const struct heard *heard);
void heard_release(struct heard *heard);

/* Asserts that the volume opens. */
struct volume *opened(struct memory_disk *disk, struct volume_settings settings);
/* Checks a volume that is not open. It asserts that nothing is written, and returns false if the
 * check could not be made. */
bool check_at_rest(struct memory_disk *disk, struct heard *heard);
/* These return the first fault that a check finds, or NULL. */
const char *first_fault(struct volume *volume);
const char *first_fault_at_rest(struct memory_disk *disk);
