/* Contexts, and each OS thread's stack of them. A context's struct is never freed, so a stale one is recognised. */
#include "stand_in.h"

#define STACK_LIMIT 64

static struct CUctx_st primaries[DEVICE_COUNT] = {{.device = 0}, {.device = 1}};
static CUcontext created;
static _Thread_local CUcontext stack[STACK_LIMIT];
static _Thread_local int depth;

CUcontext current_context(void) { return depth ? stack[depth - 1] : NULL; }

static bool is_created(CUcontext context) {
    EACH(known, created) {
        if (known == context) return true;
    }
    return false;
}

static bool is_context(CUcontext context) {
    return context == &primaries[0] || context == &primaries[1] || is_created(context);
}

/* Turns NULL into the current context. */
static CUresult resolve(CUcontext *context) {
    if (!*context) *context = current_context();
    REQUIRE(is_context(*context), CUDA_ERROR_INVALID_CONTEXT);
    return (*context)->active ? CUDA_SUCCESS : CUDA_ERROR_CONTEXT_IS_DESTROYED;
}

static CUresult push(CUcontext context) {
    REQUIRE(is_context(context), CUDA_ERROR_INVALID_CONTEXT);
    if (depth == STACK_LIMIT) {
        violation("%d contexts were pushed on one thread and not popped", depth);
        return CUDA_ERROR_OUT_OF_MEMORY;
    }
    stack[depth++] = context;
    return CUDA_SUCCESS;
}

static void reset(CUcontext context) {
    finish_context(context);
    context->active = context->peer_enabled = false;
    events_drop(context);
    streams_drop(context);
    blocks_drop(context);
}

CUresult cuDevicePrimaryCtxRetain(CUcontext *context, CUdevice device) {
    ENTER(cuDevicePrimaryCtxRetain, NEEDS_INIT);
    REQUIRE(context, CUDA_ERROR_INVALID_VALUE);
    REQUIRE(is_device(device), CUDA_ERROR_INVALID_DEVICE);
    *context = &primaries[device];
    (*context)->retains++;
    (*context)->active = true;
    return CUDA_SUCCESS;
}

CUresult cuDevicePrimaryCtxRelease(CUdevice device) {
    ENTER(cuDevicePrimaryCtxRelease, NEEDS_INIT);
    REQUIRE(is_device(device), CUDA_ERROR_INVALID_DEVICE);
    REQUIRE(primaries[device].retains > 0, CUDA_ERROR_INVALID_CONTEXT);
    if (--primaries[device].retains == 0) reset(&primaries[device]);
    return CUDA_SUCCESS;
}

CUresult cuDevicePrimaryCtxReset(CUdevice device) {
    ENTER(cuDevicePrimaryCtxReset, NEEDS_INIT);
    REQUIRE(is_device(device), CUDA_ERROR_INVALID_DEVICE);
    reset(&primaries[device]);
    return CUDA_SUCCESS;
}

CUresult cuDevicePrimaryCtxGetState(CUdevice device, unsigned *flags, int *active) {
    ENTER(cuDevicePrimaryCtxGetState, NEEDS_INIT);
    REQUIRE(flags && active, CUDA_ERROR_INVALID_VALUE);
    REQUIRE(is_device(device), CUDA_ERROR_INVALID_DEVICE);
    *flags = 0;
    *active = primaries[device].active;
    return CUDA_SUCCESS;
}

CUresult cuCtxCreate(CUcontext *context, CUctxCreateParams *parameters, unsigned flags, CUdevice device) {
    ENTER(cuCtxCreate, NEEDS_INIT);
    (void)parameters;
    REQUIRE(context && flags <= CU_CTX_FLAGS_MASK, CUDA_ERROR_INVALID_VALUE);
    REQUIRE(is_device(device), CUDA_ERROR_INVALID_DEVICE);
    *context = allocate_zeroed(sizeof **context);
    **context = (struct CUctx_st){.device = device, .active = true};
    PREPEND(created, *context);
    return push(*context);
}

EXPORT CUresult cuCtxCreate_v2(CUcontext *context, unsigned flags, CUdevice device) {
    return cuCtxCreate(context, NULL, flags, device);
}

CUresult cuCtxDestroy(CUcontext context) {
    ENTER(cuCtxDestroy, NEEDS_INIT);
    REQUIRE(is_created(context) && context->active, CUDA_ERROR_INVALID_CONTEXT);
    reset(context);
    if (current_context() == context) depth--;
    return CUDA_SUCCESS;
}

CUresult cuCtxPushCurrent(CUcontext context) {
    ENTER(cuCtxPushCurrent, NEEDS_INIT);
    return push(context);
}

CUresult cuCtxPopCurrent(CUcontext *context) {
    ENTER(cuCtxPopCurrent, NEEDS_INIT);
    REQUIRE(depth > 0, CUDA_ERROR_INVALID_CONTEXT);
    if (context) *context = current_context();
    depth--;
    return CUDA_SUCCESS;
}

CUresult cuCtxSetCurrent(CUcontext context) {
    ENTER(cuCtxSetCurrent, NEEDS_INIT);
    REQUIRE(!context || is_context(context), CUDA_ERROR_INVALID_CONTEXT);
    if (depth > 0) depth--;
    return context ? push(context) : CUDA_SUCCESS;
}

CUresult cuCtxGetCurrent(CUcontext *context) {
    ENTER(cuCtxGetCurrent, NEEDS_INIT);
    REQUIRE(context, CUDA_ERROR_INVALID_VALUE);
    *context = current_context();
    return CUDA_SUCCESS;
}

CUresult cuCtxGetDevice_v2(CUdevice *device, CUcontext context) {
    ENTER(cuCtxGetDevice, NEEDS_INIT);
    REQUIRE(device, CUDA_ERROR_INVALID_VALUE);
    TRY(resolve(&context));
    *device = context->device;
    return CUDA_SUCCESS;
}

CUresult cuCtxGetDevice(CUdevice *device) { return cuCtxGetDevice_v2(device, NULL); }

CUresult cuCtxGetApiVersion(CUcontext context, unsigned *version) {
    ENTER(cuCtxGetApiVersion, NEEDS_INIT);
    REQUIRE(version, CUDA_ERROR_INVALID_VALUE);
    TRY(resolve(&context));
    *version = 3020;
    return CUDA_SUCCESS;
}

CUresult cuCtxSynchronize_v2(CUcontext context) {
    ENTER(cuCtxSynchronize, NEEDS_INIT);
    TRY(resolve(&context));
    finish_context(context);
    return CUDA_SUCCESS;
}

CUresult cuCtxSynchronize(void) { return cuCtxSynchronize_v2(NULL); }

CUresult cuCtxEnablePeerAccess(CUcontext peer, unsigned flags) {
    ENTER(cuCtxEnablePeerAccess, NEEDS_CONTEXT);
    REQUIRE(flags == 0, CUDA_ERROR_INVALID_VALUE);
    REQUIRE(is_context(peer) && peer->active, CUDA_ERROR_INVALID_CONTEXT);
    CUcontext context = current_context();
    REQUIRE(settings.peer_access && peer->device != context->device, CUDA_ERROR_PEER_ACCESS_UNSUPPORTED);
    REQUIRE(!context->peer_enabled, CUDA_ERROR_PEER_ACCESS_ALREADY_ENABLED);
    context->peer_enabled = true;
    return CUDA_SUCCESS;
}
