/* What every call goes through: the lock, the counters, injected faults and the error message. */
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "control.h"
#include "stand_in.h"

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct {
    const char *call;
    long count;
} counters[64];
static struct fault fault;

static _Thread_local const char *running = "exit";
static _Thread_local char message[256];
static _Thread_local bool has_message;

static bool starts_with(const char *text, const char *prefix) { return strncmp(text, prefix, strlen(prefix)) == 0; }

__attribute__((constructor)) static void read_fault(void) {
    const char *text = setting("FAIL", NULL);
    if (text && !parse_fault(text, &fault)) {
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
    if (starts_with(call, fault.aim) && fault_hits(&fault, call)) return refuse(fault.code, "injected fault");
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
    char text[256];
    snprintf(text, sizeof text, "%s: %s", running, what);
    report_violation("Ascend", "ASCEND_STAND_IN_REPORT", text);
    _exit(FAILED_EXIT_STATUS);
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
    arm_fault(&fault, prefix, skip, times, code);
    pthread_mutex_unlock(&lock);
}

const char *ascendStandInLastFailed(void) {
    pthread_mutex_lock(&lock);
    const char *last = fault.last_hit ? fault.last_hit : "";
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
