// Warnings on a page. Each has its text, and the positions of any zones that it is about.

import { h } from "zonecast/dom.js";

export function warningsAbout(warnings, zones) {
  return warnings.filter((warning) => zones.some((zone) => warning.zones.includes(zone)));
}

/** A box that lists warnings and can be folded away, or nothing if there are none. */
export function warningBox(warnings, { open = true, ontoggle = () => {} } = {}) {
  if (!warnings.length) return null;
  const title = warnings.length === 1 ? "1 warning" : `${warnings.length} warnings`;
  const texts = warnings.map(({ text }) => h("p", {}, text));
  return h("details", { class: "warnings", open, ontoggle: ({ target }) => ontoggle(target.open) }, h("summary", {}, title), texts);
}
