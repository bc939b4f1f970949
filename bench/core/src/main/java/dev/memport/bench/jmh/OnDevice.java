package dev.memport.bench.jmh;

import dev.memport.Device;
import dev.memport.Memport;
import dev.memport.Pool;
import dev.memport.Region;
import dev.memport.bench.Processes;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.util.ArrayList;
import java.util.List;
import org.openjdk.jmh.annotations.Param;
import org.openjdk.jmh.annotations.Scope;
import org.openjdk.jmh.annotations.Setup;
import org.openjdk.jmh.annotations.State;
import org.openjdk.jmh.annotations.TearDown;

/** A device under test, with a pool, two regions and a host buffer. */
@State(Scope.Benchmark)
@SuppressWarnings("NullAway.Init") // JMH calls open() first.
public class OnDevice {
    /** A device's name, and after a space any label. */
    @Param("host")
    public String device;

    Memport memport;
    Device target;
    Pool pool;
    Region region;
    Region other;
    final MemorySegment buffer = Arena.global().allocate(SecondProcess.BYTES, 64);

    private final List<Process> seconds = new ArrayList<>();

    @Setup
    public void open() {
        memport = Memport.builder()
                .namespace("bench-jmh-" + ProcessHandle.current().pid())
                .open();
        target = memport.device(device.split(" ", -1)[0]);
        pool = target.pool(256 * SecondProcess.BYTES);
        region = pool.allocate(SecondProcess.BYTES);
        other = pool.allocate(SecondProcess.BYTES);
    }

    @TearDown
    public void close() {
        Processes.stop(seconds);
        region.close();
        other.close();
        memport.close();
    }

    void startSecondProcess(String job) throws IOException {
        seconds.add(Processes.start(Processes.java(SecondProcess.class, memport.namespace(), target.name(), job)));
    }
}
