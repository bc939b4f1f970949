/* Every driver call of the stand-in, by the name that cuGetProcAddress, counters and faults use. */
#pragma once

#define EACH_CALL(X)                                                                                       \
    X(cuInit) X(cuDriverGetVersion)                                                                        \
    X(cuDeviceGet) X(cuDeviceGetCount) X(cuDeviceGetName) X(cuDeviceGetUuid) X(cuDeviceGetAttribute)       \
    X(cuDeviceGetPCIBusId) X(cuDeviceTotalMem) X(cuDeviceCanAccessPeer)                                    \
    X(cuDevicePrimaryCtxRetain) X(cuDevicePrimaryCtxRelease) X(cuDevicePrimaryCtxReset)                    \
    X(cuDevicePrimaryCtxGetState)                                                                          \
    X(cuCtxCreate) X(cuCtxDestroy) X(cuCtxPushCurrent) X(cuCtxPopCurrent) X(cuCtxGetCurrent)               \
    X(cuCtxSetCurrent) X(cuCtxGetDevice) X(cuCtxGetApiVersion) X(cuCtxSynchronize) X(cuCtxEnablePeerAccess) \
    X(cuMemAlloc) X(cuMemFree) X(cuMemGetInfo) X(cuMemGetAddressRange) X(cuPointerGetAttribute)            \
    X(cuIpcGetMemHandle) X(cuIpcOpenMemHandle) X(cuIpcCloseMemHandle)                                      \
    X(cuMemHostAlloc) X(cuMemAllocHost) X(cuMemFreeHost) X(cuMemAllocManaged) X(cuMemHostRegister)         \
    X(cuMemHostUnregister) X(cuMemHostGetDevicePointer) X(cuMemHostGetFlags)                               \
    X(cuMemcpy) X(cuMemcpyHtoD) X(cuMemcpyDtoH) X(cuMemcpyDtoD) X(cuMemsetD8)                              \
    X(cuMemcpyAsync) X(cuMemcpyHtoDAsync) X(cuMemcpyDtoHAsync) X(cuMemcpyDtoDAsync) X(cuMemsetD8Async)     \
    X(cuStreamCreate) X(cuStreamDestroy) X(cuStreamSynchronize) X(cuStreamQuery) X(cuStreamWaitEvent)      \
    X(cuEventCreate) X(cuEventDestroy) X(cuEventRecord) X(cuEventSynchronize) X(cuEventQuery)              \
    X(cuIpcGetEventHandle) X(cuIpcOpenEventHandle)

#define AS_ENUM(name) CALL_##name,
enum call { EACH_CALL(AS_ENUM) CALL_COUNT };
