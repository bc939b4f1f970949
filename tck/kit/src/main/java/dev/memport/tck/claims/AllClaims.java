package dev.memport.tck.claims;

/** Every topic. A topic is an interface whose default methods are its claims, each given a {@code Rig}. */
public interface AllClaims
        extends DeviceClaims,
                TensorClaims,
                CopyClaims,
                ViewClaims,
                ImportClaims,
                HoldingClaims,
                TransferClaims,
                ClosingClaims,
                ExporterExitClaims,
                DebrisClaims,
                PoolClaims,
                ChannelClaims,
                ChannelWaitingClaims,
                ChannelFailureClaims,
                CatalogClaims,
                CatalogLifetimeClaims,
                AccessClaims,
                ThreadClaims,
                AdoptionClaims,
                SlabClaims {}
