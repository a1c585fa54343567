#include "files/build_id.h"

#include "base/wall_clock.h"

#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <sys/mman.h>
#include <unistd.h>
#include <xxhash.h>

uint64_t hash_of_file(const char *path)
{
    int fd = open(path, O_RDONLY | O_CLOEXEC);
    off_t size = fd < 0 ? 0 : lseek(fd, 0, SEEK_END);
    void *bytes = size > 0 ? mmap(NULL, (size_t)size, PROT_READ, MAP_PRIVATE, fd, 0) : MAP_FAILED;
    uint64_t hash = scramble((uint64_t)wall_clock_ns()) ^ (uint64_t)getpid();
    if (bytes != MAP_FAILED) {
        hash = XXH3_64bits(bytes, (size_t)size);
        munmap(bytes, (size_t)size);
    }
    if (fd >= 0)
        close(fd);
    return hash;
}

void build_id(char *text, uint64_t plugins_hash)
{
    snprintf(text, 17, "%016" PRIx64, hash_of_file("/proc/self/exe") + plugins_hash);
}
