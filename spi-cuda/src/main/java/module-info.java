import org.jspecify.annotations.NullMarked;

/** Gives memport the devices {@code cuda:N}. Nothing here is needed to use them. */
@NullMarked
module dev.memport.cuda {
    requires transitive dev.memport;

    exports dev.memport.cuda;
    exports dev.memport.cuda.internal.binding to
            dev.memport.numba;

    uses dev.memport.cuda.internal.binding.DriverDecorator;

    provides dev.memport.spi.Provider with
            dev.memport.cuda.internal.provider.CudaProvider;
}
