/* What every call goes through: the lock, the counters, injected faults and the error message. */
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "stand_in.h"

#define VIOLATION_STATUS 70

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct {
    const char *call;
    long count;
} counters[64];
static struct {
    char prefix[64];
    int skip, times, code;
    const char *last;
} fault = {.last = ""};

static _Thread_local const char *running = "exit";
static _Thread_local char message[256];
static _Thread_local bool has_message;

static bool starts_with(const char *text, const char *prefix) { return strncmp(text, prefix, strlen(prefix)) == 0; }

__attribute__((constructor)) static void read_fault(void) {
    const char *text = setting("FAIL", NULL);
    if (text && sscanf(text, "%63[^:]:%d:%d:%d", fault.prefix, &fault.skip, &fault.times, &fault.code) != 4) {
        violation("ASCEND_STAND_IN_FAIL is not CALL:SKIP:TIMES:CODE");
    }
}

static void count(const char *call) {
    size_t i = 0;
    while (counters[i].call && counters[i].call != call) i++;
    counters[i].call = call;
    counters[i].count++;
}

aclError enter(const char *call, enum needs needs) {
    pthread_mutex_lock(&lock);
    running = call;
    count(call);
    if (fault.times > 0 && starts_with(call, fault.prefix) && fault.skip-- <= 0) {
        fault.times--;
        fault.last = call;
        return refuse(fault.code, "injected fault");
    }
    REQUIRE(needs < NEEDS_INIT || is_initialised(), ACL_ERROR_UNINITIALIZE, "aclInit has not been called");
    REQUIRE(needs < NEEDS_CONTEXT || current_context(), ACL_ERROR_RT_CONTEXT_NULL, "this thread has no context");
    return ACL_SUCCESS;
}

void leave(const aclError *entered) {
    (void)entered;
    running = "exit";
    pthread_mutex_unlock(&lock);
}

aclError refuse(aclError code, const char *why) {
    snprintf(message, sizeof message, "stand-in: %s", why);
    has_message = true;
    return code;
}

void violation(const char *what) {
    const char *path = setting("LOG", NULL);
    FILE *outputs[] = {stderr, path ? fopen(path, "a") : NULL};
    for (size_t i = 0; i < 2 && outputs[i]; i++) {
        fprintf(outputs[i], "Ascend stand-in: %s: %s\n", running, what);
        fflush(outputs[i]);
    }
    _exit(VIOLATION_STATUS);
}

const char *aclGetRecentErrMsg(void) {
    const char *recent = has_message ? message : NULL;
    has_message = false;
    return recent;
}

long ascendStandInCalls(const char *prefix) {
    long total = 0;
    pthread_mutex_lock(&lock);
    for (size_t i = 0; counters[i].call; i++) {
        if (starts_with(counters[i].call, prefix)) total += counters[i].count;
    }
    pthread_mutex_unlock(&lock);
    return total;
}

void ascendStandInFail(const char *prefix, int skip, int times, int code) {
    pthread_mutex_lock(&lock);
    snprintf(fault.prefix, sizeof fault.prefix, "%s", prefix);
    fault.skip = skip;
    fault.times = times;
    fault.code = code;
    fault.last = "";
    pthread_mutex_unlock(&lock);
}

const char *ascendStandInLastFailed(void) {
    pthread_mutex_lock(&lock);
    const char *last = fault.last;
    pthread_mutex_unlock(&lock);
    return last;
}

long ascendStandInLive(const char *kind) {
    pthread_mutex_lock(&lock);
    long live = (starts_with("allocations", kind) ? count_blocks(DEVICE_BLOCK) : 0) +
                (starts_with("pinned", kind) ? count_blocks(PINNED_BLOCK) : 0) +
                (starts_with("imports", kind) ? count_blocks(IMPORTED_BLOCK) : 0) +
                (starts_with("exports", kind) ? count_exports() : 0) +
                (starts_with("streams", kind) ? count_streams() : 0);
    pthread_mutex_unlock(&lock);
    return live;
}
