/* Export, open and close of device memory. */
#include "stand_in.h"

#define DRIVER_BLOCK_BYTES (2u << 20)

static long exposing_exports;

/* A real driver packs small allocations into blocks, and an export exposes the whole block. */
EXPORT long cuStandInExposingExports(void) {
    LOCKED;
    return exposing_exports;
}

CUresult cuIpcGetMemHandle(CUipcMemHandle *handle, CUdeviceptr address) {
    ENTER(cuIpcGetMemHandle, NEEDS_CONTEXT);
    REQUIRE(settings.ipc, CUDA_ERROR_NOT_SUPPORTED);
    /* Numba exports with no synchronise, and relies on its copy being faster than a process's start. */
    if (settings.numba) finish_context(current_context());
    struct block *block = block_around(address);
    REQUIRE(handle && block && block->kind == BLOCK_DEVICE, CUDA_ERROR_INVALID_VALUE);
    if (block->size % DRIVER_BLOCK_BYTES != 0) exposing_exports++;
    memcpy(handle->reserved, &block->shared->handle, sizeof handle->reserved);
    return CUDA_SUCCESS;
}

static CUresult check_reach(int source_card) {
    CUcontext context = current_context();
    REQUIRE(source_card == card_of(context->device) || settings.peer_access, CUDA_ERROR_PEER_ACCESS_UNSUPPORTED);
    EACH(block, blocks) {
        bool same_route = block->kind == BLOCK_IMPORTED && block->shared->handle.card == source_card &&
                          block->context->device == context->device;
        REQUIRE(!same_route || block->context == context, CUDA_ERROR_INVALID_CONTEXT);
    }
    return CUDA_SUCCESS;
}

static struct block *find_or_map(struct shared *shared) {
    EACH(block, blocks) {
        if (block->shared == shared && block->context == current_context()) {
            shared_release(shared);
            return block;
        }
    }
    return block_of_shared(BLOCK_IMPORTED, shared);
}

CUresult cuIpcOpenMemHandle(CUdeviceptr *address, CUipcMemHandle handle, unsigned flags) {
    ENTER(cuIpcOpenMemHandle, NEEDS_CONTEXT);
    REQUIRE(address && flags == CU_IPC_MEM_LAZY_ENABLE_PEER_ACCESS, CUDA_ERROR_INVALID_VALUE);
    struct shared *shared;
    TRY(shared_open(&shared, SHARED_MEMORY, handle.reserved));
    CUresult reach = check_reach(shared->handle.card);
    if (reach != CUDA_SUCCESS) {
        shared_release(shared);
        return reach;
    }
    struct block *block = find_or_map(shared);
    REQUIRE(block, CUDA_ERROR_MAP_FAILED);
    block->opens++;
    *address = block->address;
    return CUDA_SUCCESS;
}

CUresult cuIpcCloseMemHandle(CUdeviceptr address) {
    ENTER(cuIpcCloseMemHandle, NEEDS_CONTEXT);
    struct block *block = block_at(address, BLOCK_IMPORTED);
    if (!block) {
        violation("cuIpcCloseMemHandle of %#llx, which is not the base of an open import", address);
        return CUDA_ERROR_INVALID_VALUE;
    }
    REQUIRE(block->context == current_context(), CUDA_ERROR_INVALID_CONTEXT);
    if (--block->opens > 0) return CUDA_SUCCESS;
    if (finish_users_of(block) && !settings.numba) violation("%#llx was closed with work pending on it", address);
    if (block->opens == 0) block_remove(block);
    return CUDA_SUCCESS;
}
