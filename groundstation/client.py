"""An asyncio client for the daemon's API. docs/clients.md has examples."""

import asyncio
import io
import json
import ssl
import uuid
from collections.abc import AsyncGenerator, Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from typing import Any, Final, Literal, Self, TypedDict, TypeVar, Unpack, cast
from urllib.parse import quote

import aiohttp

from groundstation.schema import (
    DEADLINE_HEADER,
    TIME_HEADER,
    Command,
    Diagnosis,
    Difference,
    Event,
    Finding,
    Guidance,
    ImportedPlan,
    Limits,
    Message,
    Parameters,
    Plan,
    PlanCheck,
    Preflight,
    Station,
    StreamName,
    TopicName,
    TrafficReceiver,
    TrafficTarget,
    Transfer,
    Vehicle,
)

DEFAULT_URL: Final = "http://127.0.0.1:8080"
REQUEST_TIMEOUT_S: Final = 15.0
# The daemon refuses a change that takes longer than this to reach it.
ARRIVAL_S: Final = 5.0
# The daemon sends a heartbeat every second.
SILENCE_S: Final = 10.0
# A waypoint may take 20 s to store, and the turn as long again.
GUIDANCE_TIMEOUT_S: Final = 50.0
# It listens for up to 120 s, and its tests end sooner than that.
DIAGNOSIS_TIMEOUT_S: Final = 150.0
POLL_S: Final = 0.05
_BAD_URL: Final = aiohttp.InvalidURL | aiohttp.NonHttpUrlClientError

T = TypeVar("T")
VehicleId = int | str
OnProgress = Callable[[Transfer], None] | None


class GuidanceOptions(TypedDict, total=False):
    preview: bool
    confirm: bool


class OrbitOptions(GuidanceOptions, total=False):
    """`altitude_m` is above sea level, and is the present one if left out."""

    altitude_m: float
    orbit_right: bool


class ClientError(Exception):
    """The base of everything that this module raises."""


class Unreachable(ClientError):
    """No usable answer came. A request may have arrived all the same."""


class NotConnected(Unreachable):
    """This request was never sent."""


class ApiError(ClientError):
    """The daemon refused. `code` is that of its problem document."""

    def __init__(self, status: int, code: str, detail: str, findings: Sequence[Finding] = ()) -> None:
        super().__init__(detail)
        self.status = status
        self.code = code
        # What the check of a plan or a command found, if that is why.
        self.findings = list(findings)


class TransferFailed(ClientError):
    def __init__(self, transfer: Transfer) -> None:
        super().__init__(transfer["reason"])
        self.transfer = transfer


