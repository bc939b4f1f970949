package dev.memport.internal.channel;

import dev.memport.ChannelBuilder;
import dev.memport.Device;
import dev.memport.Receiver;
import dev.memport.Sender;
import dev.memport.internal.os.Clock;
import dev.memport.internal.os.Names;
import dev.memport.internal.os.Users;
import dev.memport.internal.region.DriverDevice;
import java.time.Duration;
import java.util.Objects;
import java.util.function.BiFunction;
import org.jspecify.annotations.Nullable;

/** The one implementation of {@link ChannelBuilder}. */
public final class ChannelBuilderImpl implements ChannelBuilder {
    private final Channels channels;
    private final String name;
    private int capacity = 64;
    private long group = Users.NO_GROUP;
    private long spinNanos = 50_000;
    private boolean failWhenPeersGone;
    private @Nullable DriverDevice receiveOn;

    public ChannelBuilderImpl(Channels channels, String name) {
        Names.encode(name, "channel");
        this.channels = channels;
        this.name = name;
    }

    @Override
    public ChannelBuilder capacity(int messages) {
        if (messages < 1 || messages > ChannelFile.MAX_CAPACITY) {
            throw new IllegalArgumentException("The capacity of channel '" + name + "' cannot be " + messages
                    + "; give 1 to " + ChannelFile.MAX_CAPACITY);
        }
        capacity = messages;
        return this;
    }

    @Override
    public ChannelBuilder group(String group) {
        this.group = Users.groupId(Objects.requireNonNull(group, "group"));
        return this;
    }

    @Override
    public ChannelBuilder spin(Duration duration) {
        spinNanos = Clock.nanos(duration, "time to spin");
        return this;
    }

    @Override
    public ChannelBuilder failWhenPeersGone(boolean fail) {
        failWhenPeersGone = fail;
        return this;
    }

    @Override
    public ChannelBuilder receiveOn(Device device) {
        DriverDevice target = (DriverDevice) device;
        if (!target.regions.equals(channels.regions)) {
            throw new IllegalArgumentException(device + " is another Memport's; get the device from the channel's own");
        }
        receiveOn = target;
        return this;
    }

    @Override
    public Sender openSender() {
        return open((settings, channel) ->
                new SenderImpl(channels, settings, channel, SenderImpl.takeLane(settings, channel)));
    }

    @Override
    public Receiver openReceiver() {
        return open((settings, channel) -> new ReceiverImpl(channels, settings, channel));
    }

    private <T extends End> T open(BiFunction<ChannelSettings, ChannelFile, T> newEnd) {
        channels.regions.requireOpen();
        ChannelSettings settings = new ChannelSettings(
                channels.namespaceKey,
                name,
                capacity,
                group,
                channels.regions.transferMillis,
                spinNanos,
                failWhenPeersGone,
                receiveOn);
        ChannelFile channel = ChannelLife.join(settings);
        T end;
        try {
            end = newEnd.apply(settings, channel);
        } catch (RuntimeException e) {
            ChannelLife.leave(channel);
            throw e;
        }
        return channels.add(end);
    }
}
