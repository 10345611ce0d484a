// The legend, the year slider and the map's own buttons.

import { h, number } from "zonecast/dom.js";

export function legend(measure, values, noData) {
  const entry = (background, label) => h("li", {}, h("i", { style: { background } }), label);
  const entries = measure.classes.colours.map((colour, k) => entry(colour, measure.classes.labels[k]));
  if (measure.decimals || measure.signed) entries.reverse();
  return [h("p", { class: "quiet" }, measure.unit), h("ul", {}, entries, values.includes(null) && entry(noData, "no data"))];
}

export function valueOf(measure, value) {
  if (value == null) return "no data";
  const unit = measure.unit.startsWith("%") ? measure.unit : ` ${measure.unit}`;
  return `${measure.label}: ${number(value, measure.decimals, measure.signed)}${measure.decimals || measure.signed ? unit : ""}`;
}

export function measurePicker(measures, chosen, onchange) {
  const option = ([value, { label }]) => h("option", { value, selected: value === chosen }, label);
  const attributes = { name: "measure", "aria-label": "Measure", onchange: (event) => onchange(event.target.value) };
  return h("select", attributes, Object.entries(measures).map(option));
}

export function yearSlider(years, onchange) {
  const last = years.length - 1;
  const shown = h("output", {}, years[last]);
  const range = h("input", { type: "range", name: "year", min: 0, max: last, value: last, "aria-label": "Year" });
  const move = (frame) => {
    range.value = frame;
    range.ariaValueText = shown.textContent = years[frame];
    onchange(frame);
  };
  range.addEventListener("input", () => move(range.valueAsNumber));
  let timer = null;
  const stop = () => {
    timer = clearInterval(timer);
    play.classList.remove("playing");
  };
  const start = () => {
    if (range.valueAsNumber === last) move(0);
    timer = setInterval(() => (range.valueAsNumber < last ? move(range.valueAsNumber + 1) : stop()), Math.max(200, 4000 / last));
    play.classList.add("playing");
  };
  const play = h("button", { class: "play", "aria-label": "Play or pause", onclick: () => (timer ? stop() : start()) });
  return h("div", { class: "card years" }, play, h("span", { class: "quiet" }, years[0]), range, shown);
}

/** Zoom buttons, a scale bar and one more button that shows every zone. */
export function addMapButtons(map, showAll) {
  L.control.scale({ position: "bottomright", imperial: false }).addTo(map);
  const bar = L.control.zoom({ position: "bottomright" }).addTo(map).getContainer();
  const onclick = (event) => {
    L.DomEvent.stop(event);
    showAll();
  };
  bar.append(h("a", { href: "#", role: "button", title: "Show every zone", "aria-label": "Show every zone", onclick }, "\u25a1"));
  map.attributionControl.setPrefix("zonecast, Leaflet");
}
