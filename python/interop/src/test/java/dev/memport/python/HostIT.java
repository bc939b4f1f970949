package dev.memport.python;

import static dev.memport.ElementType.BYTE_STRING;
import static dev.memport.ElementType.INT32;
import static java.lang.foreign.ValueLayout.JAVA_BYTE;
import static java.lang.foreign.ValueLayout.JAVA_INT;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.memport.Catalog;
import dev.memport.ElementType;
import dev.memport.Handle;
import dev.memport.Pool;
import dev.memport.Receiver;
import dev.memport.Region;
import dev.memport.Sender;
import dev.memport.StaleHandleException;
import dev.memport.TensorType;
import dev.memport.tck.support.Await;
import dev.memport.tck.support.Child;
import dev.memport.tck.support.Needs;
import java.nio.charset.StandardCharsets;
import java.nio.file.Path;
import java.util.EnumSet;
import org.junit.jupiter.api.Test;

class HostIT extends InNamespace {
    @Test
    void aWriteOnEitherSideIsSeenOnTheOtherForEveryElementType() {
        Python python = python();
        python.run("import ml_dtypes");
        for (ElementType element : EnumSet.complementOf(EnumSet.of(BYTE_STRING))) {
            TensorType type = TensorType.fortran(element, 2, 3);
            try (Region ours = memport.device("host").allocate(type)) {
                python.importAs("region", ours.export());
                writeBothWays(python, ours, element);
            }
            try (Region theirs = memport.importRegion(
                    python.handle("(region := memport.allocate((2, 3), '" + element + "', order='F')).export()"))) {
                assertThat(theirs.type()).isEqualTo(type);
                writeBothWays(python, theirs, element);
            }
        }
    }

    private static void writeBothWays(Python python, Region region, ElementType element) {
        assertThat(python.run("(array := region.numpy()).dtype")).isEqualTo(element.toString());
        python.run("array[1, 0] = 1");
        // In Fortran order that is the second element, and Java copies it to the last.
        int size = element.byteSize();
        region.segment().asSlice(5L * size).copyFrom(region.segment().asSlice(size, size));
        assertThat(python.run("(array == 1).astype(int).tolist()")).isEqualTo("[[0, 0, 0], [1, 0, 1]]");
    }

    @Test
    void byteStringsKeepTheirTypeAndBytes() {
        Python python = python();
        try (Region bytes = memport.device("host").allocate(6)) {
            bytes.copyFrom(new byte[] {2, 0, 0, 0, 'h', 'i'});
            python.importAs(
                    "strings", bytes.withType(TensorType.of(BYTE_STRING, 1)).export());
            python.run("strings.view(strings.nbytes).numpy()[4] = ord('H')");
            try (Region back = memport.importRegion(python.handle("strings.transfer()"))) {
                assertThat(back.type()).isEqualTo(TensorType.of(BYTE_STRING, 1));
                assertThat(back.segment().toArray(JAVA_BYTE)).containsExactly(2, 0, 0, 0, 'H', 'i');
            }
        }
    }

    @Test
    void javaSurvivesAKilledPython() {
        Python python = python();
        try (Region theirs = memport.importRegion(python.handle("(r := memport.copy_of(np.int32([4, 5]))).export()"))) {
            try (Region ours = memport.device("host").allocate(64)) {
                python.importAs("held", ours.export());
            }
            memport.collect();
            assertThat(memport.stats().limboRegions()).isOne();
            python.process.kill();
            Await.until("Python's reference has gone", () -> memport.stats().limboRegions() == 0);
            assertThat(intsOf(theirs)).containsExactly(4, 5);
        }
        awaitNoHostMemory();
    }

    @Test
    void pythonSurvivesAKilledJava() {
        memport.close();
        Python python = python();
        Child java = java("host");
        python.importAs("theirs", Handle.parse(java.readLine()));
        java.ask(python.run("memport.allocate(64).transfer()"));
        assertThat(python.run("memport.collect() or memport.stats().limbo_bytes"))
                .isEqualTo("64");
        java.kill();
        Await.until(
                "Java's reference has gone",
                () -> python.run("memport.stats().limbo_bytes").equals("0"));
        assertThat(python.run("theirs.numpy()")).isEqualTo("[1 2 3]");
        python.run("theirs.close()");
        awaitNoHostMemory();
    }

    @Test
    void eachSideClaimsTheOthersTransferOnce() {
        Python python = python();
        Handle ours;
        try (Region region = memport.device("host").allocate(8)) {
            ours = region.transfer();
        }
        python.importAs("region", ours);
        assertThatThrownBy(() -> memport.importRegion(ours)).isInstanceOf(StaleHandleException.class);
        Handle theirs = python.handle("memport.region_of(region.numpy()[::-2]).transfer()");
        python.run("region.close()");
        try (Region part = memport.importRegion(theirs)) {
            assertThat(part.type().strides()).containsExactly(-2);
            assertThat(python.failure("memport.import_region('" + theirs + "')"))
                    .contains("already claimed");
        }
        awaitNoHostMemory();
    }

