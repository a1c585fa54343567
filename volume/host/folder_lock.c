/* The folder itself is locked, since any file in it may be missing or replaced. The log is locked
 * too, because that is what earlier releases look at, and what other clients of an NFS server see.
 */
#include "volume/host/folder_lock.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/file.h>

/* Each mark is a shared lock on one byte of the folder. */
enum mark { MARK_OWNED, MARK_READ, MARK_LIVE, MARK_SERVED };

static bool lock_byte(int fd, short type, off_t byte)
{
    return fcntl(fd, F_OFD_SETLK, &(struct flock){type, .l_start = byte, .l_len = 1}) == 0;
}

static short lock_of_others(int fd, off_t byte)
{
    struct flock lock = {F_WRLCK, .l_start = byte, .l_len = 1};
    if (fcntl(fd, F_OFD_GETLK, &lock) != 0)
        return F_UNLCK;
    return lock.l_type;
}

static bool is_marked(const struct volume_folder *folder, enum mark mark)
{
    return lock_of_others(folder->home, mark) != F_UNLCK;
}

bool folder_lock(struct volume_folder *folder, enum folder_access access, struct error *error)
{
    int log = folder->fds[FILE_LOG];
    bool owns = access == FOLDER_OWN;
    bool has_other_writer = lock_of_others(log, 0) == F_WRLCK;
    folder->is_owned = is_marked(folder, MARK_OWNED) || has_other_writer;
    folder->is_read = is_marked(folder, MARK_READ);
    folder->is_live = is_marked(folder, MARK_LIVE);
    folder->is_served =
        is_marked(folder, MARK_SERVED) || (has_other_writer && !is_marked(folder, MARK_OWNED));
    if (access == FOLDER_LOOK)
        return true;
    if ((flock(folder->home, (owns ? LOCK_EX : LOCK_SH) | LOCK_NB) != 0 && errno == EWOULDBLOCK) ||
        (log >= 0 && !lock_byte(log, owns ? F_WRLCK : F_RDLCK, 0)))
        return errno == EAGAIN || errno == EACCES
                   ? fail_input(error, "it is in use by another server, check or repair")
                   : fail_run(error, "it cannot be locked: %s", strerror(errno));
    lock_byte(folder->home, F_RDLCK, owns ? MARK_OWNED : MARK_READ);
    return true;
}

void folder_mark_served(const struct volume_folder *folder, bool is_live)
{
    if (is_live)
        lock_byte(folder->home, F_RDLCK, MARK_LIVE);
    lock_byte(folder->home, F_RDLCK, MARK_SERVED);
}
