package dev.memport.internal.exports;

import dev.memport.internal.ledger.Grants;

/** Answers importers that ask to be trusted. It sleeps on the ledger's doorbell, and so costs nothing when idle. */
final class GrantThread {
    private final Grants grants;
    private final Thread thread;
    private volatile boolean stopping;

    GrantThread(Grants grants, Grants.Granter granter) {
        this.grants = grants;
        thread = Thread.ofPlatform().daemon().name("memport-grants").unstarted(() -> {
            for (long rings = grants.rings(); !stopping; rings = grants.rings()) {
                grants.answerAll(granter);
                grants.awaitRing(rings);
            }
        });
    }

    void start() {
        thread.start();
    }

    /** Returns once the thread has let go of the ledger. */
    void stop() {
        stopping = true;
        grants.ring();
        boolean interrupted = false;
        while (thread.isAlive()) {
            try {
                thread.join();
            } catch (InterruptedException e) {
                interrupted = true;
            }
        }
        if (interrupted) {
            Thread.currentThread().interrupt();
        }
    }
}
