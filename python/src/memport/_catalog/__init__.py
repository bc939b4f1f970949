"""Catalogs, step for step as in dev.memport.internal.catalog."""
