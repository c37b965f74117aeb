// Sending a recording, and waiting for its scoring.

import { get, path, postFile, query, request, sleep } from "../common/api.js";
import { h, setText, show } from "../common/dom.js";
import { percent } from "../common/format.js";

const POLL_MS = 300;

export function progressBar() {
  const label = h("span");
  const bar = h("progress", { max: 1, "aria-label": "Progress" });
  const element = h("div.progress", { hidden: true }, label, bar);
  const set = (step, share) => {
    show(element, true);
    setText(label, `${step} ${percent(share)}`);
    bar.value = share;
  };
  return { element, set };
}

/** Give the upload once it is scored. One that fails or is aborted is removed, and throws. */
export async function scoreUpload(file, options, progress, signal) {
  let upload = null;
  try {
    progress.set("Sending", 0);
    const url = `/v1/uploads${query({ name: file.name, ...options })}`;
    upload = await postFile(url, file, (share) => progress.set("Sending", share), signal);
    while (upload.state === "scoring") {
      progress.set("Scoring", upload.progress);
      await sleep(POLL_MS);
      upload = await get(path`/v1/uploads/${upload.id}`);
      signal.throwIfAborted();
    }
    if (upload.state !== "done") throw new Error(upload.detail);
    return upload;
  } catch (error) {
    if (upload) discardUpload(upload.id);
    throw error;
  } finally {
    show(progress.element, false);
  }
}

/** If this fails, the server drops the upload by itself when it expires. */
export const discardUpload = (id) => request("DELETE", path`/v1/uploads/${id}`).catch(() => {});
