"""Read recordings, whatever device or program wrote them. `night.open_recording` is the way in."""
