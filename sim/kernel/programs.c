#include "kernel/programs.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <spawn.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

bool program_is_installed(const char *name)
{
    const char *folders = getenv("PATH");
    for (folders = folders ? folders : "/usr/bin"; *folders;) {
        char path[PATH_MAX];
        size_t length = strcspn(folders, ":");
        snprintf(path, sizeof path, "%.*s/%s", (int)length, folders, name);
        if (access(path, X_OK) == 0)
            return true;
        folders += length + (folders[length] == ':');
    }
    return false;
}

static int spawn(const struct invocation *invocation, int out, FILE *log, pid_t *child)
{
    posix_spawn_file_actions_t actions;
    int code = posix_spawn_file_actions_init(&actions);
    if (code != 0)
        return code;
    const char *input = invocation->input ? invocation->input : "/dev/null";
    bool prepared =
        posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, input, O_RDONLY, 0) == 0 &&
        posix_spawn_file_actions_adddup2(&actions, out, STDOUT_FILENO) == 0 &&
        posix_spawn_file_actions_adddup2(&actions, fileno(log), STDERR_FILENO) == 0 &&
        (!invocation->folder ||
         posix_spawn_file_actions_addchdir_np(&actions, invocation->folder) == 0);
    code = prepared ? posix_spawnp(child, invocation->words[0], &actions, NULL,
                                   (char *const *)invocation->words, environ)
                    : ENOMEM;
    posix_spawn_file_actions_destroy(&actions);
    return code;
}

static int relay_output(const struct invocation *invocation, FILE *log, int *status)
{
    int ends[2];
    if (pipe2(ends, O_CLOEXEC) != 0)
        return errno;
    pid_t child = 0;
    int code = spawn(invocation, ends[1], log, &child);
    close(ends[1]);
    char bytes[BUFSIZ];
    for (ssize_t count; (count = read(ends[0], bytes, sizeof bytes)) > 0;)
        fwrite(bytes, 1, (size_t)count, invocation->out);
    close(ends[0]);
    return code == 0 && waitpid(child, status, 0) < 0 ? errno : code;
}

bool program_run(struct invocation invocation, struct error *error)
{
    FILE *log = tmpfile();
    int status = 0, code = log ? relay_output(&invocation, log, &status) : errno;
    if (code != 0)
        error_set(error, ERROR_RUN, "cannot run %s: %s", invocation.words[0], strerror(code));
    if (log && status != 0) {
        char line[512], last[sizeof line] = "it gave no reason";
        rewind(log);
        while (fgets(line, sizeof line, log))
            if (line[0] != '\n')
                memcpy(last, line, sizeof last);
        error_set(error, ERROR_RUN, "%.*s", (int)strcspn(last, "\n"), last);
    }
    if (log)
        fclose(log);
    return code == 0 && status == 0;
}
