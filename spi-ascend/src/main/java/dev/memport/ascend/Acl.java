package dev.memport.ascend;

import org.jspecify.annotations.Nullable;

/**
 * What memport uses of Huawei's {@code acl_rt.h}, for JNA's direct mapping. A pointer or a {@code size_t} is a {@code
 * long}, and a result comes back in an array. JNA binds a class as a whole, so a call that only some releases have is in
 * a class of its own.
 */
final class Acl {
    static final int ACL_MEM_MALLOC_HUGE_FIRST = 0;
    static final int ACL_MEM_MALLOC_HUGE_FIRST_P2P = 3;
    static final int ACL_MEMCPY_HOST_TO_DEVICE = 1;
    static final int ACL_MEMCPY_DEVICE_TO_HOST = 2;
    static final int ACL_MEMCPY_DEVICE_TO_DEVICE = 3;
    static final int ACL_DDR_MEM = 0;
    static final int ACL_HBM_MEM = 1;
    static final int ACL_MEM_LOCATION_TYPE_DEVICE = 1;
    static final long ACL_RT_IPC_MEM_EXPORT_FLAG_DEFAULT = 0;
    static final long ACL_RT_IPC_MEM_EXPORT_FLAG_DISABLE_PID_VALIDATION = 1;
    static final long ACL_RT_IPC_MEM_IMPORT_FLAG_DEFAULT = 0;
    static final long ACL_RT_IPC_MEM_IMPORT_FLAG_ENABLE_PEER_ACCESS = 1;

    /** The size of {@code aclrtUuid}. */
    static final int UUID_BYTES = 16;

    /** {@code aclrtPtrAttributes} as an array of ints: its length, and the indexes of two fields. */
    static final int ATTRIBUTES_INTS = 7;

    static final int ATTRIBUTES_LOCATION_ID = 0;
    static final int ATTRIBUTES_LOCATION_TYPE = 1;

    private Acl() {}

    static native int aclInit(long configPath);

    static native @Nullable String aclrtGetSocName();

    static native int aclrtGetDeviceCount(int[] count);

    /** Despite its name, it takes the number that {@code ASCEND_RT_VISIBLE_DEVICES} gives a device. */
    static native int aclrtGetPhyDevIdByLogicDevId(int device, int[] physical);

    static native int aclrtDeviceGetBareTgid(int[] tgid);

    static native int aclrtSetDevice(int device);

    static native int aclrtGetDevice(int[] device);

    static native int aclrtGetCurrentContext(long[] context);

    static native int aclrtSetCurrentContext(long context);

    static native int aclrtSynchronizeDevice();

    static native int aclrtDeviceCanAccessPeer(int[] can, int device, int peer);

    static native int aclrtDeviceEnablePeerAccess(int peer, int flags);

    static native int aclrtGetMemInfo(int attribute, long[] free, long[] total);

    static native int aclrtMallocAlign32(long[] address, long size, int policy);

    static native int aclrtFree(long address);

    static native int aclrtMallocHost(long[] address, long size);

    static native int aclrtFreeHost(long address);

    static native int aclrtPointerGetAttributes(long address, int[] attributes);

    static native int aclrtMemset(long address, long room, int value, long size);

    static native int aclrtMemcpy(long to, long room, long from, long size, int kind);

    static native int aclrtMemcpyAsync(long to, long room, long from, long size, int kind, long stream);

    static native int aclrtCreateStream(long[] stream);

    static native int aclrtSynchronizeStream(long stream);

    static native int aclrtDestroyStream(long stream);

    static native int aclrtIpcMemGetExportKey(long address, long size, byte[] key, long keySize, long flags);

    static native int aclrtIpcMemSetImportPid(byte[] key, int[] tgids, long count);

    static native int aclrtIpcMemImportByKey(long[] address, byte[] key, long flags);

    static native int aclrtIpcMemClose(byte[] key);

    /** In every release, and so able to tell that one is too old. */
    static final class Always {
        private Always() {}

        static native int aclrtGetVersion(int[] major, int[] minor, int[] patch);

        static native @Nullable String aclGetRecentErrMsg();
    }

    /** In CANN 8.5 and later. */
    static final class Uuids {
        private Uuids() {}

        static native int aclrtDeviceGetUuid(int device, byte[] uuid);
    }

    /** In CANN 9.0 and later. */
    static final class Ranges {
        private Ranges() {}

        static native int aclrtMemGetAddressRange(long address, long[] base, long[] size);
    }
}
