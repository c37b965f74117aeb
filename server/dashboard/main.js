import { startLink } from "./live/link.js";
import { resumeDrafts } from "./reader/drafts.js";
import { alarmView, bedView, studyView } from "./reader/routes.js";
import { historyView } from "./review/history.js";
import { startAlarms } from "./shell/alarms.js";
import { keepAwake } from "./shell/keep-awake.js";
import { startName } from "./shell/name.js";
import { startRouter } from "./shell/router.js";
import { startSound } from "./shell/sound.js";
import { startStatus } from "./shell/status.js";
import { deleteView } from "./studies/delete.js";
import { studiesView } from "./studies/list.js";
import { newPatientView } from "./studies/new-patient.js";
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
startName();
resumeDrafts();
startRouter(
  new Map([
    ["", { section: "Ward", view: (_, signal) => wardView(signal) }],
    ["add", { section: "Ward", view: (_, signal) => addView(signal) }],
    ["remove", { section: "Ward", view: removeView }],
    ["bed", { section: "Ward", view: bedView }],
    ["new-patient", { section: "Ward", view: newPatientView }],
    ["studies", { section: "Studies", view: (_, signal) => studiesView(signal) }],
    ["study", { section: "Studies", view: studyView }],
    ["delete", { section: "Studies", view: deleteView }],
    ["review", { section: "Alarms", view: reviewView }],
    ["history", { section: "Alarms", view: historyView }],
    ["upload", { section: "Upload", view: (_, signal) => uploadView(signal) }],
  ]),
);
