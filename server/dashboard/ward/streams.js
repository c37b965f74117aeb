// Choosing among the LSL streams that the server can see.

import { get, sleep } from "../common/api.js";
import {
  explained,
  explainedError,
  field,
  fillOnChange,
  h,
  KeyedList,
  setText,
} from "../common/dom.js";
import { state } from "../live/state.js";

const BETWEEN_SEARCHES_MS = 1500;
const NONE_FOUND =
  "No stream found yet. Check that the amplifier is on and its program is sending.";
const ELSEWHERE =
  "For one on another machine, start the server with --lsl-scope network or --lsl-peer HOST.";

/**
 * @param {(name: string) => void} onPick
 * @param {AbortSignal} signal
 */
export function streamPicker(onPick, signal) {
  const input = h("input", {
    required: true,
    maxlength: 200,
    autocomplete: "off",
    oninput: () => onPick(input.value),
  });
  const list = h("div.streams");
  const choices = new KeyedList(list, ({ name }) => name, choice);
  const status = h("div.hint", { role: "status" }, "Searching for streams…");
  const element = h("fieldset.stack", {}, status, list, field("Stream name", input));

  /** @param {Api.Stream} stream */
  function choice({ name }) {
    const radio = h("input", {
      type: "radio",
      name: "stream",
      onchange: () => {
        input.value = name;
        onPick(name);
      },
    });
    const [about, use] = [h("small"), h("small")];
    /** @param {Api.Stream} stream */
    const update = ({ host, channel_count, rate_hz, problem }) => {
      const user = [...state.beds.values()].find(
        (bed) => bed.source === "lsl" && bed.source_name === name,
      );
      radio.disabled = Boolean(problem);
      setText(
        about,
        problem ?? `${channel_count} channels at ${+rate_hz.toFixed(2)} Hz, from ${host}`,
      );
      setText(use, user ? `Already monitored as ${user.name}` : "");
    };
    return {
      element: h("label.choice", {}, radio, h("span", {}, h("bdi", {}, name), about, use)),
      update,
    };
  }

  (async () => {
    /** @type {Api.Stream[]} */
    let before = [];
    for (; !signal.aborted; await sleep(BETWEEN_SEARCHES_MS)) {
      if (element.disabled || document.hidden) continue;
      try {
        /** @type {Api.StreamList} */
        const { streams } = await get("/v1/streams");
        // One search can miss a stream, so it takes two to drop it.
        const byName = new Map([...before, ...streams].map((stream) => [stream.name, stream]));
        choices.update([...byName.values()].sort((a, b) => (a.name < b.name ? -1 : 1)));
        fillOnChange(status, byName.size > 0, () =>
          byName.size
            ? "Choose a stream, or name one that will appear later."
            : explained(NONE_FOUND, ELSEWHERE),
        );
        before = streams;
      } catch (error) {
        fillOnChange(status, String(error), () => explainedError(error));
      }
    }
  })();
  return { element, input };
}
