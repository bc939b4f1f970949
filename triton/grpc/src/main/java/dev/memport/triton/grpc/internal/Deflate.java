package dev.memport.triton.grpc.internal;

import io.grpc.Decompressor;
import java.io.InputStream;
import java.util.zip.InflaterInputStream;

/** Triton's clients offer this encoding beside gzip, which is the only one that grpc-java has. */
final class Deflate implements Decompressor {
    @Override
    public String getMessageEncoding() {
        return "deflate";
    }

    @Override
    public InputStream decompress(InputStream coded) {
        return new InflaterInputStream(coded);
    }
}
