package dev.memport.internal.catalog;

import dev.memport.AccessDeniedException;
import dev.memport.MemportException;
import dev.memport.NameTakenException;
import dev.memport.internal.catalog.Entry.Standing;
import dev.memport.internal.ledger.Ledger;
import dev.memport.internal.ledger.NamedHolder;
import dev.memport.internal.os.FileStatus;
import dev.memport.internal.os.Names;
import dev.memport.internal.os.ShmFile;
import dev.memport.internal.os.ShmFolder;
import java.util.HashMap;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * How a catalog's files come and go. Only the holder of the life lock unlinks an anchor, and only one that is still
 * linked, so nobody removes a newer catalog of the same name.
 */
public final class CatalogLife {
    private final NamedHolder.Probe probe;

    public CatalogLife(NamedHolder.Probe probe) {
        this.probe = probe;
    }

    /** Tells whether the catalog that a ledger's seat stands for still exists. */
    public static boolean stillHolds(NamedHolder catalog) {
        try (Anchor anchor = Anchor.open(catalog.namespaceKey(), catalog.digest())) {
            return anchor != null && anchor.instance == catalog.instance() && !anchor.hasLostOwner();
        }
    }

    /**
     * Removes the debris in a catalog, and the catalog itself if it is dead, or empty and unused. It waits for nobody.
     *
     * @param thorough false to look only at the newest entries, and to keep the word that an exporter has gone
     */
    public void collect(long namespaceKey, String anchorFile, boolean thorough) {
        try (Anchor anchor = Anchor.open(namespaceKey, Names.digestIn(anchorFile))) {
            if (anchor == null) {
                return;
            }
            if (!anchor.isAlive()) {
                if (anchor.file.tryLock(Anchor.LIFE_LOCK)) {
                    remove(anchor);
                }
            } else if (!removeDebris(anchor, thorough)
                    && !anchor.file.isLockedByOthers(Anchor.WAITING_LOCK, 2)
                    && anchor.file.tryLock(Anchor.LIFE_LOCK)
                    && !anchor.isTied()
                    && ShmFolder.removeIfEmpty(anchor.folderName())) {
                remove(anchor);
            }
        }
    }

    /** Removes a folder of this user's entries if its catalog has gone. */
    public void collectFolder(long namespaceKey, String folder) {
        long instance = Names.instanceIn(folder);
        // In this order, since the draft becomes the anchor.
        if (FileStatus.of(Names.draft(namespaceKey, instance)) != null) {
            return;
        }
        FileStatus status = FileStatus.of(Names.named(namespaceKey, Names.CATALOG, Names.digestIn(folder)));
        try (Anchor anchor =
                status == null || !status.isMine() ? null : Anchor.open(namespaceKey, Names.digestIn(folder))) {
            if (anchor == null || anchor.instance != instance) {
                purge(folder);
            }
        }
    }

    /** Opens a catalog that is alive, or returns null. */
    static @Nullable Anchor find(CatalogSettings settings) {
        Anchor anchor = Anchor.open(settings);
        boolean alive = false;
        try {
            alive = anchor != null && anchor.isAlive();
            return alive ? anchor : null;
        } finally {
            if (anchor != null && !alive) {
                anchor.close();
            }
        }
    }

    /** Opens a catalog that is alive, making it if need be. */
    Anchor join(CatalogSettings settings) {
        while (true) {
            Anchor anchor = find(settings);
            if (anchor != null) {
                return anchor;
            }
            try (Anchor found = Anchor.open(settings)) {
                if (found == null) {
                    create(settings);
                } else if (!found.isAlive()) {
                    destroy(found, settings);
                }
            }
        }
    }

    /** Returns an anchor whose closing, or the end of this process, ends the catalog. */
    Anchor tie(CatalogSettings settings) {
        while (true) {
            Anchor anchor = join(settings);
            boolean tied = false;
            try {
                anchor.lock(Anchor.LIFE_LOCK, settings.toString());
                if (anchor.isAlive()) {
                    if (anchor.isTied() || !anchor.file.tryLock(Anchor.OWNER_LOCK)) {
                        throw new NameTakenException("Cannot tie " + settings + " to this process: it has another"
                                + " owner. Open it without tying, or use another name.");
                    }
                    anchor.markTied();
                    anchor.file.unlock(Anchor.LIFE_LOCK);
                    tied = true;
                    return anchor;
                }
            } finally {
                if (!tied) {
                    anchor.close();
                }
            }
        }
    }

