// The alarm stream: notices when the server falls silent, reconnects, and catches up.

import { dropSocket, get, openSocket, query } from "../common/api.js";
import { apply, changed, emit, state } from "./state.js";

/** @import { Message } from "./state.js" */

// Heartbeats come every second. A hidden tab's timers may run a second late.
const SILENCE_MS = 3500;
// A frozen server or a cut cable closes no socket, so a silent one is given up.
const GIVE_UP_MS = 6000;
const RETRY_MS = 1000;

/** @type {WebSocket | null} */
let socket = null;
/** @type {number | undefined} */
let seq;
let silence = 0;
let giveUp = 0;
let lostSince = 0;

export function startLink() {
  silence = setTimeout(lose, SILENCE_MS);
  connect();
}

function connect() {
  socket = openSocket(`/v1/alarms/stream${query({ after: seq })}`);
  socket.onmessage = ({ data }) => receive(JSON.parse(data));
  socket.onclose = reconnect;
  expectMore();
}

function expectMore() {
  clearTimeout(giveUp);
  giveUp = setTimeout(reconnect, GIVE_UP_MS);
}

/** @param {Message} message */
function receive(message) {
  expectMore();
  seq = message.seq ?? seq;
  apply(message);
  // A server whose disk hangs still greets with a snapshot, so only a heartbeat ends an outage.
  const greeted = message.type === "snapshot" && state.link === "connecting";
  if (message.type !== "heartbeat" && !greeted) return;
  clearTimeout(silence);
  silence = setTimeout(lose, SILENCE_MS);
  const wasLost = state.link === "lost";
  Object.assign(state, { link: "live", signedOut: false });
  if (wasLost) emit("restored", lostSince);
}

function lose() {
  if (state.link === "lost") return;
  state.link = "lost";
  lostSince = state.time;
  changed();
}

function reconnect() {
  clearTimeout(giveUp);
  dropSocket(socket);
  lose();
  setTimeout(connect, RETRY_MS);
  // A refused WebSocket does not say why.
  get("/v1/models").catch((error) => {
    state.signedOut = error.status === 401;
    changed();
  });
}

/** The server's time at the last heartbeat before this outage; 0 if there never was one. */
export const lastContact = () => lostSince;
