package dev.memport.cuda;

import static jcuda.driver.JCudaDriver.*;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;

import dev.memport.Handle;
import dev.memport.Region;
import dev.memport.TensorType;
import dev.memport.tck.rig.Origin;
import dev.memport.tck.rig.Peer;
import dev.memport.tck.rig.Rig;
import dev.memport.tck.rig.Site;
import dev.memport.tck.rig.Stamp;
import dev.memport.tck.support.Await;
import java.util.concurrent.atomic.AtomicBoolean;
import jcuda.Pointer;
import jcuda.driver.CUcontext;
import jcuda.driver.CUdevice;
import jcuda.driver.CUdeviceptr;
import jcuda.driver.CUipcMemHandle;
import jcuda.driver.CUstream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledOnOs;

/** Real JCuda calls, all in a second process. */
@EnabledOnOs(architectures = "amd64", disabledReason = "JCuda has native libraries only for x86-64")
class JCudaIT extends TwoProcesses {
    private static final int OFFSET = 1024;
    private static final int SIZE = 4096;

    @Test
    void jcudaOpensAHandleItselfAndSharesTheBytes(Rig rig) {
        rig.allocate(Origin.POOLED, -1);
        Region region = Stamp.write(rig.own(rig.pool().allocate(SIZE)), 7);
        Handle handle = region.export();
        jcudaPeer(rig).run(_ -> {
            CUdeviceptr base = new CUdeviceptr();
            cuIpcOpenMemHandle(base, JCudaInterop.ipcHandle(handle), 1);
            CUdeviceptr data = base.withByteOffset(handle.offset());
            assertThat(read(data)).isEqualTo(Stamp.pattern(SIZE, 7));
            write(data, 8);
            cuIpcCloseMemHandle(base);
        });
        assertThat(Stamp.read(region)).isEqualTo(8);
    }

    @Test
    void memportOpensJcudasHandleAtAnOffset(Rig rig) {
        Handle handle = jcudaPeer(rig).get(site -> {
            CUdeviceptr base = allocate(site);
            write(base.withByteOffset(OFFSET), 7);
            CUipcMemHandle exported = new CUipcMemHandle();
            cuIpcGetMemHandle(exported, base);
            return JCudaInterop.handle(site.device(), exported, OFFSET, TensorType.bytes(SIZE));
        });
        assertThat(rig.readStamp(handle)).isEqualTo(7);
    }

    @Test
    void jcudaUsesAnImportsPointerAndOrdersAnExportOnItsStream(Rig rig) {
        Handle handle = Stamp.write(rig.own(rig.device().allocate(SIZE)), 7).export();
        Handle answer = jcudaPeer(rig).get(site -> {
            Region input = site.importRegion(handle);
            assertThat(read(JCudaInterop.pointer(input))).isEqualTo(Stamp.pattern(SIZE, 7));
            CUstream stream = new CUstream();
            cuStreamCreate(stream, 1);
            Region output = site.own(site.pool().allocate(SIZE));
            cuMemcpyDtoDAsync(JCudaInterop.pointer(output, stream), JCudaInterop.pointer(input, stream), SIZE, stream);
            output.orderAfter(JCudaInterop.stream(stream));
            cuStreamDestroy(stream);
            return output.transfer();
        });
        assertThat(rig.readStamp(answer)).isEqualTo(7);
    }

    @Test
    void jcudasInteriorPointerIsAdoptedAndItsOwnerTold(Rig rig) {
        Peer owner = jcudaPeer(rig);
        Handle handle = owner.get(site -> {
            CUdeviceptr interior = allocate(site).withByteOffset(OFFSET);
            write(interior, 7);
            AtomicBoolean released = new AtomicBoolean();
            site.own(() -> Await.until("the owner is told", () -> {
                site.memport().collect();
                return released.get();
            }));
            try (Region region = site.device().adopt(JCudaInterop.address(interior), SIZE, () -> released.set(true))) {
                return region.transfer();
            }
        });
        assertThat(handle.offset()).isEqualTo(OFFSET);
        assertThat(rig.readStamp(handle)).isEqualTo(7);
    }

    @Test
    void hostAndEmptyRegionsAreRefused(Rig rig) {
        Region host = rig.own(rig.memport().device("host").allocate(8));
        Handle empty = rig.own(rig.device().allocate(0)).export();
        assertThatIllegalArgumentException().isThrownBy(() -> JCudaInterop.pointer(host));
        assertThatIllegalArgumentException().isThrownBy(() -> JCudaInterop.ipcHandle(host.export()));
        assertThatIllegalArgumentException()
                .isThrownBy(() -> JCudaInterop.ipcHandle(empty))
                .withMessageContaining("not empty");
    }

    private static Peer jcudaPeer(Rig rig) {
        Peer peer = rig.peer();
        peer.run(_ -> {
            setExceptionsEnabled(true);
            cuInit(0);
            CUdevice device = new CUdevice();
            cuDeviceGet(device, 0);
            CUcontext context = new CUcontext();
            cuDevicePrimaryCtxRetain(context, device);
            cuCtxSetCurrent(context);
        });
        return peer;
    }

    private static CUdeviceptr allocate(Site site) {
        CUdeviceptr pointer = new CUdeviceptr();
        cuMemAlloc(pointer, OFFSET + SIZE);
        site.own(() -> cuMemFree(pointer));
        return pointer;
    }

    private static byte[] read(CUdeviceptr pointer) {
        byte[] bytes = new byte[SIZE];
        cuMemcpyDtoH(Pointer.to(bytes), pointer, SIZE);
        return bytes;
    }

    private static void write(CUdeviceptr pointer, long stamp) {
        cuMemcpyHtoD(pointer, Pointer.to(Stamp.pattern(SIZE, stamp)), SIZE);
        cuCtxSynchronize();
    }
}
