// Choosing among the LSL streams that the server can see.

import { get } from "../common/api.js";
import { button, field, fill, h, setText } from "../common/dom.js";
import { state } from "../live/state.js";

export function streamPicker(onPick) {
  const input = h("input", { required: true, maxlength: 200, autocomplete: "off", oninput: () => onPick(input.value) });
  const list = h("div.streams");
  const status = h("p.hint", { role: "status" });

  function choice({ name, host, channel_count, rate_hz, problem }) {
    const user = [...state.beds.values()].find((bed) => bed.source === "lsl" && bed.source_name === name);
    const onchange = () => onPick((input.value = name));
    return h("label.choice", {},
      h("input", { type: "radio", name: "stream", disabled: Boolean(problem), onchange }),
      h("span", {},
        h("bdi", {}, name),
        h("small", {}, problem ?? `${channel_count} channels at ${+rate_hz.toFixed(2)} Hz, from ${host}`),
        user && h("small", {}, `Already monitored as ${user.name}`)));
  }

  async function search() {
    setText(status, "Searching…");
    try {
      const { streams } = await get("/v1/streams");
      fill(list, streams.map(choice));
      setText(status, streams.length
        ? "Choose a stream, or name one that will appear later."
        : "No stream found. For one on another machine, start the server with --lsl-scope network or --lsl-peer HOST.");
    } catch (error) {
      setText(status, error.message);
    }
  }

  search();
  const element = h("fieldset.stack", {}, h("div.toolbar", {}, status, button("Search again", search)), list, field("Stream name", input));
  return { element, input };
}
