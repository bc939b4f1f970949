/* What tests steer and observe: settings, call counters, injected faults, violations and leaks. */
#include <pthread.h>
#include <stdarg.h>
#include <stdio.h>
#include <unistd.h>

#include "control.h"
#include "stand_in.h"

#define ANY_CALL CALL_COUNT
#define AS_NAME(name) #name,

static const char *const names[] = {EACH_CALL(AS_NAME)};
static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static long calls[CALL_COUNT + 1], violations;
static bool forked;
static struct fault fault;
static int faulty_call;

struct settings settings;
bool initialised;

void lock(void) { pthread_mutex_lock(&mutex); }

void unlock(void) { pthread_mutex_unlock(&mutex); }

void unlock_at_exit(int *unused) {
    (void)unused;
    unlock();
}

void *allocate_zeroed(size_t size) {
    void *memory = calloc(1, size);
    if (!memory) abort();
    return memory;
}

CUresult enter(enum call call, enum needs needs) {
    calls[call]++;
    calls[ANY_CALL]++;
    if ((faulty_call == ANY_CALL || faulty_call == (int)call) && fault_hits(&fault, names[call])) {
        return (CUresult)fault.code;
    }
    REQUIRE(!forked && (initialised || needs == NEEDS_NOTHING), CUDA_ERROR_NOT_INITIALIZED);
    if (needs == NEEDS_CONTEXT) {
        REQUIRE(current_context(), CUDA_ERROR_INVALID_CONTEXT);
        REQUIRE(current_context()->active, CUDA_ERROR_CONTEXT_IS_DESTROYED);
    }
    return CUDA_SUCCESS;
}

void violation(const char *format, ...) {
    char text[256];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    violations++;
    report_violation("CUDA", "CUDA_STAND_IN_REPORT", text);
}

static int call_named(const char *name) {
    if (strcmp(name, "*") == 0) return ANY_CALL;
    for (int call = 0; call < CALL_COUNT; call++) {
        if (strcmp(name, names[call]) == 0) return call;
    }
    return -1;
}

EXPORT long cuStandInCalls(const char *name) {
    LOCKED;
    int call = call_named(name);
    return call < 0 ? -1 : calls[call];
}

EXPORT int cuStandInFail(const char *name, long skip, long times, int code) {
    LOCKED;
    int call = call_named(name);
    REQUIRE(call >= 0, -1);
    faulty_call = call;
    arm_fault(&fault, name, skip, times, code);
    return 0;
}

EXPORT const char *cuStandInFailedCall(void) {
    LOCKED;
    return fault.last_hit;
}

EXPORT void cuStandInSetPeerAccess(int on) {
    LOCKED;
    settings.peer_access = on;
}

EXPORT long cuStandInLive(void) {
    LOCKED;
    long live = stream_count();
    EACH(block, blocks) live++;
    EACH(event, events) live++;
    return live;
}

EXPORT long cuStandInPending(void) {
    LOCKED;
    return queue_length();
}

EXPORT long cuStandInTakeViolations(void) {
    LOCKED;
    long taken = violations;
    violations = 0;
    return taken;
}

static long setting(const char *name, long otherwise) {
    const char *text = getenv(name);
    if (!text || !*text) return otherwise;
    char *end;
    long value = strtol(text, &end, 10);
    if (*end || value < 0) violation("%s is '%s'; give a whole number", name, text);
    return value;
}

static void after_fork(void) {
    mutex = (pthread_mutex_t)PTHREAD_MUTEX_INITIALIZER;
    forked = initialised;
}

__attribute__((constructor)) static void read_settings(void) {
    settings.numba = setting("CUDA_STAND_IN_NUMBA", 0);
    settings.allow_leaks = settings.numba || setting("CUDA_STAND_IN_ALLOW_LEAKS", 0);
    settings.peer_access = setting("CUDA_STAND_IN_PEER_ACCESS", 1);
    settings.ipc = setting("CUDA_STAND_IN_IPC", 1);
    settings.integrated = setting("CUDA_STAND_IN_INTEGRATED", 0);
    settings.device_bytes = (size_t)setting("CUDA_STAND_IN_MEMORY_MIB", 1024) << 20;
    const char *wanted = getenv("CUDA_STAND_IN_FAIL");
    if (wanted && (!parse_fault(wanted, &fault) || (faulty_call = call_named(fault.aim)) < 0)) {
        violation("CUDA_STAND_IN_FAIL is '%s'; give CALL:SKIP:TIMES:CODE", wanted);
    }
    pthread_atfork(NULL, NULL, after_fork);
}

/* An exporter cannot free what an importer still has open, so that is no leak. */
static bool is_held_by_importer(const struct shared *shared) {
    return shared && !shared->imported && shared_importer(shared);
}

static void report_leaks(void) {
    static const char *const kinds[] = {"device", "imported", "managed", "pinned", "registered"};
    EACH(block, blocks) {
        if (!is_held_by_importer(block->shared)) {
            violation("leak of %zu bytes of %s memory at %#llx", block->size, kinds[block->kind], block->address);
        }
    }
    EACH(event, events) {
        if (!is_held_by_importer(event->shared)) violation("leak of event %p", (void *)event);
    }
    if (stream_count()) violation("leak of %ld streams", stream_count());
}

__attribute__((destructor)) static void judge_process(void) {
    if (forked) return;
    LOCKED;
    if (!settings.allow_leaks) report_leaks();
    if (violations) {
        fflush(NULL);
        _exit(FAILED_EXIT_STATUS);
    }
}
