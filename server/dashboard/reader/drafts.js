// Notes on their way to the server. The browser keeps each until it has arrived.

import { query, Refusal, request } from "../common/api.js";
import { forget, remember, remembered } from "../common/storage.js";
import { emit } from "../live/state.js";
import { screenName } from "../shell/name.js";
import { report } from "../shell/notices.js";

/**
 * @typedef {object} Draft
 * @property {string} method
 * @property {{ note: string, verdict?: Api.Alarm["verdict"] }} body
 * @property {string} by
 * @property {boolean} [failed]
 */

const PREFIX = "draft.1:";
const TYPING_MS = 400;
const RETRY_MS = 2000;
// The server will never take a draft that it has refused with one of these.
const FINAL = [404, 422];
/** @type {Map<string, Draft>} */
const drafts = new Map();

/** @param {string} url */
export const draftFor = (url) => drafts.get(url);

/** Send what an earlier visit could not. */
export function resumeDrafts() {
  for (const [url, draft] of remembered(PREFIX)) if (draft?.body) queue(url, draft);
}

/**
 * @param {string} method
 * @param {string} url
 * @param {Draft["body"]} body
 */
export function saveSoon(method, url, body) {
  const draft = { method, body, by: screenName() };
  remember(PREFIX + url, draft);
  queue(url, draft);
}

/** @type {(url: string, draft: Draft) => void} */
function queue(url, draft) {
  // One request at a time for each note, so that an older text cannot overtake a newer.
  if (!drafts.has(url)) setTimeout(send, TYPING_MS, url);
  drafts.set(url, draft);
}

/** @param {string} url */
async function send(url) {
  const draft = /** @type {Draft} */ (drafts.get(url));
  try {
    await request(draft.method, url + query({ by: draft.by }), draft.body);
  } catch (error) {
    if (!(error instanceof Refusal && FINAL.includes(error.status))) {
      draft.failed = true;
      setTimeout(send, RETRY_MS, url);
      return emit("change");
    }
    report(url, `This note was NOT saved: “${draft.body.note}”.`, error);
  }
  if (drafts.get(url) !== draft) return void setTimeout(send, TYPING_MS, url);
  drafts.delete(url);
  forget(PREFIX + url);
  emit("saved");
}
