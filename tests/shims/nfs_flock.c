/* Makes flock a lock on every byte of the file, as Linux's NFS client does. */
#include <fcntl.h>
#include <sys/file.h>

int flock(int fd, int operation)
{
    struct flock lock = {.l_type = (short)(operation & LOCK_UN   ? F_UNLCK
                                           : operation & LOCK_EX ? F_WRLCK
                                                                 : F_RDLCK)};
    return fcntl(fd, operation & LOCK_NB ? F_OFD_SETLK : F_OFD_SETLKW, &lock);
}
