package dev.memport.python;

import static dev.memport.ElementType.INT32;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.memport.Handle;
import dev.memport.PeerGoneException;
import dev.memport.Receiver;
import dev.memport.Region;
import dev.memport.Sender;
import dev.memport.TensorType;
import dev.memport.tck.cuda.CudaStandIn;
import dev.memport.tck.support.Await;
import dev.memport.tck.support.Child;
import java.util.Map;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;

/** On the strict stand-in, which fails a process that leaks or frees what another has open. */
class CudaIT extends InNamespace {
    @BeforeAll
    static void loadStandIn() {
        CudaStandIn.load();
    }

    @Override
    Map<String, String> environment() {
        return CudaStandIn.environment();
    }

    @Test
    void aWriteOnEitherSideIsSeenOnTheOther() throws InterruptedException {
        Python python = python();
        try (Sender sender = memport.sender("to");
                Receiver receiver = memport.receiver("from");
                Region ours = memport.device("cuda:1").allocate(TensorType.of(INT32, 3))) {
            ours.copyFrom(new int[] {1, 2, 3});
            ours.orderAfter(0);
            sender.send(ours);
            assertThat(python.run("(region := memport.receiver('to').receive())"))
                    .contains("int32[3] on cuda:1");
            python.run("region.copy_from(region.copy_to_host() * 2)");
            assertThat(intsOf(ours)).containsExactly(2, 4, 6);

            python.run("region = memport.pool(1, device='cuda:0').allocate(2, 'int32'); region.copy_from([7, 8])");
            python.run("memport.sender('from').send(region)");
            try (Region theirs = receiver.receive(SOON)) {
                assertThat(intsOf(theirs)).containsExactly(7, 8);
                theirs.copyFrom(new int[] {9, 10});
            }
            assertThat(python.run("region.copy_to_host().tolist()")).isEqualTo("[9, 10]");
        }
        python.exitCleanly();
        assertThat(python.process.errors()).isEmpty();
    }

    @Test
    void aKilledPythonLosesItsReferencesAndTakesItsOwnMemory() {
        Python python = python();
        try (Region theirs = memport.importRegion(python.handle("memport.allocate(4, device='cuda').transfer()"))) {
            try (Region ours = memport.device("cuda:0").allocate(64)) {
                python.importAs("held", ours.export());
            }
            memport.collect();
            assertThat(memport.stats().limboRegions()).isOne();
            python.process.kill();
            Await.until("Python's reference has gone", () -> memport.stats().limboRegions() == 0);
            assertThatThrownBy(() -> intsOf(theirs)).isInstanceOf(PeerGoneException.class);
        }
    }

    @Test
    void aKilledJavaLosesItsReferencesAndTakesItsOwnMemory() {
        Python python = python();
        Child java = java("cuda:0");
        python.importAs("theirs", Handle.parse(java.readLine()));
        assertThat(python.run("theirs.copy_to_host()")).isEqualTo("[1 2 3]");
        java.ask(python.run("memport.allocate(64, device='cuda:0').transfer()"));
        assertThat(python.run("memport.collect() or memport.stats().limbo_bytes"))
                .isEqualTo("64");
        java.kill();
        Await.until(
                "the memory has come back",
                () -> python.run("memport.stats().allocated_bytes").equals("0"));
        assertThat(python.failure("theirs.copy_to_host()")).startsWith("PeerGoneError");
        python.exitCleanly();
    }
}
