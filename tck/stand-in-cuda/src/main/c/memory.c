/* Device memory, and the table of every range that the driver knows. */
#include <sys/mman.h>

#include "stand_in.h"

#define NOT_ZEROED 0xa5

struct block *blocks;

struct block *block_add(enum block_kind kind, CUdeviceptr address, size_t size) {
    static unsigned long long last_id;
    struct block *block = allocate_zeroed(sizeof *block);
    *block = (struct block){.kind = kind, .context = current_context(), .address = address, .size = size};
    block->id = ++last_id;
    PREPEND(blocks, block);
    return block;
}

/* A device address is a reservation with no access, so the host faults on it. Takes over the reference. */
struct block *block_of_shared(enum block_kind kind, struct shared *shared) {
    void *address = mmap(NULL, shared->handle.size, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (address == MAP_FAILED) {
        shared_release(shared);
        return NULL;
    }
    struct block *block = block_add(kind, (CUdeviceptr)address, shared->handle.size);
    block->shared = shared;
    return block;
}

struct block *block_around(CUdeviceptr address) {
    EACH(block, blocks) {
        if (address - block->address < block->size) return block;
    }
    return NULL;
}

struct block *block_at(CUdeviceptr address, enum block_kind kind) {
    struct block *block = block_around(address);
    return block && block->address == address && block->kind == kind ? block : NULL;
}

void block_remove(struct block *block) {
    int importer = block->kind == BLOCK_DEVICE ? shared_importer(block->shared) : 0;
    if (importer) violation("%#llx was freed while process %d has it open", block->address, importer);
    UNLINK(blocks, block);
    finish_users_of(block);
    if (block->shared) shared_release(block->shared);
    if (block->kind != BLOCK_REGISTERED) munmap((void *)block->address, block->size);
    free(block);
}

CUresult block_free(CUdeviceptr address, enum block_kind kind) {
    struct block *block = block_at(address, kind);
    REQUIRE(block, CUDA_ERROR_INVALID_VALUE);
    block_remove(block);
    return CUDA_SUCCESS;
}

void blocks_drop(CUcontext context) {
    for (struct block *block = blocks; block;) {
        if (block->context != context) {
            block = block->next;
            continue;
        }
        if (!settings.allow_leaks) violation("leak of %#llx, whose context was destroyed", block->address);
        block_remove(block);
        block = blocks;
    }
}

static size_t free_bytes(void) {
    size_t bytes = settings.device_bytes;
    EACH(block, blocks) {
        if (block->kind == BLOCK_DEVICE && block->context->device == current_context()->device) bytes -= block->size;
    }
    return bytes;
}

CUresult cuMemGetInfo(size_t *available, size_t *total) {
    ENTER(cuMemGetInfo, NEEDS_CONTEXT);
    if (available) *available = free_bytes();
    if (total) *total = settings.device_bytes;
    return CUDA_SUCCESS;
}

CUresult cuMemAlloc(CUdeviceptr *address, size_t size) {
    ENTER(cuMemAlloc, NEEDS_CONTEXT);
    REQUIRE(address && size > 0, CUDA_ERROR_INVALID_VALUE);
    REQUIRE(size <= free_bytes(), CUDA_ERROR_OUT_OF_MEMORY);
    struct shared *shared = shared_create(SHARED_MEMORY, card_of(current_context()->device), size);
    struct block *block = shared ? block_of_shared(BLOCK_DEVICE, shared) : NULL;
    REQUIRE(block, CUDA_ERROR_OUT_OF_MEMORY);
    memset(shared->data, NOT_ZEROED, size);
    *address = block->address;
    return CUDA_SUCCESS;
}

CUresult cuMemFree(CUdeviceptr address) {
    ENTER(cuMemFree, settings.numba ? NEEDS_INIT : NEEDS_CONTEXT);
    if (address == 0 || block_free(address, BLOCK_DEVICE) == CUDA_SUCCESS) return CUDA_SUCCESS;
    if (block_free(address, BLOCK_MANAGED) == CUDA_SUCCESS) return CUDA_SUCCESS;
    if (!settings.numba) violation("cuMemFree of %#llx, which is imported, interior or already free", address);
    return CUDA_ERROR_INVALID_VALUE;
}

CUresult cuMemGetAddressRange(CUdeviceptr *base, size_t *size, CUdeviceptr address) {
    ENTER(cuMemGetAddressRange, NEEDS_CONTEXT);
    struct block *block = block_around(address);
    REQUIRE(block, CUDA_ERROR_NOT_FOUND);
    if (base) *base = block->address;
    if (size) *size = block->size;
    return CUDA_SUCCESS;
}

#define ANSWER(type, value) (*(type *)answer = (value), CUDA_SUCCESS)

CUresult cuPointerGetAttribute(void *answer, CUpointer_attribute attribute, CUdeviceptr address) {
    ENTER(cuPointerGetAttribute, NEEDS_INIT);
    struct block *block = block_around(address);
    REQUIRE(answer && block, CUDA_ERROR_INVALID_VALUE);
    bool on_device = block->shared || block->kind == BLOCK_MANAGED;
    switch (attribute) {
    case CU_POINTER_ATTRIBUTE_CONTEXT:
        return ANSWER(CUcontext, block->context);
    case CU_POINTER_ATTRIBUTE_MEMORY_TYPE:
        return ANSWER(unsigned, on_device ? CU_MEMORYTYPE_DEVICE : CU_MEMORYTYPE_HOST);
    case CU_POINTER_ATTRIBUTE_DEVICE_POINTER:
        return ANSWER(CUdeviceptr, address);
    case CU_POINTER_ATTRIBUTE_HOST_POINTER:
        return block->shared ? CUDA_ERROR_INVALID_VALUE : ANSWER(void *, (void *)address);
    case CU_POINTER_ATTRIBUTE_BUFFER_ID:
        return ANSWER(unsigned long long, block->id);
    case CU_POINTER_ATTRIBUTE_IS_MANAGED:
        return ANSWER(bool, block->kind == BLOCK_MANAGED);
    case CU_POINTER_ATTRIBUTE_DEVICE_ORDINAL:
        return ANSWER(int, block->context->device);
    case CU_POINTER_ATTRIBUTE_IS_LEGACY_CUDA_IPC_CAPABLE:
        return ANSWER(bool, block->kind == BLOCK_DEVICE);
    case CU_POINTER_ATTRIBUTE_RANGE_START_ADDR:
        return ANSWER(CUdeviceptr, block->address);
    case CU_POINTER_ATTRIBUTE_RANGE_SIZE:
        return ANSWER(size_t, block->size);
    default:
        return CUDA_ERROR_INVALID_VALUE;
    }
}
