package dev.memport.posix;

import static dev.memport.tck.rig.Origin.PLAIN;
import static dev.memport.tck.rig.Site.SIZE;
import static dev.memport.tck.rig.Site.SLAB;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.memport.Access;
import dev.memport.AccessDeniedException;
import dev.memport.Catalog;
import dev.memport.Handle;
import dev.memport.MemportException;
import dev.memport.Pool;
import dev.memport.Receiver;
import dev.memport.Region;
import dev.memport.TensorType;
import dev.memport.tck.rig.Peer;
import dev.memport.tck.rig.Remote;
import dev.memport.tck.rig.Rig;
import dev.memport.tck.rig.Rigs;
import dev.memport.tck.rig.Site;
import dev.memport.tck.rig.Stamp;
import dev.memport.tck.support.Child;
import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.api.io.TempDir;

/** Users and groups by number, which need no accounts. */
class OtherUserTest {
    private static final String TEAM = "61000";
    private static final Access TEAM_ACCESS = Access.sameUser().withGroup(TEAM);

    @RegisterExtension
    static final Rigs RIGS = new Rigs("host");

    @TempDir
    static Path folder;

    private static String classPath;

    /** Other users may not be able to read the build's own class path. */
    @BeforeAll
    static void publishClassPath() {
        List<String> copies = new ArrayList<>();
        for (String entry : System.getProperty("java.class.path").split(File.pathSeparator, -1)) {
            if (!entry.isEmpty() && Files.exists(Path.of(entry))) {
                copies.add(folder.resolve(copies.size() + ".jar").toString());
                Child.run(new ProcessBuilder("cp", "-rL", entry, copies.getLast()));
            }
        }
        Child.run(new ProcessBuilder("chmod", "-R", "a+rX", folder.toString()));
        classPath = String.join(File.pathSeparator, copies);
    }

    @Test
    void anotherUserIsRefusedUsesUpNothingAndSweepsNothing(Rig rig) {
        Handle transfer = rig.giveAway(PLAIN, 1);
        String segment = new String(transfer.raw(), UTF_8);
        var _ = rig.receiver();
        List<Path> files = rig.files();
        Peer stranger = rig.peer(as(61001));
        for (Remote.Action<Site> attempt : List.<Remote.Action<Site>>of(
                site -> site.importRegion(transfer),
                site -> site.memport().isLive(transfer),
                site -> site.memport().openSegment(segment),
                Site::sender)) {
            assertThatThrownBy(() -> stranger.run(attempt)).isInstanceOf(AccessDeniedException.class);
        }
        stranger.run(site -> site.memport().collect());
        assertThat(rig.files()).containsAll(files);
        assertThat(rig.readStamp(transfer)).isEqualTo(1);

        assertThatThrownBy(() -> stranger.run(site -> site.device().allocate(TensorType.bytes(8), TEAM_ACCESS)))
                .isInstanceOf(MemportException.class)
                .hasMessageContaining(TEAM);
    }

    @Test
    void aGroupIsAdmittedToWhatWasSharedWithItAndNothingElse(Rig rig) throws IOException {
        Peer owner = rig.peer(as(61001, TEAM));
        Peer member = rig.peer(as(61002, TEAM));
        Peer stranger = rig.peer(as(61003));
        Handle own = owner.get(site -> site.allocate(PLAIN, 1).export());
        Handle shared = owner.get(site -> allocate(site, TEAM_ACCESS).export());
        Handle readOnly = owner.get(
                site -> allocate(site, TEAM_ACCESS.withReadOnlyImport()).export());

        member.importRegion(shared).run(region -> Stamp.write(region, 3));
        assertThat(owner.readStamp(shared)).isEqualTo(3);
        assertThatThrownBy(() -> member.importRegion(own)).isInstanceOf(AccessDeniedException.class);
        assertThatThrownBy(() -> stranger.importRegion(shared)).isInstanceOf(AccessDeniedException.class);

        String segment = new String(readOnly.raw(), UTF_8);
        assertThat(PosixFilePermissions.toString(Files.getPosixFilePermissions(Path.of("/dev/shm", segment))))
                .isEqualTo("rw-r-----");
        assertThat(member.readStamp(readOnly)).isEqualTo(2);
        assertThat(member.<Boolean>get(
                        site -> site.own(site.memport().openSegment(segment)).isReadOnly()))
                .isTrue();

        Remote<Receiver> receiver =
                member.keep(site -> site.own(site.channel().group(TEAM).openReceiver()));
        owner.run(site -> {
            Pool pool =
                    site.own(site.device().poolBuilder(SLAB).access(TEAM_ACCESS).open());
            site.own(site.channel().group(TEAM).openSender()).send(Stamp.write(site.own(pool.allocate(SIZE)), 4));
        });
        Remote<Region> message = receiver.keep(Receiver::receive);
        assertThat(message.get(Stamp::read)).isEqualTo(4);
        message.run(Region::close);
        assertThatThrownBy(() -> stranger.run(Site::sender)).isInstanceOf(AccessDeniedException.class);
    }

