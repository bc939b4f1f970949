/* Streams. A queued copy happens only when something waits for it, so a missing wait always shows. */
#include <stdlib.h>
#include <string.h>

#include "stand_in.h"

struct stream {
    struct stream *next;
    const struct context *context;
    bool is_default;
    struct copy *queue;
};

static struct stream *streams;

static void *allocate(size_t size) {
    void *memory = malloc(size);
    if (!memory) violation("the host is out of memory");
    return memory;
}

static struct stream *add_stream(bool is_default) {
    struct stream *stream = allocate(sizeof *stream);
    *stream = (struct stream){streams, current_context(), is_default, NULL};
    return streams = stream;
}

static void remove_stream(struct stream *stream) {
    struct stream **link = &streams;
    while (*link != stream) link = &(*link)->next;
    *link = stream->next;
    free(stream);
}

static aclError find_stream(aclrtStream handle, struct stream **found) {
    for (*found = streams; *found; *found = (*found)->next) {
        bool is_current = (*found)->context == current_context();
        if (handle ? handle == *found : (*found)->is_default && is_current) {
            REQUIRE(is_current, ACL_ERROR_RT_STREAM_CONTEXT, "the stream belongs to another context");
            return ACL_SUCCESS;
        }
    }
    REQUIRE(!handle, ACL_ERROR_RT_INVALID_HANDLE, "no such stream");
    *found = add_stream(true);
    return ACL_SUCCESS;
}

static aclError drain(struct stream *stream) {
    aclError result = ACL_SUCCESS;
    while (stream->queue) {
        struct copy *copy = stream->queue;
        stream->queue = copy->next;
        if (is_unmapped(copy->to_block) || is_unmapped(copy->from_block)) {
            result = refuse(ACL_ERROR_RT_DRV_INTERNAL_ERROR, "the exporter has gone");
        } else {
            memmove(copy->to, copy->from, copy->size);
        }
        free(copy);
    }
    return result;
}

aclError submit(aclrtStream handle, struct copy copy) {
    struct stream *stream;
    TRY(find_stream(handle, &stream));
    struct copy **end = &stream->queue;
    while (*end) end = &(*end)->next;
    *end = allocate(sizeof copy);
    **end = copy;
    bool is_pageable = !copy.to_block || !copy.from_block;
    return is_pageable ? drain(stream) : ACL_SUCCESS;
}

bool has_pending_copy(const struct block *block) {
    for (const struct stream *stream = streams; stream; stream = stream->next) {
        for (const struct copy *copy = stream->queue; copy; copy = copy->next) {
            if (copy->to_block == block || copy->from_block == block) return true;
        }
    }
    return false;
}

long count_streams(void) {
    long count = 0;
    for (const struct stream *stream = streams; stream; stream = stream->next) count += !stream->is_default;
    return count;
}

void destroy_streams_of(const struct context *context) {
    for (struct stream *stream = streams, *next; stream; stream = next) {
        next = stream->next;
        if (stream->context != context) continue;
        drain(stream);
        remove_stream(stream);
    }
}

aclError aclrtCreateStream(aclrtStream *stream) {
    ENTER(NEEDS_CONTEXT);
    REQUIRE_POINTER(stream);
    *stream = add_stream(false);
    return ACL_SUCCESS;
}

aclError aclrtDestroyStream(aclrtStream handle) {
    ENTER(NEEDS_CONTEXT);
    REQUIRE_POINTER(handle);
    struct stream *stream;
    TRY(find_stream(handle, &stream));
    if (stream->queue) violation("the stream still has a copy queued");
    remove_stream(stream);
    return ACL_SUCCESS;
}

aclError aclrtSynchronizeStream(aclrtStream handle) {
    ENTER(NEEDS_CONTEXT);
    struct stream *stream;
    TRY(find_stream(handle, &stream));
    return drain(stream);
}

/* Despite its name, the vendor's call leaves out the streams of the device's other contexts. */
aclError aclrtSynchronizeDevice(void) {
    ENTER(NEEDS_CONTEXT);
    aclError result = ACL_SUCCESS;
    for (struct stream *stream = streams; stream; stream = stream->next) {
        aclError drained = stream->context == current_context() ? drain(stream) : ACL_SUCCESS;
        if (drained != ACL_SUCCESS) result = drained;
    }
    return result;
}
