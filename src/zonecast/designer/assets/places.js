// Choosing places: by click, lasso, region or name, and the two ends of a link.

import { choice, h } from "zonecast/dom.js";
import { $, nameOf, study, zonesOfRegion } from "zonecast/study.js";

const PROMPTS = { click: "Click zones; hold Shift for several.", lasso: "Drag around zones; hold Shift to add.", link: "Choose where the link starts." };

export class Places {
  /** `onselect` is called after any change of selection or tool, and `onlink` with the two ends of a new link. */
  constructor({ onselect, onlink, onfind }) {
    Object.assign(this, { onselect, onlink, zones: [], tool: "click" });
    const { names, codes, regions } = study.zones;
    const labels = names.map((name, zone) => `${name}${regions[zone] && `, ${regions[zone]}`} (${codes[zone]})`);
    $("zone-names").append(...labels.map((value) => h("option", { value })));
    const find = (zone, adding) => {
      if (zone < 0) return;
      $("search").value = "";
      onfind(zone);
      this.pick([zone], adding);
    };
    $("search").oninput = () => find(labels.indexOf($("search").value), false);
    $("search").onkeydown = ({ key, shiftKey }) => {
      const typed = $("search").value.trim().toLowerCase();
      if (key !== "Enter" || !typed) return;
      const exact = names.findIndex((name, zone) => name.toLowerCase() === typed || codes[zone].toLowerCase() === typed);
      find(exact >= 0 ? exact : labels.findIndex((label) => label.toLowerCase().includes(typed)), shiftKey);
    };
    const named = [...new Set(regions)].filter(Boolean).sort();
    $("region").append(h("option", { value: "" }, "Region"), ...named.map((value) => h("option", { value }, value)));
    $("region").hidden = !named.length;
    $("region").onchange = ({ target }) => target.value && this.pick(zonesOfRegion(target.value), false);
    $("clear").onclick = () => this.select([]);
    const tools = { click: "Click", lasso: "Lasso", ...(study.hasDistance && { link: "Draw a link" }) };
    $("tools").append(choice("tool", tools, this.tool, (tool) => this.use(tool)));
    this.#describe();
  }

  use(tool) {
    this.tool = tool;
    $("tools").querySelector(`[value="${tool}"]`).checked = true;
    this.select(this.zones);
  }

  pick(zones, adding) {
    if (this.tool === "link" && this.zones.length && zones.some((zone) => !this.zones.includes(zone)) && !adding) {
      const start = this.zones;
      this.zones = [...new Set([...start, ...zones])];
      this.use("click");
      return this.onlink(start, zones);
    }
    const again = zones.length === 1 && this.zones.includes(zones[0]);
    this.select(!adding ? zones : again ? this.zones.filter((zone) => zone !== zones[0]) : [...this.zones, ...zones]);
  }

  select(zones) {
    this.zones = [...new Set(zones)];
    this.#describe();
    this.onselect();
  }

  #describe() {
    const name = this.zones.length ? h("strong", {}, nameOf(this.zones)) : null;
    const linking = this.tool === "link" && name ? ["From ", name, ": now choose where it ends."] : null;
    $("selected").replaceChildren(...(linking ?? [name ?? h("span", { class: "quiet" }, PROMPTS[this.tool])]));
    $("clear").hidden = !name;
    if (nameOf(this.zones) !== $("region").value) $("region").value = "";
  }
}
