module handoff {
    requires dev.memport;
}
