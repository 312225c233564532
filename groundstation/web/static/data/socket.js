// A WebSocket that reconnects, and that knows how late each message is.

import { now } from "../common/clock.js";
import { API, Refusal, request } from "./api.js";
import { token } from "./token.js";

const SILENT_S = 3;
const GIVE_UP_S = 5;
const RETRY_S = 1;
// The two clocks may run this far apart without a message being taken for late.
const DRIFT = 0.001;
const NO_WEBSOCKET =
  "The station answers, but its WebSocket does not open. A reverse proxy must pass on the Host, Upgrade and " +
  "Connection headers unchanged. Otherwise, too many clients may be connected (api.max_websockets).";

export class Socket {
  /** When the station wrote the latest message, on our clock. */
  heardAt = -Infinity;
  /** Why it cannot connect, where the station or a proxy has shown that; otherwise "". */
  hindrance = "";
  #socket = null;
  #failedToOpen = false;
  #hasSnapshot = false;
  #changedAt = -Infinity;
  #offset = Infinity;
  #subscription = null;
  #onMessage;
  #onClose;

  /** `onMessage(message, at)`: `at` is the message's `time_s` on our clock. */
  constructor(onMessage, onClose = () => {}) {
    [this.#onMessage, this.#onClose] = [onMessage, onClose];
    token.addEventListener("change", () => this.#drop());
    setInterval(() => this.#watch(), 250);
  }

  get isLive() {
    return this.#hasSnapshot && now() - this.heardAt < SILENT_S;
  }

  /** The present time on the station's clock; never later than the truth. */
  get stationTime() {
    return now() - this.#offset;
  }

  subscribe(subscription) {
    this.#subscription = subscription;
    this.refresh();
    this.#watch();
  }

  /** Brings a new snapshot. */
  refresh() {
    if (this.#socket?.readyState !== WebSocket.OPEN) return;
    this.#socket.send(JSON.stringify({ type: "subscribe", ...this.#subscription }));
  }

  #watch() {
    if (this.#socket) {
      if (now() - Math.max(this.heardAt, this.#changedAt) > GIVE_UP_S) this.#drop();
    } else if (this.#subscription && now() - this.#changedAt > RETRY_S) {
      this.#connect();
    }
  }

  async #connect() {
    // A failed WebSocket hides its status and makes the browser hold back the next, so HTTP goes first.
    const attempt = (this.#socket = { close() {} });
    this.#changedAt = now();
    const failure = await request("GET", "station").then(
      () => null,
      (error) => error,
    );
    if (this.#socket !== attempt) return;
    if (failure) {
      this.hindrance = failure instanceof Refusal ? `The station says: ${failure.message}.` : "";
      return this.#drop();
    }

    const url = new URL("ws?topics=", API.href.replace(/^http/, "ws"));
    const socket = (this.#socket = new WebSocket(url, protocols()));
    [this.#changedAt, this.#offset] = [now(), Infinity];
    this.hindrance = this.#failedToOpen ? NO_WEBSOCKET : "";
    this.#failedToOpen = true;
    socket.onopen = () => {
      [this.#failedToOpen, this.hindrance] = [false, ""];
      this.refresh();
    };
    socket.onclose = () => {
      this.#drop();
      this.#onClose();
    };
    socket.onmessage = (event) => this.#receive(JSON.parse(event.data));
  }

  #drop() {
    if (this.#socket) {
      this.#socket.onopen = this.#socket.onclose = this.#socket.onmessage = null;
      this.#socket.close();
    }
    [this.#socket, this.#hasSnapshot, this.#changedAt] = [null, false, now()];
  }

  #receive(message) {
    // The quickest message so far sets the offset, so one that waited in a buffer arrives already old.
    const allowance = DRIFT * Math.min(SILENT_S, Math.max(0, message.time_s + this.#offset - this.heardAt));
    this.#offset = Math.min(this.#offset + allowance, now() - message.time_s);
    // The connection opens with no topics, and the snapshot of that is empty.
    this.#hasSnapshot ||= message.type === "snapshot" && message.subscription.topics.length > 0;
    if (!this.#hasSnapshot) return;
    this.heardAt = message.time_s + this.#offset;
    this.#onMessage(message, this.heardAt);
  }
}

function protocols() {
  if (!token.value) return ["groundstation"];
  const encoded = btoa(token.value).replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "");
  return ["groundstation", `bearer.${encoded}`];
}
