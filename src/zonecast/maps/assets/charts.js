// Small charts of a zone or a selection: its path, its pyramid and its components of change.

import { compact, h, number, svg } from "zonecast/dom.js";

const WIDTH = 280;

function chart(label, height, ...children) {
  return svg("svg", { class: "chart", viewBox: `0 0 ${WIDTH} ${height}`, role: "img", "aria-label": label }, children);
}

function text(x, y, anchor, content) {
  return svg("text", { x, y, "text-anchor": anchor }, content);
}

const OTHER_INKS = ["#b5541c", "#7b4fa0", "#2f6fb0"];

/** Other people's projections of some zones together, each as [year, people] pairs. One that lacks a zone has none. */
export function otherPaths(against, zones) {
  return against.map(({ name, years, totals }, k) => ({
    name,
    ink: OTHER_INKS[k % OTHER_INKS.length],
    points: years
      .map((year, row) => [year, zones.reduce((sum, zone) => sum + (totals[row][zone] ?? NaN), 0)])
      .filter(([, people]) => !Number.isNaN(people)),
  }));
}

/** The key to those lines, with each one's figure for `year`, or else for the nearest year that it has. */
export function otherKeys(others, year) {
  return others.map(({ name, ink, points }) => {
    const [nearest] = [...points].sort(([a], [b]) => Math.abs(a - year) - Math.abs(b - year));
    const figure = nearest ? `${number(nearest[1])} in ${nearest[0]}` : "does not cover all of this area";
    return h("p", { class: "quiet" }, h("span", { style: { color: ink } }, `\u25cf ${name}`), `: ${figure}`);
  });
}

/** Population by year as a line, with `reference` dashed, a `band` shaded and any `others`, and a dot at position `now`. */
export function timeSeries(years, values, reference, now, band, others = []) {
  const theirs = others.flatMap((other) => other.points.map(([, people]) => people));
  const all = [...values, ...(reference ?? []), ...(band?.flat() ?? []), ...theirs];
  const [low, high] = [Math.min(...all), Math.max(...all)];
  const x = (year) => 44 + ((WIDTH - 52) * (year - years[0])) / (years.at(-1) - years[0]);
  const y = (value) => (high - low < 1e-6 ? 40 : 70 - (60 * (value - low)) / (high - low));
  const points = (series) => series.map((value, k) => `${x(years[k])},${y(value)}`);
  const line = (series, name) => svg("polyline", { class: name, points: points(series).join(" ") });
  const other = ({ ink, points: pairs }) => [
    svg("polyline", { fill: "none", stroke: ink, points: pairs.map(([year, people]) => `${x(year)},${y(people)}`).join(" ") }),
    pairs.slice(-1).map(([year, people]) => svg("circle", { fill: ink, cx: x(year), cy: y(people), r: 2 })),
  ];
  const level = (value) => [
    svg("line", { class: "grid", x1: 44, x2: WIDTH - 8, y1: y(value), y2: y(value) }),
    text(40, y(value) + 3, "end", compact(value, 4)),
  ];
  return chart(
    "Population by year",
    88,
    [...new Set([low, high])].map(level),
    band && svg("polygon", { class: "band", points: [...points(band[0]), ...points(band[1]).reverse()].join(" ") }),
    reference && line(reference, "reference"),
    others.map(other),
    line(values, "path"),
    svg("circle", { class: "now", cx: x(years[now]), cy: y(values[now]), r: 3.5 }),
    text(44, 85, "start", years[0]),
    text(WIDTH - 8, 85, "end", years.at(-1)),
  );
}

/** `people` and `reference` are [females, males], each by age group. The reference is an outline. */
export function pyramid(ages, people, reference) {
  const [middle, gap, height] = [WIDTH / 2, 17, 144];
  const most = Math.max(...people.flat(), ...reference.flat(), 1);
  const [row, length] = [height / ages.length, (value) => ((middle - gap - 2) * value) / most];
  const top = (age) => height - (age + 1) * row;
  const half = (sex, name, side) => {
    const edge = (value) => middle + side * (gap + length(value));
    const bar = (value, age) =>
      svg(
        "rect",
        { class: name, x: Math.min(edge(0), edge(value)), y: top(age) + 0.4, width: length(value), height: row - 0.8 },
        svg("title", {}, `${name}, ${ages[age]}: ${number(value)}`),
      );
    const steps = reference[sex].map((value, age) => `${edge(value)},${top(age) + row} ${edge(value)},${top(age)}`);
    return [people[sex].map(bar), svg("polyline", { class: "outline", points: steps.join(" ") })];
  };
  return chart(
    "Population by sex and age",
    height + 14,
    half(1, "male", -1),
    half(0, "female", 1),
    ages.map((label, age) => age % 3 === 0 && text(middle, top(age) + row - 0.5, "middle", label)),
    text(middle - gap, height + 12, "end", "Males"),
    text(middle + gap, height + 12, "start", "Females"),
    text(2, height + 12, "start", compact(most, 2)),
    text(WIDTH - 2, height + 12, "end", compact(most, 2)),
  );
}

const COMPONENTS = {
  births: ["Births", 1],
  deaths: ["Deaths", -1],
  in_migration: ["From other zones", 1],
  out_migration: ["To other zones", -1],
  immigration: ["Immigration", 1],
  emigration: ["Emigration", -1],
};

/** A table of labelled bars. Each row is [label, value, colour]. */
export function bars(rows, signed) {
  const most = Math.max(...rows.map(([, value]) => Math.abs(value)), 1e-9);
  const row = ([label, value, background]) =>
    h(
      "tr",
      {},
      h("th", { scope: "row", title: label }, label),
      h("td", { class: "bar" }, h("i", { style: { width: `${(100 * Math.abs(value)) / most}%`, background } })),
      h("td", {}, number(value, 0, signed)),
    );
  return h("table", { class: "bars" }, rows.map(row));
}

/** What each component adds or takes away; `count` gives a component's people by name. */
export function components(count) {
  const row = ([name, [label, sign]]) => [label, sign * count(name), sign * count(name) < 0 ? "var(--loss)" : "var(--gain)"];
  return bars(Object.entries(COMPONENTS).map(row), true);
}
