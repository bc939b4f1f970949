package dev.memport.triton.tests;

import java.util.Locale;

enum Protocol {
    HTTP,
    GRPC;

    int port(Server server) {
        return this == HTTP ? server.httpPort() : server.grpcPort();
    }

    String url(Server server) {
        return url(port(server));
    }

    String url(int port) {
        return this + "://127.0.0.1:" + port;
    }

    @Override
    public String toString() {
        return name().toLowerCase(Locale.ROOT);
    }
}
