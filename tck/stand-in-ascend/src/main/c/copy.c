/* Copies, and what the vendor forbids on memory that was imported from another device. */
#include <string.h>

#include "stand_in.h"

static bool is_on_device(const struct block *block) { return block && block->kind != PINNED_BLOCK; }

static bool is_remote(const struct block *block) { return is_on_device(block) && block->home != block->device; }

/* Finds the block of a range, and where its data really is. */
static aclError resolve(const void *address, size_t size, const struct block **found, char **bytes) {
    REQUIRE_POINTER(address);
    const struct block *block = *found = block_at(address);
    *bytes = (char *)address;
    if (!block) return ACL_SUCCESS;
    if (!block_holds(block, address, size)) violation("the range runs past the end of its allocation");
    REQUIRE(!is_unmapped(block), ACL_ERROR_RT_DRV_INTERNAL_ERROR, "the exporter has gone");
    REQUIRE(!is_on_device(block) || has_peer_access(current_device(), block->device), ACL_ERROR_RT_DRV_INTERNAL_ERROR,
            "the memory is on another device than this thread's, with no peer access");
    *bytes = block->bytes + ((const char *)address - block->address);
    return ACL_SUCCESS;
}

static aclError plan(void *to, size_t room, const void *from, size_t size, struct copy *copy) {
    char *source;
    *copy = (struct copy){.size = size};
    REQUIRE(size <= room, ACL_ERROR_RT_PARAM_INVALID, "count is over destMax");
    TRY(resolve(to, size, &copy->to_block, &copy->to));
    TRY(resolve(from, size, &copy->from_block, &source));
    copy->from = source;
    return ACL_SUCCESS;
}

static aclrtMemcpyKind direction(const struct copy *copy) {
    if (is_on_device(copy->from_block)) {
        return is_on_device(copy->to_block) ? ACL_MEMCPY_DEVICE_TO_DEVICE : ACL_MEMCPY_DEVICE_TO_HOST;
    }
    return is_on_device(copy->to_block) ? ACL_MEMCPY_HOST_TO_DEVICE : ACL_MEMCPY_HOST_TO_HOST;
}

/* The vendor's call ignores kind. Here it tells a freed device address from a host one, which would only fault. */
aclError aclrtMemcpy(void *to, size_t room, const void *from, size_t size, aclrtMemcpyKind kind) {
    ENTER(NEEDS_CONTEXT);
    struct copy copy;
    TRY(plan(to, room, from, size, &copy));
    if (kind != ACL_MEMCPY_HOST_TO_HOST && kind != ACL_MEMCPY_DEFAULT && direction(&copy) == ACL_MEMCPY_HOST_TO_HOST) {
        violation("the device memory was freed or closed, or never was any");
    }
    REQUIRE(!is_remote(copy.to_block) && !is_remote(copy.from_block), ACL_ERROR_RT_FEATURE_NOT_SUPPORT,
            "memory imported from another device takes no synchronous copy");
    memmove(copy.to, copy.from, size);
    return ACL_SUCCESS;
}

aclError aclrtMemcpyAsync(void *to, size_t room, const void *from, size_t size, aclrtMemcpyKind kind,
                          aclrtStream stream) {
    ENTER(NEEDS_CONTEXT);
    struct copy copy;
    TRY(plan(to, room, from, size, &copy));
    REQUIRE(kind == ACL_MEMCPY_DEFAULT || kind == direction(&copy), ACL_ERROR_RT_PARAM_INVALID,
            "kind does not match the addresses");
    REQUIRE(kind == ACL_MEMCPY_DEVICE_TO_DEVICE || (!is_remote(copy.to_block) && !is_remote(copy.from_block)),
            ACL_ERROR_RT_FEATURE_NOT_SUPPORT, "memory imported from another device takes only DEVICE_TO_DEVICE");
    return submit(stream, copy);
}

aclError aclrtMemset(void *address, size_t room, int32_t value, size_t size) {
    ENTER(NEEDS_CONTEXT);
    const struct block *block;
    char *bytes;
    REQUIRE(size <= room, ACL_ERROR_RT_PARAM_INVALID, "count is over maxCount");
    TRY(resolve(address, size, &block, &bytes));
    REQUIRE(block, ACL_ERROR_RT_PARAM_INVALID, "the runtime did not allocate this address");
    memset(bytes, value, size);
    return ACL_SUCCESS;
}
