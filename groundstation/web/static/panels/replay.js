// The replay's banner and its controls.

import { minutesAndSeconds } from "../common/clock.js";
import { byId, option, setProperty, setText } from "../common/dom.js";
import { request } from "../data/api.js";
import { store } from "../data/store.js";
import { token } from "../data/token.js";

const SPEEDS = [0.25, 0.5, 1, 2, 5, 10, 30];

const [pause, speed, position] = ["pause", "speed", "position"].map((name) => byId(`replay-${name}`));
let isDragging = false;

pause.onclick = () => control({ paused: !store.station.replay.paused });
speed.onchange = () => control({ speed: Number(speed.value) });
position.oninput = () => (isDragging = true);
position.onchange = async () => {
  await control({ position_s: Number(position.value) });
  isDragging = false;
};

async function control(body) {
  try {
    store.station.replay = await request("PATCH", "replay", { body });
  } catch (error) {
    store.orders.note("", "Replay control", "refused", error.message);
  }
}

export function showReplay() {
  const replay = store.station?.replay;
  setProperty(byId("replay"), "hidden", !replay);
  if (!replay) return;
  for (const each of [pause, speed, position])
    setProperty(each, "disabled", !store.isInContact || !token.value);
  setText(byId("replay-file"), replay.file);
  setText(pause, replay.paused ? "Play" : "Pause");
  if (speed.shownSpeed !== replay.speed) {
    const speeds = [...new Set([...SPEEDS, replay.speed])].sort((one, other) => one - other);
    speed.replaceChildren(...speeds.map((each) => option(each, `${each}×`)));
    speed.value = speed.shownSpeed = replay.speed;
  }
  setProperty(position, "max", String(Math.floor(replay.duration_s)));
  if (!isDragging) position.value = Math.floor(replay.position_s);
  setText(
    byId("replay-time"),
    [
      replay.recorded_utc && new Date(replay.recorded_utc).toLocaleString("en-GB"),
      [Number(position.value), replay.duration_s].map(minutesAndSeconds).join(" / "),
    ]
      .filter(Boolean)
      .join(" · "),
  );
}
