// One map of a scenario: its zones, arrows and links, and the lasso.

import { ArrowLayer } from "zonecast/arrows.js";
import { addMapButtons, valueOf } from "zonecast/controls.js";
import { study } from "zonecast/study.js";
import { ZoneLayer } from "zonecast/zones.js";

const MARGINS = { left: 150, bottom: 66 };

function contains(ring, { x, y }) {
  const crosses = (a, b) => a.y > y !== b.y > y && x < a.x + ((b.x - a.x) * (y - a.y)) / (b.y - a.y);
  return ring.filter((point, k) => crosses(point, ring.at(k - 1))).length % 2 === 1;
}

export class Stage {
  /** `onpick` is called with the zones clicked or circled, and whether they add to the selection. */
  constructor(id, onpick, ondraw = () => {}) {
    this.map = L.map(id, { preferCanvas: true, zoomControl: false, zoomSnap: 0.1, boxZoom: false });
    const adds = (event) => event.shiftKey || event.ctrlKey || event.metaKey;
    this.zones = new ZoneLayer(this.map, study.zones, {
      describe: (zone) => valueOf(this.measure, this.values[zone]),
      onclick: (zone, event) => this.lasso || onpick([zone], adds(event)),
    });
    this.map.on("click", () => this.lasso || onpick([], false));
    this.arrows = new ArrowLayer(this.map, ondraw);
    this.links = L.layerGroup().addTo(this.map);
    addMapButtons(this.map, () => this.fit([...study.zones.codes.keys()]));
    this.#watchLasso((zones, event) => onpick(zones, adds(event)));
    this.fit();
  }

  fit(zones = study.zones.mainland, margins = MARGINS) {
    this.map.invalidateSize({ pan: false });
    this.zones.fit(zones, margins);
  }

  /** Bring a zone into view, closer up if it would be only a speck. */
  reveal(zone) {
    const size = this.zones.box([zone]).getSize().multiplyBy(2 ** this.map.getZoom());
    const closer = Math.log2(16 / Math.max(size.x, size.y));
    if (closer > 0 && closer < 8) this.map.setView(this.zones.centres[zone], this.map.getZoom() + closer, { animate: false });
    else this.map.panInside(this.zones.centres[zone], { padding: [80, 80] });
  }

  show(measure, values, { arrows, places, zoneWarnings }) {
    Object.assign(this, { measure, values });
    this.zones.paint(values, measure.classes);
    this.zones.mark(zoneWarnings);
    this.arrows.show(this.zones.centres, arrows, 20, 12);
    this.links.clearLayers();
    const middle = (zones) => this.map.unproject(this.zones.box(zones).getCenter(), 0);
    const style = { ...this.zones.outlineStyle, color: "#c2255c", weight: 3, dashArray: "7 6" };
    for (const { zones, others } of places) {
      if (zones.length && others.length) this.links.addLayer(L.polyline([middle(zones), middle(others)], style));
    }
  }

  useLasso(on) {
    this.lasso = on;
    this.map.dragging[on ? "disable" : "enable"]();
    this.map.getContainer().classList.toggle("lasso", on);
  }

  #watchLasso(ondone) {
    const { map } = this;
    const line = L.polygon([], { ...this.zones.outlineStyle, fill: true, weight: 1.5, dashArray: "4 4" });
    let ring = null;
    map.getContainer().addEventListener("pointerdown", (event) => {
      if (this.lasso && !event.target.closest(".leaflet-control")) ring = [map.mouseEventToContainerPoint(event)];
    });
    document.addEventListener("pointermove", (event) => {
      if (!ring) return;
      ring.push(map.mouseEventToContainerPoint(event));
      line.setLatLngs(ring.map((point) => map.containerPointToLatLng(point))).addTo(map);
    });
    document.addEventListener("pointerup", (event) => {
      if (!ring) return;
      ondone([...this.zones.centres.keys()].filter((zone) => contains(ring, map.latLngToContainerPoint(this.zones.centres[zone]))), event);
      line.remove();
      ring = null;
    });
  }
}

/** Make two maps move together. */
export function pair(first, second) {
  let following = false;
  for (const [from, to] of [[first.map, second.map], [second.map, first.map]]) {
    from.on("moveend", () => {
      if (following) return;
      following = true;
      to.setView(from.getCenter(), from.getZoom(), { animate: false });
      following = false;
    });
  }
}
