import { bedView } from "./bed/view.js";
import { startLink } from "./live/link.js";
import { alarmView } from "./review/alarm.js";
import { historyView } from "./review/history.js";
import { startAlarms } from "./shell/alarms.js";
import { keepAwake } from "./shell/keep-awake.js";
import { startRouter } from "./shell/router.js";
import { startSound } from "./shell/sound.js";
import { startStatus } from "./shell/status.js";
import { uploadView } from "./upload/view.js";
import { addView } from "./ward/add.js";
import { removeView } from "./ward/remove.js";
import { wardView } from "./ward/view.js";

/**
 * @param {string} id
 * @param {AbortSignal} signal
 */
const reviewView = (id, signal) => (id ? alarmView(id, signal) : historyView("", signal));

startLink();
startStatus();
startAlarms();
startSound();
keepAwake();
startRouter(
  new Map([
    ["", { section: "Ward", view: (_, signal) => wardView(signal) }],
    ["add", { section: "Ward", view: (_, signal) => addView(signal) }],
    ["remove", { section: "Ward", view: removeView }],
    ["bed", { section: "Ward", view: bedView }],
    ["review", { section: "Review", view: reviewView }],
    ["history", { section: "Review", view: historyView }],
    ["upload", { section: "Upload", view: (_, signal) => uploadView(signal) }],
  ]),
);
