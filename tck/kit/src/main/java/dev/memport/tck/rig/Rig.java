package dev.memport.tck.rig;

import dev.memport.Capability;
import dev.memport.Memport;
import dev.memport.tck.ForeignMemory;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;

/** What one claim works with: this process's {@link Site}, a namespace of its own, and other parties on demand. */
public final class Rig extends Site {
    private final Rigs rigs;
    private final String namespace;
    private final List<Site> otherSites = new ArrayList<>();
    private final List<Peer> peers = new ArrayList<>();
    private final List<SecondProcess> specialProcesses = new ArrayList<>();

    Rig(Rigs rigs, String namespace) {
        super(namespace, rigs.device());
        this.rigs = rigs;
        this.namespace = namespace;
    }

    /** Tells whether the device declares a capability. */
    public boolean has(Capability capability) {
        return rigs.capabilities().contains(capability);
    }

    /** Returns a party in another process, which may have served earlier claims. */
    public Peer peer() {
        return join(rigs.borrow());
    }

    /** Returns a party in a new process, whose command line and environment {@code change} may alter. */
    public Peer peer(Consumer<ProcessBuilder> change) {
        SecondProcess process = rigs.start(change);
        specialProcesses.add(process);
        return join(process);
    }

    /** Returns a party with a second {@link Memport} in this process. */
    public Site neighbour() {
        Site site = new Site(namespace, rigs.device());
        otherSites.add(site);
        return site;
    }

    /** Allocates memory that memport knows nothing of. The caller frees it. */
    public ForeignMemory allocateForeign(long size) {
        return rigs.allocateForeign(device(), size);
    }

    /** Returns the files that the namespace has in /dev/shm now. */
    public List<Path> files() {
        return NamespaceFiles.list(namespace);
    }

    /** Ends a claim that passed. All let go before any closes, since an exporter waits for its importers. */
    void finish() throws Exception {
        List<Peer> living = peers.stream().filter(p -> !p.process.hasEnded()).toList();
        living.forEach(peer -> peer.run(Site::release));
        for (Site site : otherSites) {
            site.release();
        }
        release();
        living.forEach(peer -> peer.run(Site::close));
        for (Site site : otherSites) {
            site.close();
        }
        close();
        for (Peer peer : living) {
            if (specialProcesses.contains(peer.process)) {
                peer.process.shutDown();
            } else {
                rigs.giveBack(peer.process);
            }
        }
        List<Path> left = files();
        if (!left.isEmpty()) {
            throw new AssertionError("Every party has closed, but these files are left: " + left);
        }
    }

    /** Ends a claim that failed. */
    void abort() {
        peers.forEach(peer -> peer.process.kill());
        specialProcesses.forEach(SecondProcess::kill);
        otherSites.forEach(Site::abandon);
        abandon();
        NamespaceFiles.delete(namespace);
    }

    private Peer join(SecondProcess process) {
        Peer peer = process.openSite(namespace, rigs.device());
        peers.add(peer);
        return peer;
    }
}
