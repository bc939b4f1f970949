package dev.memport.posix;

import static dev.memport.tck.rig.Origin.PLAIN;
import static java.nio.file.StandardOpenOption.WRITE;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memport.Capability;
import dev.memport.Handle;
import dev.memport.Memport;
import dev.memport.Region;
import dev.memport.spi.Driver;
import dev.memport.spi.Memory;
import dev.memport.spi.Provider;
import dev.memport.spi.Slab;
import dev.memport.tck.rig.Rig;
import dev.memport.tck.rig.Rigs;
import java.io.IOException;
import java.lang.reflect.Proxy;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.UnaryOperator;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** One thing that goes wrong must not take others with it. */
class MishapTest {
    private static final int LANE_COUNT = 56;

    @RegisterExtension
    static final Rigs RIGS = new Rigs("host");

    @Test
    void anErrorFromACallbackStopsNoRelease(Rig rig) {
        Region region = rig.allocate(PLAIN, 1);
        try (Slab.Pin _ = Slab.of(region).pin(() -> {
            throw new NoClassDefFoundError("the user's own");
        })) {
            region.close();
        }

        assertThat(rig.memport().stats().allocatedBytes()).isZero();
        assertThat(rig.takeWarnings()).singleElement().asString().contains("onRetire");
    }

    @Test
    void aDamagedChannelDoesNotKeepItsMemportOpen(Rig rig) throws IOException {
        Memport memport = rig.settings().open();
        memport.sender("damaged");
        Path channel = rig.files().getFirst();
        Region region = memport.device("host").allocate(1);
        try (FileChannel file = FileChannel.open(channel, WRITE)) {
            file.write(ByteBuffer.wrap(new byte[] {(byte) 200}), LANE_COUNT);
            memport.close();
        } finally {
            Files.delete(channel);
        }

        assertThat(region.isOpen()).isFalse();
        assertThat(rig.files()).isEmpty();
        assertThat(String.join("", rig.takeWarnings())).contains("Closing an end of a channel", "still open");
    }

    @Test
    void aTokenThatIsTooLongIsLeftOut(Rig rig) {
        UnaryOperator<Object> withLongToken =
                memory -> changed(Memory.class, (Memory) memory, Map.of("record", _ -> new byte[4096]));
        Driver driver = changed(
                Driver.class,
                new PosixDriver(),
                Map.of("capabilities", _ -> Set.of(Capability.HOST_READABLE), "allocate", withLongToken));
        Provider provider = changed(Provider.class, new PosixProvider(), Map.of("probe", _ -> List.of(driver)));

        try (Memport memport = rig.settings().provider(provider).open();
                Region region = memport.device("host").allocate(1)) {
            region.orderAfter(0);
            Handle handle = region.export();
            assertThat(Handle.parse(handle.toString())).isEqualTo(handle);
        }
    }

    /** Returns {@code real} with the results of some methods changed. */
    static <T> T changed(Class<T> type, T real, Map<String, UnaryOperator<Object>> changes) {
        return type.cast(Proxy.newProxyInstance(
                type.getClassLoader(),
                new Class<?>[] {type},
                (_, method, arguments) -> changes.getOrDefault(method.getName(), UnaryOperator.identity())
                        .apply(method.invoke(real, arguments))));
    }
}
