package dev.memport.internal.sweep;

import dev.memport.MemportException;
import dev.memport.internal.catalog.CatalogLife;
import dev.memport.internal.channel.ChannelLife;
import dev.memport.internal.ledger.Ledger;
import dev.memport.internal.os.FileStatus;
import dev.memport.internal.os.Names;
import dev.memport.internal.os.ShmFile;
import java.io.File;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Set;

/**
 * Removes what the dead left in one namespace. It touches only files that this user owns and that are named
 * exactly as memport names them, and it waits for nobody.
 */
public final class Sweep {
    /** Files that looked like debris or could not be judged, each with the reason that it stays. */
    public final List<String> leftAlone = new ArrayList<>();

    private final long key;
    private final boolean thorough;
    private final Set<Long> ledgers = new HashSet<>();

    private Sweep(long key, boolean thorough) {
        this.key = key;
        this.thorough = thorough;
    }

    public static Sweep run(long namespaceKey) {
        return new Sweep(namespaceKey, true).visitAll();
    }

    /** Looks at only a few entries of each catalog, however many it has. */
    public static void runQuickly(long namespaceKey) {
        new Sweep(namespaceKey, false).visitAll();
    }

    /** Lists a namespace's files; none if there is no /dev/shm. */
    public static List<String> files(long namespaceKey) {
        String prefix = Names.prefix(namespaceKey);
        String[] all = new File(ShmFile.FOLDER).list();
        List<String> files = new ArrayList<>();
        for (String file : all == null ? new String[0] : all) {
            if (file.startsWith(prefix)) {
                files.add(file);
            }
        }
        return files;
    }

    private Sweep visitAll() {
        List<String> files = files(key);
        String[] kinds = new String[files.size()];
        for (int i = 0; i < kinds.length; i++) {
            kinds[i] = Names.kindOf(files.get(i));
        }
        // Each kind keeps the next alive, so this order finishes in one pass.
        for (String kind :
                List.of(Names.DRAFT, Names.CHANNEL, Names.CATALOG, Names.ENTRIES, Names.LEDGER, Names.DATA)) {
            for (int i = 0; i < kinds.length; i++) {
                if (kinds[i].equals(kind)) {
                    visit(kind, files.get(i));
                }
            }
        }
        return this;
    }

    private void visit(String kind, String file) {
        try {
            boolean settled = switch (kind) {
                case Names.DRAFT -> draft(file);
                case Names.CHANNEL -> channel(file);
                case Names.CATALOG -> catalog(file);
                case Names.ENTRIES -> entries(file);
                case Names.LEDGER -> ledger(file);
                default -> data(file);
            };
            if (!settled) {
                leftAlone.add(ShmFile.path(file) + " is debris, but only its owner may delete it.");
            }
        } catch (MemportException e) {
            leftAlone.add(String.valueOf(e.getMessage()));
        }
    }

    private static boolean draft(String file) {
        try (ShmFile draft = ShmFile.open(file, false)) {
            return draft == null || draft.isLockedByOthers(0, 0) || remove(file);
        }
    }

    private static boolean channel(String file) {
        return isMineOrGone(file) ? ChannelLife.collect(file) : Ledger.hasOwner(file);
    }

    // A catalog is meant to outlive its users, so another user's is no sign of debris.
    private boolean catalog(String file) {
        if (isMineOrGone(file)) {
            new CatalogLife(HolderProbe.INSTANCE).collect(key, file, thorough);
        }
        return true;
    }

    private boolean entries(String folder) {
        FileStatus status = FileStatus.of(folder);
        if (status != null && status.isMine()) {
            new CatalogLife(HolderProbe.INSTANCE).collectFolder(key, folder);
        }
        return true;
    }

    private boolean ledger(String file) {
        long id = Names.ledgerIdOf(file);
        ledgers.add(id);
        if (Ledger.hasOwner(file)) {
            return true;
        }
        try (Ledger ledger = Ledger.open(key, id, HolderProbe.INSTANCE)) {
            if (ledger != null && !ledger.collectForAbsentOwner()) {
                return true;
            }
        }
        ledgers.remove(id);
        return FileStatus.of(file) == null;
    }

    // A ledger is made before its segments and removed after them, so a segment without one is debris.
    private boolean data(String file) {
        long id = Names.ledgerIdOf(file);
        return ledgers.contains(id) || FileStatus.of(Names.ledger(key, id)) != null || remove(file);
    }

    private static boolean remove(String file) {
        return isMineOrGone(file) && ShmFile.unlink(file);
    }

    private static boolean isMineOrGone(String file) {
        FileStatus status = FileStatus.of(file);
        if (status != null && !status.isPlainFile()) {
            throw new MemportException(ShmFile.path(file) + " is not a plain file, so memport did not make it.");
        }
        return status == null || status.isMine();
    }
}
