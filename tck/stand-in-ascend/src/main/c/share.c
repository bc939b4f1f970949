#include "share.h"

#include <stdio.h>
#include <string.h>

#define SHARE_VERSION 1

static const char DIGITS[] = "0123456789abcdef";

/* A 950's key is 64 binary bytes, which here are no valid text in UTF-8. The other products' are shorter, in hex. */
static void write_key(char *key, int id, int device) {
    static unsigned counter;
    int length = snprintf(key, KEY_SIZE, "%08x%08x%08x%02x", (unsigned)id, (unsigned)self.tgid, ++counter, device);
    if (!product_is("Ascend950")) return;
    for (int i = 0; i < KEY_SIZE - 1; i++) key[i] = (char)(0xF0 | (i < length ? strchr(DIGITS, key[i]) - DIGITS : i));
}

static int segment_in(const char *key) {
    unsigned id = 0;
    for (int i = 0; i < 8 && key[i]; i++) {
        const char *digit = strchr(DIGITS, key[i]);
        id = id << 4 | (unsigned)(digit ? digit - DIGITS : key[i] & 0xF);
    }
    return (int)id;
}

struct share *share_create(const struct block *block, size_t offset, size_t size, bool checks_pids) {
    int id;
    struct share *share = segment_create(sizeof *share, &id);
    if (!share) return NULL;
    share->version = SHARE_VERSION;
    share->exporter = self;
    share->segment = block->segment;
    share->offset = offset;
    share->size = size;
    share->page = block->page;
    share->home = block->home;
    share->p2p = block->p2p;
    share->checks_pids = checks_pids;
    write_key(share->key, id, block->home);
    return share;
}

bool share_is_open(const struct share *share) { return !share->closed && segment_size(share->exporter.life) > 0; }

struct share *share_attach(const char *key) {
    int id = segment_in(key);
    struct share *share = segment_size(id) == sizeof *share ? segment_attach(id) : NULL;
    if (!share) return NULL;
    if (share->version == SHARE_VERSION && strncmp(share->key, key, KEY_SIZE) == 0 && share_is_open(share)) return share;
    segment_detach(share);
    return NULL;
}

static int grant_of(const struct share *share, int32_t tgid) {
    int i = 0;
    while (i < share->grant_count && share->grants[i].tgid != tgid) i++;
    return i;
}

bool share_grant(struct share *share, int32_t tgid) {
    int i = grant_of(share, tgid);
    if (i == MAX_GRANTS) return false;
    share->grants[i].time = boot_time();
    if (i == share->grant_count) {
        share->grants[i].tgid = tgid;
        share->grant_count++;
    }
    return true;
}

/* A grant made before this process started was meant for an earlier one with the same id. */
bool share_admits_self(const struct share *share) {
    if (!share->checks_pids) return true;
    for (int i = 0; i < share->grant_count; i++) {
        if (share->grants[i].tgid == self.tgid) return share->grants[i].time >= self.started;
    }
    return false;
}

static bool is_live(int importer) { return importer != 0 && segment_size(importer - 1) > 0; }

atomic_int *share_join(struct share *share) {
    for (atomic_int *seat = share->importers; seat < share->importers + MAX_IMPORTERS; seat++) {
        int seen = *seat;
        if (!is_live(seen) && atomic_compare_exchange_strong(seat, &seen, self.life + 1)) return seat;
    }
    return NULL;
}

bool share_has_importer(const struct share *share) {
    for (int i = 0; i < MAX_IMPORTERS; i++) {
        if (is_live(share->importers[i])) return true;
    }
    return false;
}
