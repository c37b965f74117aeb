// One bed's stream of traces and trend, kept up for as long as the bed is shown.

import { dropSocket, openSocket, path } from "../common/api.js";
import { isLive, state, watch } from "./state.js";

const STALE_MS = 3000;
const GIVE_UP_MS = 8000;
// Long enough for a heartbeat to tell whether the bed was removed.
const RETRY_MS = 1500;
const FLOWING = new Set(["warming_up", "scoring"]);

/**
 * Give a function that tells whether traces are arriving.
 * @param {string} name
 * @param {{ reset(): void, traces(message: Api.Traces): void, trend(message: Api.Trend): void }} handlers
 * @param {AbortSignal} signal
 */
export function followSignal(name, handlers, signal) {
  /** @type {WebSocket | null} */
  let socket = null;
  let openedAt = 0;
  let closedAt = -Infinity;
  let tracesAt = -Infinity;

  function connect() {
    // Each connection starts with the whole history, perhaps on a clock that was set back.
    let first = true;
    openedAt = performance.now();
    socket = openSocket(path`/v1/beds/${name}/signal`);
    socket.onclose = () => {
      drop();
      closedAt = performance.now();
    };
    socket.onmessage = ({ data }) => {
      /** @type {Api.Traces | Api.Trend} */
      const message = JSON.parse(data);
      if (first) handlers.reset();
      first = false;
      if (message.type === "traces") {
        tracesAt = performance.now();
        handlers.traces(message);
      } else if (message.type === "trend") {
        handlers.trend(message);
      }
    };
  }

  function drop() {
    dropSocket(socket);
    socket = null;
    tracesAt = -Infinity;
  }

  watch(() => {
    const bed = isLive() && state.beds.get(name);
    const silent = performance.now() - Math.max(openedAt, tracesAt) > GIVE_UP_MS;
    if (!bed || (silent && FLOWING.has(bed.state))) drop();
    if (bed && !socket && performance.now() - closedAt > RETRY_MS) connect();
  }, signal);
  signal.addEventListener("abort", drop);
  return () => performance.now() - tracesAt < STALE_MS;
}
