"""The reference-counting protocol, step for step as in dev.memport.internal.ledger."""
