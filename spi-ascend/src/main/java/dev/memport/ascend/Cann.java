package dev.memport.ascend;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.sun.jna.Native;
import com.sun.jna.NativeLibrary;
import dev.memport.MemportException;
import dev.memport.UnavailableException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.UUID;
import java.util.function.IntSupplier;
import org.jspecify.annotations.Nullable;

/** Loads and starts the ACL runtime, once for the process. It is never finalised, since other code may be using it. */
final class Cann {
    /** API 1.15 stands for CANN 8.3. Earlier IPC calls had the same names, and would ignore the flags. */
    private static final int OLDEST_API_MINOR = 15;

    private static final String TOO_OLD = ". Install CANN 8.3 or newer";

    private static @Nullable List<AscendDriver> drivers;

    private Cann() {}

    static synchronized List<AscendDriver> drivers(String path) {
        if (drivers == null) {
            try {
                drivers = start(NativeLibrary.getInstance(path), path);
            } catch (UnavailableException e) {
                throw e;
            } catch (MemportException e) {
                throw new UnavailableException("The ACL runtime did not start: " + e.getMessage(), e);
            } catch (LinkageError e) {
                throw new UnavailableException(
                        "Cannot load " + path + "; source CANN's set_env.sh, and check that the NPU driver is"
                                + " installed and JNA is on the class path: " + e.getMessage(),
                        e);
            }
        }
        return drivers;
    }

    private static List<AscendDriver> start(NativeLibrary library, String path) {
        Native.register(Acl.Always.class, library);
        requireRecent(library, path);
        boolean hasUuids = bind(Acl.Uuids.class, library);
        boolean hasRanges = bind(Acl.Ranges.class, library);

        Outcome init = attempt("aclInit", () -> Acl.aclInit(0));
        if (!init.is(AclError.ACL_ERROR_REPEAT_INITIALIZE)) {
            init.check();
        }
        int[] count = {0};
        attempt("aclrtGetDeviceCount", () -> Acl.aclrtGetDeviceCount(count)).check();
        String chip = Acl.aclrtGetSocName();
        if (count[0] == 0 || chip == null) {
            throw new UnavailableException((count[0] == 0 ? "aclrtGetDeviceCount" : "aclrtGetSocName")
                    + " found nothing: " + AclError.ACL_ERROR_RT_NO_DEVICE.likelyCause);
        }
        Product product = new Product(chip);
        List<Npu> npus = new ArrayList<>();
        for (int ordinal = 0; ordinal < count[0]; ordinal++) {
            npus.add(new Npu(ordinal, identify(ordinal, hasUuids), product, hasRanges));
        }
        Keys keys = new Keys(npus);
        return npus.stream().map(npu -> new AscendDriver(npu, keys)).toList();
    }

    private static void requireRecent(NativeLibrary library, String path) {
        int[] major = {0};
        int[] minor = {0};
        attempt("aclrtGetVersion", () -> Acl.Always.aclrtGetVersion(major, minor, new int[1]))
                .check();
        String tooOld = path + " is too old to share memory: it has ACL " + major[0] + "." + minor[0];
        if (major[0] <= 1 && minor[0] < OLDEST_API_MINOR) {
            throw new UnavailableException(tooOld + TOO_OLD);
        }
        try {
            Native.register(Acl.class, library);
        } catch (UnsatisfiedLinkError e) {
            throw new UnavailableException(tooOld + " and lacks a call (" + e.getMessage() + ")" + TOO_OLD, e);
        }
    }

    private static boolean bind(Class<?> calls, NativeLibrary library) {
        try {
            Native.register(calls, library);
            return true;
        } catch (UnsatisfiedLinkError olderRelease) {
            return false;
        }
    }

    /** Older releases and products have no UUIDs. There the physical number, which no container changes, serves. */
    private static UUID identify(int ordinal, boolean hasUuids) {
        if (hasUuids) {
            byte[] uuid = new byte[Acl.UUID_BYTES];
            Outcome outcome = attempt("aclrtDeviceGetUuid", () -> Acl.Uuids.aclrtDeviceGetUuid(ordinal, uuid));
            if (!outcome.is(AclError.ACL_ERROR_RT_FEATURE_NOT_SUPPORT)) {
                outcome.check();
                ByteBuffer halves = ByteBuffer.wrap(uuid);
                return new UUID(halves.getLong(0), halves.getLong(Long.BYTES));
            }
        }
        int[] physical = {0};
        attempt("aclrtGetPhyDevIdByLogicDevId", () -> Acl.aclrtGetPhyDevIdByLogicDevId(ordinal, physical))
                .check();
        return UUID.nameUUIDFromBytes(("ascend physical device " + physical[0]).getBytes(UTF_8));
    }

    private static Outcome attempt(String call, IntSupplier function) {
        return Outcome.of("ascend", call, function);
    }
}
