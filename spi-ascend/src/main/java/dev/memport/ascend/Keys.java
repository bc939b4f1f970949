package dev.memport.ascend;

import dev.memport.AccessDeniedException;
import dev.memport.MemportException;
import dev.memport.UnavailableException;
import dev.memport.ascend.Npu.Range;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.UUID;
import java.util.concurrent.ConcurrentHashMap;

/**
 * The keys that this process has open, on all devices. The runtime closes by key, refuses an exporter its own key, and
 * counts repeated imports differently from release to release. So each key is opened once and counted here.
 */
final class Keys {
    /** Memory as one device sees it. It is remote if it lives on another. */
    record Mapping(Npu npu, Range range, boolean isRemote) {}

    private static final class Import {
        final Npu npu;
        final long address;
        final boolean isRemote;
        int users;

        Import(Npu npu, long address, boolean isRemote) {
            this.npu = npu;
            this.address = address;
            this.isRemote = isRemote;
        }
    }

    private final List<Npu> npus;
    private final Map<IpcKey, Mapping> exports = new ConcurrentHashMap<>();
    private final Map<IpcKey, Import> imports = new HashMap<>();

    Keys(List<Npu> npus) {
        this.npus = List.copyOf(npus);
    }

    IpcKey export(Mapping memory, boolean checksPeers) {
        byte[] raw = new byte[IpcKey.SIZE];
        long flags = checksPeers
                ? Acl.ACL_RT_IPC_MEM_EXPORT_FLAG_DEFAULT
                : Acl.ACL_RT_IPC_MEM_EXPORT_FLAG_DISABLE_PID_VALIDATION;
        Range range = memory.range();
        Outcome outcome = memory.npu()
                .context
                .attempt(
                        "aclrtIpcMemGetExportKey",
                        () -> Acl.aclrtIpcMemGetExportKey(range.address(), range.size(), raw, raw.length, flags));
        if (outcome.is(AclError.ACL_ERROR_RT_DRV_INTERNAL_ERROR)) {
            throw new MemportException(outcome.explain("the memory at 0x" + Long.toHexString(range.address())
                    + " is imported or read-only, or does not start one of its pages (4 KiB, 2 MiB or 1 GiB);"
                    + " allocate a region and copy into it"));
        }
        outcome.check();
        IpcKey key = new IpcKey(raw);
        exports.put(key, memory);
        return key;
    }

    void closeExport(Npu npu, IpcKey key) {
        close(npu, key);
        exports.remove(key);
    }

    /** Returns the memory behind a key that this process exported, as {@code npu} sees it. */
    Optional<Mapping> findExport(Npu npu, IpcKey key) {
        Mapping own = exports.get(key);
        if (own == null || own.npu().equals(npu)) {
            return Optional.ofNullable(own);
        }
        npu.requireLinkTo(own.npu());
        npu.enableAccessTo(own.npu());
        own.npu().enableAccessTo(npu);
        return Optional.of(new Mapping(npu, own.range(), true));
    }

    /** Takes one use of another process's key. The range has the given size, which nothing has checked. */
    synchronized Mapping openImport(Npu npu, IpcKey key, UUID home, long size) {
        Import entry = imports.get(key);
        if (entry == null) {
            entry = importByKey(npu, key, home);
            imports.put(key, entry);
        } else if (!entry.npu.equals(npu)) {
            throw new UnavailableException("This process has that memory mapped on " + entry.npu + ", and the driver"
                    + " refuses a second device. Import it on " + entry.npu + " and copy it to " + npu
                    + " with Device.copyOf");
        }
        entry.users++;
        return new Mapping(npu, new Range(entry.address, size), entry.isRemote);
    }

    synchronized void closeImport(IpcKey key) {
        Import entry = imports.get(key);
        if (entry != null && --entry.users == 0) {
            imports.remove(key);
            close(entry.npu, key);
        }
    }

    private Import importByKey(Npu npu, IpcKey key, UUID home) {
        boolean isRemote = !home.equals(npu.id);
        if (isRemote) {
            npus.stream().filter(peer -> peer.id.equals(home)).forEach(npu::requireLinkTo);
        }
        long flags =
                isRemote ? Acl.ACL_RT_IPC_MEM_IMPORT_FLAG_ENABLE_PEER_ACCESS : Acl.ACL_RT_IPC_MEM_IMPORT_FLAG_DEFAULT;
        long[] address = {0};
        byte[] raw = key.bytes();
        Outcome outcome =
                npu.context.attempt("aclrtIpcMemImportByKey", () -> Acl.aclrtIpcMemImportByKey(address, raw, flags));
        if (outcome.is(AclError.ACL_ERROR_RT_DRV_INTERNAL_ERROR)) {
            throw new AccessDeniedException(outcome.explain(whyRefused(npu.bareTgid(), isRemote)));
        }
        outcome.check();
        return new Import(npu, address[0], isRemote);
    }

    private static String whyRefused(int tgid, boolean isRemote) {
        return "this process, whose peer id is " + tgid + ", is probably not on the key's trustlist. The exporter"
                + " grants it with Access.withPeers(" + tgid + ") or aclrtIpcMemSetImportPid, or switches the check"
                + " off with Access.withoutPeerCheck(). The driver gives the same code for a key that was closed"
                + (isRemote ? ", and for another device's memory that has no peer access or no P2P policy" : "");
    }

    private static void close(Npu npu, IpcKey key) {
        byte[] raw = key.bytes();
        npu.context.undo("aclrtIpcMemClose", () -> Acl.aclrtIpcMemClose(raw));
    }
}
