package dev.memport.tck.rig;

import dev.memport.ElementType;
import dev.memport.Handle;
import dev.memport.TensorType;
import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.ObjectInputStream;
import java.io.ObjectOutputStream;
import java.io.OutputStream;
import java.io.Serial;
import java.io.Serializable;
import java.util.Base64;

/**
 * The line protocol with a second process. A request is a serialized lambda and the number of the object to apply it
 * to; a reply is its result or what it threw. So a claim shows in place what each process does.
 */
final class Wire {
    /** Starts a reply, to tell it from whatever a vendor's library prints. */
    static final String REPLY = "memport-tck-reply ";

    private Wire() {}

    record Request(int target, Remote.Query<?, ?> query, boolean keepsResult) implements Serializable {}

    record Thrown(Throwable cause) implements Serializable {}

    static String encode(Object value) {
        ByteArrayOutputStream bytes = new ByteArrayOutputStream();
        try (ObjectOutputStream out = new Encoder(bytes)) {
            out.writeObject(value);
        } catch (IOException e) {
            throw new IllegalArgumentException("Only plain data, handles and types can pass between processes", e);
        }
        return Base64.getEncoder().encodeToString(bytes.toByteArray());
    }

    static Object decode(String line) {
        byte[] bytes = Base64.getDecoder().decode(line);
        try (ObjectInputStream in = new ObjectInputStream(new ByteArrayInputStream(bytes))) {
            return in.readObject();
        } catch (IOException | ClassNotFoundException e) {
            throw new IllegalStateException("The processes do not run the same classes", e);
        }
    }

    private static final class Encoder extends ObjectOutputStream {
        Encoder(OutputStream out) throws IOException {
            super(out);
            enableReplaceObject(true);
        }

        @Override
        protected Object replaceObject(Object value) {
            return switch (value) {
                case Handle handle -> new HandleText(handle.toString());
                case TensorType type -> new TypeParts(type);
                default -> value;
            };
        }
    }

    private record HandleText(String text) implements Serializable {
        @Serial
        private Object readResolve() {
            return Handle.parse(text);
        }
    }

    private static final class TypeParts implements Serializable {
        private final ElementType elementType;
        private final long[] shape;
        private final long[] strides;

        TypeParts(TensorType type) {
            elementType = type.elementType();
            shape = type.shape();
            strides = type.strides();
        }

        @Serial
        private Object readResolve() {
            return TensorType.strided(elementType, shape, strides);
        }
    }
}
