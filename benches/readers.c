/* The speed of each reader, and its peak memory. A model at two sizes shows how both grow.
 *
 *   readers FOLDER MODEL...
 *
 * Each model is first written into the folder in every format. A linear one makes plain MPS.
 */
#define _GNU_SOURCE
#include <string.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "session.h"

static const char *const FILES[] = {"text.nl", "binary.nl", "model.xmps", "model.osil"};
enum { FORMATS = sizeof FILES / sizeof *FILES, ROUNDS = 3 };

static void write_all(const char *model, char paths[FORMATS][4096]) {
    Session s = {.env = new_environment(1)};
    must(&s, MoiReadFile(s.env, model));
    for (int format = 0; format < FORMATS; format++) {
        must(&s, MoiSetIntOption(s.env, "binary_nl", format == 1));
        must(&s, MoiWriteFile(s.env, paths[format]));
    }
}

static void time_reading(const char *path) {
    struct stat file;
    struct rusage usage;
    double best = INFINITY;
    for (int round = 0; round < ROUNDS; round++) {
        Session s = {.env = new_environment(1)};
        double start = now();
        must(&s, MoiReadFile(s.env, path));
        best = fmin(best, now() - start);
        if (!round) getrusage(RUSAGE_SELF, &usage);
        MoiFree(s.env);
    }
    stat(path, &file);
    printf("  %-12s %8.1f %8.0f %10.1f\n", basename(path), file.st_size / 1e6, file.st_size / 1e6 / best,
           usage.ru_maxrss * 1024.0 / file.st_size);
}

int main(int argc, char **argv) {
    char paths[FORMATS][4096];
    if (argc < 3) return fputs("usage: readers FOLDER MODEL...\n", stderr), 2;
    for (int format = 0; format < FORMATS; format++)
        snprintf(paths[format], sizeof *paths, "%s/%s", argv[1], FILES[format]);
    for (int arg = 2; arg < argc; arg++) {
        printf("%s\n  %-12s %8s %8s %10s\n", argv[arg], "", "MB", "MB/s", "memory/MB");
        /* Peak memory is counted by process. */
        for (int format = -1, status; format < FORMATS; format++) {
            fflush(stdout);
            if (!fork()) format < 0 ? write_all(argv[arg], paths) : time_reading(paths[format]), exit(0);
            if (wait(&status) < 0 || status) return 1;
        }
    }
    return 0;
}
