package dev.memport.bench.worker;

import io.aeron.Aeron;
import io.aeron.ExclusivePublication;
import io.aeron.Subscription;
import io.aeron.driver.MediaDriver;
import io.aeron.driver.ThreadingMode;
import io.aeron.logbuffer.FragmentHandler;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.nio.file.Path;
import org.agrona.CloseHelper;
import org.agrona.DirectBuffer;
import org.agrona.concurrent.SleepingMillisIdleStrategy;
import org.agrona.concurrent.UnsafeBuffer;
import org.jspecify.annotations.Nullable;

/** Aeron IPC, which copies the payload into a ring. The receiver sums each fragment in place as it arrives. */
final class AeronWorkload implements Workload {
    private static final String CHANNEL = "aeron:ipc?term-length=64m";
    private static final int MOST_BYTES = 64 << 20;

    private final @Nullable MediaDriver driver;
    private final Aeron aeron;
    private final ExclusivePublication out;
    private final Subscription in;
    private final MemorySegment whole;
    private final UnsafeBuffer payload;
    private final FragmentHandler summing = (buffer, offset, length, _) -> add(buffer, offset, length);
    private long sum;
    private long received;

    AeronWorkload(boolean leads, Path folder) throws InterruptedException {
        String directory = folder.resolve("aeron").toString();
        driver = leads ? MediaDriver.launch(driverSettings(directory)) : null;
        aeron = Aeron.connect(new Aeron.Context()
                .aeronDirectoryName(directory)
                .driverTimeoutMs(60_000)
                .errorHandler(_ -> {}));
        out = aeron.addExclusivePublication(CHANNEL, leads ? 1 : 2);
        in = aeron.addSubscription(CHANNEL, leads ? 2 : 1);
        whole = Arena.global().allocate(leads ? MOST_BYTES : Long.BYTES, 4096);
        payload = new UnsafeBuffer(whole.address(), (int) whole.byteSize());
        while (!out.isConnected() || !in.isConnected()) {
            Thread.sleep(1);
        }
    }

    @Override
    public void lead(String benchCase, long bytes, double[] samples) throws InterruptedException {
        for (int i = 0; i < samples.length; i++) {
            long start = System.nanoTime();
            Payloads.fill(whole.asSlice(0, bytes), i);
            offer((int) bytes);
            Payloads.check(receive(Long.BYTES), i, bytes);
            samples[i] = (double) (System.nanoTime() - start);
        }
        // Its driver goes on clearing the ring, which would slow the next subject.
        Thread.sleep(30);
    }

    @Override
    public void follow(String benchCase, long bytes, int count) {
        for (int i = 0; i < count; i++) {
            // The other end sums the reply too, and a term undoes itself.
            payload.putLong(0, Payloads.term(receive(bytes)));
            offer(Long.BYTES);
        }
    }

    @Override
    public void close() {
        CloseHelper.closeAll(aeron, driver);
    }

    // One message a fragment, so that the receiver starts on the first while the rest are being copied.
    private void offer(int bytes) {
        for (int done = 0; done < bytes; ) {
            int part = Math.min(bytes - done, out.maxPayloadLength());
            done += out.offer(payload, done, part) > 0 ? part : 0;
        }
    }

    private long receive(long bytes) {
        sum = 0;
        received = 0;
        while (received < bytes) {
            in.poll(summing, 32);
        }
        return sum;
    }

    private void add(DirectBuffer buffer, int offset, int length) {
        long total = 0;
        for (int at = 0; at < length; at += Long.BYTES) {
            total += Payloads.term(buffer.getLong(offset + at));
        }
        sum += total;
        received += length;
    }

    private static MediaDriver.Context driverSettings(String directory) {
        // The driver moves the publisher's window on, but must leave both cores to the two ends.
        return new MediaDriver.Context()
                .aeronDirectoryName(directory)
                .threadingMode(ThreadingMode.SHARED)
                .sharedIdleStrategy(new SleepingMillisIdleStrategy(1))
                .termBufferSparseFile(false)
                .ipcMtuLength(65504);
    }
}
