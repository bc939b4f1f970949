/* Functions and error codes by name. These work before cuInit, and are neither counted nor failed. */
#include "stand_in.h"

#define EACH_ERROR(X)                                                                                          \
    X(INVALID_VALUE) X(OUT_OF_MEMORY) X(NOT_INITIALIZED) X(DEINITIALIZED) X(STUB_LIBRARY) X(NO_DEVICE)         \
    X(INVALID_DEVICE) X(INVALID_CONTEXT) X(MAP_FAILED) X(ALREADY_MAPPED) X(PEER_ACCESS_UNSUPPORTED)            \
    X(INVALID_HANDLE) X(NOT_FOUND) X(NOT_READY) X(ILLEGAL_ADDRESS) X(PEER_ACCESS_ALREADY_ENABLED)              \
    X(CONTEXT_IS_DESTROYED) X(TOO_MANY_PEERS) X(HOST_MEMORY_ALREADY_REGISTERED) X(HOST_MEMORY_NOT_REGISTERED) \
    X(NOT_PERMITTED) X(NOT_SUPPORTED) X(SYSTEM_DRIVER_MISMATCH) X(UNKNOWN)
#define AS_ERROR(name) {CUDA_ERROR_##name, "CUDA_ERROR_" #name},
#define AS_FUNCTION(name) {#name, 0, (void *)name},
#define COUNT(array) (sizeof(array) / sizeof *(array))

CUresult cuCtxCreate_v2(CUcontext *context, unsigned flags, CUdevice device);

static const struct {
    CUresult code;
    const char *name;
} errors[] = {{CUDA_SUCCESS, "CUDA_SUCCESS"}, EACH_ERROR(AS_ERROR)};

/* The first entry of a name that is no newer than the version asked for wins. */
static const struct {
    const char *name;
    int since;
    void *function;
} functions[] = {{"cuCtxGetDevice", 13000, (void *)cuCtxGetDevice_v2},
                 {"cuCtxSynchronize", 13000, (void *)cuCtxSynchronize_v2},
                 {"cuCtxCreate", 12050, (void *)cuCtxCreate},
                 {"cuCtxCreate", 11040, NULL},
                 {"cuCtxCreate", 0, (void *)cuCtxCreate_v2},
                 {"cuGetProcAddress", 12000, (void *)cuGetProcAddress},
                 AS_FUNCTION(cuGetErrorName) AS_FUNCTION(cuGetErrorString) EACH_CALL(AS_FUNCTION)};

CUresult cuGetErrorName(CUresult code, const char **name) {
    REQUIRE(name, CUDA_ERROR_INVALID_VALUE);
    *name = NULL;
    for (size_t i = 0; i < COUNT(errors); i++) {
        if (errors[i].code == code) *name = errors[i].name;
    }
    return *name ? CUDA_SUCCESS : CUDA_ERROR_INVALID_VALUE;
}

CUresult cuGetErrorString(CUresult code, const char **text) { return cuGetErrorName(code, text); }

static CUresult not_supported(void) { return CUDA_ERROR_NOT_SUPPORTED; }

static void *function_named(const char *name, int version) {
    for (size_t i = 0; i < COUNT(functions); i++) {
        if (functions[i].since <= version && strcmp(functions[i].name, name) == 0) return functions[i].function;
    }
    /* Newer cuda-core refuses a driver that lacks functions which Numba's memory paths never call. */
    return settings.numba ? (void *)not_supported : NULL;
}

CUresult cuGetProcAddress(const char *name, void **function, int version, cuuint64_t flags,
                          CUdriverProcAddressQueryResult *status) {
    REQUIRE(name && function, CUDA_ERROR_INVALID_VALUE);
    REQUIRE(flags != CU_GET_PROC_ADDRESS_PER_THREAD_DEFAULT_STREAM, CUDA_ERROR_NOT_SUPPORTED);
    *function = function_named(name, version);
    if (status) *status = *function ? CU_GET_PROC_ADDRESS_SUCCESS : CU_GET_PROC_ADDRESS_SYMBOL_NOT_FOUND;
    return CUDA_SUCCESS;
}
