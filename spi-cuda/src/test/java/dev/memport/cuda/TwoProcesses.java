package dev.memport.cuda;

import dev.memport.Device;
import dev.memport.tck.ForeignMemory;
import dev.memport.tck.cuda.CudaStandIn;
import dev.memport.tck.rig.Rigs;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Gives each test a {@link dev.memport.tck.rig.Rig} on the stand-in's first device. */
@ExtendWith(OnStandIn.class)
abstract class TwoProcesses {
    @RegisterExtension
    static final Rigs RIGS = new Rigs(() -> "cuda:0", CudaStandIn::on, Foreign::allocate);

    /** Memory straight from {@code cuMemAlloc}. */
    record Foreign(long address) implements ForeignMemory {
        static Foreign allocate(Device firstDevice, long size) {
            return new Foreign(NativeCuda.resultOnDevice("cuMemAlloc_v2", size));
        }

        @Override
        public void close() {
            NativeCuda.callOnDevice("cuMemFree_v2", address);
        }
    }
}
