package dev.memport.hostile;

import static org.assertj.core.api.Assertions.assertThat;

import dev.memport.Region;
import dev.memport.tck.rig.Rig;
import dev.memport.tck.rig.Rigs;
import java.util.logging.Logger;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

class BrokenLoggingTest {
    @RegisterExtension
    static final Rigs RIGS = new Rigs("host");

    @Test
    void aLoggerThatThrowsStopsNoClose(Rig rig) {
        Region forgotten = rig.device().allocate(1);
        Logger logger = Logger.getLogger("dev.memport");
        logger.setFilter(_ -> {
            throw new NoClassDefFoundError("the application's logging");
        });

        try {
            rig.closeMemport();
        } finally {
            logger.setFilter(null);
        }

        assertThat(forgotten.isOpen()).isFalse();
        assertThat(rig.files()).isEmpty();
    }
}
