/* The four IPC calls. As in the vendor's driver, most refusals share one code. */
#include <stdlib.h>
#include <string.h>

#include "share.h"

#define MAX_PIDS_A_CALL 31
#define REFUSED ACL_ERROR_RT_DRV_INTERNAL_ERROR

/* A key that this process has exported or imported. */
struct open_key {
    struct open_key *next;
    struct share *share;
    struct block *block;
    atomic_int *seat; /* NULL for an export */
    int imports;
};

static struct open_key *open_keys;

static void remember(struct open_key entry) {
    entry.next = open_keys;
    open_keys = malloc(sizeof entry);
    if (!open_keys) violation("the host is out of memory");
    *open_keys = entry;
}

static struct open_key **link_to(const char *key) {
    struct open_key **link = &open_keys;
    while (*link && strcmp((*link)->share->key, key) != 0) link = &(*link)->next;
    return link;
}

static const struct open_key *key_of(const struct block *block) {
    const struct open_key *entry = open_keys;
    while (entry && entry->block != block) entry = entry->next;
    return entry;
}

bool is_exported(const struct block *block) { return block->kind == DEVICE_BLOCK && key_of(block); }

bool is_unmapped(const struct block *block) {
    return block && block->kind == IMPORTED_BLOCK && !share_is_open(key_of(block)->share);
}

long count_exports(void) {
    long count = 0;
    for (const struct open_key *entry = open_keys; entry; entry = entry->next) count += !entry->seat;
    return count;
}

static aclError check_product(void) {
    REQUIRE(!product_is("Ascend310B"), ACL_ERROR_RT_FEATURE_NOT_SUPPORT, "this product has no IPC");
    return ACL_SUCCESS;
}

static aclError check_key(const char *key) {
    REQUIRE_POINTER(key);
    TRY(check_product());
    REQUIRE(*key && strnlen(key, KEY_SIZE) < KEY_SIZE, ACL_ERROR_RT_PARAM_INVALID, "the key is empty or has no end");
    return ACL_SUCCESS;
}

aclError aclrtIpcMemGetExportKey(void *address, size_t size, char *key, size_t length, uint64_t flags) {
    ENTER(NEEDS_CONTEXT);
    REQUIRE(address && key, ACL_ERROR_INVALID_PARAM, "an argument is NULL");
    TRY(check_product());
    REQUIRE(size > 0 && length >= KEY_SIZE && flags <= ACL_RT_IPC_MEM_EXPORT_FLAG_DISABLE_PID_VALIDATION,
            ACL_ERROR_RT_PARAM_INVALID, "size, len or flags is out of range");
    struct block *block = block_at(address);
    REQUIRE(block && block->kind == DEVICE_BLOCK && !block->read_only && block_holds(block, address, size), REFUSED,
            "the range is not inside writable device memory that this process allocated");
    REQUIRE((size_t)address % block->page == 0, REFUSED, "the address is not aligned to its page");
    size_t offset = (size_t)((char *)address - block->address);
    struct share *share = share_create(block, offset, size, flags == ACL_RT_IPC_MEM_EXPORT_FLAG_DEFAULT);
    REQUIRE(share, REFUSED, "no System V segment is left");
    remember((struct open_key){.share = share, .block = block});
    strcpy(key, share->key);
    return ACL_SUCCESS;
}

aclError aclrtIpcMemSetImportPid(const char *key, int32_t *tgids, size_t count) {
    ENTER(NEEDS_CONTEXT);
    REQUIRE_POINTER(tgids);
    TRY(check_key(key));
    REQUIRE(count > 0, ACL_ERROR_RT_PARAM_INVALID, "num is 0");
    const struct open_key *entry = *link_to(key);
    REQUIRE(entry && !entry->seat, REFUSED, "only a key's exporter may add to its trustlist");
    REQUIRE(entry->share->checks_pids, ACL_ERROR_RT_NO_PERMISSION, "the key was exported with validation off");
    REQUIRE(count <= MAX_PIDS_A_CALL, REFUSED, "more than 31 ids in one call");
    bool any = false;
    for (size_t i = 0; i < count; i++) {
        if (tgids[i] == 0 || tgids[i] == self.tgid) continue;
        REQUIRE(share_grant(entry->share, tgids[i]), REFUSED, "the trustlist is full");
        any = true;
    }
    REQUIRE(any, REFUSED, "every id is 0 or the exporter's own");
    return ACL_SUCCESS;
}

