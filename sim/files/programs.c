#include "files/programs.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <pthread.h>
#include <seccomp.h>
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

struct offline_run {
    struct invocation invocation;
    struct error *error;
    bool ok;
};

/* A seccomp filter binds the thread that loads it and that thread's children, for good. */
static void *run_without_sockets(void *argument)
{
    struct offline_run *run = argument;
    scmp_filter_ctx filter = seccomp_init(SCMP_ACT_ALLOW);
    int code =
        filter ? seccomp_rule_add(filter, SCMP_ACT_ERRNO(EPERM), SCMP_SYS(socket), 0) : -ENOMEM;
    code = code ? code : seccomp_load(filter);
    seccomp_release(filter);
    run->ok = code == 0 ? program_run(run->invocation, run->error)
                        : fail_run(run->error, "cannot keep %s off the network: seccomp: %s",
                                   run->invocation.words[0], strerror(-code));
    return NULL;
}

bool program_run_offline(struct invocation invocation, struct error *error)
{
    struct offline_run run = {invocation, error, false};
    pthread_t thread;
    int code = pthread_create(&thread, NULL, run_without_sockets, &run);
    if (code != 0)
        return fail_run(error, "cannot run %s: %s", invocation.words[0], strerror(code));
    pthread_join(thread, NULL);
    return run.ok;
}
