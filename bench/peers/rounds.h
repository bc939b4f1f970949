/* The worker protocol: a line "CASE BYTES COUNT" comes in, and a line "P50_NS P99_NS SLEEPS_PER_OPERATION" goes out. */
#ifndef ROUNDS_H
#define ROUNDS_H

#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <time.h>

#define REQUIRE(condition) \
    do { \
        if (!(condition)) { \
            fprintf(stderr, "%s:%d: failed: %s\n", __FILE__, __LINE__, #condition); \
            exit(1); \
        } \
    } while (0)

typedef void operation(uint64_t serial, size_t bytes);

static double now_ns(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec * 1e9 + (double)time.tv_nsec;
}

static long sleeps(void) {
    struct rusage usage;
    getrusage(RUSAGE_SELF, &usage);
    return usage.ru_nvcsw;
}

static int by_value(const void *a, const void *b) {
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

/* Each sample times `batch` operations. */
static void serve_rounds(operation *run, int batch) {
    uint64_t serial = 0;
    size_t bytes, count;
    while (scanf("%*s %zu %zu", &bytes, &count) == 2) {
        double *samples = calloc(count, sizeof *samples);
        REQUIRE(samples);
        long sleeps_before = sleeps();
        for (size_t i = 0; i < count; i++) {
            double start = now_ns();
            for (int j = 0; j < batch; j++) run(++serial, bytes);
            samples[i] = (now_ns() - start) / batch;
        }
        double slept = (double)(sleeps() - sleeps_before) / (double)count / batch;
        qsort(samples, count, sizeof *samples, by_value);
        printf("%f %f %f\n", samples[count / 2], samples[count * 99 / 100], slept);
        fflush(stdout);
        free(samples);
    }
}

#endif
