"""MikroKopter NaviData."""
