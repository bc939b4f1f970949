package dev.memport.internal.os;

import static java.lang.foreign.ValueLayout.ADDRESS;
import static java.lang.foreign.ValueLayout.JAVA_INT;
import static java.lang.foreign.ValueLayout.JAVA_LONG;

import dev.memport.AccessDeniedException;
import java.lang.foreign.Arena;
import java.lang.foreign.FunctionDescriptor;
import java.lang.foreign.MemorySegment;
import java.lang.invoke.MethodHandle;
import org.jspecify.annotations.Nullable;

/** This process's user and groups. */
public final class Users {
    /** Stands for "no group" wherever a group id is expected. */
    public static final long NO_GROUP = -1;

    private static final long GID_IN_STRUCT_GROUP = 16;

    private Users() {}

    public static long uid() {
        return Linux.call(Linux.GETEUID, 0, 0);
    }

    public static boolean isMemberOf(long gid) {
        try (Arena arena = Arena.ofConfined()) {
            long room = Linux.call(Linux.GETGROUPS, 0, 0);
            MemorySegment groups = arena.allocate(JAVA_INT, Math.max(room, 1));
            long count = Linux.call(Linux.GETGROUPS, room, groups.address());
            for (long i = 0; i < count; i++) {
                if (groups.getAtIndex(JAVA_INT, i) == (int) gid) {
                    return true;
                }
            }
        }
        return Linux.call(Linux.GETEGID, 0, 0) == gid;
    }

    /** Returns the id of a group, given by name or number, that this process may share with. */
    public static long groupId(@Nullable String group) {
        if (group == null) {
            return NO_GROUP;
        }
        long gid = group.matches("[0-9]{1,10}") ? Long.parseLong(group) : Lookup.byName(group);
        if (gid < 0 || gid >= 0xffffffffL) {
            throw new IllegalArgumentException("There is no Unix group '" + group + "'; check `getent group`");
        }
        if (!isMemberOf(gid) && uid() != 0) {
            throw new AccessDeniedException("Cannot share with group '" + group
                    + "', which this process is not in. Add its user to the group.");
        }
        return gid;
    }

    private static final class Lookup {
        static final MethodHandle GETGRNAM_R = Linux.libc(
                "getgrnam_r", FunctionDescriptor.of(JAVA_INT, ADDRESS, ADDRESS, ADDRESS, JAVA_LONG, ADDRESS));

        static long byName(String name) {
            for (long room = 1 << 12; room <= 1 << 24; room *= 4) {
                try (Arena arena = Arena.ofConfined()) {
                    MemorySegment group = arena.allocate(32, 8);
                    MemorySegment found = arena.allocate(JAVA_LONG);
                    int error = (int)
                            GETGRNAM_R.invokeExact(arena.allocateFrom(name), group, arena.allocate(room), room, found);
                    if (error != Errno.ERANGE) {
                        return found.get(JAVA_LONG, 0) == 0 || name.indexOf('\0') >= 0
                                ? NO_GROUP
                                : Integer.toUnsignedLong(group.get(JAVA_INT, GID_IN_STRUCT_GROUP));
                    }
                } catch (Throwable failure) {
                    throw Linux.unchecked(failure);
                }
            }
            return NO_GROUP;
        }
    }
}
