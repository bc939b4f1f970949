/*
 * Events. An exported event has a thread that runs the work before a record when an importer waits for it; that thread
 * is the GPU which goes on while the exporter makes no call.
 */
#include <limits.h>
#include <linux/futex.h>
#include <pthread.h>
#include <signal.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "stand_in.h"

#define EVENT_FLAGS (CU_EVENT_BLOCKING_SYNC | CU_EVENT_DISABLE_TIMING | CU_EVENT_INTERPROCESS)

CUevent events;

static void wait_unlocked(_Atomic uint32_t *word, uint32_t seen, const struct timespec *timeout) {
    unlock();
    syscall(SYS_futex, word, FUTEX_WAIT, seen, timeout, NULL, 0);
    lock();
}

static void wake_all(_Atomic uint32_t *word) { syscall(SYS_futex, word, FUTEX_WAKE, INT_MAX, NULL, NULL, 0); }

static void ring(struct progress *progress) {
    progress->doorbell++;
    wake_all(&progress->doorbell);
}

static void raise_to(_Atomic uint32_t *word, uint32_t value) {
    for (uint32_t seen = *word; seen < value && !atomic_compare_exchange_weak(word, &seen, value);) continue;
}

static bool is_imported(CUevent event) { return event->shared && event->shared->imported; }

void event_complete(CUevent event, uint32_t record) {
    raise_to(&event->progress->completed, record);
    if (event->served) wake_all(&event->progress->completed);
}

/* A dead exporter's records count as reached, since nothing can run them. */
bool event_has_reached(CUevent event, uint32_t record) {
    return event->progress->completed >= record || (is_imported(event) && shared_is_orphan(event->shared));
}

void event_await_exporter(CUevent event, uint32_t record) {
    static const struct timespec until_next_look_at_exporter = {.tv_nsec = 20 * 1000 * 1000};
    uint32_t seen = event->progress->completed;
    if (seen >= record) return;
    raise_to(&event->progress->wanted, record);
    ring(event->progress);
    event->users++;
    wait_unlocked(&event->progress->completed, seen, &until_next_look_at_exporter);
    event_release(event);
}

void event_release(CUevent event) {
    if (--event->users > 0) return;
    if (event->shared) shared_release(event->shared);
    free(event);
}

static void *serve_importers(void *argument) {
    CUevent event = argument;
    LOCKED;
    while (!event->destroyed) {
        uint32_t rung = event->progress->doorbell;
        finish_record(event, event->progress->wanted);
        wait_unlocked(&event->progress->doorbell, rung, NULL);
    }
    event_release(event);
    return NULL;
}

static CUresult start_serving(CUevent event) {
    sigset_t all, before;
    pthread_t thread;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    int error = pthread_create(&thread, NULL, serve_importers, event);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    REQUIRE(error == 0, CUDA_ERROR_OUT_OF_MEMORY);
    pthread_detach(thread);
    event->users++;
    event->served = true;
    return CUDA_SUCCESS;
}

static CUevent add_event(struct shared *shared) {
    CUevent event = allocate_zeroed(sizeof *event);
    event->context = current_context();
    event->shared = shared;
    event->progress = shared ? &shared->header->progress : &event->private_progress;
    event->users = 1;
    PREPEND(events, event);
    return event;
}

static void destroy(CUevent event) {
    int importer = event->served ? shared_importer(event->shared) : 0;
    if (importer) violation("event %p was destroyed while process %d has it open", (void *)event, importer);
    UNLINK(events, event);
    event->destroyed = true;
    if (event->served) ring(event->progress);
    event_release(event);
}

void events_drop(CUcontext context) {
    for (CUevent event = events, next; event; event = next) {
        next = event->next;
        if (event->context == context) destroy(event);
    }
}

static CUresult check_event(CUevent event) {
    EACH(known, events) {
        if (known == event) return CUDA_SUCCESS;
    }
    return CUDA_ERROR_INVALID_HANDLE;
}

