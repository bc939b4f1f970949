package dev.memport.internal.handle;

import dev.memport.InvalidHandleException;
import java.util.Base64;

/** A handle's text form: {@code mp_} and then its bytes in unpadded base64url. */
public final class HandleText {
    private static final String PREFIX = "mp_";
    private static final int MAX_LENGTH = 2 * HandleBytes.MAX_LENGTH;
    // What shells, editors and chat programs put around a pasted line, beside white space.
    private static final String WRAPPING = "\"'`\u2018\u2019\u201c\u201d\ufeff\u200b\0";

    private HandleText() {}

    static String encode(byte[] bytes) {
        return PREFIX + Base64.getUrlEncoder().withoutPadding().encodeToString(bytes);
    }

    public static HandleData decode(CharSequence pasted) {
        if (pasted.length() > MAX_LENGTH) {
            throw new InvalidHandleException("This text of " + pasted.length()
                    + " characters is too long for a memport handle. Give one alone.");
        }
        String text = unwrap(pasted.toString());
        if (!text.startsWith(PREFIX)) {
            throw new InvalidHandleException("This is no memport handle, or its start is cut or altered: "
                    + (text.isEmpty() ? "it is empty" : "it does not start with " + PREFIX) + ". Copy the whole line.");
        }
        for (int i = PREFIX.length(); i < text.length(); i++) {
            char c = text.charAt(i);
            if (c > 'z' || !(Character.isLetterOrDigit(c) || c == '-' || c == '_')) {
                throw HandleBytes.altered(
                        "character " + (i + 1) + " is U+%04X, which no handle has".formatted((int) c));
            }
        }
        // One character left over carries no byte; dropping it lets the length field say that the handle is cut.
        int end = (text.length() - PREFIX.length()) % 4 == 1 ? text.length() - 1 : text.length();
        byte[] bytes = Base64.getUrlDecoder().decode(text.substring(PREFIX.length(), end));
        HandleData handle = HandleBytes.decode(bytes);
        if (!encode(bytes).equals(text)) {
            throw HandleBytes.altered("its last character does not belong");
        }
        return handle;
    }

    private static String unwrap(String text) {
        int start = 0;
        int end = text.length();
        while (start < end && isWrapping(text.charAt(start))) {
            start++;
        }
        while (start < end && isWrapping(text.charAt(end - 1))) {
            end--;
        }
        return text.substring(start, end);
    }

    private static boolean isWrapping(char c) {
        return Character.isWhitespace(c) || Character.isSpaceChar(c) || WRAPPING.indexOf(c) >= 0;
    }
}
