/* When the program first syncs the file $SYNCED_FILE, this runs the shell command $AT_FIRST_SYNC,
 * and ends the program. A test so sees what others can do while the program is writing to that
 * file. */
#include <stdlib.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

int fdatasync(int fildes)
{
    struct stat synced, watched;
    const char *path = getenv("SYNCED_FILE"), *command = getenv("AT_FIRST_SYNC");
    if (!path || !command || fstat(fildes, &synced) != 0 || stat(path, &watched) != 0 ||
        synced.st_dev != watched.st_dev || synced.st_ino != watched.st_ino)
        return (int)syscall(SYS_fdatasync, fildes);
    unsetenv("LD_PRELOAD");
    _exit(system(command) != 0);
}
