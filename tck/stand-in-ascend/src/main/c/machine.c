/* The machine that the environment describes: its product and its two devices. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "stand_in.h"

static int visible[DEVICES];
static int visible_count;
static char soc_name[96];

const char *setting(const char *name, const char *otherwise) {
    char variable[64];
    snprintf(variable, sizeof variable, "ASCEND_STAND_IN_%s", name);
    const char *value = getenv(variable);
    return value && *value ? value : otherwise;
}

__attribute__((constructor)) static void read_machine(void) {
    snprintf(soc_name, sizeof soc_name, "%s (stand-in)", setting("PRODUCT", "Ascend910B4"));
    const char *list = getenv("ASCEND_RT_VISIBLE_DEVICES");
    /* The list ends at its first entry that names no new device. */
    for (const char *next = list ? list : "0,1"; visible_count < DEVICES;) {
        char *end;
        long device = strtol(next, &end, 10);
        if (end == next || device < 0 || device >= DEVICES || ordinal_of((int)device) >= 0) break;
        visible[visible_count++] = (int)device;
        next = *end == ',' ? end + 1 : end;
    }
    /* The vendor's runtime finds no device at all in a list that does not ascend. */
    if (visible_count == DEVICES && visible[0] > visible[1]) visible_count = 0;
}

bool product_is(const char *prefix) { return strncmp(soc_name, prefix, strlen(prefix)) == 0; }

bool devices_are_linked(void) { return strcmp(setting("PEER_ACCESS", "1"), "0") != 0; }

int device_of(int32_t ordinal) { return ordinal >= 0 && ordinal < visible_count ? visible[ordinal] : -1; }

int32_t ordinal_of(int device) {
    for (int32_t ordinal = 0; ordinal < visible_count; ordinal++) {
        if (visible[ordinal] == device) return ordinal;
    }
    return -1;
}

const char *aclrtGetSocName(void) {
    __attribute__((cleanup(leave))) aclError entered = enter(__func__, NEEDS_NOTHING);
    return entered == ACL_SUCCESS ? soc_name : NULL;
}

aclError aclrtGetDeviceCount(uint32_t *count) {
    ENTER(NEEDS_INIT);
    REQUIRE_POINTER(count);
    REQUIRE(visible_count > 0, ACL_ERROR_RT_NO_DEVICE, "no device is visible");
    *count = (uint32_t)visible_count;
    return ACL_SUCCESS;
}

aclError aclrtDeviceGetUuid(int32_t ordinal, aclrtUuid *uuid) {
    ENTER(NEEDS_INIT);
    REQUIRE_POINTER(uuid);
    REQUIRE(!product_is("Ascend310") && !product_is("Ascend910A"), ACL_ERROR_RT_FEATURE_NOT_SUPPORT,
            "this product has no UUID");
    REQUIRE(device_of(ordinal) >= 0, ACL_ERROR_RT_INVALID_DEVICEID, "no such device");
    memcpy(uuid->bytes, "ascend-stand-in", 15);
    uuid->bytes[15] = (char)device_of(ordinal);
    return ACL_SUCCESS;
}

/* Despite its name, the vendor's call takes the process's own ordinal. */
aclError aclrtGetPhyDevIdByLogicDevId(const int32_t ordinal, int32_t *const device) {
    ENTER(NEEDS_INIT);
    REQUIRE_POINTER(device);
    REQUIRE(device_of(ordinal) >= 0, ACL_ERROR_RT_INVALID_DEVICEID, "no such device");
    *device = device_of(ordinal);
    return ACL_SUCCESS;
}
