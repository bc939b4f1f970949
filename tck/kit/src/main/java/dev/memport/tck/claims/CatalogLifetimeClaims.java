package dev.memport.tck.claims;

import static dev.memport.Capability.HOST_READABLE;
import static dev.memport.Capability.OUTLIVES_EXPORTER;
import static dev.memport.tck.rig.Origin.PLAIN;
import static dev.memport.tck.rig.Origin.POOLED;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.memport.Catalog;
import dev.memport.Handle;
import dev.memport.NameTakenException;
import dev.memport.NoSuchEntryException;
import dev.memport.PeerGoneException;
import dev.memport.Region;
import dev.memport.StaleHandleException;
import dev.memport.tck.rig.ForEachOrigin;
import dev.memport.tck.rig.OnlyIf;
import dev.memport.tck.rig.Origin;
import dev.memport.tck.rig.Peer;
import dev.memport.tck.rig.Remote;
import dev.memport.tck.rig.Rig;
import dev.memport.tck.rig.Site;
import dev.memport.tck.rig.Stamp;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.time.Duration;
import org.junit.jupiter.api.Test;

/** How a catalog's entries and their memory end. */
public interface CatalogLifetimeClaims {
    @ForEachOrigin
    default void freeFailsLaterGetsMapsAndImportsAndTheMemoryGoesWithItsLastHolder(Origin origin, Rig rig) {
        Handle export = rig.publish("volume", origin, 1);
        Peer holder = rig.peer();
        Remote<Region> held = holder.keep(site -> site.own(site.catalog().get("volume")));
        Handle transfer = held.get(Region::transfer);
        assertThat(rig.catalog().free("volume")).isTrue();

        assertThatThrownBy(() -> rig.catalog().get("volume")).isInstanceOf(NoSuchEntryException.class);
        assertThatThrownBy(() -> held.get(Region::address)).isInstanceOf(StaleHandleException.class);
        assertThatThrownBy(() -> holder.importRegion(export)).isInstanceOf(StaleHandleException.class);
        assertThat(rig.catalog().free("volume")).isFalse();
        rig.overwriteFreeMemory();
        assertThat(holder.readStamp(transfer)).isEqualTo(1);
        assertThat(held.get(Stamp::read)).isEqualTo(1);
        assertThat(rig.memport().stats().limboRegions()).isOne();
        held.run(Region::close);
        rig.awaitAllFreed();
    }

    @Test
    @OnlyIf(has = HOST_READABLE)
    default void aMappingStaysValidAfterAFree(Rig rig) {
        Peer publisher = rig.peer();
        publisher.run(site -> site.publish("volume", POOLED, 1));
        try (Arena arena = Arena.ofConfined()) {
            Region region = rig.own(rig.catalog().get("volume"));
            MemorySegment mapped = region.segment(arena);
            publisher.run(site -> site.catalog().free("volume"));
            assertThatThrownBy(() -> region.segment(arena)).isInstanceOf(StaleHandleException.class);
            region.close();
            publisher.run(Site::overwriteFreeMemory);
            assertThat(Stamp.readSegment(mapped)).isEqualTo(1);
        }
    }

    @Test
    default void freeingARegionRemovesItsNameOnlyWhileThatPointsToIt(Rig rig) {
        Catalog catalog = rig.catalog();
        rig.publish("volume", POOLED, 1);
        Region old = catalog.get("volume");
        Region alsoOld = rig.own(old.retain());
        rig.peer().run(site -> site.catalog().replace("volume", site.allocate(POOLED, 2)));
        assertThat(alsoOld.address()).as("a replace frees nothing").isNotZero();

        assertThat(catalog.free("volume", old)).isFalse();
        assertThat(old.isOpen()).isFalse();
        assertThatThrownBy(alsoOld::address).isInstanceOf(StaleHandleException.class);
        assertThatThrownBy(() -> catalog.replace("volume", alsoOld)).isInstanceOf(StaleHandleException.class);
        assertThat(rig.readEntry("volume")).isEqualTo(2);
        assertThat(catalog.free("volume", catalog.get("volume"))).isTrue();
        assertThat(catalog.list()).isEmpty();
    }

    @Test
    default void freeEndsTheMemorysOtherNamesButFreeingASliceDoesNot(Rig rig) {
        Catalog catalog = rig.catalog();
        Catalog other = rig.memport().catalog("other");
        try (Region region = rig.allocate(PLAIN, 1)) {
            catalog.publish("whole", region);
            catalog.publish("head", region.slice(0, 64));
            other.publish("alias", region);
        }
        assertThat(catalog.free("head")).isTrue();
        assertThat(rig.readEntry("whole")).isEqualTo(1);
        assertThat(catalog.free("whole")).isTrue();
        assertThat(rig.memport().stats().limboRegions()).isZero();
        assertThatThrownBy(() -> other.get("alias")).isInstanceOf(NoSuchEntryException.class);
        assertThat(other.list()).isEmpty();
    }