    void destroy(Anchor anchor, CatalogSettings settings) {
        anchor.lock(Anchor.LIFE_LOCK, settings.toString());
        if (!remove(anchor)) {
            throw new AccessDeniedException("Cannot remove " + settings + ", which user "
                    + anchor.file.statusAtOpen().uid() + " made. Destroy it or run `memport sweep` as that user.");
        }
    }

    private static void create(CatalogSettings settings) {
        Anchor made = Anchor.create(settings);
        if (made != null) {
            made.close();
        }
    }

    /** The caller holds the life lock. Returns false if this user may not. */
    private boolean remove(Anchor anchor) {
        if (anchor.file.status().links() != 0 && !ShmFile.unlink(anchor.file.name())) {
            return false;
        }
        anchor.file.unlock(Anchor.LIFE_LOCK);
        anchor.wakeWaiters();
        purge(anchor.folderName());
        return true;
    }

    /** Deletes a dead catalog's entries, and frees the memory whose exporters are not there to do so. */
    private void purge(String folderName) {
        Map<Long, Long> namespaceOfLedger = new HashMap<>();
        try (ShmFolder folder = ShmFolder.open(folderName)) {
            if (folder == null) {
                return;
            }
            for (String file : folder.files()) {
                try {
                    Entry entry = Entry.isFile(file) ? Entry.read(folder, file) : null;
                    if (entry != null && entry.hasCell()) {
                        namespaceOfLedger.put(entry.handle().ledgerId(), entry.namespaceKey());
                    }
                } catch (MemportException unreadable) {
                    // Its cell is void all the same, and the next sweep of its ledger frees the memory.
                }
                folder.unlink(file);
            }
        }
        ShmFolder.removeIfEmpty(folderName);
        namespaceOfLedger.forEach(this::collectLedger);
    }

    private void collectLedger(long id, long namespaceKey) {
        try (Ledger ledger = Ledger.open(namespaceKey, id, probe)) {
            if (ledger != null) {
                ledger.seats.strikeOutDead();
                ledger.collectForAbsentOwner();
            }
        } catch (AccessDeniedException anotherUsers) {
            // That user's next sweep frees it.
        }
    }

    /** Returns whether any file was seen to stay. */
    private boolean removeDebris(Anchor anchor, boolean thorough) {
        ShmFolder folder = anchor.folder();
        boolean any = false;
        MemportException unreadable = null;
        try (Ledgers ledgers = new Ledgers(probe)) {
            for (String file : thorough ? folder.files() : folder.someFiles()) {
                try {
                    any |= !removeIfDebris(anchor, file, ledgers, thorough);
                } catch (MemportException e) {
                    // Reported last, so that it keeps no debris behind it.
                    unreadable = e;
                }
            }
        }
        if (unreadable != null) {
            throw unreadable;
        }
        return any;
    }

    private static boolean removeIfDebris(Anchor anchor, String file, Ledgers ledgers, boolean thorough) {
        boolean isDraft = file.endsWith(Entry.DRAFT);
        String entryFile = isDraft ? file.substring(0, file.length() - Entry.DRAFT.length()) : file;
        if (!Entry.isFile(entryFile)) {
            return false;
        }
        // Judged before locking, so that a paused sweep is not in the way of a live name's writers.
        Entry entry = isDraft ? null : Entry.read(anchor.folder(), file);
        Standing standing = entry == null ? Standing.DEBRIS : ledgers.judge(entry);
        if (standing == Standing.PRESENT
                || (standing == Standing.EXPORTER_GONE && !thorough)
                || !anchor.file.tryLock(Anchor.lockOf(file))) {
            return false;
        }
        try {
            if (!isDraft && (entry == null || !entry.isSameAs(Entry.read(anchor.folder(), file)))) {
                return false;
            }
            Ledger ledger = entry == null ? null : ledgers.of(entry);
            if (entry != null && ledger != null) {
                Writer.clear(entry, ledger);
            }
            anchor.folder().unlink(file);
            return true;
        } finally {
            anchor.file.unlock(Anchor.lockOf(file));
        }
    }
}
