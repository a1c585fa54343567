#include "results/present/gnuplot.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <spawn.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

bool gnuplot_find(struct error *error)
{
    const char *folders = getenv("PATH");
    while (folders && *folders) {
        char path[PATH_MAX];
        size_t length = strcspn(folders, ":");
        snprintf(path, sizeof path, "%.*s/gnuplot", (int)length, folders);
        if (access(path, X_OK) == 0)
            return true;
        folders += length + (folders[length] == ':');
    }
    return fail_run(error, "figures need gnuplot, which is not installed "
                           "(on Debian: apt-get install gnuplot-nox)");
}

static int spawn(const char *folder, const char *script_path, int out, FILE *log, pid_t *child)
{
    posix_spawn_file_actions_t actions;
    int code = posix_spawn_file_actions_init(&actions);
    if (code != 0)
        return code;
    char *const words[] = {"gnuplot", "--default-settings", "/dev/stdin", NULL};
    bool prepared =
        posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, script_path, O_RDONLY, 0) == 0 &&
        posix_spawn_file_actions_adddup2(&actions, out, STDOUT_FILENO) == 0 &&
        posix_spawn_file_actions_adddup2(&actions, fileno(log), STDERR_FILENO) == 0 &&
        posix_spawn_file_actions_addchdir_np(&actions, folder) == 0;
    code = prepared ? posix_spawnp(child, words[0], &actions, NULL, words, environ) : ENOMEM;
    posix_spawn_file_actions_destroy(&actions);
    return code;
}

/* gnuplot does not notice a write that fails, so its picture passes through a pipe. */
static int draw(const char *folder, const char *script_path, FILE *out, FILE *log, int *status)
{
    int ends[2];
    if (pipe2(ends, O_CLOEXEC) != 0)
        return errno;
    pid_t child = 0;
    int code = spawn(folder, script_path, ends[1], log, &child);
    close(ends[1]);
    char bytes[BUFSIZ];
    for (ssize_t count; (count = read(ends[0], bytes, sizeof bytes)) > 0;)
        fwrite(bytes, 1, (size_t)count, out);
    close(ends[0]);
    return code == 0 && waitpid(child, status, 0) < 0 ? errno : code;
}

bool gnuplot_run(const char *folder, const char *script_path, FILE *out, struct error *error)
{
    if (!gnuplot_find(error))
        return false;
    FILE *log = tmpfile();
    int status = 0, code = log ? draw(folder, script_path, out, log, &status) : errno;
    if (code != 0)
        error_set(error, ERROR_RUN, "cannot run gnuplot: %s", strerror(code));
    if (log && status != 0) {
        char line[256] = "", last[256] = "";
        rewind(log);
        while (fgets(line, sizeof line, log))
            if (line[0] != '\n')
                memcpy(last, line, sizeof last);
        error_set(error, ERROR_RUN, "gnuplot failed on %s: %s", script_path, last);
    }
    if (log)
        fclose(log);
    return code == 0 && status == 0;
}

void gnuplot_quote(FILE *out, const char *text)
{
    /* gnuplot's scanner loses track of doubled quotes at the start of a string, so a quote is
     * joined on in a string of its own. */
    fputc('\'', out);
    for (; *text; text++) {
        if (*text == '\'')
            fputs("'.\"\\047\".'", out);
        else if (strncmp(text, "&#x", 3) == 0) /* its SVG would take this for an entity */
            fputs("&\u200b", out);
        else
            fputc((unsigned char)*text < ' ' ? ' ' : *text, out);
    }
    fputc('\'', out);
}
