package dev.memport;

import static dev.memport.ElementType.BYTE_STRING;
import static dev.memport.ElementType.FLOAT32;
import static dev.memport.ElementType.INT16;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;

import java.util.Arrays;
import java.util.List;
import java.util.LongSummaryStatistics;
import java.util.stream.LongStream;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.constraints.LongRange;
import net.jqwik.api.constraints.Size;
import org.junit.jupiter.api.Test;

class TensorTypeTest {
    @Test
    void denseTypesHaveNumPysStrides() {
        assertThat(TensorType.of(FLOAT32, 2, 3, 5).strides()).containsExactly(60, 20, 4);
        assertThat(TensorType.fortran(FLOAT32, 2, 3, 5).strides()).containsExactly(4, 8, 24);
        assertThat(TensorType.of(FLOAT32, 2, 3, 5).byteSize()).isEqualTo(120);
    }

    @Test
    void aScalarHasOneElementAndAnEmptyTensorNone() {
        assertThat(TensorType.of(FLOAT32).byteSize()).isEqualTo(4);
        assertThat(TensorType.of(FLOAT32, 7, 0, 2).byteSize()).isZero();
        assertThat(TensorType.of(FLOAT32, 7, 0, 2).elementCount()).isZero();
    }

    @Test
    void theTextNamesAnyLayoutButC() {
        assertThat(TensorType.of(INT16, 2, 3)).hasToString("int16[2, 3]");
        assertThat(TensorType.fortran(INT16, 2, 3)).hasToString("int16[2, 3] in Fortran order");
        assertThat(TensorType.strided(INT16, new long[] {2}, new long[] {-4})).hasToString("int16[2] strides [-4]");
    }

    @Test
    void impossibleTypesAreRefusedWithTheReason() {
        assertThatIllegalArgumentException()
                .isThrownBy(() -> TensorType.of(FLOAT32, 2, -1))
                .withMessageContaining("negative");
        assertThatIllegalArgumentException()
                .isThrownBy(() -> TensorType.of(FLOAT32, new long[33]))
                .withMessageContaining("at most 32");
        assertThatIllegalArgumentException()
                .isThrownBy(() -> TensorType.of(FLOAT32, 1L << 31, 1L << 31))
                .withMessageContaining("overflows");
        assertThatIllegalArgumentException()
                .isThrownBy(() -> TensorType.strided(FLOAT32, new long[] {2}, new long[] {Long.MIN_VALUE}))
                .withMessageContaining("overflows");
        assertThatIllegalArgumentException()
                .isThrownBy(() -> TensorType.fortran(BYTE_STRING, 2, 2))
                .withMessageContaining("no strides");
    }

    @Test
    void aCallersArraysAreNotShared() {
        long[] shape = {2, 3};
        TensorType type = TensorType.of(FLOAT32, shape);
        shape[0] = 9;
        type.shape()[1] = 9;

        assertThat(type.shape()).containsExactly(2, 3);
    }

    @Test
    void elementCodesNeverMove() {
        assertThat(Arrays.toString(ElementType.values()))
                .startsWith(
                        "[bool, int8, uint8, int16, uint16, int32, uint32, int64, uint64, float16, bfloat16, float32,"
                                + " float64, complex64, complex128, float128, complex256, byte_string");
    }

    @Property(seed = "1", tries = 300)
    void theSizeSpansExactlyTheElements(
            @ForAll @Size(3) List<@LongRange(min = 1, max = 4) Long> shape,
            @ForAll @Size(3) List<@LongRange(min = -50, max = 50) Long> strides) {
        TensorType type = TensorType.strided(INT16, longs(shape), longs(strides));

        LongStream offsets = LongStream.of(type.originOffset());
        for (int axis = 0; axis < 3; axis++) {
            long length = shape.get(axis);
            long stride = strides.get(axis);
            offsets = offsets.flatMap(start -> LongStream.range(0, length).map(index -> start + index * stride));
        }
        LongSummaryStatistics all = offsets.summaryStatistics();
        assertThat(all.getMin()).isZero();
        assertThat(all.getMax() + 2).isEqualTo(type.byteSize());
        assertThat(all.getCount()).isEqualTo(type.elementCount());
    }

    private static long[] longs(List<Long> values) {
        return values.stream().mapToLong(Long::longValue).toArray();
    }
}
