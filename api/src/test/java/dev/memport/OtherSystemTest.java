package dev.memport;

import static org.assertj.core.api.Assertions.assertThat;

import dev.memport.tck.support.Child;
import org.junit.jupiter.api.Test;

class OtherSystemTest {
    @Test
    void anotherSystemIsRefusedByName() {
        ProcessBuilder jvm = Child.java(Opener.class);

        assertThat(Child.run(jvm)).contains("runs on Linux", "this is Plan 9");
    }

    static final class Opener {
        public static void main(String[] arguments) {
            System.setProperty("os.name", "Plan 9");
            try {
                Memport.open().close();
            } catch (UnavailableException e) {
                System.out.println(e.getMessage());
            }
        }
    }
}
