"""Puts recorded traffic back into a replaying station, dated by the position in the recording."""

from groundstation.core.traffic.traffic import Traffic
from groundstation.formats.traffic.sbs import Report
from groundstation.recording.items import TARGET, TRAFFIC_RECEIVER, Item


def is_traffic(item: Item) -> bool:
    return item.is_log(TARGET) or item.is_log(TRAFFIC_RECEIVER)


def show_traffic(item: Item, traffic: Traffic) -> None:
    message, receiver = item.message, traffic.receiver
    if item.is_log(TARGET):
        report = Report(**{name: message[name] for name in Report._fields if name in message})
        traffic.take(report, item.elapsed_s - message["age_s"])
    else:
        receiver.state, receiver.problem = message["state"], message.get("problem")
        receiver.heard_at = item.elapsed_s - message["age_s"] if "age_s" in message else None
        traffic.targets.expire(item.elapsed_s)


def clear_traffic(traffic: Traffic) -> None:
    traffic.targets.clear()
    traffic.receiver.state, traffic.receiver.problem, traffic.receiver.heard_at = "off", None, None
