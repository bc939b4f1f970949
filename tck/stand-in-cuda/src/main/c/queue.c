/*
 * Queued work runs only when a call waits for it, so a missing synchronise fails every time and not once in a while.
 * Waiting for another process drops the lock, so work is found again by its number after every step.
 */
#include "stand_in.h"

#define QUEUE_LIMIT 1024

static struct work *queue;
static uint64_t last_number;
static long length;

long queue_length(void) { return length; }

/* The legacy default stream and the blocking streams of its context wait for each other. */
static bool are_ordered(struct lane a, struct lane b) {
    return a.context == b.context && (a.id == b.id || (a.id == 0 && b.blocking) || (b.id == 0 && a.blocking));
}

static struct work *numbered(uint64_t number) {
    EACH(work, queue) {
        if (work->number == number) return work;
    }
    return NULL;
}

static struct work *record_of(CUevent event, uint32_t record) {
    EACH(work, queue) {
        if (work->kind == WORK_RECORD && work->event == event && work->record == record) return work;
    }
    return NULL;
}

static struct work *blocker_of(const struct work *work) {
    for (struct work *earlier = queue; earlier != work; earlier = earlier->next) {
        if (are_ordered(earlier->lane, work->lane)) return earlier;
    }
    return work->kind == WORK_WAIT ? record_of(work->event, work->record) : NULL;
}

static void run(struct work *work) {
    UNLINK(queue, work);
    length--;
    if (work->kind == WORK_COPY) memmove(work->to, work->from, work->size);
    if (work->kind == WORK_FILL) memset(work->to, work->fill, work->size);
    if (work->kind == WORK_RECORD) event_complete(work->event, work->record);
    if (work->event) event_release(work->event);
    free(work->staged);
    free(work);
}

static void finish(uint64_t number) {
    for (struct work *work; (work = numbered(number));) {
        for (struct work *blocker; (blocker = blocker_of(work));) work = blocker;
        if (work->kind == WORK_WAIT && !event_has_reached(work->event, work->record)) {
            event_await_exporter(work->event, work->record);
        } else {
            run(work);
        }
    }
}

void queue_add(struct work work) {
    struct work **tail = &queue;
    while (*tail) tail = &(*tail)->next;
    work.number = ++last_number;
    *tail = memcpy(allocate_zeroed(sizeof work), &work, sizeof work);
    if (work.event) work.event->users++;
    if (++length > QUEUE_LIMIT) finish(queue->number);
}

/* Finishes the matching work that is queued now, and tells whether there was any. */
static bool finish_matching(bool (*matches)(const struct work *, const void *), const void *key) {
    uint64_t last = last_number;
    bool any = false;
    for (struct work *work = queue; work && work->number <= last;) {
        if (matches(work, key)) {
            finish(work->number);
            any = true;
            work = queue;
        } else {
            work = work->next;
        }
    }
    return any;
}

static bool precedes_lane(const struct work *work, const void *lane) {
    return are_ordered(work->lane, *(const struct lane *)lane);
}

static bool is_in_context(const struct work *work, const void *context) { return work->lane.context == context; }

static bool uses_block(const struct work *work, const void *block) {
    return work->to_block == block || work->from_block == block;
}

void finish_lane(struct lane lane) { finish_matching(precedes_lane, &lane); }

void finish_context(CUcontext context) { finish_matching(is_in_context, context); }

bool finish_users_of(const struct block *block) { return finish_matching(uses_block, block); }

void finish_record(CUevent event, uint32_t record) {
    struct work *work = record_of(event, record);
    if (work) finish(work->number);
}

bool lane_is_busy(struct lane lane) {
    EACH(work, queue) {
        if (precedes_lane(work, &lane)) return true;
    }
    return false;
}
