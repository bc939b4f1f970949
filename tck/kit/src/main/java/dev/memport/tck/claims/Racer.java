package dev.memport.tck.claims;

import dev.memport.Handle;
import dev.memport.StaleHandleException;
import dev.memport.tck.rig.Site;
import java.util.ArrayList;
import java.util.List;

/** Tries to claim every one of some transfers, and notes the positions of those it gets. */
record Racer(Site site, List<Handle> transfers, List<Integer> won) {
    Racer(Site site, List<Handle> transfers) {
        this(site, transfers, new ArrayList<>());
        var _ = site.device();
    }

    void claimAll() {
        for (int i = 0; i < transfers.size(); i++) {
            try {
                site.memport().importRegion(transfers.get(i)).close();
                won.add(i);
            } catch (StaleHandleException lost) {
                // Another process was first.
            }
        }
    }
}
