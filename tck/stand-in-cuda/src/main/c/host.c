/* Pinned, registered and managed memory. With unified addressing, each has one address for host and device. */
#include <sys/mman.h>
#include <unistd.h>

#include "stand_in.h"

#define ALLOC_FLAGS (CU_MEMHOSTALLOC_PORTABLE | CU_MEMHOSTALLOC_DEVICEMAP | CU_MEMHOSTALLOC_WRITECOMBINED)
#define REGISTER_FLAGS (CU_MEMHOSTREGISTER_PORTABLE | CU_MEMHOSTREGISTER_DEVICEMAP | CU_MEMHOSTREGISTER_READ_ONLY)

static CUresult allocate_visible(void **address, enum block_kind kind, size_t size, unsigned flags) {
    REQUIRE(address && size > 0, CUDA_ERROR_INVALID_VALUE);
    void *memory = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    REQUIRE(memory != MAP_FAILED, CUDA_ERROR_OUT_OF_MEMORY);
    *(unsigned char *)memory = 0xa5; /* A real driver does not promise zeros. */
    block_add(kind, (CUdeviceptr)memory, size)->flags = flags;
    *address = memory;
    return CUDA_SUCCESS;
}

CUresult cuMemHostAlloc(void **address, size_t size, unsigned flags) {
    ENTER(cuMemHostAlloc, NEEDS_CONTEXT);
    REQUIRE((flags & ~(unsigned)ALLOC_FLAGS) == 0, CUDA_ERROR_INVALID_VALUE);
    return allocate_visible(address, BLOCK_PINNED, size, flags);
}

CUresult cuMemAllocHost(void **address, size_t size) {
    ENTER(cuMemAllocHost, NEEDS_CONTEXT);
    return allocate_visible(address, BLOCK_PINNED, size, 0);
}

CUresult cuMemAllocManaged(CUdeviceptr *address, size_t size, unsigned flags) {
    ENTER(cuMemAllocManaged, NEEDS_CONTEXT);
    REQUIRE(address && (flags == CU_MEM_ATTACH_GLOBAL || flags == CU_MEM_ATTACH_HOST), CUDA_ERROR_INVALID_VALUE);
    void *memory;
    TRY(allocate_visible(&memory, BLOCK_MANAGED, size, 0));
    *address = (CUdeviceptr)memory;
    return CUDA_SUCCESS;
}

CUresult cuMemFreeHost(void *address) {
    ENTER(cuMemFreeHost, settings.numba ? NEEDS_INIT : NEEDS_CONTEXT);
    return block_free((CUdeviceptr)address, BLOCK_PINNED);
}

/* Faults the pages in, as pinning does. A kernel before 5.14 cannot, and then only their presence is checked. */
static bool can_pin(CUdeviceptr address, size_t size, unsigned flags) {
    size_t lead = address % (size_t)sysconf(_SC_PAGESIZE);
    void *start = (void *)(address - lead);
    int advice = flags & CU_MEMHOSTREGISTER_READ_ONLY ? MADV_POPULATE_READ : MADV_POPULATE_WRITE;
    if (madvise(start, 0, advice) != 0) return msync(start, lead + size, MS_ASYNC) == 0;
    return madvise(start, lead + size, advice) == 0;
}

CUresult cuMemHostRegister(void *memory, size_t size, unsigned flags) {
    ENTER(cuMemHostRegister, NEEDS_CONTEXT);
    CUdeviceptr address = (CUdeviceptr)memory;
    REQUIRE(memory && size > 0 && (flags & ~(unsigned)REGISTER_FLAGS) == 0, CUDA_ERROR_INVALID_VALUE);
    REQUIRE(!settings.integrated || !(flags & CU_MEMHOSTREGISTER_READ_ONLY), CUDA_ERROR_NOT_SUPPORTED);
    REQUIRE(can_pin(address, size, flags), CUDA_ERROR_INVALID_VALUE);
    EACH(block, blocks) {
        bool apart = address + size <= block->address || block->address + block->size <= address;
        REQUIRE(apart, CUDA_ERROR_HOST_MEMORY_ALREADY_REGISTERED);
    }
    block_add(BLOCK_REGISTERED, address, size)->flags = flags;
    return CUDA_SUCCESS;
}

CUresult cuMemHostUnregister(void *memory) {
    ENTER(cuMemHostUnregister, settings.numba ? NEEDS_INIT : NEEDS_CONTEXT);
    struct block *block = block_at((CUdeviceptr)memory, BLOCK_REGISTERED);
    REQUIRE(block, CUDA_ERROR_HOST_MEMORY_NOT_REGISTERED);
    if (!settings.numba && !can_pin(block->address, block->size, block->flags)) {
        violation("%p was unmapped before it was unregistered", memory);
    }
    block_remove(block);
    return CUDA_SUCCESS;
}

static struct block *pinned_around(void *memory) {
    struct block *block = block_around((CUdeviceptr)memory);
    return block && !block->shared ? block : NULL;
}

CUresult cuMemHostGetDevicePointer(CUdeviceptr *address, void *memory, unsigned flags) {
    ENTER(cuMemHostGetDevicePointer, NEEDS_CONTEXT);
    REQUIRE(address && flags == 0 && pinned_around(memory), CUDA_ERROR_INVALID_VALUE);
    *address = (CUdeviceptr)memory;
    return CUDA_SUCCESS;
}

CUresult cuMemHostGetFlags(unsigned *flags, void *memory) {
    ENTER(cuMemHostGetFlags, NEEDS_CONTEXT);
    REQUIRE(flags && pinned_around(memory), CUDA_ERROR_INVALID_VALUE);
    *flags = pinned_around(memory)->flags;
    return CUDA_SUCCESS;
}
