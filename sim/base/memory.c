#include "base/memory.h"

#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

void *memory_alloc(size_t count, size_t size, struct error *error)
{
    void *memory = calloc(count ? count : 1, size);
    if (!memory)
        error_set(error, ERROR_RUN, "out of memory");
    return memory;
}

bool array_grow(void *items, size_t *capacity, size_t needed, size_t size, struct error *error)
{
    size_t grown = *capacity ? *capacity : 16;
    while (grown < needed)
        grown *= 2;
    void *array;
    memcpy(&array, items, sizeof array);
    array = reallocarray(array, grown, size);
    if (!array)
        return fail_memory(error);
    memcpy(items, &array, sizeof array);
    *capacity = grown;
    return true;
}

/* A sanitizer knows nothing of memory that a program maps for itself. Under AddressSanitizer each
 * table therefore lies between poisoned margins. Under either sanitizer a table grows by copying,
 * because mremap would leave the sanitizer's records behind. */
#ifdef SANITIZE_ADDRESS
#include <sanitizer/asan_interface.h>
enum { MARGIN_BYTES = 1 << 16 };
#else
#define ASAN_POISON_MEMORY_REGION(start, bytes) ((void)0)
#define ASAN_UNPOISON_MEMORY_REGION(start, bytes) ((void)0)
enum { MARGIN_BYTES = 0 };
#endif

static void *adopt(char *mapping, size_t bytes, struct error *error)
{
    if (mapping == MAP_FAILED) {
        error_set(error, ERROR_RUN, "out of memory for a table of %zu MiB", bytes >> 20);
        return NULL;
    }
    /* Only advice: a refusal costs speed alone. */
    madvise(mapping, bytes, MADV_HUGEPAGE);
    ASAN_POISON_MEMORY_REGION(mapping, MARGIN_BYTES);
    ASAN_POISON_MEMORY_REGION(mapping + MARGIN_BYTES + bytes, MARGIN_BYTES);
    return mapping + MARGIN_BYTES;
}

void *table_create(size_t bytes, struct error *error)
{
    return adopt(mmap(NULL, bytes + 2 * MARGIN_BYTES, PROT_READ | PROT_WRITE,
                      MAP_PRIVATE | MAP_ANONYMOUS, -1, 0),
                 bytes, error);
}

void *table_grow(void *table, size_t bytes, size_t new_bytes, struct error *error)
{
    if (!table)
        return table_create(new_bytes, error);
#if defined(SANITIZE_ADDRESS) || defined(SANITIZE_THREAD)
    void *grown = table_create(new_bytes, error);
    if (grown) {
        memcpy(grown, table, bytes);
        table_destroy(table, bytes);
    }
    return grown;
#else
    return adopt(mremap(table, bytes, new_bytes, MREMAP_MAYMOVE), new_bytes, error);
#endif
}

bool table_double(void *items, size_t *capacity, size_t needed, size_t size, struct error *error)
{
    size_t larger = power_of_two_at_least(max_u64(needed, 1024));
    void *table;
    memcpy(&table, items, sizeof table);
    if (!(table = table_grow(table, *capacity * size, larger * size, error)))
        return false;
    memcpy(items, &table, sizeof table);
    *capacity = larger;
    return true;
}

void table_destroy(void *table, size_t bytes)
{
    if (!table)
        return;
    char *mapping = (char *)table - MARGIN_BYTES;
    ASAN_UNPOISON_MEMORY_REGION(mapping, MARGIN_BYTES);
    ASAN_UNPOISON_MEMORY_REGION(mapping + MARGIN_BYTES + bytes, MARGIN_BYTES);
    munmap(mapping, bytes + 2 * MARGIN_BYTES);
}
