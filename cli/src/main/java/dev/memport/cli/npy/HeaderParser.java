package dev.memport.cli.npy;

import dev.memport.ElementType;
import dev.memport.TensorType;
import java.util.Arrays;

/** Reads a header's Python dictionary in one pass, with no recursion. */
final class HeaderParser {
    private static final int LONGEST_STRING = 64;
    private static final String SPACE = " \t\r\n";

    private final String text;
    private int at;

    HeaderParser(String text) {
        this.text = text;
    }

    NpyHeader parse() throws NpyException {
        String descr = null;
        Boolean fortran = null;
        long[] shape = null;
        expect("{");
        while (!take("}")) {
            String key = string();
            expect(":");
            if (key.equals("descr") && descr == null) {
                descr = descr();
            } else if (key.equals("fortran_order") && fortran == null) {
                fortran = bool();
            } else if (key.equals("shape") && shape == null) {
                shape = shape();
            } else {
                throw NpyException.damaged("its key '" + key + "' is unknown or repeated");
            }
            separatorBefore("}");
        }
        skipSpace();
        if (at < text.length()) {
            throw expected("nothing more");
        }
        if (descr == null || fortran == null || shape == null) {
            throw NpyException.damaged("it lacks descr, fortran_order or shape");
        }
        return header(descr, fortran, shape);
    }

    private static NpyHeader header(String descr, boolean fortran, long[] shape) throws NpyException {
        boolean hasOrder = !descr.isEmpty() && "<>|=".indexOf(descr.charAt(0)) >= 0;
        ElementType element = Dtypes.typeOf(hasOrder ? descr.substring(1) : descr);
        try {
            return new NpyHeader(
                    fortran ? TensorType.fortran(element, shape) : TensorType.of(element, shape),
                    descr.startsWith(">"));
        } catch (IllegalArgumentException overflow) {
            throw NpyException.damaged("the size of shape " + Arrays.toString(shape) + " overflows 63 bits");
        }
    }

    private String descr() throws NpyException {
        if (take("[")) {
            throw new NpyException("it holds a structured array, and memport takes only numbers and booleans."
                    + " Save each field in a file of its own.");
        }
        return string();
    }

    private boolean bool() throws NpyException {
        if (take("True")) {
            return true;
        }
        if (take("False")) {
            return false;
        }
        throw expected("True or False");
    }

    private long[] shape() throws NpyException {
        long[] shape = new long[TensorType.MAX_RANK];
        int rank = 0;
        expect("(");
        while (!take(")")) {
            if (rank == shape.length) {
                throw new NpyException(
                        "it has more than " + rank + " dimensions, which is memport's limit. Merge some of them.");
            }
            shape[rank++] = dimension();
            separatorBefore(")");
        }
        return Arrays.copyOf(shape, rank);
    }

    private long dimension() throws NpyException {
        int start = at;
        while (at < text.length() && text.charAt(at) >= '0' && text.charAt(at) <= '9') {
            at++;
        }
        try {
            long dimension = Long.parseLong(text, start, at, 10);
            // Python 2 wrote its long integers so.
            take("L");
            return dimension;
        } catch (NumberFormatException e) {
            at = start;
            throw expected("a dimension from 0 to 2^63-1");
        }
    }

    private String string() throws NpyException {
        int end = take("'") || take("\"") ? text.indexOf(text.charAt(at - 1), at) : -1;
        if (end < 0 || end - at > LONGEST_STRING) {
            throw expected("a short string in quotes");
        }
        String string = text.substring(at, end);
        at = end + 1;
        return string;
    }

    private void separatorBefore(String closer) throws NpyException {
        if (!take(",") && !text.startsWith(closer, at)) {
            throw expected(", or " + closer);
        }
    }

    private void expect(String token) throws NpyException {
        if (!take(token)) {
            throw expected(token);
        }
    }

    private boolean take(String token) {
        skipSpace();
        boolean found = text.startsWith(token, at);
        at += found ? token.length() : 0;
        return found;
    }

    private void skipSpace() {
        while (at < text.length() && SPACE.indexOf(text.charAt(at)) >= 0) {
            at++;
        }
    }

    private NpyException expected(String what) {
        return NpyException.damaged("expected " + what + " at character " + (at + 1));
    }
}
