/* Device and pinned memory. A device address is a reservation that faults when the host touches it. */
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#include "stand_in.h"

#define GIANT_PAGE ((size_t)1 << 30)
#define NOT_ZERO 0xA5

static struct block *blocks;
static size_t used[DEVICES];

static size_t round_up(size_t size, size_t unit) { return (size + unit - 1) / unit * unit; }

static size_t capacity(void) { return strtoull(setting("MEMORY", "2147483648"), NULL, 10); }

static size_t reserved_size(const struct block *block) { return block->size + 2 * block->page; }

struct block *block_add(struct block block) {
    struct block *added = malloc(sizeof *added);
    if (!added) violation("the host is out of memory");
    if (block.kind != PINNED_BLOCK) {
        block.reservation = mmap(NULL, reserved_size(&block), PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
        if (block.reservation == MAP_FAILED) violation("the host is out of addresses");
        block.address = (char *)round_up((size_t)block.reservation, block.page);
        /* The runtime promises only 64-byte alignment, and packs small allocations into shared pages. */
        if (block.kind == DEVICE_BLOCK && block.size < NORMAL_PAGE && block.page == NORMAL_PAGE) block.address += 64;
    }
    used[block.device] += block.charged;
    block.next = blocks;
    *added = block;
    return blocks = added;
}

void block_remove(struct block *block) {
    if (has_pending_copy(block)) violation("a stream still has a copy queued on this memory");
    if (is_exported(block)) violation("the memory is freed before its key is closed");
    struct block **link = &blocks;
    while (*link != block) link = &(*link)->next;
    *link = block->next;
    used[block->device] -= block->charged;
    if (block->kind == PINNED_BLOCK) {
        free(block->bytes);
    } else {
        segment_detach(block->bytes - block->offset);
        munmap(block->reservation, reserved_size(block));
    }
    free(block);
}

bool block_holds(const struct block *block, const void *address, size_t size) {
    size_t offset = (size_t)address - (size_t)block->address;
    return offset < block->size && size <= block->size - offset;
}

struct block *block_at(const void *address) {
    struct block *block = blocks;
    while (block && !block_holds(block, address, 1)) block = block->next;
    return block;
}

long count_blocks(enum block_kind kind) {
    long count = 0;
    for (const struct block *block = blocks; block; block = block->next) count += block->kind == kind;
    return count;
}

void free_blocks_of(int device) {
    for (struct block *block = blocks, *next; block; block = next) {
        next = block->next;
        if (block->device != device) continue;
        if (block->kind == IMPORTED_BLOCK) violation("the device is reset before its imports are closed");
        block_remove(block);
    }
}

static size_t page_for(int policy, size_t size) {
    switch (policy) {
        case ACL_MEM_MALLOC_HUGE_FIRST:
        case ACL_MEM_MALLOC_HUGE_FIRST_P2P: return size > (1 << 20) ? HUGE_PAGE : NORMAL_PAGE;
        case ACL_MEM_MALLOC_HUGE_ONLY:
        case ACL_MEM_MALLOC_HUGE_ONLY_P2P: return HUGE_PAGE;
        case ACL_MEM_MALLOC_NORMAL_ONLY:
        case ACL_MEM_MALLOC_NORMAL_ONLY_P2P: return NORMAL_PAGE;
        case ACL_MEM_MALLOC_HUGE1G_ONLY:
        case ACL_MEM_MALLOC_HUGE1G_ONLY_P2P: return GIANT_PAGE;
        default: return 0;
    }
}

/* The padding counts in the choice of page, and an allocation of a page or more has its last page to itself. */
static aclError allocate(void **address, size_t size, size_t padding, aclrtMemMallocPolicy flags) {
    REQUIRE_POINTER(address);
    REQUIRE(size > 0, ACL_ERROR_INVALID_PARAM, "size is 0");
    int policy = flags & 0xFF;
    struct block block = {.kind = DEVICE_BLOCK, .size = size, .page = page_for(policy, size + padding)};
    REQUIRE(block.page > 0, ACL_ERROR_RT_PARAM_INVALID, "no such policy");
    block.device = block.home = current_device();
    block.read_only = flags & ACL_MEM_ACCESS_USER_SPACE_READONLY;
    block.p2p = policy >= ACL_MEM_MALLOC_HUGE_FIRST_P2P && policy != ACL_MEM_MALLOC_HUGE1G_ONLY;
    block.charged = round_up(size + padding, size < NORMAL_PAGE ? 32 : block.page);
    size_t available = capacity() - used[block.device];
    REQUIRE(size <= available && block.charged <= available, ACL_ERROR_RT_MEMORY_ALLOCATION, "the device is full");
    block.bytes = segment_create(size, &block.segment);
    REQUIRE(block.bytes, ACL_ERROR_RT_MEMORY_ALLOCATION, "no System V segment is left");
    memset(block.bytes, NOT_ZERO, size);
    *address = block_add(block)->address;
    return ACL_SUCCESS;
}

aclError aclrtMalloc(void **address, size_t size, aclrtMemMallocPolicy flags) {
    ENTER(NEEDS_CONTEXT);
    return allocate(address, size, product_is("Ascend950") ? 0 : 32, flags);
}

aclError aclrtMallocAlign32(void **address, size_t size, aclrtMemMallocPolicy flags) {
    ENTER(NEEDS_CONTEXT);
    return allocate(address, size, 0, flags);
}

aclError aclrtMallocHost(void **address, size_t size) {
    ENTER(NEEDS_CONTEXT);
    REQUIRE_POINTER(address);
    REQUIRE(size > 0, ACL_ERROR_INVALID_PARAM, "size is 0");
    char *bytes = aligned_alloc(64, round_up(size, 64));
    REQUIRE(bytes, ACL_ERROR_RT_MEMORY_ALLOCATION, "the host is out of memory");
    *address = bytes;
    block_add((struct block){
        .kind = PINNED_BLOCK, .address = bytes, .bytes = bytes, .size = size, .device = current_device()});
    return ACL_SUCCESS;
}

static aclError free_block(void *address, enum block_kind kind) {
    REQUIRE_POINTER(address);
    struct block *block = block_at(address);
    if (!block || block->address != address || block->kind != kind) {
        violation("the address was freed before, or did not come from the matching allocation call");
    }
    block_remove(block);
    return ACL_SUCCESS;
}

aclError aclrtFree(void *address) {
    ENTER(NEEDS_CONTEXT);
    return free_block(address, DEVICE_BLOCK);
}

aclError aclrtFreeHost(void *address) {
    ENTER(NEEDS_CONTEXT);
    return free_block(address, PINNED_BLOCK);
}

aclError aclrtGetMemInfo(aclrtMemAttr attribute, size_t *available, size_t *total) {
    ENTER(NEEDS_CONTEXT);
    REQUIRE(available && total, ACL_ERROR_INVALID_PARAM, "an argument is NULL");
    bool present = attribute == (product_is("Ascend310") ? ACL_DDR_MEM : ACL_HBM_MEM);
    *total = present ? capacity() : 0;
    *available = present ? capacity() - used[current_device()] : 0;
    return ACL_SUCCESS;
}

aclError aclrtMemGetAddressRange(void *address, void **base, size_t *size) {
    ENTER(NEEDS_CONTEXT);
    REQUIRE(address && base && size, ACL_ERROR_INVALID_PARAM, "an argument is NULL");
    const struct block *block = block_at(address);
    REQUIRE(block, ACL_ERROR_RT_PARAM_INVALID, "the runtime did not allocate this address");
    *base = block->address;
    *size = block->size;
    return ACL_SUCCESS;
}

aclError aclrtPointerGetAttributes(const void *address, aclrtPtrAttributes *attributes) {
    ENTER(NEEDS_CONTEXT);
    REQUIRE(address && attributes, ACL_ERROR_INVALID_PARAM, "an argument is NULL");
    const struct block *block = block_at(address);
    *attributes = (aclrtPtrAttributes){.location.type = ACL_MEM_LOCATION_TYPE_UNREGISTERED};
    if (block) {
        bool pinned = block->kind == PINNED_BLOCK;
        attributes->location.type = pinned ? ACL_MEM_LOCATION_TYPE_HOST : ACL_MEM_LOCATION_TYPE_DEVICE;
        attributes->location.id = pinned ? 0 : (uint32_t)ordinal_of(block->device);
        attributes->pageSize = (uint32_t)block->page;
    }
    return ACL_SUCCESS;
}
