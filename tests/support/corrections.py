"""Real bases' streams, and RTKLIB's convbin as the receiver that judges what is left of them."""

import subprocess

from groundstation.formats.dgps.rtcm import Correction, ReceiverParser

# The file, its format, its date, and the type that ends each second of it.
MSM = ("rtcm3/gmsd7-60-epochs.rtcm3", "rtcm3", "2012/10/14", 1127)
LEGACY = ("rtcm3/rtcm3.bndm.log", "rtcm3", "2020/10/10", 1012)
VERSION_2 = ("rtcm2/rtcm2.bend.log", "rtcm2", "2020/10/10", 19)


def frames_in(data):
    return [item for item in ReceiverParser().feed(data) if isinstance(item, Correction)]


class RealBase:
    def __init__(self, capture, shared_data, tmp_path):
        name, self._format, self._date, last = capture
        self._folder, self.seconds = tmp_path, [[]]
        for frame in frames_in((shared_data / name).read_bytes()):
            self.seconds[-1].append(frame.raw)
            if frame.number == last and not frame.more_follows:
                self.seconds.append([])
        self.seconds.pop()
        self.data = b"".join(map(b"".join, self.seconds))
        self.bytes_per_s = len(self.data) / len(self.seconds)

    def share_usable(self, data):
        assert self._epochs(self.data) == len(self.seconds)
        return self._epochs(data) / len(self.seconds)

    def _epochs(self, data):
        source, output = self._folder / "in", self._folder / "out.obs"
        source.write_bytes(data)
        output.write_text("")
        options = ["-r", self._format, "-tr", self._date, "0:30:0", "-v", "3.03", "-o", output]
        subprocess.run(["convbin", *options, source], check=True, capture_output=True)
        return output.read_text().count("\n> ") if output.exists() else 0


def heard_aboard(line, seconds):
    """Broadcast each second's messages on a `FlightLine`, and return what reaches aircraft 1."""
    heard, log = b"", line.aircraft[1].corrections
    for second in [*seconds, [], []]:
        for message in second:
            line.station.broadcast_correction(message, line.now)
        began = line.now
        line.run(1)
        heard += b"".join(entry.data for entry in log if entry.time > began)
    return heard
