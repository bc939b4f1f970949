package dev.memport.posix;

import dev.memport.tck.ProviderKit;

class HostKitTest extends ProviderKit {
    @Override
    protected String device() {
        return "host";
    }
}
