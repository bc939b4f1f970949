package dev.memport.triton.internal.wire;

import dev.memport.triton.RegionRange;
import dev.memport.triton.TritonException;
import org.jspecify.annotations.Nullable;

/**
 * An output that a request asks for.
 *
 * @param range where to write it, or null to have it in the reply
 * @param json whether HTTP's reply spells it out
 */
public record Output(String name, @Nullable RegionRange range, boolean json) {
    public static final String CLASSIFICATION = "classification";

    public static TritonException noClassification(String output) {
        return new TritonException(
                TritonException.Code.UNIMPLEMENTED,
                "output " + Errors.quote(output) + " asks for classification, which this server does not offer");
    }
}