static aclError check_import(const struct share *share, uint64_t flags) {
    REQUIRE(share_admits_self(share), REFUSED, "this process is not on the trustlist");
    if (share->home == current_device()) return ACL_SUCCESS;
    bool enables = flags == ACL_RT_IPC_MEM_IMPORT_FLAG_ENABLE_PEER_ACCESS && devices_are_linked();
    REQUIRE(enables || has_peer_access(current_device(), share->home), REFUSED, "no peer access to the memory's device");
    REQUIRE(share->p2p || !product_is("Ascend310P"), REFUSED, "the memory was not allocated with a P2P policy");
    return ACL_SUCCESS;
}

static aclError map(struct share *share, uint64_t flags, void **address) {
    TRY(check_import(share, flags));
    atomic_int *seat = share_join(share);
    REQUIRE(seat, REFUSED, "too many importers");
    /* Joining first means that a close at this moment sees the importer, or the importer sees the close. */
    char *bytes = share_is_open(share) ? segment_attach(share->segment) : NULL;
    if (!bytes) *seat = 0;
    REQUIRE(bytes, REFUSED, "the key is stale");
    struct block *block = block_add((struct block){.kind = IMPORTED_BLOCK,
                                                   .bytes = bytes + share->offset,
                                                   .offset = share->offset,
                                                   .size = share->size,
                                                   .page = share->page,
                                                   .device = current_device(),
                                                   .home = share->home});
    remember((struct open_key){.share = share, .block = block, .seat = seat, .imports = 1});
    *address = block->address;
    return ACL_SUCCESS;
}

aclError aclrtIpcMemImportByKey(void **address, const char *key, uint64_t flags) {
    ENTER(NEEDS_CONTEXT);
    REQUIRE_POINTER(address);
    TRY(check_key(key));
    REQUIRE(flags <= ACL_RT_IPC_MEM_IMPORT_FLAG_ENABLE_PEER_ACCESS, ACL_ERROR_RT_PARAM_INVALID, "no such flags");
    struct open_key *entry = *link_to(key);
    if (entry) {
        REQUIRE(entry->seat, REFUSED, "an exporter cannot import its own key");
        REQUIRE(share_is_open(entry->share), REFUSED, "the key is stale");
        REQUIRE(entry->block->device == current_device(), REFUSED, "the key is imported on another device");
        entry->imports++;
        *address = entry->block->address;
        return ACL_SUCCESS;
    }
    struct share *share = share_attach(key);
    REQUIRE(share, REFUSED, "the key is stale");
    aclError mapped = map(share, flags, address);
    if (mapped != ACL_SUCCESS) segment_detach(share);
    return mapped;
}

aclError aclrtIpcMemClose(const char *key) {
    ENTER(NEEDS_CONTEXT);
    TRY(check_key(key));
    struct open_key **link = link_to(key), *entry = *link;
    if (!entry) {
        struct share *share = share_attach(key);
        if (share) segment_detach(share);
        REQUIRE(!share, REFUSED, "this process has not imported the key");
        return ACL_SUCCESS;
    }
    if (entry->seat) {
        if (--entry->imports > 0) return ACL_SUCCESS;
        block_remove(entry->block);
        *entry->seat = 0;
    } else {
        entry->share->closed = true;
        if (share_has_importer(entry->share)) violation("the exporter closes a key that an importer still has open");
    }
    *link = entry->next;
    segment_detach(entry->share);
    free(entry);
    return ACL_SUCCESS;
}
