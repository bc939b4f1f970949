/* Contexts, which belong to operating-system threads, and access between devices. */
#include "stand_in.h"

#define CONTEXTS 256

struct context {
    int device;
    int references;
};

/* The first of them are the devices' default contexts. None is reused, so a stale one is always caught. */
static struct context contexts[CONTEXTS];
static int context_count = DEVICES;
static bool peer_access[DEVICES][DEVICES];
static _Thread_local struct context *current;

struct context *current_context(void) { return current && current->references > 0 ? current : NULL; }

int current_device(void) { return current->device; }

bool has_peer_access(int device, int peer) { return device == peer || peer_access[device][peer]; }

static struct context *live_context(aclrtContext handle) {
    for (int i = 0; i < context_count; i++) {
        if (handle == &contexts[i] && contexts[i].references > 0) return &contexts[i];
    }
    violation("the context was destroyed, or never was one");
}

#define REQUIRE_DEVICE(ordinal) REQUIRE(device_of(ordinal) >= 0, ACL_ERROR_RT_INVALID_DEVICEID, "no such device")

aclError aclrtSetDevice(int32_t ordinal) {
    ENTER(NEEDS_INIT);
    REQUIRE_DEVICE(ordinal);
    current = &contexts[device_of(ordinal)];
    current->device = device_of(ordinal);
    current->references++;
    return ACL_SUCCESS;
}

aclError aclrtResetDevice(int32_t ordinal) {
    ENTER(NEEDS_INIT);
    REQUIRE_DEVICE(ordinal);
    struct context *context = &contexts[device_of(ordinal)];
    REQUIRE(context->references > 0, ACL_ERROR_RT_CONTEXT_NULL, "the device is not set");
    if (--context->references == 0) {
        destroy_streams_of(context);
        free_blocks_of(context->device);
    }
    return ACL_SUCCESS;
}

aclError aclrtGetDevice(int32_t *ordinal) {
    ENTER(NEEDS_CONTEXT);
    REQUIRE_POINTER(ordinal);
    *ordinal = ordinal_of(current->device);
    return ACL_SUCCESS;
}

aclError aclrtCreateContext(aclrtContext *context, int32_t ordinal) {
    ENTER(NEEDS_INIT);
    REQUIRE_POINTER(context);
    REQUIRE_DEVICE(ordinal);
    REQUIRE(context_count < CONTEXTS, ACL_ERROR_RT_RESOURCE_ALLOC_FAIL, "too many contexts");
    contexts[context_count] = (struct context){.device = device_of(ordinal), .references = 1};
    *context = current = &contexts[context_count++];
    return ACL_SUCCESS;
}

aclError aclrtDestroyContext(aclrtContext handle) {
    ENTER(NEEDS_INIT);
    REQUIRE_POINTER(handle);
    struct context *context = live_context(handle);
    if (context < &contexts[DEVICES]) violation("a default context must not be destroyed");
    destroy_streams_of(context);
    context->references = 0;
    return ACL_SUCCESS;
}

aclError aclrtSetCurrentContext(aclrtContext context) {
    ENTER(NEEDS_INIT);
    REQUIRE_POINTER(context);
    current = live_context(context);
    return ACL_SUCCESS;
}

aclError aclrtGetCurrentContext(aclrtContext *context) {
    ENTER(NEEDS_CONTEXT);
    REQUIRE_POINTER(context);
    *context = current;
    return ACL_SUCCESS;
}

aclError aclrtDeviceCanAccessPeer(int32_t *can, int32_t ordinal, int32_t peer) {
    ENTER(NEEDS_INIT);
    REQUIRE_POINTER(can);
    REQUIRE_DEVICE(ordinal);
    REQUIRE_DEVICE(peer);
    REQUIRE(ordinal != peer, ACL_ERROR_INVALID_PARAM, "a device is not its own peer");
    *can = devices_are_linked();
    return ACL_SUCCESS;
}

static aclError set_peer_access(int32_t peer, bool enabled) {
    REQUIRE_DEVICE(peer);
    REQUIRE(device_of(peer) != current->device, ACL_ERROR_INVALID_PARAM, "a device is not its own peer");
    REQUIRE(devices_are_linked(), ACL_ERROR_RT_DRV_INTERNAL_ERROR, "the devices are not linked");
    peer_access[current->device][device_of(peer)] = enabled;
    return ACL_SUCCESS;
}

aclError aclrtDeviceEnablePeerAccess(int32_t peer, uint32_t flags) {
    ENTER(NEEDS_CONTEXT);
    REQUIRE(flags == 0, ACL_ERROR_INVALID_PARAM, "flags must be 0");
    return set_peer_access(peer, true);
}

aclError aclrtDeviceDisablePeerAccess(int32_t peer) {
    ENTER(NEEDS_CONTEXT);
    return set_peer_access(peer, false);
}
