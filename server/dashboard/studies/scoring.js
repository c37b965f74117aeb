// What a file's study shows until it can be read: its progress, or why it failed.

import { path } from "../common/api.js";
import { explained, fillOnChange, h, show } from "../common/dom.js";
import { progressBar } from "../upload/transfer.js";

export function scoringState() {
  const progress = progressBar();
  const refusal = h("div.stack.refusal", { role: "alert" });
  const remove = h("a.button");
  const actions = h("div.actions", {}, remove);
  const element = h("div.card.narrow.stack", {}, progress.element, refusal, actions);

  /** @param {Api.Study | null} study */
  function update(study) {
    show(element, study?.state === "scoring" || study?.state === "failed");
    if (!study || element.hidden) return;
    const failed = study.state === "failed";
    progress.set("Scoring", study.progress);
    show(progress.element, !failed);
    show(refusal, failed);
    fillOnChange(refusal, study.detail, () => [
      h("h2", {}, "This file was NOT scored"),
      h("div", {}, explained(study.message, study.detail)),
    ]);
    remove.href = path`#/delete/${study.id}`;
    fillOnChange(remove, failed, () => (failed ? "Delete study" : "Stop and delete"));
  }
  return { element, update };
}
