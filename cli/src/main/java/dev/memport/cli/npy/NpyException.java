package dev.memport.cli.npy;

import java.io.IOException;

/** Something that the .npy format, or memport's part of it, cannot hold. The message follows a file's name. */
public final class NpyException extends IOException {
    private static final long serialVersionUID = 1;

    NpyException(String message) {
        super(message);
    }

    /** For a file that ends in {@code part}. */
    public static NpyException cut(String part, long found, long needed) {
        return new NpyException(
                "it is cut: its " + part + " has " + found + " of " + needed + " bytes. Save or copy it again.");
    }

    /** For a file that goes on after its array, as one does that {@code numpy.save} was called on twice. */
    public static NpyException trailingBytes() {
        return new NpyException("it has more bytes after its array. Save one array in each file.");
    }

    static NpyException damaged(String how) {
        return new NpyException("its .npy header is damaged: " + how + ". Save it again with numpy.save.");
    }
}
