import org.jspecify.annotations.NullMarked;

/** Numba's memory-manager contract and its handle formats. */
@NullMarked
module dev.memport.numba {
    requires transitive dev.memport;
    requires dev.memport.cuda;

    exports dev.memport.numba;

    uses dev.memport.numba.MemoryManagerPlugin;

    provides dev.memport.cuda.internal.binding.DriverDecorator with
            dev.memport.numba.internal.context.ManagedAllocation;
}
