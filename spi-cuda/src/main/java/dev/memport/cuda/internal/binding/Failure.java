package dev.memport.cuda.internal.binding;

import org.jspecify.annotations.Nullable;

/** The driver's error codes that memport can explain, named as in {@code cuda.h} without {@code CUDA_ERROR_}. */
enum Failure {
    INVALID_VALUE(1, "an address, size or handle is not one that the driver knows"),
    OUT_OF_MEMORY(2, "there is too little free memory; close regions, trim pools or ask for less"),
    NOT_INITIALIZED(3, "the driver did not start; check that nvidia-smi works here"),
    DEINITIALIZED(4, "the driver is shutting down; close the Memport before the process exits"),
    STUB_LIBRARY(34, "this is the toolkit's stub library; take its stubs folder out of LD_LIBRARY_PATH"),
    DEVICE_UNAVAILABLE(46, "another process has the GPU to itself; run nvidia-smi -c DEFAULT, or use MPS"),
    NO_DEVICE(100, "no GPU is visible; check CUDA_VISIBLE_DEVICES and nvidia-smi"),
    INVALID_DEVICE(101, "a device does not exist or is named twice; check CUDA_VISIBLE_DEVICES"),
    INVALID_CONTEXT(201, "the memory or stream belongs to another context; use the device's primary context"),
    MAP_FAILED(205, "the driver could not map the memory; check that both processes use the same driver"),
    ALREADY_MAPPED(208, "another library has this memory open in this process; close it there first"),
    PEER_ACCESS_UNSUPPORTED(
            217, "the devices have no peer access; import on the memory's own device and stage with Device.copyOf"),
    OPERATING_SYSTEM(304, "a system call failed; check the limits on open files and locked memory, and /dev/shm"),
    INVALID_HANDLE(400, "a stream or event was destroyed, or is not of this device's primary context"),
    NOT_FOUND(500, "the address is in no allocation that the driver knows"),
    ILLEGAL_ADDRESS(
            700, "a kernel used a bad address, or an exporter freed this memory or ended; restart this process"),
    PEER_ACCESS_ALREADY_ENABLED(704, "peer access is on already"),
    CONTEXT_IS_DESTROYED(709, "another library reset the device; do not reset it while memport uses it"),
    TOO_MANY_PEERS(711, "the device has as many peers as it can; stage with Device.copyOf"),
    HOST_MEMORY_ALREADY_REGISTERED(712, "part of the memory, or of a page that it shares, is pinned already"),
    LAUNCH_FAILED(719, "an earlier kernel failed; restart this process"),
    NOT_PERMITTED(800, "the driver forbids it here; check the permissions of /dev/nvidia*"),
    NOT_SUPPORTED(801, "this device or platform cannot do it; Jetson boards, for one, have no memory IPC"),
    SYSTEM_NOT_READY(802, "the machine is not ready; on one with NVSwitch, start nvidia-fabricmanager"),
    SYSTEM_DRIVER_MISMATCH(803, "the library and the kernel module differ in version; reboot after an upgrade"),
    COMPAT_NOT_SUPPORTED_ON_DEVICE(804, "this GPU cannot use cuda-compat; take that folder off the library path"),
    STREAM_CAPTURE_UNSUPPORTED(900, "a stream is being captured into a graph; use memport only between captures"),
    STREAM_CAPTURE_IMPLICIT(906, "a stream is being captured into a graph; use memport only between captures"),
    UNKNOWN(999, "the driver had an internal error; look for Xid lines in the kernel's log");

    final int code;
    final String likelyCause;

    Failure(int code, String likelyCause) {
        this.code = code;
        this.likelyCause = likelyCause;
    }

    static @Nullable Failure of(int code) {
        for (Failure failure : values()) {
            if (failure.code == code) {
                return failure;
            }
        }
        return null;
    }
}
