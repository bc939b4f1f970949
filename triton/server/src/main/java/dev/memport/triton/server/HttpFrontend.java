package dev.memport.triton.server;

import dev.memport.triton.internal.wire.Frontend;
import dev.memport.triton.internal.wire.Service;
import java.io.IOException;
import java.lang.System.Logger.Level;
import java.net.InetSocketAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.time.Duration;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;
import javax.net.ssl.SSLContext;
import org.jspecify.annotations.Nullable;

/** The server's side of HTTP. Each connection has a thread, which reads a request, runs the model and replies. */
final class HttpFrontend implements Frontend {
    private static final System.Logger LOG = System.getLogger("dev.memport.triton");
    private static final Duration ACCEPT_RETRY = Duration.ofMillis(100);
    private static final Duration LONG_IDLE = Duration.ofSeconds(1);
    private static final int BACKLOG = 4096;

    private final Service service;
    private final @Nullable SSLContext tls;
    private final int maxBodyBytes;
    private final Semaphore places;
    private final ServerSocket listener;
    private final Thread acceptor;
    private final Map<HttpSession, Thread> sessions = new ConcurrentHashMap<>();
    private volatile boolean crowded;
    private boolean stopping;

    HttpFrontend(
            Service service, InetSocketAddress address, @Nullable SSLContext tls, int maxBodyBytes, int maxRequests)
            throws IOException {
        this.service = service;
        this.tls = tls;
        this.maxBodyBytes = maxBodyBytes;
        places = new Semaphore(maxRequests);
        listener = new ServerSocket(address.getPort(), BACKLOG, address.getAddress());
        acceptor = Thread.ofPlatform().name("memport-triton-http").daemon(false).start(this::accept);
    }

    @Override
    public int port() {
        return listener.getLocalPort();
    }

    @Override
    public synchronized void stopAccepting() {
        stopping = true;
        HttpSession.closeQuietly(listener);
        acceptor.interrupt();
        sessions.keySet().forEach(HttpSession::stop);
    }

    @Override
    public void drain(Duration timeout) throws InterruptedException {
        long start = System.nanoTime();
        // The port is free only once that thread has left its system call.
        acceptor.join();
        for (Thread session : sessions.values()) {
            session.join(timeout.minusNanos(System.nanoTime() - start));
        }
    }

    @Override
    public void close() {
        stopAccepting();
        sessions.forEach((session, thread) -> {
            session.abort();
            thread.interrupt();
        });
    }

    private void accept() {
        try {
            while (!listener.isClosed()) {
                try {
                    admit(listener.accept());
                } catch (IOException e) {
                    if (!listener.isClosed()) {
                        LOG.log(Level.WARNING, "Cannot accept an HTTP connection", e);
                        Thread.sleep(ACCEPT_RETRY);
                    }
                }
            }
        } catch (InterruptedException stopped) {
            // Only stopAccepting interrupts this thread.
        }
    }

    private void admit(Socket socket) throws InterruptedException {
        HttpSession session = new HttpSession(socket, service, tls, maxBodyBytes, () -> crowded);
        try {
            awaitPlace();
        } catch (InterruptedException e) {
            session.abort();
            throw e;
        }
        Thread thread = Thread.ofPlatform()
                .name("memport-triton-http-" + socket.getPort())
                .daemon()
                .unstarted(() -> {
                    try {
                        session.run();
                    } finally {
                        sessions.remove(session);
                        places.release();
                    }
                });
        synchronized (this) {
            if (stopping) {
                session.abort();
            } else {
                sessions.put(session, thread);
                thread.start();
            }
        }
    }

    /** Open connections must not lock a new client out: active ones end with their next reply, and idle ones here. */
    private void awaitPlace() throws InterruptedException {
        for (long wait = 0; !places.tryAcquire(wait, TimeUnit.MILLISECONDS); wait = ACCEPT_RETRY.toMillis()) {
            crowded = true;
            sessions.keySet().stream()
                    .filter(session -> session.hasBeenIdleFor(LONG_IDLE))
                    .findAny()
                    .ifPresent(HttpSession::stop);
        }
        crowded = false;
    }
}
