/** Wires the explorer together, and starts it. */
import { darkMode } from "./dom.js";
import { startKeys } from "./input/keyboard.js";
import { startPointer } from "./input/pointer.js";
import { buildForm } from "./making/build.js";
import { startDialog } from "./making/dialog.js";
import { importForm, startImport } from "./making/import.js";
import { paintControls, startControls } from "./panels/controls.js";
import { paintDates, startDates } from "./panels/dates.js";
import { followDepartures, paintDepartures, startDepartures } from "./panels/departures.js";
import { followFeedback, paintFeedback, startFeedback } from "./panels/feedback.js";
import { paintLegend } from "./panels/legend.js";
import { paintNotices, startNotices } from "./panels/notices.js";
import { startPlayers } from "./panels/players.js";
import { paintReadout, probe } from "./panels/probe.js";
import { paintResults } from "./panels/results.js";
import { followQuestion, paintShare, startShare } from "./panels/share.js";
import { followEnds, paintSteering, startSteering } from "./panels/steering.js";
import { paintPlane } from "./plane/paint.js";
import { stateListeners, painters, show } from "./state/model.js";
import { watchNetworks } from "./state/networks.js";
import { update } from "./state/updates.js";

for (const start of [startControls, startDates, startPointer, startKeys, startNotices, startShare]) start();
for (const start of [startDepartures, startSteering, startFeedback, startImport]) start();
startDialog(buildForm, importForm);
stateListeners.push(followFeedback, update, probe, followEnds, followDepartures, followQuestion);
painters.push(paintControls, paintDates, paintLegend, paintResults, paintDepartures, paintSteering, paintFeedback);
painters.push(paintNotices, paintReadout, paintShare, ...startPlayers(), paintPlane);

addEventListener("submit", (event) => event.preventDefault());
addEventListener("resize", () => {
  update();
  show();
});
darkMode.addEventListener("change", () => show());
watchNetworks();
