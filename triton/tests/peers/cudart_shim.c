/*
 * The few calls of the CUDA runtime that Triton makes for a client's region, written on the driver's API.
 * NVIDIA's runtime cannot run on the stand-in driver, so tests preload this into the real server.
 */
#include <cuda.h>
#include <stdint.h>
#include <string.h>

enum { MAX_DEVICES = 8, INVALID_VALUE = 1, NO_DEVICE = 100, SYMBOL_NOT_FOUND = 500 };

static _Thread_local int current_device;
static CUcontext contexts[MAX_DEVICES];

/* The runtime's error codes are the driver's. */
static CUresult enter(void) {
    CUresult result = cuInit(0);
    CUcontext context = __atomic_load_n(&contexts[current_device], __ATOMIC_ACQUIRE);
    if (result == CUDA_SUCCESS && context == NULL) {
        result = cuDevicePrimaryCtxRetain(&context, current_device);
        __atomic_store_n(&contexts[current_device], context, __ATOMIC_RELEASE);
    }
    return result == CUDA_SUCCESS ? cuCtxSetCurrent(context) : result;
}

/* Keeps the server from setting up GPU memory of its own, and its models on the CPU. */
int cudaGetDeviceCount(int *count) {
    *count = 0;
    return NO_DEVICE;
}

int cudaSetDevice(int device) {
    if (device < 0 || device >= MAX_DEVICES) {
        return INVALID_VALUE;
    }
    current_device = device;
    return (int)enter();
}

int cudaIpcOpenMemHandle(void **pointer, CUipcMemHandle handle, unsigned flags) {
    CUresult result = enter();
    return (int)(result ? result : cuIpcOpenMemHandle((CUdeviceptr *)pointer, handle, flags));
}

int cudaIpcCloseMemHandle(void *pointer) {
    CUresult result = enter();
    return (int)(result ? result : cuIpcCloseMemHandle((uintptr_t)pointer));
}

int cudaMemcpy(void *to, const void *from, size_t size, int kind) {
    (void)kind;
    CUresult result = enter();
    result = result ? result : cuMemcpy((uintptr_t)to, (uintptr_t)from, size);
    return (int)(result ? result : cuCtxSynchronize());
}

int cudaMemcpyAsync(void *to, const void *from, size_t size, int kind, void *stream) {
    (void)stream;
    return cudaMemcpy(to, from, size, kind);
}

int cudaStreamSynchronize(void *stream) {
    (void)stream;
    return 0;
}

int cudaGetDriverEntryPoint(const char *name, void **function, unsigned long long flags, int *found) {
    (void)flags;
    *function = NULL;
    if (strcmp(name, "cuMemGetAddressRange") == 0) {
        *function = (void *)cuMemGetAddressRange;
    } else if (strcmp(name, "cuGetErrorString") == 0) {
        *function = (void *)cuGetErrorString;
    }
    if (found != NULL) {
        *found = *function == NULL;
    }
    return *function == NULL ? SYMBOL_NOT_FOUND : 0;
}