static void await_last_record(CUevent event) {
    uint32_t record = event->progress->recorded;
    event->users++;
    finish_record(event, record);
    while (!event_has_reached(event, record)) event_await_exporter(event, record);
    event_release(event);
}

CUresult cuEventCreate(CUevent *event, unsigned flags) {
    ENTER(cuEventCreate, NEEDS_CONTEXT);
    REQUIRE(event && (flags & ~(unsigned)EVENT_FLAGS) == 0, CUDA_ERROR_INVALID_VALUE);
    struct shared *shared = NULL;
    if (flags & CU_EVENT_INTERPROCESS) {
        REQUIRE(flags & CU_EVENT_DISABLE_TIMING, CUDA_ERROR_INVALID_VALUE);
        shared = shared_create(SHARED_EVENT, card_of(current_context()->device), 0);
        REQUIRE(shared, CUDA_ERROR_OUT_OF_MEMORY);
    }
    *event = add_event(shared);
    return CUDA_SUCCESS;
}

CUresult cuEventDestroy(CUevent event) {
    ENTER(cuEventDestroy, NEEDS_INIT);
    TRY(check_event(event));
    destroy(event);
    return CUDA_SUCCESS;
}

CUresult cuEventRecord(CUevent event, CUstream stream) {
    ENTER(cuEventRecord, NEEDS_INIT);
    struct lane lane;
    TRY(check_event(event));
    TRY(lane_of(&lane, stream));
    REQUIRE(lane.context == event->context, CUDA_ERROR_INVALID_HANDLE);
    REQUIRE(!is_imported(event), CUDA_ERROR_NOT_SUPPORTED);
    queue_add((struct work){.kind = WORK_RECORD, .lane = lane, .event = event, .record = ++event->progress->recorded});
    return CUDA_SUCCESS;
}

CUresult cuStreamWaitEvent(CUstream stream, CUevent event, unsigned flags) {
    ENTER(cuStreamWaitEvent, NEEDS_INIT);
    struct lane lane;
    REQUIRE(flags == CU_EVENT_WAIT_DEFAULT, CUDA_ERROR_INVALID_VALUE);
    TRY(check_event(event));
    TRY(lane_of(&lane, stream));
    queue_add((struct work){.kind = WORK_WAIT, .lane = lane, .event = event, .record = event->progress->recorded});
    return CUDA_SUCCESS;
}

CUresult cuEventSynchronize(CUevent event) {
    ENTER(cuEventSynchronize, NEEDS_INIT);
    TRY(check_event(event));
    await_last_record(event);
    return CUDA_SUCCESS;
}

/* Says "not ready" once and lets the work run, so that a polling loop ends. */
CUresult cuEventQuery(CUevent event) {
    ENTER(cuEventQuery, NEEDS_INIT);
    TRY(check_event(event));
    if (event_has_reached(event, event->progress->recorded)) return CUDA_SUCCESS;
    await_last_record(event);
    return CUDA_ERROR_NOT_READY;
}

CUresult cuIpcGetEventHandle(CUipcEventHandle *handle, CUevent event) {
    ENTER(cuIpcGetEventHandle, NEEDS_CONTEXT);
    REQUIRE(settings.ipc, CUDA_ERROR_NOT_SUPPORTED);
    TRY(check_event(event));
    REQUIRE(handle && event->shared && !is_imported(event), CUDA_ERROR_INVALID_VALUE);
    if (!event->served) TRY(start_serving(event));
    memcpy(handle->reserved, &event->shared->handle, sizeof handle->reserved);
    return CUDA_SUCCESS;
}

CUresult cuIpcOpenEventHandle(CUevent *event, CUipcEventHandle handle) {
    ENTER(cuIpcOpenEventHandle, NEEDS_CONTEXT);
    REQUIRE(event, CUDA_ERROR_INVALID_VALUE);
    struct shared *shared;
    TRY(shared_open(&shared, SHARED_EVENT, handle.reserved));
    *event = add_event(shared);
    return CUDA_SUCCESS;
}
