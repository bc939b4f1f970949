package dev.memport.triton.tests;

import org.junit.jupiter.api.AutoClose;

class ClientOnOurServerTest extends LifetimeContract {
    @AutoClose
    private static final Server SERVER = new OurServer();

    @Override
    Server server() {
        return SERVER;
    }
}
