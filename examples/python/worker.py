"""Answers each frame from FrameService with the mean of each of its colours."""

import memport

with memport.receiver("frames") as frames, memport.sender("results") as results, memport.pool(1 << 20) as pool:
    for frame in frames:  # ends when the service has gone
        with frame, pool.allocate(3, "float64", timeout=None) as means:
            frame.numpy().mean(axis=(1, 2), out=means.numpy())
            results.send(means, frame.tag)