    @Test
    void whatAMemberMayNotUnlinkGoesWhenItsOwnerNextOpens(Rig rig) {
        Peer owner = rig.peer(as(61001, TEAM));
        Peer member = rig.peer(as(61002, TEAM));
        Remote<Region> held = member.importRegion(
                owner.get(site -> allocate(site, TEAM_ACCESS).export()));
        owner.kill();
        member.run(site -> site.memport().collect());
        assertThat(held.get(Stamp::read)).isEqualTo(2);
        member.exit();
        assertThat(rig.files()).isNotEmpty();

        rig.peer(as(61001, TEAM)).run(Site::memport);
        assertThat(rig.files()).isEmpty();
    }

    @Test
    void aGroupSharesACatalogWhateverTheUmaskAndRootIsNoMember(Rig rig) {
        Consumer<ProcessBuilder> strictUmask = Launch.through("sh", "-c", "umask 077 && exec \"$@\"", "sh");
        Peer owner = rig.peer(as(61001, TEAM).andThen(strictUmask));
        Peer member = rig.peer(as(61002, TEAM).andThen(strictUmask));
        Handle shared = owner.get(site -> {
            Region region = allocate(site, TEAM_ACCESS);
            teamCatalog(site).publish("shared", region);
            teamCatalog(site).publish("own", site.allocate(PLAIN, 1));
            return region.export();
        });

        member.run(site -> {
            Catalog catalog = teamCatalog(site);
            assertThat(catalog.list()).containsExactly("own", "shared");
            assertThat(Stamp.read(site.own(catalog.get("shared")))).isEqualTo(2);
            catalog.publish("answer", Stamp.write(allocate(site, TEAM_ACCESS), 3));
            assertThatThrownBy(() -> catalog.get("own")).isInstanceOf(AccessDeniedException.class);
            assertThatThrownBy(catalog::destroy).isInstanceOf(AccessDeniedException.class);
            assertThatThrownBy(site.memport().catalog("team")::list).isInstanceOf(AccessDeniedException.class);
        });
        assertThatThrownBy(rig.memport().catalog("team")::list).isInstanceOf(AccessDeniedException.class);
        assertThatThrownBy(() -> rig.importRegion(shared)).isInstanceOf(AccessDeniedException.class);
        owner.run(Site::sender);
        assertThatThrownBy(rig::receiver).isInstanceOf(AccessDeniedException.class);

        owner.run(site -> {
            try (Region answer = teamCatalog(site).get("answer")) {
                assertThat(Stamp.read(answer)).isEqualTo(3);
            }
            teamCatalog(site).destroy();
        });
    }

    private static Catalog teamCatalog(Site site) {
        return site.memport().catalogBuilder("team").group(TEAM).open();
    }

    private static Region allocate(Site site, Access access) {
        return Stamp.write(site.own(site.device().allocate(TensorType.bytes(SIZE), access)), 2);
    }

    private static Consumer<ProcessBuilder> as(int user, String... groups) {
        String membership = groups.length == 0 ? "--clear-groups" : "--groups=" + String.join(",", groups);
        return Launch.through("setpriv", "--reuid=" + user, "--regid=" + user, membership)
                .andThen(java -> Launch.changeClassPath(java.directory(folder.toFile()), _ -> classPath));
    }
}
