"""The layout of every Piccolo packet, by topic. `piccolo.messages` gathers them."""
