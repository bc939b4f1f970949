/* What every stand-in driver offers tests in the same way: injected faults, and the report of a broken rule. */
#pragma once

#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

/* The exit status of a process that leaked or did something undefined. */
#define FAILED_EXIT_STATUS 70

/* Of the calls that it is aimed at, a fault lets `skip` pass and makes the next `times` return `code`. */
struct fault {
    char aim[64];
    long skip, times;
    int code;
    const char *last_hit;
};

/* Reads CALL:SKIP:TIMES:CODE. */
static inline bool parse_fault(const char *text, struct fault *fault) {
    *fault = (struct fault){0};
    return sscanf(text, "%63[^:]:%ld:%ld:%d", fault->aim, &fault->skip, &fault->times, &fault->code) == 4;
}

static inline void arm_fault(struct fault *fault, const char *aim, long skip, long times, int code) {
    *fault = (struct fault){.skip = skip, .times = times, .code = code};
    snprintf(fault->aim, sizeof fault->aim, "%s", aim);
}

/* Counts a call that the fault is aimed at, and tells whether it must fail. */
static inline bool fault_hits(struct fault *fault, const char *call) {
    if (fault->times <= 0 || fault->skip-- > 0) return false;
    fault->times--;
    fault->last_hit = call;
    return true;
}

/* Writes to stderr, and to the file that a variable names, which outlasts a kill. */
static inline void report_violation(const char *vendor, const char *file_variable, const char *text) {
    fprintf(stderr, "%s stand-in, process %d: %s\n", vendor, getpid(), text);
    const char *path = getenv(file_variable);
    FILE *report = path ? fopen(path, "ae") : NULL;
    if (report) {
        fprintf(report, "process %d: %s\n", getpid(), text);
        fclose(report);
    }
}
