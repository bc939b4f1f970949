package dev.memport.tck.cuda;

import static java.nio.charset.StandardCharsets.UTF_8;
import static jcuda.driver.JCudaDriver.*;

import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.lang.foreign.MemorySegment;
import java.lang.foreign.ValueLayout;
import java.lang.reflect.Field;
import java.util.HexFormat;
import jcuda.Pointer;
import jcuda.driver.CUcontext;
import jcuda.driver.CUdevice;
import jcuda.driver.CUdeviceptr;
import jcuda.driver.CUevent;
import jcuda.driver.CUipcEventHandle;
import jcuda.driver.CUipcMemHandle;
import jcuda.driver.CUstream;
import jcuda.driver.CUuuid;

/** Makes one JCuda call for each line, on one pointer, stream and event, and answers with its value or error code. */
final class JCudaPeer {
    private static final int SIZE = 64;
    private static final HexFormat HEX = HexFormat.of();

    private CUdeviceptr pointer = new CUdeviceptr();
    private final CUstream stream = new CUstream();
    private final CUevent event = new CUevent();

    public static void main(String[] arguments) throws Exception {
        JCudaPeer peer = new JCudaPeer();
        BufferedReader input = new BufferedReader(new InputStreamReader(System.in, UTF_8));
        for (String line = input.readLine(); line != null; line = input.readLine()) {
            String[] words = line.split(" ", 2);
            System.out.println(peer.answer(words[0], words[words.length - 1]));
        }
    }

    private Object answer(String command, String argument) throws ReflectiveOperationException {
        CUipcMemHandle memoryHandle = new CUipcMemHandle();
        CUipcEventHandle eventHandle = new CUipcEventHandle();
        byte[] bytes = new byte[SIZE];
        return switch (command) {
            case "init" -> cuInit(0);
            case "use" -> {
                CUcontext context = new CUcontext();
                int code = cuDevicePrimaryCtxRetain(context, device(argument));
                yield code != 0 ? code : cuCtxPushCurrent(context);
            }
            case "create-context" -> cuCtxCreate(new CUcontext(), 0, device(argument));
            case "pop" -> cuCtxPopCurrent(new CUcontext());
            case "uuid" -> {
                CUuuid uuid = new CUuuid();
                yield valueOr(cuDeviceGetUuid(uuid, device(argument)), uuid.bytes);
            }
            case "alloc" -> cuMemAlloc(pointer, Long.parseLong(argument));
            case "free" -> cuMemFree(pointer);
            case "write" -> cuMemcpyHtoD(pointer, Pointer.to(HEX.parseHex(argument)), argument.length() / 2);
            case "read" -> valueOr(cuMemcpyDtoH(Pointer.to(bytes), pointer, SIZE), new byte[] {bytes[0]});
            case "touch" ->
                MemorySegment.ofAddress(new Address(pointer).value())
                        .reinterpret(1)
                        .get(ValueLayout.JAVA_BYTE, 0);
            case "address" -> new Address(pointer).value();
            case "sync" -> cuCtxSynchronize();
            case "export" ->
                valueOr(
                        cuIpcGetMemHandle(memoryHandle, pointer.withByteOffset(Long.parseLong(argument))),
                        bytesOf(memoryHandle));
            case "open" -> {
                CUdeviceptr opened = new CUdeviceptr();
                int code = cuIpcOpenMemHandle(opened, filled(memoryHandle, argument), 1);
                pointer = code == 0 ? opened : pointer;
                yield code;
            }
            case "close" -> cuIpcCloseMemHandle(pointer);
            case "stream" -> cuStreamCreate(stream, 1);
            case "fill-and-record" -> {
                cuEventCreate(event, 6);
                cuMemsetD8Async(pointer, HEX.parseHex(argument)[0], SIZE, stream);
                cuEventRecord(event, stream);
                yield valueOr(cuIpcGetEventHandle(eventHandle, event), bytesOf(eventHandle));
            }
            case "open-event" -> cuIpcOpenEventHandle(event, filled(eventHandle, argument));
            case "wait" -> cuStreamWaitEvent(new CUstream(), event, 0);
            case "destroy-event" -> cuEventDestroy(event);
            default -> throw new IllegalArgumentException(command);
        };
    }

    private static Object valueOr(int code, byte[] value) {
        return code != 0 ? code : "x" + HEX.formatHex(value);
    }

    private static CUdevice device(String ordinal) {
        CUdevice device = new CUdevice();
        cuDeviceGet(device, Integer.parseInt(ordinal));
        return device;
    }

    private static byte[] bytesOf(Object handle) throws ReflectiveOperationException {
        Field reserved = handle.getClass().getDeclaredField("reserved");
        reserved.setAccessible(true);
        return (byte[]) reserved.get(handle);
    }

    private static <T> T filled(T handle, String text) throws ReflectiveOperationException {
        System.arraycopy(HEX.parseHex(text.substring(1)), 0, bytesOf(handle), 0, 64);
        return handle;
    }

    private static final class Address extends Pointer {
        Address(Pointer pointer) {
            super(pointer);
        }

        long value() {
            return getNativePointer() + getByteOffset();
        }
    }
}
