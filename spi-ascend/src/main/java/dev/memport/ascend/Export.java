package dev.memport.ascend;

import dev.memport.Access;
import dev.memport.ascend.Keys.Mapping;
import java.util.Arrays;
import java.util.List;

/** One exported key and its trustlist. */
final class Export {
    private static final int MAX_PEERS_A_CALL = 31;

    private final Keys keys;
    private final Npu npu;
    private final IpcKey key;
    private final boolean checksPeers;

    private Export(Keys keys, Mapping memory, boolean checksPeers) {
        this.keys = keys;
        this.checksPeers = checksPeers;
        npu = memory.npu();
        key = keys.export(memory, checksPeers);
    }

    static Export open(Keys keys, Mapping memory, Access access) {
        Export export = new Export(keys, memory, access.checksPeers());
        try {
            export.trust(access.peers());
            return export;
        } catch (RuntimeException e) {
            throw Undo.after(e, export::close);
        }
    }

    static int tgidOf(long peerId) {
        if (peerId <= 0 || peerId > Integer.MAX_VALUE) {
            throw new IllegalArgumentException(
                    peerId + " is no peer id on Ascend; give what Device.peerId() returns in the importer");
        }
        return (int) peerId;
    }

    byte[] raw() {
        return key.bytes();
    }

    /** An id that comes again is added again: the driver refuses a process that is younger than its id's entry. */
    void trust(List<Long> peerIds) {
        if (!checksPeers || peerIds.isEmpty()) {
            return;
        }
        // The driver fails a call that has no id but the exporter's own.
        int own = npu.bareTgid();
        int[] tgids = peerIds.stream()
                .mapToInt(Export::tgidOf)
                .filter(tgid -> tgid != own)
                .toArray();
        byte[] raw = raw();
        for (int from = 0; from < tgids.length; from += MAX_PEERS_A_CALL) {
            int[] some = Arrays.copyOfRange(tgids, from, Math.min(from + MAX_PEERS_A_CALL, tgids.length));
            npu.context.call("aclrtIpcMemSetImportPid", () -> Acl.aclrtIpcMemSetImportPid(raw, some, some.length));
        }
    }

    void close() {
        keys.closeExport(npu, key);
    }
}
