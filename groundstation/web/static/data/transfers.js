// Waits for a transfer, for whatever needs its result or must follow it.

import { now } from "../common/clock.js";
import { NoReply, request } from "./api.js";
import { store } from "./store.js";

const INTERVAL_MS = 300;
const SILENCE_S = 30;

/** Lists the transfer among the commands, and gives it back once it has ended, in whatever state. */
export async function finished(transfer) {
  store.orders.merge([transfer], now());
  let heardAt = now();
  while (transfer.state === "running") {
    await new Promise((resolve) => setTimeout(resolve, INTERVAL_MS));
    try {
      transfer = await request("GET", `transfers/${transfer.id}`);
      heardAt = now();
    } catch (error) {
      if (error instanceof NoReply && now() - heardAt < SILENCE_S) continue;
      return { ...transfer, state: "unknown", reason: "the page lost track of it, so check the aircraft" };
    }
  }
  return transfer;
}
