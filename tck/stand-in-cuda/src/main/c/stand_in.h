/* What the parts of the stand-in share. One lock guards all state; only a wait for another process drops it. */
#pragma once

#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#pragma GCC visibility push(default)
#include <cuda.h>
#pragma GCC visibility pop

#include "calls.h"

#define EXPORT __attribute__((visibility("default")))
#define DEVICE_COUNT 2

#define REQUIRE(condition, code)         \
    do {                                 \
        if (!(condition)) return (code); \
    } while (0)

#define TRY(call)                              \
    do {                                       \
        CUresult tried = (call);               \
        REQUIRE(tried == CUDA_SUCCESS, tried); \
    } while (0)

#define EACH(item, list) for (__typeof__(list) item = (list); item; item = item->next)

#define PREPEND(list, item) ((item)->next = (list), (list) = (item))

#define UNLINK(list, item)                            \
    do {                                              \
        __typeof__(&(list)) link = &(list);           \
        while (*link != (item)) link = &(*link)->next; \
        *link = (item)->next;                         \
    } while (0)

/* control.c: the lock, settings, counters, faults and reports. */

enum needs { NEEDS_NOTHING, NEEDS_INIT, NEEDS_CONTEXT };

/* Holds the lock until the enclosing block ends. */
#define LOCKED __attribute__((cleanup(unlock_at_exit))) int locked = (lock(), 0)

/* Starts a driver call: locks, counts, injects a fault and checks what the call needs. */
#define ENTER(name, needs) \
    LOCKED;                \
    TRY(enter(CALL_##name, needs))

struct settings {
    bool numba, allow_leaks, peer_access, ipc, integrated;
    size_t device_bytes;
};
extern struct settings settings;
extern bool initialised;

void lock(void);
void unlock(void);
void unlock_at_exit(int *unused);
CUresult enter(enum call call, enum needs needs);
void violation(const char *format, ...) __attribute__((format(printf, 1, 2)));
void *allocate_zeroed(size_t size);

/* device.c. A "card" is a device's number before CUDA_VISIBLE_DEVICES renumbers it. */

bool is_device(CUdevice device);
int card_of(CUdevice device);

/* context.c */

struct CUctx_st {
    struct CUctx_st *next;
    CUdevice device;
    bool active, peer_enabled;
    int retains;
};

CUcontext current_context(void);

/* shared.c: a memfd with one page of header, which another process opens through /proc. */

enum shared_kind { SHARED_MEMORY = 1, SHARED_EVENT };

struct ipc_handle {
    uint32_t version, kind;
    int32_t card, pid, fd, zero;
    uint64_t pid_namespace, size, nonce[3];
};
_Static_assert(sizeof(struct ipc_handle) == CU_IPC_HANDLE_SIZE, "a handle has 64 bytes");

/* An event's records are numbered from 1. A waiter rings the doorbell to have the exporter run them. */
struct progress {
    _Atomic uint32_t recorded, completed, wanted, doorbell;
};

struct shared_header {
    struct ipc_handle handle;
    struct progress progress;
};

struct shared {
    struct shared *next;
    struct ipc_handle handle;
    struct shared_header *header;
    char *data;
    int fd, users;
    bool imported;
};

struct shared *shared_create(enum shared_kind kind, int card, size_t size);
CUresult shared_open(struct shared **result, enum shared_kind kind, const void *handle_bytes);
void shared_release(struct shared *shared);
int shared_importer(const struct shared *shared);
bool shared_is_orphan(const struct shared *shared);

/* memory.c: every range of addresses that the driver knows. */

enum block_kind { BLOCK_DEVICE, BLOCK_IMPORTED, BLOCK_MANAGED, BLOCK_PINNED, BLOCK_REGISTERED };

struct block {
    struct block *next;
    enum block_kind kind;
    CUcontext context;
    CUdeviceptr address;
    size_t size;
    struct shared *shared; /* NULL where the host can read the address itself */
    unsigned flags, opens;
    unsigned long long id;
};
extern struct block *blocks;

struct block *block_add(enum block_kind kind, CUdeviceptr address, size_t size);
struct block *block_of_shared(enum block_kind kind, struct shared *shared);
struct block *block_around(CUdeviceptr address);
struct block *block_at(CUdeviceptr address, enum block_kind kind);
CUresult block_free(CUdeviceptr address, enum block_kind kind);
void block_remove(struct block *block);
void blocks_drop(CUcontext context);

/* queue.c: work that runs only when something waits for it. */

struct lane {
    CUcontext context;
    uint64_t id; /* 0 is the legacy default stream */
    bool blocking;
};

enum work_kind { WORK_COPY, WORK_FILL, WORK_RECORD, WORK_WAIT };

struct work {
    struct work *next;
    enum work_kind kind;
    struct lane lane;
    uint64_t number;
    char *to, *staged;
    const char *from;
    size_t size;
    unsigned char fill;
    const struct block *to_block, *from_block;
    CUevent event;
    uint32_t record;
};

void queue_add(struct work work);
void finish_lane(struct lane lane);
void finish_context(CUcontext context);
void finish_record(CUevent event, uint32_t record);
bool finish_users_of(const struct block *block);
bool lane_is_busy(struct lane lane);
long queue_length(void);

/* stream.c */

CUresult lane_of(struct lane *lane, CUstream stream);
void streams_drop(CUcontext context);
long stream_count(void);

/* event.c */

struct CUevent_st {
    struct CUevent_st *next;
    CUcontext context;
    struct shared *shared; /* NULL unless interprocess */
    struct progress *progress, private_progress;
    int users;
    bool served, destroyed;
};
extern CUevent events;

void event_complete(CUevent event, uint32_t record);
bool event_has_reached(CUevent event, uint32_t record);
void event_await_exporter(CUevent event, uint32_t record);
void event_release(CUevent event);
void events_drop(CUcontext context);
