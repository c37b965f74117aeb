// One bed's stream of traces and trend, kept up for as long as the bed is shown.

import { dropSocket, openSocket } from "../common/api.js";
import { isLive, watch } from "./state.js";

const STALE_MS = 3000;
const GIVE_UP_MS = 8000;
// Long enough for a heartbeat to tell whether the bed was removed.
const RETRY_MS = 1500;
const FLOWING = new Set(["warming_up", "scoring"]);

/**
 * Give a function that tells whether traces are arriving.
 * @param {() => { bed: Api.Bed, url: string, version: number } | null} address The stream is
 *   opened again whenever its url or version changes.
 * @param {{ reset(): void, traces(message: Api.Traces): void, trend(message: Api.Trend): void }} handlers
 * @param {AbortSignal} signal
 */
export function followSignal(address, handlers, signal) {
  /** @type {WebSocket | null} */
  let socket = null;
  let openedAt = 0;
  let closedAt = -Infinity;
  let tracesAt = -Infinity;

  let following = "";

  /** @param {string} url */
  function connect(url) {
    // Each connection starts with the whole history, perhaps on a clock that was set back.
    let first = true;
    openedAt = performance.now();
    socket = openSocket(url);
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
    const wanted = isLive() && address();
    if (!wanted) return drop();
    const key = `${wanted.url} ${wanted.version}`;
    const silent = performance.now() - Math.max(openedAt, tracesAt) > GIVE_UP_MS;
    if (silent && FLOWING.has(wanted.bed.state)) drop();
    if (socket ? key === following : performance.now() - closedAt <= RETRY_MS) return;
    dropSocket(socket);
    following = key;
    connect(wanted.url);
  }, signal);
  signal.addEventListener("abort", drop);
  return () => performance.now() - tracesAt < STALE_MS;
}
