import org.jspecify.annotations.NullMarked;

/** Memory on Huawei Ascend NPUs, as the devices {@code ascend:N}. It has no API of its own. */
@NullMarked
module dev.memport.ascend {
    requires static org.jspecify;
    requires com.sun.jna;
    requires dev.memport;

    provides dev.memport.spi.Provider with
            dev.memport.ascend.AscendProvider;
}