class Client:
    """Use it in `async with`."""

    def __init__(
        self, url: str = DEFAULT_URL, token: str | None = None, *, tls: ssl.SSLContext | None = None
    ):
        self.url = url.rstrip("/")
        self._headers = {"Authorization": f"Bearer {token}"} if token else {}
        self._tls = tls

    async def __aenter__(self) -> Self:
        self._session = aiohttp.ClientSession(
            headers=self._headers,
            connector=aiohttp.TCPConnector(ssl=self._tls or True),
            timeout=aiohttp.ClientTimeout(total=REQUEST_TIMEOUT_S),
        )
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._session.close()

    async def request(self, method: str, path: str, *, within_s: float = ARRIVAL_S, **options: Any) -> Any:
        """Call any route under /api/v1. The options are aiohttp's: json, data, params, headers."""
        if method.upper() != "GET":
            options["headers"] = {**await self._deadline(within_s), **options.get("headers", {})}
        with self._translating_errors():
            url = f"{self.url}/api/v1{path}"
            async with self._session.request(method, url, allow_redirects=False, **options) as response:
                answer = await response.json(content_type=None)
            if response.status >= 300:
                problem = answer if isinstance(answer, dict) else {}
                raise ApiError(
                    response.status, problem["code"], problem["detail"], problem.get("findings", ())
                )
            return answer

    async def station(self) -> Station:
        return await self._get(Station, "/station")

    async def vehicles(self) -> list[Vehicle]:
        return await self._get(list[Vehicle], "/vehicles")

    async def vehicle(self, vehicle: VehicleId) -> Vehicle:
        return await self._get(Vehicle, _path(vehicle))

    async def preflight(self, vehicle: VehicleId) -> Preflight:
        """Whether an aircraft is fit to launch, by what the daemon has heard. It uses no radio."""
        return await self._get(Preflight, _path(vehicle, "/preflight"))

    async def diagnose(
        self, vehicle: VehicleId, *, field_elevation_m: float | None = None, duration_s: float | None = None
    ) -> Diagnosis:
        """Test the station's guesses against an aircraft. It changes nothing, and takes 8 s or more."""
        options = {"field_elevation_m": field_elevation_m, "duration_s": duration_s}
        body = {name: value for name, value in options.items() if value is not None}
        timeout = aiohttp.ClientTimeout(total=DIAGNOSIS_TIMEOUT_S)
        path = _path(vehicle, "/diagnosis")
        return cast(Diagnosis, await self.request("POST", path, json=body, timeout=timeout))

    async def traffic(
        self, vehicle: VehicleId | None = None, *, range_m: float | None = None, height_m: float | None = None
    ) -> list[TrafficTarget]:
        """Other aircraft. With a vehicle, those within that range of it, and that far above or below."""
        given = {"vehicle": vehicle, "range_m": range_m, "height_m": height_m}
        params = {name: str(value) for name, value in given.items() if value is not None}
        return cast(list[TrafficTarget], await self.request("GET", "/traffic", params=params))

    async def traffic_receiver(self) -> TrafficReceiver:
        return await self._get(TrafficReceiver, "/traffic/receiver")

    async def events(self) -> list[Event]:
        return await self._get(list[Event], "/events")

    async def command(self, command_id: str) -> Command:
        return await self._get(Command, f"/commands/{quote(command_id, safe='')}")

    async def submit(
        self,
        vehicle: VehicleId,
        message: Message,
        *,
        ttl_s: float | None = None,
        confirm: bool = False,
        key: str | None = None,
    ) -> Command:
        """Queue a command, and return at once. To retry after Unreachable, give the same `key` both times."""
        body = message | ({"confirm": True} if confirm else {}) | ({} if ttl_s is None else {"ttl_s": ttl_s})
        headers = {"Idempotency-Key": key or str(uuid.uuid4())}
        path, within_s = _path(vehicle, "/commands"), max(ARRIVAL_S, ttl_s or 0)
        return cast(Command, await self.request("POST", path, within_s=within_s, json=body, headers=headers))

    async def outcome(self, command: Command, answer_s: float = 5.0) -> Command:
        """Wait until a command is decided; and if it was delivered, up to `answer_s` for its answer.

        While the daemon is `verifying` what the aircraft made of it, the wait goes on, to the same limit.
        """
        clock = asyncio.get_running_loop().time
        deadline = clock() + answer_s
        while True:
            if command["state"] in ("queued", "sent"):
                deadline = clock() + answer_s
            elif not _may_say_more(command) or clock() >= deadline:
                return command
            await asyncio.sleep(POLL_S)
            command = await self.command(command["id"])

    async def send(
        self, vehicle: VehicleId, message: Message, *, ttl_s: float | None = None, confirm: bool = False
    ) -> Command:
        """Queue a command and wait for its outcome. Look at `state`: one that expires does not raise."""
        return await self.outcome(await self.submit(vehicle, message, ttl_s=ttl_s, confirm=confirm))

    async def write_stream(self, vehicle: VehicleId, stream: StreamName, data: bytes) -> None:
        await self.request("POST", _path(vehicle, f"/streams/{stream}"), data=data)

    async def known_plan(self, vehicle: VehicleId) -> Plan:
        """What the daemon last heard. It uses no radio."""
        return await self._get(Plan, _path(vehicle, "/plan"))

    async def download_plan(self, vehicle: VehicleId, on_progress: OnProgress = None) -> list[Message]:
        transfer = await self._transfer("POST", _path(vehicle, "/plan/download"), on_progress)
        return transfer["result"]["waypoints"]

    async def upload_plan(
        self,
        vehicle: VehicleId,
        plan: Sequence[Message] | bytes,
        *,
        confirm: bool = False,
        on_progress: OnProgress = None,
    ) -> Transfer:
        """Upload waypoints, or the bytes of a plan file. Raises TransferFailed if the echo differs."""
        data = _plan_body(plan)
        return await self._transfer("PUT", _path(vehicle, "/plan"), on_progress, data=data, confirm=confirm)

    async def read_plan(
        self,
        file: bytes,
        *,
        home_altitude_m: float | None = None,
        altitude_m: float | None = None,
        skip_unsupported: bool = False,
        line: str | None = None,
        end: Literal["circuit", "orbit"] | None = None,
    ) -> ImportedPlan:
        """Have the daemon turn any plan file into waypoints. Nothing is uploaded. See docs/plans.md."""
        options = {
            "home_altitude_m": home_altitude_m,
            "altitude_m": altitude_m,
            "skip_unsupported": str(skip_unsupported).lower(),
            "line": line,
            "end": end,
        }
        params = {name: value for name, value in options.items() if value is not None}
        return cast(
            ImportedPlan, await self.request("POST", "/plans/read", data=io.BytesIO(file), params=params)
        )

    async def check_plan(
        self, plan: Sequence[Message] | bytes, vehicle: VehicleId | None = None
    ) -> PlanCheck:
        """What uploading it would do; with no vehicle, how it lies over the terrain and in the boundary."""
        path = "/plans/check" if vehicle is None else _path(vehicle, "/plan/check")
        return cast(PlanCheck, await self.request("POST", path, data=_plan_body(plan)))

    async def check_plan_aboard(self, vehicle: VehicleId) -> PlanCheck:
        return await self._get(PlanCheck, _path(vehicle, "/plan/check"))

    async def check_command(self, vehicle: VehicleId, message: Message) -> PlanCheck:
        return cast(PlanCheck, await self.request("POST", _path(vehicle, "/commands/check"), json=message))

    async def fly_to(
        self, vehicle: VehicleId, latitude_deg: float, longitude_deg: float, **options: Unpack[OrbitOptions]
    ) -> Guidance:
        """Fly there, and circle. Look at `state`: a request that fails on the radio does not raise."""
        place = {"latitude_deg": latitude_deg, "longitude_deg": longitude_deg}
        return cast(Guidance, await self._guide(_path(vehicle), action="fly_to", **place, **options))

    async def orbit(
        self,
        vehicle: VehicleId,
        latitude_deg: float,
        longitude_deg: float,
        radius_m: float | None = None,
        **options: Unpack[OrbitOptions],
    ) -> Guidance:
        place = {"latitude_deg": latitude_deg, "longitude_deg": longitude_deg, "radius_m": radius_m}
        return cast(Guidance, await self._guide(_path(vehicle), action="orbit", **place, **options))

    async def hold(
        self, vehicle: VehicleId, radius_m: float | None = None, **options: Unpack[OrbitOptions]
    ) -> Guidance:
        return cast(Guidance, await self._guide(_path(vehicle), action="hold", radius_m=radius_m, **options))

    async def resume(
        self, vehicle: VehicleId, waypoint: int | None = None, **options: Unpack[GuidanceOptions]
    ) -> Guidance:
        return cast(
            Guidance, await self._guide(_path(vehicle), action="resume", waypoint=waypoint, **options)
        )

    async def return_home(self, vehicle: VehicleId, **options: Unpack[GuidanceOptions]) -> Guidance:
        """Fly to the lost-link waypoint."""
        return cast(Guidance, await self._guide(_path(vehicle), action="return", **options))

    async def hold_all(
        self, vehicles: Iterable[VehicleId], **options: Unpack[GuidanceOptions]
    ) -> list[Guidance]:
        """Each aircraft has its own outcome, and a refusal of one does not raise."""
        return list(await self._guide("", action="hold", vehicles=list(vehicles), **options))

    async def return_all(
        self, vehicles: Iterable[VehicleId], **options: Unpack[GuidanceOptions]
    ) -> list[Guidance]:
        return list(await self._guide("", action="return", vehicles=list(vehicles), **options))

    async def known_parameters(self, vehicle: VehicleId) -> Parameters:
        """What the daemon last heard. It uses no radio."""
        return await self._get(Parameters, _path(vehicle, "/parameters"))

    async def download_parameters(self, vehicle: VehicleId, on_progress: OnProgress = None) -> dict[str, Any]:
        transfer = await self._transfer("POST", _path(vehicle, "/parameters/download"), on_progress)
        return transfer["result"]["parameters"]

    async def set_parameters(
        self,
        vehicle: VehicleId,
        values: Mapping[str, Any],
        *,
        confirm: bool = False,
        on_progress: OnProgress = None,
    ) -> Transfer:
        """Raises TransferFailed, with the `differences` in its result, if the controller amends any."""
        path, data = _path(vehicle, "/parameters"), json.dumps({"parameters": dict(values)})
        return await self._transfer("PATCH", path, on_progress, data=data, confirm=confirm)

    async def compare_parameters(
        self, vehicle: VehicleId, values: Mapping[str, Any], on_progress: OnProgress = None
    ) -> list[Difference]:
        path, data = _path(vehicle, "/parameters/compare"), json.dumps({"parameters": dict(values)})
        return (await self._transfer("POST", path, on_progress, data=data))["result"]["differences"]

    async def known_limits(self, vehicle: VehicleId) -> Limits:
        """What the daemon last heard. It uses no radio."""
        return await self._get(Limits, _path(vehicle, "/limits"))

    async def download_limits(self, vehicle: VehicleId) -> dict[str, Any]:
        return (await self._transfer("POST", _path(vehicle, "/limits/download"), None))["result"]["limits"]

    async def set_limits(
        self,
        vehicle: VehicleId,
        changes: Mapping[str, Any],
        *,
        confirm: bool = False,
        on_progress: OnProgress = None,
    ) -> Transfer:
        """Change these mission limits alone. Raises TransferFailed if they read back otherwise."""
        path, data = _path(vehicle, "/limits"), json.dumps({"limits": dict(changes)})
        return await self._transfer("PATCH", path, on_progress, data=data, confirm=confirm)

    async def watch(
        self,
        topics: Iterable[TopicName] = ("vehicles", "events", "commands"),
        vehicles: Iterable[VehicleId] = (),
        *,
        rate_hz: float = 10.0,
        messages: bool = False,
    ) -> AsyncGenerator[Message, None]:
        """The WebSocket's messages, a snapshot first. It ends only by raising."""
        query = {
            "topics": ",".join(topics),
            "vehicles": ",".join(map(str, vehicles)),
            "rate_hz": str(rate_hz),
            "messages": str(messages).lower(),
        }
        with self._translating_errors():
            async with self._session.ws_connect(f"{self.url}/api/v1/ws", params=query) as socket:
                while (message := await socket.receive(SILENCE_S)).type is aiohttp.WSMsgType.TEXT:
                    yield message.json()
        raise Unreachable(f"the daemon at {self.url} closed the connection")

    async def _deadline(self, within_s: float) -> dict[str, str]:
        """On the daemon's clock. Without one, a request that the network held up would pass for new."""
        clock = asyncio.get_running_loop().time
        began = clock()
        try:
            with self._translating_errors():
                async with self._session.head(f"{self.url}/healthz") as response:
                    if TIME_HEADER not in response.headers:
                        return {}  # An older daemon, or a proxy between, must not bar an ABORT.
                    daemon_time = float(response.headers[TIME_HEADER])
        except Unreachable as error:
            raise NotConnected(str(error)) from None
        deadline = daemon_time + within_s - (clock() - began)
        return {DEADLINE_HEADER: f"{min(max(0, deadline), 1e14):.3f}"}

    async def _guide(self, prefix: str, **body: object) -> Any:
        timeout = aiohttp.ClientTimeout(total=GUIDANCE_TIMEOUT_S)
        return await self.request("POST", f"{prefix}/guidance", json=body, timeout=timeout)

    async def _get(self, _kind: type[T], path: str) -> T:
        return cast(T, await self.request("GET", path))

    async def _transfer(
        self, method: str, path: str, on_progress: OnProgress, data: object = None, confirm: bool = False
    ) -> Transfer:
        params = {"confirm": "true"} if confirm else {}
        transfer: Transfer = await self.request(method, path, data=data, params=params)
        path = f"/transfers/{transfer['id']}"
        try:
            while transfer["state"] == "running":
                await asyncio.sleep(2 * POLL_S)
                transfer = await self._get(Transfer, path)
                if on_progress:
                    on_progress(transfer)
        except asyncio.CancelledError:
            with suppress(ClientError):
                await self.request("DELETE", path)
            raise
        if transfer["state"] != "done":
            raise TransferFailed(transfer)
        return transfer

    @contextmanager
    def _translating_errors(self) -> Iterator[None]:
        try:
            yield
        except aiohttp.WSServerHandshakeError as error:
            reasons = {401: "the token is missing or wrong", 429: "it has too many clients"}
            reason = reasons.get(error.status, f"status {error.status}")
            code = "unauthorised" if error.status == 401 else "refused"
            raise ApiError(error.status, code, f"the daemon refused the WebSocket: {reason}") from None
        except TimeoutError:
            raise Unreachable(f"the daemon at {self.url} did not answer in time") from None
        except aiohttp.ClientError as error:
            never = isinstance(error, aiohttp.ClientConnectorError | _BAD_URL)
            raise (NotConnected if never else Unreachable)(
                f"cannot reach the daemon at {self.url}: {_cause(error)}"
            ) from None
        except (json.JSONDecodeError, UnicodeDecodeError, LookupError):
            raise Unreachable(f"what answers at {self.url} is not a groundstation daemon") from None
        except ValueError as error:
            # Such as a line break in a header, which aiohttp refuses before it writes anything.
            raise NotConnected(f"the request cannot be made: {error}") from None


def _may_say_more(command: Command) -> bool:
    # An older daemon has none of the three fields that follow `answer`.
    if command.get("objection") or command.get("adopted"):
        return False
    return command.get("verifying") or (command["state"] == "delivered" and command["expects_answer"])


def _plan_body(plan: Sequence[Message] | bytes) -> bytes | str:
    return plan if isinstance(plan, bytes) else json.dumps({"waypoints": list(plan)})


def _path(vehicle: VehicleId, rest: str = "") -> str:
    return f"/vehicles/{quote(str(vehicle), safe='', errors='replace')}{rest}"


def _cause(error: aiohttp.ClientError) -> str:
    if isinstance(error, aiohttp.ClientConnectorCertificateError):
        return f"its certificate is not trusted ({error.certificate_error})"
    if isinstance(error, aiohttp.ClientConnectorError) and isinstance(error.os_error, ConnectionRefusedError):
        return "nothing listens there"
    if isinstance(error, _BAD_URL):
        return f"that is no HTTP address; write it like {DEFAULT_URL}"
    # The text of a response error would hold the request's headers.
    return error.message if isinstance(error, aiohttp.ClientResponseError) else str(error)
