/* The driver's record of one export, which its exporter and importers all attach. */
#pragma once

#include <stdatomic.h>

#include "stand_in.h"

#define KEY_SIZE 65
#define MAX_IMPORTERS 1024
#define MAX_GRANTS 32768

struct share {
    uint32_t version;
    char key[KEY_SIZE];
    struct process exporter;
    int segment;
    size_t offset, size, page;
    int home;
    bool p2p;
    bool checks_pids;
    atomic_bool closed;
    atomic_int importers[MAX_IMPORTERS]; /* each one's life segment plus 1, or 0 */
    atomic_int grant_count;
    struct {
        int32_t tgid;
        _Atomic int64_t time;
    } grants[MAX_GRANTS];
};

struct share *share_create(const struct block *block, size_t offset, size_t size, bool checks_pids);
struct share *share_attach(const char *key); /* NULL if the key names no open export */
bool share_is_open(const struct share *share);
bool share_grant(struct share *share, int32_t tgid);
bool share_admits_self(const struct share *share);
atomic_int *share_join(struct share *share); /* NULL if it is full */
bool share_has_importer(const struct share *share);
