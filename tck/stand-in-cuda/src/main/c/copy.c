/* Copies and fills. Each finishes as late as NVIDIA's "API synchronization behavior" allows. */
#include "stand_in.h"

enum side { HOST, DEVICE, EITHER };
enum timing { SYNC, ASYNC };

struct end {
    char *bytes;
    const struct block *block; /* NULL for pageable memory */
};

static bool is_on_device(struct end end) { return end.block && end.block->shared; }

static CUresult locate(struct end *end, enum side side, CUdeviceptr address, size_t size) {
    const struct block *block = block_around(address);
    *end = (struct end){(char *)address, block};
    if (!block) return side != DEVICE && address ? CUDA_SUCCESS : CUDA_ERROR_INVALID_VALUE;
    size_t offset = address - block->address;
    REQUIRE(size <= block->size - offset, CUDA_ERROR_INVALID_VALUE);
    if (!block->shared) return CUDA_SUCCESS;
    REQUIRE(side != HOST, CUDA_ERROR_INVALID_VALUE);
    REQUIRE(!shared_is_orphan(block->shared), CUDA_ERROR_ILLEGAL_ADDRESS);
    end->bytes = block->shared->data + offset;
    return CUDA_SUCCESS;
}

static CUresult copy(enum side to_side, CUdeviceptr to_address, enum side from_side, CUdeviceptr from_address,
                     size_t size, CUstream stream, enum timing timing) {
    struct lane lane;
    struct end to, from;
    TRY(lane_of(&lane, stream));
    if (size == 0) return CUDA_SUCCESS;
    if (timing == SYNC && from_side == HOST) finish_lane(lane);
    TRY(locate(&to, to_side, to_address, size));
    TRY(locate(&from, from_side, from_address, size));
    if (to.bytes < from.bytes + size && from.bytes < to.bytes + size && !settings.numba) {
        violation("a copy of %zu bytes from %#llx to %#llx overlaps itself", size, from_address, to_address);
    }
    struct work work = {.kind = WORK_COPY, .lane = lane, .to = to.bytes, .from = from.bytes, .size = size};
    work.to_block = to.block;
    work.from_block = from.block;
    bool staged = is_on_device(to) && !from.block;
    if (staged) work.from = work.staged = memcpy(allocate_zeroed(size), from.bytes, size);
    queue_add(work);
    bool late = staged || (is_on_device(to) && is_on_device(from)) || (timing == ASYNC && to.block && from.block);
    if (!late) finish_lane(lane);
    return CUDA_SUCCESS;
}

static CUresult fill(CUdeviceptr address, unsigned char value, size_t size, CUstream stream, enum timing timing) {
    struct lane lane;
    struct end to;
    TRY(lane_of(&lane, stream));
    if (size == 0) return CUDA_SUCCESS;
    TRY(locate(&to, DEVICE, address, size));
    queue_add((struct work){
        .kind = WORK_FILL, .lane = lane, .to = to.bytes, .to_block = to.block, .size = size, .fill = value});
    if (timing == SYNC && !is_on_device(to)) finish_lane(lane);
    return CUDA_SUCCESS;
}

CUresult cuMemcpy(CUdeviceptr to, CUdeviceptr from, size_t size) {
    ENTER(cuMemcpy, NEEDS_CONTEXT);
    return copy(EITHER, to, EITHER, from, size, NULL, SYNC);
}

CUresult cuMemcpyHtoD(CUdeviceptr to, const void *from, size_t size) {
    ENTER(cuMemcpyHtoD, NEEDS_CONTEXT);
    return copy(DEVICE, to, HOST, (CUdeviceptr)from, size, NULL, SYNC);
}

CUresult cuMemcpyDtoH(void *to, CUdeviceptr from, size_t size) {
    ENTER(cuMemcpyDtoH, NEEDS_CONTEXT);
    return copy(HOST, (CUdeviceptr)to, DEVICE, from, size, NULL, SYNC);
}

CUresult cuMemcpyDtoD(CUdeviceptr to, CUdeviceptr from, size_t size) {
    ENTER(cuMemcpyDtoD, NEEDS_CONTEXT);
    return copy(DEVICE, to, DEVICE, from, size, NULL, SYNC);
}

CUresult cuMemsetD8(CUdeviceptr to, unsigned char value, size_t size) {
    ENTER(cuMemsetD8, NEEDS_CONTEXT);
    return fill(to, value, size, NULL, SYNC);
}

CUresult cuMemcpyAsync(CUdeviceptr to, CUdeviceptr from, size_t size, CUstream stream) {
    ENTER(cuMemcpyAsync, NEEDS_CONTEXT);
    return copy(EITHER, to, EITHER, from, size, stream, ASYNC);
}

CUresult cuMemcpyHtoDAsync(CUdeviceptr to, const void *from, size_t size, CUstream stream) {
    ENTER(cuMemcpyHtoDAsync, NEEDS_CONTEXT);
    return copy(DEVICE, to, HOST, (CUdeviceptr)from, size, stream, ASYNC);
}

CUresult cuMemcpyDtoHAsync(void *to, CUdeviceptr from, size_t size, CUstream stream) {
    ENTER(cuMemcpyDtoHAsync, NEEDS_CONTEXT);
    return copy(HOST, (CUdeviceptr)to, DEVICE, from, size, stream, ASYNC);
}

CUresult cuMemcpyDtoDAsync(CUdeviceptr to, CUdeviceptr from, size_t size, CUstream stream) {
    ENTER(cuMemcpyDtoDAsync, NEEDS_CONTEXT);
    return copy(DEVICE, to, DEVICE, from, size, stream, ASYNC);
}

CUresult cuMemsetD8Async(CUdeviceptr to, unsigned char value, size_t size, CUstream stream) {
    ENTER(cuMemsetD8Async, NEEDS_CONTEXT);
    return fill(to, value, size, stream, ASYNC);
}
