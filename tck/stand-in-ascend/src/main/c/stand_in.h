/* What the parts of the stand-in for Huawei's ACL runtime share. All of it runs under one lock, which ENTER takes. */
#pragma once

#include <acl/acl_rt.h>
#include <stdbool.h>

#define DEVICES 2
#define NORMAL_PAGE ((size_t)4 << 10)
#define HUGE_PAGE ((size_t)2 << 20)

/* calls.c */

enum needs { NEEDS_NOTHING, NEEDS_INIT, NEEDS_CONTEXT };

aclError enter(const char *call, enum needs needs);
void leave(const aclError *entered);
aclError refuse(aclError code, const char *why);
_Noreturn void violation(const char *what);

#define ENTER(needs)                                                            \
    __attribute__((cleanup(leave))) aclError entered = enter(__func__, needs); \
    if (entered != ACL_SUCCESS) return entered
#define REQUIRE(condition, code, why) \
    if (!(condition)) return refuse(code, why)
#define REQUIRE_POINTER(pointer) REQUIRE((pointer) != NULL, ACL_ERROR_INVALID_PARAM, #pointer " is NULL")
#define TRY(call)                                 \
    do {                                          \
        aclError tried = (call);                  \
        if (tried != ACL_SUCCESS) return tried;   \
    } while (0)

/* machine.c. A "device" is a physical one; an "ordinal" is this process's number for it. */

const char *setting(const char *name, const char *otherwise);
bool product_is(const char *prefix);
int device_of(int32_t ordinal); /* -1 if there is none */
int32_t ordinal_of(int device);
bool devices_are_linked(void);

/* process.c */

struct process {
    int life;        /* a segment that only this process attaches, and so one that goes when it does */
    int32_t tgid;    /* never what getpid() gives */
    int64_t started; /* by boot_time() */
};
extern struct process self;

bool is_initialised(void);
int64_t boot_time(void);

/* segment.c */

void *segment_create(size_t size, int *id);
void *segment_attach(int id);
void segment_detach(const void *bytes);
size_t segment_size(int id); /* 0 once every process has detached it */

/* context.c */

struct context;
struct context *current_context(void);
int current_device(void);
bool has_peer_access(int device, int peer);

/* memory.c */

enum block_kind { DEVICE_BLOCK, PINNED_BLOCK, IMPORTED_BLOCK };

struct block {
    struct block *next;
    enum block_kind kind;
    char *address; /* what the caller sees; the host cannot read it unless the block is pinned */
    char *bytes;   /* where the data really is */
    size_t size;
    size_t page;
    size_t offset; /* of bytes in the segment */
    size_t charged;
    void *reservation;
    int segment;
    int device; /* where it is mapped */
    int home;   /* where it lives */
    bool p2p;
    bool read_only;
};

struct block *block_add(struct block block);
void block_remove(struct block *block);
struct block *block_at(const void *address);
bool block_holds(const struct block *block, const void *address, size_t size);
long count_blocks(enum block_kind kind);
void free_blocks_of(int device);

/* stream.c */

struct copy {
    struct copy *next;
    const struct block *to_block, *from_block; /* NULL for pageable host memory */
    char *to;
    const char *from;
    size_t size;
};

aclError submit(aclrtStream stream, struct copy copy);
bool has_pending_copy(const struct block *block);
long count_streams(void);
void destroy_streams_of(const struct context *context);

/* ipc.c */

bool is_exported(const struct block *block);
bool is_unmapped(const struct block *block);
long count_exports(void);

/* The stand-in's own exports, which README.md describes. */

ACL_FUNC_VISIBILITY long ascendStandInCalls(const char *prefix);
ACL_FUNC_VISIBILITY void ascendStandInFail(const char *prefix, int skip, int times, int code);
ACL_FUNC_VISIBILITY const char *ascendStandInLastFailed(void);
ACL_FUNC_VISIBILITY long ascendStandInLive(const char *kind);