    @Test
    void smallPoolsAndLanesCarryManyMessagesBothWays() throws InterruptedException {
        Python python = python();
        python.run("pool, replies = memport.pool(4096), memport.sender('replies', capacity=2)");
        python.run("exec('def answer(r):\\n  with r, pool.allocate(256, \"int32\", timeout=None) as out:\\n"
                + "    np.negative(r.numpy(), out.numpy()); replies.send(out, r.tag)')");
        python.process.tell("len([answer(region) for region in memport.receiver('requests')])");
        try (Pool pool = memport.device("host").pool(4096);
                Sender requests = memport.channel("requests").capacity(2).openSender();
                Receiver replies = memport.receiver("replies")) {
            for (int number = 0; number < 2000; number++) {
                try (Region request = pool.allocate(TensorType.of(INT32, 256), SOON)) {
                    request.segment().setAtIndex(JAVA_INT, 255, number);
                    requests.send(request, number);
                }
                try (Region reply = replies.receive(SOON)) {
                    assertThat(reply.tag()).isEqualTo(number);
                    assertThat(intsOf(reply)[255]).isEqualTo(-number);
                }
            }
        }
        assertThat(python.process.readLine()).isEqualTo("= 2000");
    }

    @Test
    void aKilledPythonsMessagesStillReachJava() throws InterruptedException {
        Python python = python();
        python.run("sender = memport.sender('c'); sender.send(memport.copy_of(np.int32([8])), 1); sender.send(tag=2)");
        python.process.kill();
        memport.collect();
        try (Receiver receiver = memport.receiver("c");
                Region first = receiver.receive(SOON);
                Region second = receiver.receive(SOON)) {
            assertThat(intsOf(first)).containsExactly(8);
            assertThat(second.tag()).isEqualTo(2);
        }
        awaitNoHostMemory();
    }

    @Test
    void bothSidesWaitForReplaceAndFreeEachOthersEntries() throws InterruptedException {
        Python python = python();
        Catalog catalog = memport.catalog("modèles");
        python.run("catalog = memport.catalog('mod\\u00e8les')");
        python.process.tell("catalog.publish('b', memport.copy_of(catalog.get('a', 100).numpy() + 1))");
        try (Region region = memport.device("host").allocate(TensorType.of(INT32, 1))) {
            region.copyFrom(new int[] {41});
            catalog.publish("a", region);
        }
        try (Region answer = catalog.await("b", SOON)) {
            assertThat(intsOf(answer)).containsExactly(42);
            assertThat(python.process.readLine()).isEqualTo("= None");
            catalog.replace("a", answer);
        }
        assertThat(python.run("catalog.names(), catalog.get('a').numpy().tolist()"))
                .isEqualTo("(['a', 'b'], [42])");
        assertThat(python.run("catalog.free('a')")).isEqualTo("True");
        assertThat(catalog.list()).isEmpty();
        awaitNoHostMemory();
    }

    @Test
    void javaAndSharedMemoryOpenEachOthersSegmentsByName() {
        Python python = python();
        python.run("from multiprocessing import resource_tracker; from multiprocessing.shared_memory import *");
        try (Region ours = memport.device("host").allocate(4);
                Region theirs = memport.openSegment(python.run("(theirs := SharedMemory(None, True, 4)).name"))) {
            python.run("ours = SharedMemory('" + new String(ours.export().raw(), StandardCharsets.UTF_8) + "'[1:])");
            python.run("resource_tracker.unregister(ours._name, 'shared_memory')");
            theirs.copyFrom(new int[] {77});
            python.run("ours.buf[:4] = theirs.buf; theirs.unlink()");
            assertThat(intsOf(ours)).containsExactly(77);
        }
    }

    @Test
    void pyTorchSharesTheBytesAndKeepsThem() {
        String debians = "/usr/bin/python3";
        Needs.success(
                "PyTorch is not installed (package python3-torch)",
                debians,
                "-c",
                "import importlib.util; exit(not importlib.util.find_spec('torch'))");
        Python python = python(Path.of(debians));
        Handle handle;
        try (Region region = memport.device("host").allocate(TensorType.fortran(INT32, 2, 2))) {
            handle = region.export();
            python.importAs("region", handle);
            python.run("import torch; tensor = torch.from_dlpack(region)");
            python.run("halves = torch.from_dlpack(region.view(2, 'bfloat16')); region.close()");
            region.copyFrom(new int[] {0x3FC0, 2, 3, 4});
            python.run("tensor[0, 1] *= 10");
            assertThat(intsOf(region)).containsExactly(0x3FC0, 2, 30, 4);
        }
        assertThat(python.run("halves.tolist(), tensor[1].tolist()")).isEqualTo("([1.5, 0.0], [2, 4])");
        assertThat(memport.isLive(handle)).isTrue();
        python.run("del tensor, halves");
        awaitNoHostMemory();
        python.exitCleanly();
    }
}
