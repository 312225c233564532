"""What the API answers with. The OpenAPI document and the client both take their types from here."""

from typing import Any, Final, Literal, NotRequired, TypedDict

TIME_HEADER: Final = "Groundstation-Time"
DEADLINE_HEADER: Final = "Groundstation-Deadline"

Message = dict[str, Any]
CommandState = Literal["queued", "sent", "delivered", "confirmed", "expired", "cancelled", "unknown"]
TransferKind = Literal[
    "plan_download",
    "plan_upload",
    "parameters_download",
    "parameters_upload",
    "parameters_compare",
    "limits_download",
    "limits_upload",
]
TransferState = Literal["running", "done", "failed", "cancelled"]
StreamName = Literal["payload", "payload2", "gimbal"]
TopicName = Literal["vehicles", "events", "commands", "transfers", "station", "frames", "streams", "traffic"]
ReceiverState = Literal["off", "down", "waiting", "live", "silent", "unreadable"]


class Problem(TypedDict):
    """An error, as in RFC 9457. `code` is the last part of `type`."""

    type: str
    title: str
    status: int
    detail: str
    code: str
    findings: NotRequired[list["Finding"]]
    choices: NotRequired[list[str]]


class Health(TypedDict):
    """`degraded` says that a link's port is closed."""

    status: Literal["ok", "degraded"]
    replay: bool


class StreamFlag(TypedDict):
    """The reserved bit that an aircraft uses for a flag of ICD 2.5. With a mask of 0 none is sent."""

    mask: int
    source: Literal["configured", "learnt", "saved"] | None
    evidence: str | None


class VehicleLink(TypedDict):
    name: str
    ack_ratio_percent: int
    answering: bool
    uplink_failing: bool
    age_s: float | None
    retransmitted_bytes: int
    duplicate_packets: int
    lost_data_flag: StreamFlag
    resync_flag: StreamFlag


class StationAlert(TypedDict):
    """Something that the station has found, and that is still so. `kind` is that of its event."""

    kind: str
    severity: Literal["warning", "alarm"]
    text: str


class Vehicle(TypedDict):
    """Null is a value that is not known. The fields from `address` on are those of a polled Piccolo."""

    id: str
    format: str
    replay: bool
    age_s: float | None
    firmware: str | None
    controller: str | None
    controller_version: int | None
    waypoint_slots: int | None
    latitude_deg: float | None
    longitude_deg: float | None
    height_m: float | None
    height_datum: str | None
    height_msl_m: float | None
    height_agl_m: float | None
    ground_source: Literal["terrain", "field", "station"] | None
    ground_speed_mps: float | None
    course_deg: float | None
    indicated_airspeed_mps: float | None
    true_airspeed_mps: float | None
    climb_rate_mps: float | None
    roll_deg: float | None
    pitch_deg: float | None
    yaw_deg: float | None
    main_voltage_v: float | None
    main_current_a: float | None
    gps_fix: str | None
    satellites_tracked: float | None
    dop: float | None
    mode: str | None
    flying: bool | None
    station_alerts: list[StationAlert]
    flight_time_s: float | None
    endurance_s: float | None
    home_distance_m: float | None
    time_home_s: float | None
    ages_s: dict[str, float]
    messages: NotRequired[dict[str, Message]]
    address: NotRequired[int]
    lost: NotRequired[bool]
    age_known: NotRequired[bool]
    alerts: NotRequired[list[str]]
    link: NotRequired[str | None]
    pinned_link: NotRequired[str | None]
    ack_ratio_percent: NotRequired[int]
    links: NotRequired[list[VehicleLink]]
    queued_bytes: NotRequired[int]
    lost_uplink_bytes: NotRequired[int]
    stream_breaks: NotRequired[int]
    guidance: NotRequired["Diversion | None"]


class Command(TypedDict):
    """`objection` is the aircraft's error text, and `adopted` has the values that it took in place of those
    given. While `verifying` is true, either may still come, though `state` is final.
    """

    id: str
    vehicle: str
    type: str
    state: CommandState
    reason: str | None
    expects_answer: bool
    source: str
    link: str | None
    ttl_s: float
    age_s: float
    command: Message
    answer: Message | None
    objection: str | None
    adopted: dict[str, Any] | None
    verifying: bool
    findings: NotRequired[list["Finding"]]
    warnings: list[str]


