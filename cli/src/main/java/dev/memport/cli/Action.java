package dev.memport.cli;

/** One command, once picocli has filled in its options. It reports a failure by throwing. */
interface Action {
    void run(Context context) throws InterruptedException;
}
