/* Streams. A stream's work outlives the stream, as on a GPU. */
#include "stand_in.h"

struct CUstream_st {
    struct CUstream_st *next;
    struct lane lane;
};

static CUstream streams;
static uint64_t last_id;
static _Thread_local uint64_t per_thread_id;

static bool is_stream(CUstream stream) {
    EACH(known, streams) {
        if (known == stream) return true;
    }
    return false;
}

CUresult lane_of(struct lane *lane, CUstream stream) {
    if (stream == NULL || stream == CU_STREAM_LEGACY) {
        *lane = (struct lane){current_context(), 0, true};
    } else if (stream == CU_STREAM_PER_THREAD) {
        if (!per_thread_id) per_thread_id = ++last_id;
        *lane = (struct lane){current_context(), per_thread_id, true};
    } else {
        REQUIRE(is_stream(stream), CUDA_ERROR_INVALID_HANDLE);
        *lane = stream->lane;
    }
    return lane->context ? CUDA_SUCCESS : CUDA_ERROR_INVALID_CONTEXT;
}

static void remove_stream(CUstream stream) {
    UNLINK(streams, stream);
    free(stream);
}

void streams_drop(CUcontext context) {
    for (CUstream stream = streams, next; stream; stream = next) {
        next = stream->next;
        if (stream->lane.context == context) remove_stream(stream);
    }
}

long stream_count(void) {
    long count = 0;
    EACH(stream, streams) count++;
    return count;
}

CUresult cuStreamCreate(CUstream *stream, unsigned flags) {
    ENTER(cuStreamCreate, NEEDS_CONTEXT);
    REQUIRE(stream && flags <= CU_STREAM_NON_BLOCKING, CUDA_ERROR_INVALID_VALUE);
    *stream = allocate_zeroed(sizeof **stream);
    (*stream)->lane = (struct lane){current_context(), ++last_id, flags == CU_STREAM_DEFAULT};
    PREPEND(streams, *stream);
    return CUDA_SUCCESS;
}

CUresult cuStreamDestroy(CUstream stream) {
    ENTER(cuStreamDestroy, NEEDS_INIT);
    REQUIRE(is_stream(stream), CUDA_ERROR_INVALID_HANDLE);
    remove_stream(stream);
    return CUDA_SUCCESS;
}

CUresult cuStreamSynchronize(CUstream stream) {
    ENTER(cuStreamSynchronize, NEEDS_INIT);
    struct lane lane;
    TRY(lane_of(&lane, stream));
    finish_lane(lane);
    return CUDA_SUCCESS;
}

/* Says "not ready" once and lets the work run, so that a polling loop ends. */
CUresult cuStreamQuery(CUstream stream) {
    ENTER(cuStreamQuery, NEEDS_INIT);
    struct lane lane;
    TRY(lane_of(&lane, stream));
    if (!lane_is_busy(lane)) return CUDA_SUCCESS;
    finish_lane(lane);
    return CUDA_ERROR_NOT_READY;
}
