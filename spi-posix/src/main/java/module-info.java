import org.jspecify.annotations.NullMarked;

/** The {@code host} device: POSIX shared memory. It has no API of its own. */
@NullMarked
module dev.memport.posix {
    requires dev.memport;
    requires static org.jspecify;

    provides dev.memport.spi.Provider with
            dev.memport.posix.PosixProvider;
}
