// Sending a recording, and waiting for its scoring.

import { get, path, postFile, query, request, sleep } from "../common/api.js";
import { h, setText, show } from "../common/dom.js";
import { percent } from "../common/format.js";

/** @typedef {Api.Upload & { result: Api.ScoreResult }} Scored */

export const POLL_MS = 300;

export function progressBar() {
  const label = h("span");
  const bar = h("progress", { max: 1, "aria-label": "Progress" });
  const element = h("div.progress", { hidden: true }, label, bar);
  /** @type {(step: string, share: number) => void} */
  const set = (step, share) => {
    show(element, true);
    setText(label, `${step} ${percent(share)}`);
    bar.value = share;
  };
  return { element, set };
}

/**
 * Give the upload once it is scored. One that fails or is aborted is removed, and throws.
 * @param {File} file
 * @param {Record<string, string>} options
 * @param {ReturnType<typeof progressBar>} progress
 * @param {AbortSignal} signal
 * @returns {Promise<Scored>}
 */
export async function scoreUpload(file, options, progress, signal) {
  let id = "";
  try {
    progress.set("Sending", 0);
    const url = `/v1/uploads${query({ name: file.name, ...options })}`;
    /** @type {Api.Upload} */
    let upload = await postFile(url, file, (share) => progress.set("Sending", share), signal);
    id = upload.id;
    while (upload.state === "scoring") {
      progress.set("Scoring", upload.progress);
      await sleep(POLL_MS);
      upload = await get(path`/v1/uploads/${id}`);
      signal.throwIfAborted();
    }
    if (!upload.result) {
      throw Object.assign(new Error(upload.message ?? "Scoring failed."), {
        detail: upload.detail,
      });
    }
    return { ...upload, result: upload.result };
  } catch (error) {
    if (id) discardUpload(id);
    throw error;
  } finally {
    show(progress.element, false);
  }
}

/**
 * If this fails, the server drops the upload by itself when it expires.
 * @param {string} id
 */
export const discardUpload = (id) => request("DELETE", path`/v1/uploads/${id}`).catch(() => {});
