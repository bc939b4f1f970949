package dev.memport.ascend;

import dev.memport.UnavailableException;

/** What differs between Ascend products, told by the chip's name. */
record Product(String chip) {
    /** Refuses the edge chips. A chip newer than this code is given the benefit of the doubt. */
    Product {
        if (chip.startsWith("Ascend310") && !chip.startsWith("Ascend310P")) {
            throw new UnavailableException(chip + " cannot share memory between processes: Huawei leaves IPC out of"
                    + " the Atlas 200I/500 A2 and earlier edge products. Use the device 'host'");
        }
    }

    /** On Atlas inference products, another device can import only memory that has a P2P policy. */
    int allocationPolicy() {
        return isAtlasInference() ? Acl.ACL_MEM_MALLOC_HUGE_FIRST_P2P : Acl.ACL_MEM_MALLOC_HUGE_FIRST;
    }

    /** Huawei's operators may reach this far past the end of their data. */
    long slackBytes() {
        return chip.startsWith("Ascend950") ? 0 : 32;
    }

    int memoryKind() {
        return isAtlasInference() ? Acl.ACL_DDR_MEM : Acl.ACL_HBM_MEM;
    }

    private boolean isAtlasInference() {
        return chip.startsWith("Ascend310P");
    }
}
