/* The journal's lock, also as on a file system that has none. */
#define _GNU_SOURCE
#include <bobyqa.h>
#include <errno.h>
#include <signal.h>
#include <sys/wait.h>
#include <unistd.h>

#include "check.h"

#ifdef WITHOUT_LOCKS
int flock(int file, int operation) { return (void)file, (void)operation, errno = ENOLCK, -1; }
#endif

static bobyqa_solver *start(void) {
    bobyqa_options options = BOBYQA_OPTIONS_INIT;
    options.journal = "run.csv";
    return bobyqa_create(2, (double[]){0, 0}, NULL, NULL, &options);
}

static int is_free(void) {
    bobyqa_solver *solver = start();
    bobyqa_result result = bobyqa_get_result(solver, NULL, NULL, NULL);
    CHECK(result.status == BOBYQA_RUNNING || strstr(result.message, "in use"));
    return bobyqa_destroy(solver), result.status == BOBYQA_RUNNING;
}

int main(void) {
    int status, leash[2];
    char byte;
    CHECK(!pipe(leash));
    bobyqa_solver *holder = start();
    CHECK(!is_free());
    pid_t other = fork();
    if (!other) _exit(is_free());
    CHECK(waitpid(other, &status, 0) == other && status == 0);

    /* Each of these children lives until this process ends. The first outlives the run, and the second its own parent. */
    if (!fork()) close(leash[1]), _exit((int)read(leash[0], &byte, 1));
    bobyqa_destroy(holder);
    CHECK(is_free());
    if (!(other = fork())) {
        start();
        if (!fork()) close(leash[1]), _exit((int)read(leash[0], &byte, 1));
        raise(SIGKILL);
    }
    CHECK(waitpid(other, &status, 0) == other && is_free());
    return 0;
}
