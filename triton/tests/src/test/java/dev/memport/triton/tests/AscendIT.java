package dev.memport.triton.tests;

import static dev.memport.ElementType.FLOAT32;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;

import dev.memport.Memport;
import dev.memport.Region;
import dev.memport.TensorType;
import dev.memport.tck.ascend.AscendStandIn;
import dev.memport.tck.support.Child;
import dev.memport.triton.client.Encoding;
import dev.memport.triton.client.InferRequest;
import dev.memport.triton.client.InferResult;
import dev.memport.triton.client.TritonClient;
import java.util.Arrays;
import org.junit.jupiter.api.Test;

/** Ascend regions on the stand-in runtime. No NPU takes part. */
class AscendIT {
    @Test
    void aRegionIsRefusedByNameButCanBeCopied() {
        try (Server server = new OurServer()) {
            ProcessBuilder client = Child.java(Client.class, Protocol.HTTP.url(server));
            client.environment().putAll(AscendStandIn.environment());
            assertThat(Child.run(client)).isEqualTo("[1.0, 2.0]");
        }
    }

    static final class Client {
        public static void main(String[] arguments) {
            try (Memport memport = Fixtures.memport();
                    TritonClient client = TritonClient.open(memport, arguments[0]);
                    Region input = memport.device("ascend:0").allocate(TensorType.of(FLOAT32, 2))) {
                input.copyFrom(new float[] {1, 2});
                assertThatIllegalArgumentException()
                        .isThrownBy(() ->
                                client.infer(Fixtures.copying("identity", input).build()))
                        .withMessageContainingAll("'INPUT0' is on ascend:0", "Encoding.BINARY");
                try (InferResult result = client.infer(InferRequest.builder("identity")
                        .input("INPUT0", input, Encoding.BINARY)
                        .build())) {
                    System.out.println(Arrays.toString(Fixtures.floats(result.output("OUTPUT0"))));
                }
            }
        }
    }
}
