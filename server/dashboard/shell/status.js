// Whether this screen can be believed: the banner, the clock and the tab's title.

import { find, h, setAttribute, setText, show } from "../common/dom.js";
import { clock } from "../common/format.js";
import { lastContact } from "../live/link.js";
import { alarmsByUrgency, isLive, on, state, watch } from "../live/state.js";
import { title } from "./alarm-row.js";
import { notify } from "./notices.js";

const NAME = document.title;
const MOST_NAMED = 3;
const LINKS = { connecting: "Connecting", live: "Live", lost: "Not live" };
const CATCH_UPS = {
  complete: "",
  incomplete: "Some alarms of that time may be missing. ",
  other_history: "The server now has another history, as after restoring a backup. ",
};

export function startStatus() {
  // The banner is there from the start, so that a page whose scripts never ran is not calm.
  watch(() => {
    const lost = state.link === "lost";
    const since = lastContact() ? `Last contact ${clock(lastContact())}. ` : "";
    const remedy = state.signedOut ? "This screen is signed out." : "Reconnecting…";
    setAttribute(document.body, "data-link", state.link);
    show(find("#lost"), lost);
    show(find("#sign-in"), state.signedOut);
    setText(find("#lost-title"), "No connection to the server");
    setText(find("#lost-detail"), `Alarms are NOT reaching this screen. ${since}${remedy}`);
    setText(find("#link"), LINKS[state.link]);
    setText(find("#clock"), isLive() ? clock(state.time) : "--:--:--");
    const [alarm] = alarmsByUrgency();
    const news = lost ? "NO CONNECTION" : alarm && title(alarm);
    setText(find("title"), news ? `${news} · ${NAME}` : NAME);
  });

  on("restored", (since) => {
    if (!since) return;
    const text = `Reconnected. This screen had no contact from ${clock(since)} to ${clock(state.time)}. `;
    notify(
      "outage",
      text,
      CATCH_UPS[state.catchUp],
      h("a", { href: "#/review" }, "See the history"),
    );
  });

  on("removed", (names) => {
    const more = names.length > MOST_NAMED ? ` and ${names.length - MOST_NAMED} more` : "";
    notify(
      "removed",
      `Removed at ${clock(state.time)}, and no longer monitored: `,
      h("bdi", {}, names.slice(0, MOST_NAMED).join(", ")),
      more,
    );
  });

  const fail = () => show(find("#broken"), true);
  addEventListener("error", (event) => event.error && fail());
  addEventListener("unhandledrejection", fail);
}
