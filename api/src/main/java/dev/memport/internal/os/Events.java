package dev.memport.internal.os;

import jdk.jfr.Category;
import jdk.jfr.DataAmount;
import jdk.jfr.Description;
import jdk.jfr.Event;
import jdk.jfr.FlightRecorder;
import jdk.jfr.Label;
import jdk.jfr.Name;
import jdk.jfr.Timespan;

/**
 * Flight Recorder events, all off the warm path. No event class is loaded until a recording has started, since that
 * would slow every start.
 */
public final class Events {
    private static final boolean HAS_RECORDER =
            ModuleLayer.boot().findModule("jdk.jfr").isPresent();

    private Events() {}

    public static void slabAllocated(String device, long bytes, long startNanos) {
        if (isRecording()) {
            new SlabAllocated().record(device, bytes, startNanos);
        }
    }

    public static void slabFreed(String device, long bytes, long startNanos) {
        if (isRecording()) {
            new SlabFreed().record(device, bytes, startNanos);
        }
    }

    public static void slabImported(String device, long bytes, long startNanos) {
        if (isRecording()) {
            new SlabImported().record(device, bytes, startNanos);
        }
    }

    public static void poolWaited(String device, long bytes, long startNanos) {
        if (isRecording()) {
            new PoolWaited().record(device, bytes, startNanos);
        }
    }

    public static void peerDied(long pid) {
        if (isRecording()) {
            PeerDied.record(pid);
        }
    }

    private static boolean isRecording() {
        return HAS_RECORDER && FlightRecorder.isInitialized();
    }

    @Category("memport")
    abstract static class MemoryEvent extends Event {
        @Label("Device")
        String device = "";

        @Label("Size")
        @DataAmount
        long bytes;

        @Label("Time Taken")
        @Timespan
        long elapsed;

        final void record(String deviceName, long size, long startNanos) {
            device = deviceName;
            bytes = size;
            elapsed = System.nanoTime() - startNanos;
            commit();
        }
    }

    @Name("dev.memport.SlabAllocated")
    @Label("Slab Allocated")
    @Description("A plain allocation, or a pool growing")
    static final class SlabAllocated extends MemoryEvent {}

    @Name("dev.memport.SlabFreed")
    @Label("Slab Freed")
    @Description("An exporter let go of a slab that nobody holds any more")
    static final class SlabFreed extends MemoryEvent {}

    @Name("dev.memport.SlabImported")
    @Label("Slab Imported")
    @Description("An import that missed the cache and had to map its slab")
    static final class SlabImported extends MemoryEvent {}

    @Name("dev.memport.PoolWaited")
    @Label("Pool Waited")
    @Description("An allocation found its pool full and waited")
    static final class PoolWaited extends MemoryEvent {}

    @Name("dev.memport.PeerDied")
    @Label("Peer Died")
    @Category("memport")
    @Description("A process ended without closing, and its references were struck out")
    static final class PeerDied extends Event {
        @Label("Process Id")
        long pid;

        static void record(long pid) {
            PeerDied event = new PeerDied();
            event.pid = pid;
            event.commit();
        }
    }
}
