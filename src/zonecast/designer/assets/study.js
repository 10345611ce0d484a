// The study that the server put in the page, and the way to ask the server more.

export const study = JSON.parse(document.getElementById("study").textContent);
export const $ = (id) => document.getElementById(id);

export class Refusal extends Error {
  constructor(problems, status) {
    super(problems.join(" "));
    this.status = status;
  }
}

export async function ask(route, question = {}) {
  let response;
  try {
    response = await fetch(`/api/${route}${location.search}`, { method: "POST", body: JSON.stringify(question) });
  } catch {
    throw new Refusal(["The designer has stopped. Your work is kept in this browser; run zonecast design again."], 0);
  }
  if (response.ok) return response;
  const explained = response.headers.get("content-type") === "application/json";
  throw new Refusal(explained ? (await response.json()).problems : [await response.text()], response.status);
}

export function showProblem(text) {
  $("problems").textContent = text;
  $("problems").hidden = !text;
}

/** Name some zones briefly: a region if they are exactly that, and "all zones" for none. */
export function nameOf(indices) {
  const { names } = study.zones;
  if (!indices.length) return "all zones";
  return regionOf(indices) ?? names[indices[0]] + (indices.length === 2 ? ` and ${names[indices[1]]}` : indices.length > 2 ? ` and ${indices.length - 1} more` : "");
}

export function zonesOfRegion(region) {
  return [...study.zones.regions.keys()].filter((zone) => study.zones.regions[zone] === region);
}

function regionOf(indices) {
  const region = study.zones.regions[indices[0]];
  const whole = region && indices.length > 1 && indices.every((zone) => study.zones.regions[zone] === region);
  return whole && zonesOfRegion(region).length === indices.length ? region : null;
}

/** The keys that place a change in some zones; `prefix` is "and_" for the other end of a link. */
export function placeKeys(indices, prefix = "") {
  const region = regionOf(indices);
  const zones = indices.length && !region ? indices.map((zone) => study.zones.codes[zone]) : undefined;
  return { [`${prefix}zones`]: zones, [`${prefix}region`]: region ? [region] : undefined, [`${prefix}within`]: undefined };
}
