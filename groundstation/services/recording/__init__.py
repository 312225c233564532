"""Records a running station, and replays a recording as one."""
