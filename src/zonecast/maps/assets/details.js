// The panel that describes one zone.

import { INK } from "zonecast/arrows.js";
import { bars, components, otherKeys, otherPaths, pyramid, timeSeries } from "zonecast/charts.js";
import { h, number } from "zonecast/dom.js";
import { warningBox, warningsAbout } from "zonecast/warnings.js";

export function zoneDetails(data, zone, frame, arrows, onclose) {
  const { years, zones } = data;
  const path = data.population.map((people) => people[zone]);
  const baseline = data.baseline?.map((people) => people[zone]);
  const band = data.interval?.map((end) => end.map((people) => people[zone]));
  const others = otherPaths(data.against, [zone]);
  const change = path[frame] - path[0];
  const percent = path[0] ? ` (${number((100 * change) / path[0], 1, true)}%)` : "";
  const until = Math.max(frame, 1);
  const partners = (side, other, ink) =>
    bars(arrows.filter((arrow) => arrow[side] === zone).slice(0, 5).map((arrow) => [zones.names[arrow[other]], arrow.value, ink]));
  return [
    h("button", { class: "close", "aria-label": "Close", onclick: onclose }, "\u00d7"),
    h("h2", {}, zones.names[zone]),
    h("p", { class: "quiet" }, [zones.regions[zone], zones.codes[zone]].filter(Boolean).join(", ")),
    warningBox(warningsAbout(data.warnings, zone), { open: data.warnings.length > 1, about: "about this zone" }),
    h("p", {}, h("strong", { class: "figure" }, number(path[frame])), ` in ${years[frame]}`),
    h("p", { class: "quiet" }, `${number(change, 0, true)}${percent} since ${years[0]}`),
    baseline && h("p", { class: "quiet" }, `${number(path[frame] - baseline[frame], 0, true)} against the baseline (dashed)`),
    band && h("p", { class: "quiet" }, `80% interval (shaded): ${number(band[0][frame])} to ${number(band[1][frame])}`),
    ...otherKeys(others, years[frame]),
    timeSeries(years, path, baseline, frame, band, others),
    h("h3", {}, `Ages in ${years[frame]}`, h("span", { class: "quiet" }, ` outline: ${years[0]}`)),
    pyramid(data.ages, data.pyramids[frame][zone], data.pyramids[0][zone]),
    h("h3", {}, `Components, ${years[0]} to ${years[until]}`),
    components((name) => data.components[name][until - 1][zone]),
    h("h3", {}, "Main origins", h("span", { class: "quiet" }, ` ${data.movers} a year`)),
    partners("to", "from", INK.in),
    h("h3", {}, "Main destinations"),
    partners("from", "to", INK.out),
  ].filter(Boolean);
}
