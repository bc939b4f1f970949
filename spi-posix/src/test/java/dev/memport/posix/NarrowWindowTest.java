package dev.memport.posix;

import static dev.memport.tck.rig.Origin.PLAIN;
import static java.nio.file.StandardOpenOption.WRITE;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.memport.Catalog;
import dev.memport.Handle;
import dev.memport.Memport;
import dev.memport.Receiver;
import dev.memport.Region;
import dev.memport.Sender;
import dev.memport.StaleHandleException;
import dev.memport.internal.handle.HandleData;
import dev.memport.internal.os.Clock;
import dev.memport.internal.os.ShmFile;
import dev.memport.internal.region.Mapping;
import dev.memport.spi.Driver;
import dev.memport.spi.Provider;
import dev.memport.tck.rig.Rig;
import dev.memport.tck.rig.Rigs;
import dev.memport.tck.support.Await;
import java.io.IOException;
import java.lang.reflect.InvocationTargetException;
import java.lang.reflect.Proxy;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.time.temporal.ChronoUnit;
import java.util.List;
import java.util.Map;
import java.util.concurrent.FutureTask;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** States that only a kill or a pause at one instruction leaves behind, set up by hand from docs/ledger-format.md. */
class NarrowWindowTest {
    private static final int NONCE_COUNTER = 80;
    private static final int FIRST_LANES_COUNT_TAKEN = 1024;
    private static final int NAME_LOCKS = 16;

    @RegisterExtension
    static final Rigs RIGS = new Rigs("host");

    @Test
    void aClaimedTransferWithNoTimeoutStaysStaleWhenItsNonceComesRoundAgain(Rig rig) throws IOException {
        Duration forever = ChronoUnit.FOREVER.getDuration();
        try (Region region = rig.allocate(PLAIN, 1)) {
            Handle claimed = region.transfer(forever);
            rig.memport().importRegion(claimed).close();
            long then = Clock.millis();
            Await.until("the clock has moved", () -> Clock.millis() > then);
            zeroWord(fileOf(rig, "ledger"), NONCE_COUNTER);
            Handle later = region.transfer(forever);

            assertThatThrownBy(() -> rig.memport().importRegion(claimed)).isInstanceOf(StaleHandleException.class);
            rig.memport().importRegion(later).close();
        }
    }

    @Test
    void aMessageThatAKilledReceiverClaimedIsSkippedEvenIfItsMemoryGoesJustThen(Rig rig) throws Exception {
        try (Sender sender = rig.memport().sender("work")) {
            Region claimed;
            try (Receiver killed = rig.memport().receiver("work");
                    Region region = rig.allocate(PLAIN, 1)) {
                sender.send(region, 1);
                claimed = killed.receive();
            }
            zeroWord(fileOf(rig, "channel"), FIRST_LANES_COUNT_TAKEN);

            try (Memport memport = rig.settings()
                            .provider(beforeOpening(claimed::close))
                            .open();
                    Receiver restarted = memport.receiver("work")) {
                assertThat(restarted.poll()).isNull();
                assertThat(claimed.isOpen()).isFalse();
            }
        }
    }

    @Test
    void aPublishThatADestroyOvertakesGoesToTheNextCatalog(Rig rig) throws Exception {
        Catalog catalog = rig.memport().catalog();
        try (Region region = rig.allocate(PLAIN, 1)) {
            catalog.publish("taken", region);
            Path anchor = fileOf(rig, "catalog");
            Path entry;
            try (Stream<Path> entries = Files.list(fileOf(rig, "entries"))) {
                entry = entries.findAny().orElseThrow();
            }
            FutureTask<?> publish = new FutureTask<>(() -> catalog.publish("taken", region), null);
            try (ShmFile locks = ShmFile.open(anchor.getFileName().toString(), true)) {
                long lock = NAME_LOCKS + Long.parseLong(entry.getFileName().toString(), 0, 14, 16);
                assertThat(locks.tryLock(lock)).isTrue();
                Thread writer = Thread.ofPlatform().start(publish);
                Await.until("the writer waits for the name", () -> writer.getState() == Thread.State.TIMED_WAITING);
                // A destroy that is killed before it removes the folder.
                Files.delete(anchor);
                Files.deleteIfExists(entry);
            }
            publish.get();

            assertThat(catalog.list()).containsExactly("taken");
        } finally {
            catalog.destroy();
            rig.memport().collect();
        }
    }

    @Test
    void aFreeThatIsKilledAfterItsFirstStepEndsEveryNameAndTheMemory(Rig rig) {
        Catalog catalog = rig.memport().catalog();
        try (Region region = rig.allocate(PLAIN, 1)) {
            catalog.publish("one", region);
            catalog.publish("other", region);
            Mapping.behind(region).ledger.records.withdraw(((HandleData) region.export()).block());
        }

        assertThat(rig.memport().stats().allocatedBytes()).isZero();
        assertThat(catalog.list()).isEmpty();
    }

    private static Provider beforeOpening(Runnable action) {
        Driver real = new PosixDriver();
        Object driver = Proxy.newProxyInstance(
                Driver.class.getClassLoader(), new Class<?>[] {Driver.class}, (_, method, arguments) -> {
                    if (method.getName().equals("open")) {
                        action.run();
                    }
                    try {
                        return method.invoke(real, arguments);
                    } catch (InvocationTargetException e) {
                        throw e.getCause();
                    }
                });
        return MishapTest.changed(Provider.class, new PosixProvider(), Map.of("probe", _ -> List.of(driver)));
    }

    private static Path fileOf(Rig rig, String kind) {
        return rig.files().stream()
                .filter(file -> file.getFileName().toString().contains("-" + kind + "-"))
                .findAny()
                .orElseThrow();
    }

    private static void zeroWord(Path path, long offset) throws IOException {
        try (FileChannel file = FileChannel.open(path, WRITE)) {
            file.write(ByteBuffer.allocate(Long.BYTES), offset);
        }
    }
}
