// Sending a recording, which becomes a study. The view outlives a visit to the ward, so that an
// alarm costs no upload.

import { get, path, postFile, query, request, sleep } from "../common/api.js";
import { scoringFields } from "../common/choices.js";
import { button, explainedError, field, fill, h, show } from "../common/dom.js";
import { notify } from "../shell/notices.js";
import { POLL_MS, progressBar } from "./transfer.js";

/** @type {ReturnType<typeof makeView> | null} */
let view = null;

/** @param {AbortSignal} signal */
export function uploadView(signal) {
  if (view) view.listModels();
  view ??= makeView();
  for (const type of /** @type {const} */ (["dragover", "dragleave", "drop"]))
    addEventListener(type, view.onDrag, { signal });
  return view.element;
}

function makeView() {
  const scoring = scoringFields();
  const progress = progressBar();
  const outcome = h("div.outcome");
  const label = h("input", { maxlength: 200, autocomplete: "off" });
  const input = h("input.unseen", { type: "file", onchange: () => take(input.files ?? []) });
  const target = h(
    "label.drop",
    {},
    input,
    h("strong", {}, "Drop a recording here"),
    h("span", {}, "or choose one. It is scored, raises no alarm, and is kept as a study."),
  );
  const chooser = h(
    "div.card.narrow.stack",
    {},
    h("h1", {}, "Score a recording"),
    target,
    field("Label", label),
    scoring.element,
  );
  const element = h("section.upload", {}, outcome, chooser);
  let job = new AbortController();

  function clear() {
    job.abort();
    job = new AbortController();
    fill(outcome);
    show(chooser, true);
  }

  /**
   * @param {unknown} error
   * @param {File} [file]
   */
  function refuse(error, file) {
    clear();
    const again = file && button("Try again with the settings below", () => take([file]));
    fill(
      outcome,
      h(
        "div.card.narrow.stack.refusal",
        { role: "alert" },
        h("h2", {}, file ? "This file was NOT scored" : "Nothing was scored"),
        h("div", {}, explainedError(error)),
        again && h("div.actions", {}, again),
      ),
    );
  }

  /**
   * Give its study once it is scored. One that is cancelled or cannot be scored is deleted.
   * @param {File} file
   * @param {AbortSignal} signal
   */
  async function send(file, signal) {
    progress.set("Sending", 0);
    const fields = query({ name: file.name, label: label.value.trim(), ...scoring.values() });
    const onProgress = (/** @type {number} */ share) => progress.set("Sending", share);
    /** @type {Api.Study} */
    let study = await postFile(`/v1/studies${fields}`, file, onProgress, signal);
    const url = path`/v1/studies/${study.id}`;
    while (study.state === "scoring" && !signal.aborted) {
      progress.set("Scoring", study.progress);
      await sleep(POLL_MS);
      // The server goes on scoring after an outage, so only a refusal ends the wait.
      study = await /** @type {Promise<Api.Study>} */ (get(url)).catch((error) =>
        error.status === 404 ? Promise.reject(error) : study,
      );
    }
    if (study.state === "done" && !signal.aborted) return study;
    await request("DELETE", url).catch(() => {});
    throw Object.assign(new Error(study.message), { detail: study.detail });
  }

  /** @param {Iterable<File>} files */
  async function take([file, ...more]) {
    input.value = "";
    if (!file) return;
    if (more.length) return refuse("Drop one file at a time.");
    clear();
    const { signal } = job;
    const cancel = button("Cancel", () => {
      clear();
      input.focus();
    });
    const parts = [h("h1.name", {}, file.name), progress.element, h("div.actions", {}, cancel)];
    show(chooser, false);
    fill(outcome, h("div.card.narrow.stack", {}, parts));
    try {
      const href = path`#/study/${(await send(file, signal)).id}`;
      clear();
      label.value = "";
      if (element.isConnected) location.hash = href;
      else notify(href, h("bdi", {}, file.name), " is scored. ", h("a", { href }, "Open it"));
    } catch (error) {
      if (!signal.aborted) refuse(error, file);
    }
  }

  /** @param {DragEvent} event */
  function onDrag(event) {
    target.classList.toggle("over", event.type === "dragover");
    // A file dropped while another is on its way would cancel that one.
    if (event.type === "drop" && !chooser.hidden) take(event.dataTransfer?.files ?? []);
  }

  return { element, onDrag, listModels: scoring.listModels };
}
