package dev.memport.tck.rig;

import dev.memport.Handle;
import dev.memport.Region;

/** A second process's {@link Site} in the claim's namespace. */
public final class Peer extends Remote<Site> {
    Peer(SecondProcess process, int id) {
        super(process, id);
    }

    /** Imports a handle there. */
    public Remote<Region> importRegion(Handle handle) {
        return keep(site -> site.importRegion(handle));
    }

    /** Imports a handle there, closes it again, and returns its {@link Stamp}. */
    public long readStamp(Handle handle) {
        return get(site -> site.readStamp(handle));
    }

    /** Returns the process's id. */
    public long pid() {
        return process.child().pid();
    }

    /** Sends SIGKILL, and returns when the process is gone. Fails if it had already ended by itself. */
    public void kill() {
        boolean wasAlive = ProcessHandle.of(pid()).isPresent();
        process.kill();
        if (!wasAlive) {
            throw new AssertionError("A second process ended before it was killed. Its stderr:\n"
                    + process.child().errors());
        }
    }

    /** Sends SIGSTOP, and returns when the process has stopped. */
    public void pause() {
        process.child().pause();
    }

    /** Sends SIGCONT. */
    public void resume() {
        process.child().resume();
    }

    /** Closes all that the process holds and lets it end, and fails unless it ends well. */
    public void exit() {
        run(Site::release);
        run(Site::closeMemport);
        run(Site::close);
        process.shutDown();
    }
}