    @ForEachOrigin
    default void destroyingACatalogRemovesItsEntriesAndSparesTheirHolders(Origin origin, Rig rig) {
        Handle unheld = rig.publish("unheld", origin, 1);
        rig.publish("held", origin, 2);
        Region held = rig.own(rig.catalog().get("held"));
        rig.peer().run(site -> site.catalog().destroy());
        rig.publish("afresh", origin, 3);
        assertThat(rig.catalog().list()).containsExactly("afresh");
        rig.awaitStale(unheld);
        rig.overwriteFreeMemory();
        assertThat(held.address()).isNotZero();
        assertThat(Stamp.read(held)).isEqualTo(2);
    }

    @Test
    default void aTiedCatalogLastsWhileItsOwnerIsPausedAndEndsWhenThatIsKilled(Rig rig) {
        Handle early = rig.publish("early", PLAIN, 1);
        Peer owner = rig.peer();
        owner.run(CatalogLifetimeClaims::tie);
        rig.publish("late", POOLED, 2);
        assertThatThrownBy(() -> tie(rig)).isInstanceOf(NameTakenException.class);
        owner.pause();
        rig.overwriteFreeMemory();
        assertThat(rig.readEntry("late")).isEqualTo(2);

        owner.kill();
        assertThat(rig.catalog().list()).isEmpty();
        assertThat(rig.memport().isLive(early)).isFalse();
        assertThat(tie(rig).list()).isEmpty();
        rig.awaitAllFreed();
    }

    @Test
    default void aTiedCatalogEndsWhenItsOwnersMemportCloses(Rig rig) {
        Site owner = rig.neighbour();
        Catalog tied = tie(owner);
        tied.destroy();
        tied.publish("tied again", rig.own(owner.device().allocate(0)));
        Handle volume = rig.publish("volume", PLAIN, 1);
        assertThat(tie(owner).list()).containsExactly("tied again", "volume");
        owner.closeMemport();
        assertThat(rig.catalog().list()).isEmpty();
        assertThat(rig.memport().isLive(volume)).isFalse();
    }

    @Test
    default void aPublisherMayPublishWhatItImportedAndThenDie(Rig rig) {
        Handle transfer = rig.giveAway(POOLED, 1);
        Peer publisher = rig.peer();
        publisher.run(site -> site.catalog().publish("volume", site.importRegion(transfer)));
        publisher.kill();
        rig.overwriteFreeMemory();
        assertThat(rig.readEntry("volume")).isEqualTo(1);
    }

    @Test
    @OnlyIf(has = OUTLIVES_EXPORTER)
    default void anEntryOutlivesEveryProcessAndSweepAndItsMemoryGoesAtTheFree(Rig rig) {
        Peer publisher = rig.peer();
        publisher.run(site -> site.publish("plain", PLAIN, 1));
        publisher.run(site -> site.publish("pooled", POOLED, 2));
        publisher.exit();
        rig.memport().collect();
        assertThat(rig.readEntry("plain")).isEqualTo(1);
        assertThat(rig.readEntry("pooled")).isEqualTo(2);

        int files = rig.files().size();
        assertThat(rig.catalog().free("plain")).isTrue();
        assertThat(rig.files()).hasSize(files - 1);
        rig.catalog().destroy();
        assertThat(rig.files()).isEmpty();
    }

    @Test
    @OnlyIf(lacks = OUTLIVES_EXPORTER)
    default void anEntryEndsWithItsExporterAndAGetSaysSo(Rig rig) {
        Peer exporter = rig.peer();
        exporter.run(site -> site.publish("volume", PLAIN, 1));
        exporter.kill();
        Catalog catalog = rig.catalog();
        assertThatThrownBy(() -> catalog.get("volume"))
                .isInstanceOf(PeerGoneException.class)
                .hasMessageContainingAll("'volume'", "gone");
        assertThatThrownBy(() -> catalog.await("volume", Duration.ofMillis(1))).isInstanceOf(PeerGoneException.class);
        assertThat(catalog.list()).isEmpty();
        rig.publish("volume", PLAIN, 2);
        assertThat(rig.readEntry("volume")).isEqualTo(2);
    }

    private static Catalog tie(Site site) {
        return site.memport().catalogBuilder("default").tieToThisProcess().open();
    }
}