class Event(TypedDict):
    id: int
    kind: str
    severity: Literal["info", "warning", "alarm"]
    text: str
    vehicle: str | None
    age_s: float
    needs_acknowledgement: bool
    # In a replay: when it happened.
    elapsed_s: NotRequired[float]
    recorded_utc: NotRequired[str | None]


class LinkCheck(TypedDict):
    """Whether an aircraft's replies repeat the link check of their polls. `echoes` is null until it shows."""

    address: int
    echoes: bool | None
    echoed: int
    not_echoed: int


class Link(TypedDict):
    """The fields from `reply_delay_s` on are those of a polled link."""

    name: str
    url: str
    open: bool
    reason: str | None
    paused: bool
    bit_rate: int
    flow_control: bool
    priority: int
    manual: bool
    aircraft: list[int]
    answering: list[int]
    frames: int
    unanswered_frames: int
    bytes_in: int
    bytes_out: int
    packets_in: int
    bad_packets: int
    ignored_packets: int
    discarded_bytes: int
    dropped_writes: int
    spare_capacity: NotRequired[bool]
    reply_delay_s: NotRequired[float | None]
    longest_reply_delay_s: NotRequired[float | None]
    late_replies: NotRequired[int]
    overloaded: NotRequired[bool]
    link_checks: NotRequired[list[LinkCheck]]


class Pilot(TypedDict):
    address: int | None
    live: bool
    manual: bool
    age_s: float | None
    discarded_packets: int


class Replay(TypedDict):
    file: str
    position_s: float
    duration_s: float
    speed: float
    paused: bool
    recorded_utc: str | None
    # It rises once the fleet, the plans and the events have been rebuilt for a new position.
    seeks: int


class TrackPoint(TypedDict):
    elapsed_s: float
    latitude_deg: float
    longitude_deg: float
    height_m: float | None


class Track(TypedDict):
    points: list[TrackPoint]


class Station(TypedDict):
    version: str
    uptime_s: float
    replay: Replay | None
    aircraft: list[int]
    pilot_address: int | None
    dynamic_enumeration: bool
    links: list[Link]
    pilot: Pilot
    base: dict[str, Any]
    services: dict[str, dict[str, Any]]


class Plan(TypedDict):
    """The waypoints last heard from the aircraft. `complete` says that they are all that it listed."""

    format: str
    version: int
    complete: bool
    age_s: float | None
    waypoints: list[Message]


class ImportedPlan(TypedDict):
    """A file as a JSON plan. `skipped` lists the items left out, each with its place in the file."""

    format: str
    version: int
    source_format: str
    waypoints: list[Message]
    skipped: list[str]
    warnings: list[str]


class Corner(TypedDict):
    latitude_deg: float
    longitude_deg: float


class Polygon(TypedDict):
    """`inclusion` is false for an area to keep out of."""

    name: str
    inclusion: bool
    corners: list[Corner]


class Polygons(TypedDict):
    polygons: list[Polygon]


class Parameters(TypedDict):
    """The values last heard from the aircraft. `units` names every parameter there is."""

    format: str
    version: int
    complete: bool
    age_s: float | None
    parameters: dict[str, Any]
    units: dict[str, str]


class Limits(TypedDict):
    """The mission limits last heard from the aircraft. `current` is false if they may have changed since."""

    current: bool
    age_s: float | None
    limits: dict[str, Any]


class Difference(TypedDict):
    name: str
    given: Any
    aircraft: Any


class TransferResult(TypedDict, total=False):
    waypoints: list[Message]
    parameters: dict[str, Any]
    limits: dict[str, Any]
    differences: list[Difference]


class Transfer(TypedDict):
    id: str
    vehicle: str
    kind: TransferKind
    state: TransferState
    reason: str | None
    done: int
    total: int
    source: str
    age_s: float
    warnings: list[str]
    findings: NotRequired[list["Finding"]]
    result: TransferResult


class Map(TypedDict):
    """Where the web console's tiles come from. `problem` says why an MBTiles file cannot be used."""

    source: Literal["mbtiles", "url"] | None
    tile_url: str | None
    min_zoom: int
    max_zoom: int
    attribution: str
    problem: str | None


class Queued(TypedDict):
    queued_bytes: int


class Area(TypedDict):
    """`rings` are the outline and then any holes, each a list of [latitude, longitude]."""

    name: str
    keep_out: bool
    rings: list[list[list[float]]]


