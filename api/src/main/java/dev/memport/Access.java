package dev.memport;

import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.stream.LongStream;
import org.jspecify.annotations.Nullable;

/**
 * Who may import an allocation, and how. It is fixed when the allocation or pool is made. Immutable.
 *
 * <p>memport's own import always applies it. A device that cannot express a policy refuses to allocate with it.
 */
public final class Access {
    private static final Access SAME_USER = new Access(null, false, List.of(), true);

    private final @Nullable String group;
    private final boolean readOnlyImport;
    private final List<Long> peers;
    private final boolean checksPeers;

    private Access(@Nullable String group, boolean readOnlyImport, List<Long> peers, boolean checksPeers) {
        this.group = group;
        this.readOnlyImport = readOnlyImport;
        this.peers = peers;
        this.checksPeers = checksPeers;
    }

    /** Returns the default: processes of the same user may import, read and write. */
    public static Access sameUser() {
        return SAME_USER;
    }

    /** Also admits a Unix group, by name or number, which this process must belong to. */
    public Access withGroup(String group) {
        if (group.isEmpty() || group.indexOf('\0') >= 0) {
            throw new IllegalArgumentException("'" + group + "' is not a Unix group; give its name or number");
        }
        return new Access(group, readOnlyImport, peers, checksPeers);
    }

    /** Makes every import read-only. The allocating region stays writable. */
    public Access withReadOnlyImport() {
        return new Access(group, true, peers, checksPeers);
    }

    /** Admits only the processes with these {@link Device#peerId()}s. Needs {@link Capability#ENFORCES_TRUSTLIST}. */
    public Access withPeers(long... peerIds) {
        if (peerIds.length == 0) {
            throw new IllegalArgumentException("The list of peers is empty; give each importer's Device.peerId()");
        }
        return new Access(
                group, readOnlyImport, LongStream.of(peerIds).distinct().boxed().toList(), true);
    }

    /** Switches a driver's trustlist off, so that the raw handle alone admits a process. */
    public Access withoutPeerCheck() {
        return new Access(group, readOnlyImport, List.of(), false);
    }

    /** Returns the group that is admitted beside the user. */
    public Optional<String> group() {
        return Optional.ofNullable(group);
    }

    /** Tells whether imports are read-only. */
    public boolean isReadOnlyImport() {
        return readOnlyImport;
    }

    /** Returns the listed peers. With none, memport has the driver trust each process that the rest admits. */
    public List<Long> peers() {
        return peers;
    }

    /** Tells whether a driver's trustlist stays on. */
    public boolean checksPeers() {
        return checksPeers;
    }

    @Override
    public boolean equals(@Nullable Object other) {
        return other instanceof Access that
                && Objects.equals(group, that.group)
                && readOnlyImport == that.readOnlyImport
                && peers.equals(that.peers)
                && checksPeers == that.checksPeers;
    }

    @Override
    public int hashCode() {
        return Objects.hash(group, readOnlyImport, peers, checksPeers);
    }

    @Override
    public String toString() {
        return "same user"
                + (group == null ? "" : " and group " + group)
                + (readOnlyImport ? ", read-only" : "")
                + (peers.isEmpty() ? "" : ", peers " + peers)
                + (checksPeers ? "" : ", no peer check");
    }
}
