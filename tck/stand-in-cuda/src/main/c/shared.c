/*
 * Memory that processes really share. It lives in a memfd, so a killed process leaves nothing behind.
 *
 * The exporter holds a lock on one byte and each importer on another. They are classic locks, because a dying process
 * loses those before any open-file-description lock: whoever learns of a death from memport finds it here too. Closing
 * any descriptor of a file drops them, so a process opens each file once.
 */
#include <fcntl.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/random.h>
#include <sys/stat.h>
#include <unistd.h>

#include "stand_in.h"

#define HANDLE_VERSION 0x01a7c0deu
#define NAME_BYTES 64

enum { EXPORTER_BYTE, IMPORTER_BYTE };

static struct shared *imports;

static size_t header_bytes(void) { return (size_t)sysconf(_SC_PAGESIZE); }

static uint64_t pid_namespace(void) {
    struct stat status;
    return stat("/proc/self/ns/pid", &status) == 0 ? status.st_ino : 0;
}

static void name_of(char name[NAME_BYTES], const struct ipc_handle *handle) {
    snprintf(name, NAME_BYTES, "cuda-stand-in-%016lx", handle->nonce[0]);
}

/* Returns the pid of another process that holds the byte, or 0. */
static int holder_of(int fd, off_t byte) {
    struct flock probe = {.l_type = F_WRLCK, .l_whence = SEEK_SET, .l_start = byte, .l_len = 1};
    return fcntl(fd, F_GETLK, &probe) == 0 && probe.l_type != F_UNLCK ? probe.l_pid : 0;
}

/* Takes over the descriptor, also on failure. */
static struct shared *attach(int fd, const struct ipc_handle *handle, bool imported) {
    struct flock hold = {
        .l_type = F_RDLCK, .l_whence = SEEK_SET, .l_start = imported ? IMPORTER_BYTE : EXPORTER_BYTE, .l_len = 1};
    char *mapping = fcntl(fd, F_SETLK, &hold) != 0
                        ? MAP_FAILED
                        : mmap(NULL, header_bytes() + handle->size, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
    if (mapping == MAP_FAILED) {
        close(fd);
        return NULL;
    }
    struct shared *shared = allocate_zeroed(sizeof *shared);
    *shared = (struct shared){NULL, *handle, (void *)mapping, mapping + header_bytes(), fd, 1, imported};
    if (imported) PREPEND(imports, shared);
    return shared;
}

struct shared *shared_create(enum shared_kind kind, int card, size_t size) {
    struct ipc_handle handle = {HANDLE_VERSION, kind, card, getpid(), 0, 0, pid_namespace(), size, {0}};
    REQUIRE(getrandom(handle.nonce, sizeof handle.nonce, 0) == sizeof handle.nonce, NULL);
    char name[NAME_BYTES];
    name_of(name, &handle);
    handle.fd = memfd_create(name, MFD_CLOEXEC);
    REQUIRE(handle.fd >= 0, NULL);
    if (ftruncate(handle.fd, (off_t)(header_bytes() + size)) != 0) {
        close(handle.fd);
        return NULL;
    }
    struct shared *shared = attach(handle.fd, &handle, false);
    if (shared) shared->header->handle = handle;
    return shared;
}

/* The descriptor may have been reused for anything, so its name is checked before it is really opened. */
static int open_exported(const struct ipc_handle *handle) {
    char path[64], name[NAME_BYTES], expected[2 * NAME_BYTES], target[2 * NAME_BYTES] = "";
    snprintf(path, sizeof path, "/proc/%d/fd/%d", handle->pid, handle->fd);
    int located = open(path, O_PATH | O_CLOEXEC);
    REQUIRE(located >= 0, -1);
    snprintf(path, sizeof path, "/proc/self/fd/%d", located);
    name_of(name, handle);
    snprintf(expected, sizeof expected, "/memfd:%s (deleted)", name);
    bool matches = readlink(path, target, sizeof target - 1) > 0 && strcmp(target, expected) == 0;
    int fd = matches ? open(path, O_RDWR | O_CLOEXEC) : -1;
    close(located);
    return fd;
}

CUresult shared_open(struct shared **result, enum shared_kind kind, const void *handle_bytes) {
    struct ipc_handle handle, stored;
    memcpy(&handle, handle_bytes, sizeof handle);
    REQUIRE(settings.ipc, CUDA_ERROR_NOT_SUPPORTED);
    REQUIRE(handle.version == HANDLE_VERSION && handle.kind == kind, CUDA_ERROR_INVALID_VALUE);
    REQUIRE(handle.pid_namespace == pid_namespace() && handle.pid != getpid(), CUDA_ERROR_INVALID_CONTEXT);
    EACH(known, imports) {
        if (known->handle.nonce[0] == handle.nonce[0]) {
            REQUIRE(memcmp(&known->handle, &handle, sizeof handle) == 0, CUDA_ERROR_INVALID_HANDLE);
            REQUIRE(!shared_is_orphan(known), CUDA_ERROR_INVALID_HANDLE);
            known->users++;
            *result = known;
            return CUDA_SUCCESS;
        }
    }
    int fd = open_exported(&handle);
    REQUIRE(fd >= 0, CUDA_ERROR_INVALID_HANDLE);
    if (pread(fd, &stored, sizeof stored, 0) != sizeof stored || memcmp(&stored, &handle, sizeof handle) != 0) {
        close(fd);
        return CUDA_ERROR_INVALID_HANDLE;
    }
    *result = attach(fd, &handle, true);
    return *result ? CUDA_SUCCESS : CUDA_ERROR_MAP_FAILED;
}

void shared_release(struct shared *shared) {
    if (--shared->users > 0) return;
    if (shared->imported) UNLINK(imports, shared);
    munmap(shared->header, header_bytes() + shared->handle.size);
    close(shared->fd);
    free(shared);
}

int shared_importer(const struct shared *shared) { return holder_of(shared->fd, IMPORTER_BYTE); }

bool shared_is_orphan(const struct shared *shared) { return shared->imported && !holder_of(shared->fd, EXPORTER_BYTE); }
