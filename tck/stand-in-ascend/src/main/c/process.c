/* This process's identity, its start and its end. */
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#include "stand_in.h"

#define ABOVE_EVERY_PID (1 << 23)

struct process self;
static enum { NEW, INITIALISED, FINALISED } state;
static uint64_t references;

bool is_initialised(void) { return state == INITIALISED; }

int64_t boot_time(void) {
    struct timespec now;
    clock_gettime(CLOCK_BOOTTIME, &now);
    return now.tv_sec * INT64_C(1000000000) + now.tv_nsec;
}

aclError aclInit(const char *config) {
    ENTER(NEEDS_NOTHING);
    (void)config;
    references++;
    REQUIRE(state == NEW, ACL_ERROR_REPEAT_INITIALIZE, "aclInit was called before");
    REQUIRE(segment_create(1, &self.life), ACL_ERROR_RT_DRV_INTERNAL_ERROR, "no System V segment is left");
    const char *chosen = setting("TGID", NULL);
    self.tgid = chosen ? atoi(chosen) : ABOVE_EVERY_PID + self.life % (1 << 30);
    self.started = boot_time();
    state = INITIALISED;
    return ACL_SUCCESS;
}

aclError aclFinalize(void) {
    ENTER(NEEDS_NOTHING);
    REQUIRE(state != FINALISED, ACL_ERROR_REPEAT_FINALIZE, "ACL was finalised before");
    state = FINALISED;
    return ACL_SUCCESS;
}

aclError aclFinalizeReference(uint64_t *remaining) {
    ENTER(NEEDS_NOTHING);
    REQUIRE(state == INITIALISED, ACL_ERROR_REPEAT_FINALIZE, "no reference is left");
    if (--references == 0) state = FINALISED;
    if (remaining) *remaining = references;
    return ACL_SUCCESS;
}

aclError aclrtDeviceGetBareTgid(int32_t *tgid) {
    ENTER(NEEDS_INIT);
    REQUIRE_POINTER(tgid);
    *tgid = self.tgid;
    return ACL_SUCCESS;
}

__attribute__((destructor)) static void check_leaks(void) {
    if (!setting("CHECK_LEAKS", NULL) || ascendStandInLive("") == 0) return;
    char report[160];
    snprintf(report, sizeof report, "leaked %ld allocations, %ld pinned, %ld imports, %ld exports, %ld streams",
             ascendStandInLive("allocations"), ascendStandInLive("pinned"), ascendStandInLive("imports"),
             ascendStandInLive("exports"), ascendStandInLive("streams"));
    violation(report);
}