class Boundary(TypedDict):
    """`floor_m` and `ceiling_m` are above sea level."""

    areas: list[Area]
    floor_m: float | None
    ceiling_m: float | None
    ceiling_agl_m: float | None


class TerrainPoint(TypedDict):
    distance_m: float
    latitude_deg: float
    longitude_deg: float
    ground_m: float | None


class Terrain(TypedDict):
    """`available` says that terrain is configured. A null `ground_m` is a void or a missing tile."""

    available: bool
    points: list[TerrainPoint]


class Finding(TypedDict):
    """A leg is named by the waypoint that it leads to. The place is that of the worst case."""

    kind: str
    severity: Literal["danger", "warning"]
    text: str
    waypoints: list[int]
    latitude_deg: float | None
    longitude_deg: float | None


class ProfilePoint(TypedDict):
    """Heights are above sea level. `waypoint` is set where one is reached."""

    distance_m: float
    altitude_m: float
    ground_m: float | None
    waypoint: int | None


class PlanCheck(TypedDict):
    """What a change would do. `replaced` are the waypoints aboard that it would alter or delete."""

    findings: list[Finding]
    needs_confirmation: bool
    waypoints: list[Message]
    replaced: list[Message]
    length_m: float
    duration_s: float
    speed_mps: float
    least_clearance_m: float | None
    ground_source: Literal["terrain", "field"] | None
    floor_m: float | None
    ceiling_m: float | None
    profile: list[ProfilePoint]


class PreflightCheck(TypedDict):
    name: str
    result: Literal["pass", "fail", "unknown"]
    text: str


class Preflight(TypedDict):
    """`result` is fail if any check fails, and pass only if all pass."""

    vehicle: str
    result: Literal["pass", "fail", "unknown"]
    checks: list[PreflightCheck]


GuidanceAction = Literal["fly_to", "orbit", "hold", "resume", "return"]


class Guidance(TypedDict):
    """The outcome for one aircraft. `target` is the waypoint that it is sent to."""

    vehicle: str
    action: GuidanceAction
    state: Literal["preview", "done", "failed", "needs_confirmation", "refused"]
    reason: str | None
    target: Message | None
    check: PlanCheck | None


class Diversion(TypedDict):
    """An aircraft is off its plan, at `waypoint`; `resume` would send it to `resume_waypoint`."""

    action: GuidanceAction
    waypoint: int
    resume_waypoint: int | None


class Guess(TypedDict):
    """`config` is the line of TOML that corrects a contradicted guess, if one is needed and exists."""

    name: str
    verdict: Literal["confirmed", "contradicted", "not_seen"]
    evidence: str
    advice: str | None
    config_section: Literal["link", "piccolo"] | None
    config: str | None


class PacketForm(TypedDict):
    """How often one type of packet came at one size, and how that size suits our layout of it."""

    type: str
    type_id: int
    size: int
    count: int
    fit: Literal["fits", "longer", "unreadable", "no_layout", "unknown"]


class Diagnosis(TypedDict):
    """It holds no position and no secret. `station` is the version of this program."""

    format: Literal["groundstation-diagnosis"]
    version: int
    station: str
    vehicle: str
    firmware: str | None
    controller: str | None
    controller_version: int | None
    waypoint_slots: int | None
    link: str
    bit_rate: int
    flow_control: bool
    duration_s: float
    heard: bool
    requests_sent: int
    requests_answered: int
    guesses: list[Guess]
    packets: list[PacketForm]


class TrafficTarget(TypedDict):
    """Another aircraft. `age_s` is that of its position. The fields from `distance_m` on need ?vehicle=."""

    icao: str
    callsign: str | None
    latitude_deg: float
    longitude_deg: float
    pressure_altitude_m: float | None
    ellipsoid_height_m: float | None
    ground_speed_mps: float | None
    course_deg: float | None
    climb_rate_mps: float | None
    squawk: str | None
    on_ground: bool
    age_s: float
    conflicts_with: NotRequired[list[str]]
    distance_m: NotRequired[float | None]
    bearing_deg: NotRequired[float | None]
    relative_height_m: NotRequired[float | None]
    relative_height_doubt_m: NotRequired[float | None]


class TrafficReceiver(TypedDict):
    """`age_s` counts from its last good line. Its state is `off` without a [traffic]."""

    state: ReceiverState
    problem: str | None
    age_s: float | None
    targets: int
    targets_without_position: int
