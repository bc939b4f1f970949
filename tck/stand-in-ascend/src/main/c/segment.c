/*
 * System V segments carry all that processes share. Linux lets a segment that is marked for removal be attached by its
 * id until its last user has gone. So a killed process leaves nothing, an import needs no help from a paused exporter,
 * and neither users nor PID namespaces matter.
 */
#include <sys/shm.h>

#include "stand_in.h"

void *segment_attach(int id) {
    void *bytes = shmat(id, NULL, 0);
    return bytes == (void *)-1 ? NULL : bytes;
}

void *segment_create(size_t size, int *id) {
    *id = shmget(IPC_PRIVATE, size, SHM_NORESERVE | 0666);
    if (*id < 0) return NULL;
    void *bytes = segment_attach(*id);
    shmctl(*id, IPC_RMID, NULL);
    return bytes;
}

void segment_detach(const void *bytes) { shmdt(bytes); }

size_t segment_size(int id) {
    struct shmid_ds status;
    return shmctl(id, IPC_STAT, &status) == 0 ? status.shm_segsz : 0;
}
