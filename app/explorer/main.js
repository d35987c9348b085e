/** Wires the explorer together, and starts it. */
import { darkMode } from "./dom.js";
import { startKeys } from "./input/keyboard.js";
import { startPointer } from "./input/pointer.js";
import { startBuild } from "./panels/build.js";
import { paintControls, startControls } from "./panels/controls.js";
import { paintNotices, startNotices } from "./panels/notices.js";
import { startPlayers } from "./panels/players.js";
import { paintReadout, probe } from "./panels/probe.js";
import { paintResults } from "./panels/results.js";
import { followQuestion, paintShare, startShare } from "./panels/share.js";
import { followEnds, paintSteering, startSteering } from "./panels/steering.js";
import { paintPlane } from "./plane/plane.js";
import { stateListeners, painters, show } from "./state/model.js";
import { watchNetworks } from "./state/networks.js";
import { update } from "./state/updates.js";

for (const start of [startControls, startPointer, startKeys, startNotices, startShare, startBuild]) start();
startSteering();
stateListeners.push(update, probe, followEnds, followQuestion);
painters.push(paintControls, paintResults, paintNotices, paintReadout, paintSteering, paintShare);
painters.push(...startPlayers(), paintPlane);

addEventListener("submit", (event) => event.preventDefault());
addEventListener("resize", () => {
  update();
  show();
});
darkMode.addEventListener("change", () => show());
watchNetworks();
