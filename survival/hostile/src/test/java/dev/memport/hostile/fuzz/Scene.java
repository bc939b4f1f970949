package dev.memport.hostile.fuzz;

import static dev.memport.tck.rig.Site.NEVER;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memport.Device;
import dev.memport.ElementType;
import dev.memport.Handle;
import dev.memport.Memport;
import dev.memport.Pool;
import dev.memport.Region;
import dev.memport.Sender;
import dev.memport.TensorType;
import dev.memport.hostile.Surroundings;
import dev.memport.internal.os.Names;
import dev.memport.tck.support.Await;
import java.io.IOException;
import java.io.RandomAccessFile;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.UUID;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.stream.Stream;

/** A namespace in which an exporter has left some of everything: handles, messages and entries. */
final class Scene implements AutoCloseable {
    static final String CHANNEL = "channel";
    static final List<String> ENTRIES = List.of("plain", "pooled", "empty");

    final List<Handle> handles = new ArrayList<>();

    private final String namespace = "fuzz-" + UUID.randomUUID();
    private final HiddenFailures hidden = new HiddenFailures();
    private final Memport exporter = open();

    Scene() throws InterruptedException {
        Device host = exporter.device("host");
        try (Pool pool = host.pool(8192);
                Region plain = host.allocate(256);
                Region pooled = pool.allocate(TensorType.fortran(ElementType.INT16, 3, 2, 4));
                Region empty = host.allocate(TensorType.of(ElementType.FLOAT32, 0, 3));
                Sender first = exporter.channel(CHANNEL).capacity(4).openSender();
                Sender second = exporter.sender(CHANNEL)) {
            List<Region> regions = List.of(plain, pooled, empty);
            for (int index = 0; index < regions.size(); index++) {
                Region region = regions.get(index);
                handles.addAll(List.of(region.export(), region.transfer()));
                first.send(region, index);
                exporter.catalog().publish(ENTRIES.get(index), region);
            }
            second.send(pooled.asReadOnly());
            handles.add(Handle.ofRaw(host, plain.export().raw(), 8, TensorType.bytes(64)));
            // More references than one line of the ledger has room for.
            for (int count = 0; count < 4; count++) {
                var _ = pooled.transfer();
            }
        }
    }

    /** The first byte says whether the exporter stays, and the rest are {@link Edits}, each after a choice of file. */
    static void damageAndUse(byte[] input, Function<Scene, List<Path>> filesOfAKind) throws Exception {
        try (Scene scene = new Scene()) {
            Edits edits = new Edits(input);
            boolean exporterLeaves = edits.choose(2) == 0;
            if (exporterLeaves) {
                scene.exporter.close();
            }
            List<Path> files = filesOfAKind.apply(scene);
            for (Path file = files.get(edits.choose(files.size()));
                    edits.hasMore();
                    file = files.get(edits.choose(files.size()))) {
                // Cutting a file that a process has mapped is outside the contract.
                overwrite(file, edits.applyNext(Files.readAllBytes(file), exporterLeaves));
            }
            scene.visit(visitor -> visitor.useEverything(scene.handles));
            if (!exporterLeaves) {
                new Visitor(scene.exporter).exportMore();
            }
        }
    }

    List<Path> ledger() {
        return List.of(Surroundings.fileOf(namespace, Names.LEDGER));
    }

    List<Path> channel() {
        return List.of(Surroundings.fileOf(namespace, Names.CHANNEL));
    }

    List<Path> catalog() {
        return Stream.concat(
                        Stream.of(Surroundings.fileOf(namespace, Names.CATALOG)),
                        ENTRIES.stream().map(name -> Surroundings.entryOf(namespace, name)))
                .toList();
    }

    /** Returns how many regions a newcomer could read. */
    int visit(Consumer<Visitor> action) {
        try (Memport memport = open()) {
            Visitor visitor = new Visitor(memport);
            action.accept(visitor);
            assertThat(memport.stats().openRegions()).isZero();
            return visitor.regionsRead;
        }
    }

    @Override
    public void close() {
        try (hidden) {
            exporter.close();
            Await.until(
                    "all files are closed",
                    () -> Surroundings.openFilesOf(namespace).isEmpty());
        } finally {
            Surroundings.filesOf(namespace).forEach(Surroundings::delete);
        }
    }

    private Memport open() {
        return Memport.builder().namespace(namespace).transferTimeout(NEVER).open();
    }

    private static void overwrite(Path file, byte[] bytes) throws IOException {
        try (RandomAccessFile open = new RandomAccessFile(file.toFile(), "rw")) {
            open.write(bytes);
            open.setLength(bytes.length);
        }
    }
}
