package dev.memport.numba;

import dev.memport.cuda.internal.binding.Cuda;
import dev.memport.numba.internal.context.Context;

/** Gives a manager an {@link #ipcHandle} that asks the driver for the base of the allocation. */
public interface IpcHandleMixin extends MemoryManager {
    @Override
    default IpcHandle ipcHandle(MemoryPointer memory) {
        Context context = (Context) memory.context();
        return context.call("export memory", () -> {
            long base = Cuda.addressRange(memory.address()).base();
            return new IpcHandle(
                    memory, Cuda.exportMemory(base), memory.size(), context.identity(), memory.address() - base);
        });
    }
}
