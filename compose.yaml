# A field laptop running Linux. Edit config/docker.toml, then: docker compose up --detach
services:
  groundstation:
    image: groundstation
    container_name: groundstation
    build: .
    command: [run, --config, /etc/groundstation/docker.toml]
    restart: unless-stopped
    stop_grace_period: 15s
    # CAN interfaces live there, and 127.0.0.1 in the configuration then means the laptop alone.
    network_mode: host
    volumes:
      - ./config:/etc/groundstation:ro
      - state:/var/lib/groundstation
      # Not `devices:`, which copies a device once: it would stay dead after a replug,
      # and the container would not start without it.
      - /dev:/dev
    device_cgroup_rules:
      - c 188:* rw  # ttyUSB
      - c 166:* rw  # ttyACM
      - c 13:0 r    # js0; other minor numbers of 13 are keyboards
      - c 13:1 r    # js1
    group_add:
      - "${SERIAL_GID:-20}"  # The group of the host's serial ports: stat -c %g /dev/ttyUSB0
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    logging:
      driver: local  # It rotates, where the default fills the disk.

volumes:
  state:
