package dev.memport.internal.os;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;

import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class NamesTest {
    @Test
    void hashesAreTheStandardOnes() {
        assertThat(Names.keyOf("foobar")).isEqualTo(0x85944171f73967e8L);
        assertThat(Names.named(1, Names.CHANNEL, Names.digestOf(Names.encode("abc", "channel"))))
                .isEqualTo("memport-0000000000000001-channel-ba7816bf8f01cfea414140de5dae2223");
    }

    @Test
    void memportsOwnNamesAreRecognised() {
        assertThat(Names.kindOf(Names.ledger(-1, -2))).isEqualTo(Names.LEDGER);
        assertThat(Names.kindOf(Names.data(1, -2, 3))).isEqualTo(Names.DATA);
        assertThat(Names.ledgerIdOf(Names.data(1, -2, 3))).isEqualTo(-2);
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "",
                "memport-",
                "psm_1234",
                "memport-0000000000000001-ledger-12",
                "memport-0000000000000001-ledger-0000000000000002.bak",
                "memport-0000000000000001-notes-0000000000000002"
            })
    void lookalikesAreNot(String file) {
        assertThat(Names.kindOf(file)).isEmpty();
    }

    @Test
    void theLimitCountsBytes() {
        assertThat(Names.encode("é".repeat(127), "channel")).hasSize(254);
        assertThatIllegalArgumentException()
                .isThrownBy(() -> Names.encode("é".repeat(128), "channel"))
                .withMessageContaining("1 to 255 bytes");
        assertThatIllegalArgumentException()
                .isThrownBy(() -> Names.encode("\ud800", "channel"))
                .withMessageContaining("surrogate");
    }
}
