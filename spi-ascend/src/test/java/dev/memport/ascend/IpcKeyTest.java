package dev.memport.ascend;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.memport.InvalidHandleException;
import java.util.Arrays;
import org.junit.jupiter.api.Test;

class IpcKeyTest {
    @Test
    void aBinaryKeyOfFullLengthIsKept() {
        byte[] raw = key(64);
        assertThat(new IpcKey(raw).bytes()).isEqualTo(raw);
    }

    @Test
    void whatFollowsTheNulMakesNoOtherKey() {
        byte[] dirty = key(26);
        dirty[40] = 1;
        assertThat(new IpcKey(dirty)).isEqualTo(new IpcKey(key(26))).hasSameHashCodeAs(new IpcKey(key(26)));
        assertThat(new IpcKey(dirty)).isNotEqualTo(new IpcKey(key(27)));
    }

    @Test
    void whatTheRuntimeWouldReadPastIsRefused() {
        assertRefused(key(65), "no closing NUL");
        assertRefused(key(0), "is empty");
        assertRefused(new byte[] {1}, "this one has 1");
    }

    private static void assertRefused(byte[] raw, String why) {
        assertThatThrownBy(() -> new IpcKey(raw))
                .isInstanceOf(InvalidHandleException.class)
                .hasMessageContaining(why);
    }

    private static byte[] key(int length) {
        byte[] raw = new byte[65];
        Arrays.fill(raw, 0, length, (byte) 0xFE);
        return raw;
    }
}
