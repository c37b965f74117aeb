// Scoring a recording. The view outlives a visit to the ward, so that an alarm costs no upload.

import { get, messageOf, path } from "../common/api.js";
import { scoringFields } from "../common/choices.js";
import { button, fill, h, show } from "../common/dom.js";
import { resultView } from "./result.js";
import { discardUpload, progressBar, scoreUpload } from "./transfer.js";

/** @import { Scored } from "./transfer.js" */

// The server forgets an upload that nobody has asked about for 10 minutes.
const KEEP_MS = 60_000;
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
  const input = h("input.unseen", { type: "file", onchange: () => take(input.files ?? []) });
  const target = h(
    "label.drop",
    {},
    input,
    h("strong", {}, "Drop a recording here"),
    h("span", {}, "or choose one. It is scored as a live stream would be, and raises no alarm."),
  );
  const chooser = h(
    "div.card.narrow.stack",
    {},
    h("h1", {}, "Score a recording"),
    target,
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

  function startAgain() {
    clear();
    input.focus();
  }

  /**
   * @param {string} title
   * @param {string} detail
   * @param {File} [file]
   */
  function refuse(title, detail, file) {
    clear();
    fill(
      outcome,
      h(
        "div.card.narrow.stack.refusal",
        { role: "alert" },
        h("h2", {}, title),
        h("p", {}, detail),
        file &&
          h(
            "div.actions",
            {},
            button("Try again with the settings below", () => take([file])),
          ),
      ),
    );
  }

  /** @param {Iterable<File>} files */
  async function take([file, ...more]) {
    input.value = "";
    if (!file) return;
    if (more.length) return refuse("Nothing was scored", "Drop one file at a time.");
    clear();
    const { signal } = job;
    show(chooser, false);
    fill(
      outcome,
      h(
        "div.card.narrow.stack",
        {},
        h("h1.name", {}, file.name),
        progress.element,
        h("div.actions", {}, button("Cancel", startAgain)),
      ),
    );
    /** @type {Scored} */
    let upload;
    /** @type {Api.Timeline} */
    let timeline;
    try {
      upload = await scoreUpload(file, scoring.values(), progress, signal);
      keep(upload, file, signal);
      timeline = await get(path`/v1/uploads/${upload.id}/timeline`);
    } catch (error) {
      if (!signal.aborted) refuse("This file was NOT scored", messageOf(error), file);
      return;
    }
    if (!signal.aborted) fill(outcome, resultView(upload, timeline, startAgain, signal));
  }

  /**
   * @param {Api.Upload} upload
   * @param {File} file
   * @param {AbortSignal} signal
   */
  function keep({ id }, file, signal) {
    const ask = () =>
      get(path`/v1/uploads/${id}`).catch((error) => {
        if (error.status === 404 && !signal.aborted)
          refuse("The server no longer has this file", error.message, file);
      });
    const timer = setInterval(ask, KEEP_MS);
    signal.addEventListener("abort", () => {
      clearInterval(timer);
      discardUpload(id);
    });
  }

  /** @param {DragEvent} event */
  function onDrag(event) {
    target.classList.toggle("over", event.type === "dragover");
    if (event.type === "drop") take(event.dataTransfer?.files ?? []);
  }

  return { element, onDrag, listModels: scoring.listModels };
}
