"""Channels, step for step as in dev.memport.internal.channel."""
