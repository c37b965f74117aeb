// Adding a bed from an LSL stream, a recording or a simulated patient.

import { request } from "../common/api.js";
import { scoringFields } from "../common/choices.js";
import { field, find, form, h, select, show } from "../common/dom.js";
import { discardUpload, progressBar, scoreUpload } from "../upload/transfer.js";
import { streamPicker } from "./streams.js";

/** @import { Choice } from "../common/dom.js" */

const SOURCES = { lsl: "LSL stream", file: "Recording", simulated: "Simulated patient" };
/** @type {Choice[]} */
const SPEEDS = [1, 2, 5, 10, 20].map((speed) => [
  speed,
  speed === 1 ? "Real time" : `${speed} times as fast`,
]);
// The server may have to copy a recording of gigabytes.
const PATIENCE_MS = 120_000;

/** @param {AbortSignal} signal */
export function addView(signal) {
  let source = "lsl";
  let named = false;
  const name = h("input", {
    required: true,
    maxlength: 200,
    autocomplete: "off",
    oninput: () => (named = Boolean(name.value)),
  });
  /** @param {string} text */
  const suggest = (text) => {
    if (!named) name.value = text.slice(0, 200);
  };
  const stream = streamPicker(suggest, signal);
  const file = h("input", {
    type: "file",
    required: true,
    onchange: () => suggest(file.files?.[0]?.name.replace(/\.\w+$/, "") ?? ""),
  });
  const speed = select(SPEEDS, 1);
  const loop = h("input", { type: "checkbox" });
  const seed = h("input", { type: "number", required: true, min: 0, max: 2 ** 32 - 1, value: 0 });
  const scoring = scoringFields();
  const rate = h("input", { type: "number", step: "any", placeholder: "As the stream says" });
  const rateField = field("True rate (Hz)", rate);
  find(".fields", scoring.reading).append(rateField);
  const progress = progressBar();
  const parts = {
    lsl: stream.element,
    file: h(
      "fieldset.stack",
      {},
      field("Recording file", file),
      h(
        "div.fields",
        {},
        field("Speed", speed),
        h("label.choice", {}, loop, "Start again when it ends"),
      ),
    ),
    simulated: h(
      "fieldset.stack",
      {},
      h(
        "p.hint",
        {},
        "Made-up EEG, with a seizure in the first minute. It is marked as simulated everywhere.",
      ),
      field("Patient number", seed),
    ),
  };

  /** @param {string} chosen */
  function choose(chosen) {
    source = chosen;
    show(scoring.reading, source !== "simulated");
    show(rateField, source === "lsl");
    for (const [key, part] of Object.entries(parts)) {
      show(part, key === source);
      part.disabled = key !== source;
    }
  }

  async function add() {
    const { sensitivity, model, ...reading } = scoring.values();
    /** @param {Partial<Api.NewBed>} fields */
    const create = (fields) =>
      request(
        "POST",
        "/v1/beds",
        { name: name.value.trim(), sensitivity, model, ...fields },
        PATIENCE_MS,
      );
    if (source === "lsl") {
      const rate_hz = rate.value ? Number(rate.value) : null;
      await create({ lsl: stream.input.value, rate_hz, ...streamReading(reading) });
    }
    if (source === "simulated") await create({ simulated: Number(seed.value) });
    if (source === "file" && file.files) {
      const { id } = await scoreUpload(file.files[0], scoring.values(), progress, signal);
      await create({ upload: id, speed: Number(speed.value), loop: loop.checked }).finally(() =>
        discardUpload(id),
      );
    }
    if (!signal.aborted) location.hash = "#/";
  }

  choose(source);
  const sources = Object.entries(SOURCES).map(([key, label]) =>
    h(
      "label.choice",
      {},
      h("input", {
        type: "radio",
        name: "source",
        checked: key === source,
        onchange: () => choose(key),
      }),
      label,
    ),
  );
  return h(
    "section.card.narrow",
    {},
    form(
      add,
      h("h1", {}, "Add a bed"),
      h("div.sources", { role: "radiogroup", "aria-label": "Source" }, sources),
      Object.values(parts),
      field("Bed name", name),
      scoring.element,
      progress.element,
      h(
        "div.actions",
        {},
        h("a.button", { href: "#/" }, "Cancel"),
        h("button.primary", {}, "Start monitoring"),
      ),
    ),
  );
}

/**
 * A bed takes as a list and a map what an upload takes as text.
 * @param {Record<string, string | undefined>} fields
 */
function streamReading({ unit, channel_map, channels }) {
  /** @param {string} text */
  const items = (text) =>
    text
      .split(/[,;]/)
      .map((item) => item.trim())
      .filter(Boolean);
  /** @param {string} item */
  const pair = (item) => {
    const sides = item.split("=").map((side) => side.trim());
    if (sides.length === 2 && sides.every(Boolean)) return sides;
    throw new Error(
      `The channel map has "${item}". Write each entry as label=name, with commas between.`,
    );
  };
  return {
    unit,
    channels: channels ? items(channels) : undefined,
    channel_map: channel_map ? Object.fromEntries(items(channel_map).map(pair)) : undefined,
  };
}
