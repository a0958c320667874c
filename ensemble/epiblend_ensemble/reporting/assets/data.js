// Unpacks the page's data, and puts numbers and dates into words.
"use strict";

const DATA = JSON.parse(document.getElementById("payload").textContent);
const DAY = 86400000;
const unpacked = new Map();

/** `count` numbers from `start` on, out of little-endian 32-bit floats in base64. */
function numbers(packed, start, count) {
  if (!unpacked.has(packed)) {
    const text = atob(packed);
    const bytes = new Uint8Array(text.length);
    for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
    unpacked.set(packed, new DataView(bytes.buffer));
  }
  const floats = unpacked.get(packed);
  return Array.from({ length: count }, (_, at) => {
    const value = floats.getFloat32(4 * (start + at), true);
    if (Number.isInteger(value)) return value;
    return Number.isFinite(value) ? Number(value.toPrecision(7)) : null;
  });
}

function curve(series, row) {
  if (!series || row < 0) return { x: [], y: [] };
  const y = numbers(series.values, row * series.length, series.length);
  const start = new Date(series.start);
  const time = (at) =>
    series.monthly ? Date.UTC(start.getUTCFullYear(), start.getUTCMonth() + at + 1, 0) : +start + at * series.days * DAY;
  series.dates ??= y.map((_, at) => new Date(time(at)).toISOString().slice(0, 10));
  return { x: series.dates, y };
}

/** One location's forecast: for each step that has one, its five levels or its categories. */
function forecastAt(view, row) {
  const width = view.categories ? view.categories.length : 5;
  return view.steps
    .map((date, at) => {
      const values = numbers(view.ensemble, (row * view.steps.length + at) * width, width);
      return { date, at, values };
    })
    .filter((step) => step.values.some((value) => value !== null));
}

/** The five levels that one location's last reports may settle at. */
function nowcastAt(view, row, known) {
  const length = view.nowcast?.length ?? 0;
  return known.x
    .slice(known.x.length - length)
    .map((date, at) => ({ date, values: numbers(view.nowcast.values, (row * length + at) * 5, 5) }))
    .filter((step) => step.values[2] !== null);
}

/** Where a location is heading by its last step, against its last value as that will settle. */
function outlookAt(view, row) {
  const steps = forecastAt(view, row);
  const known = curve(view.known, row);
  const nowcast = nowcastAt(view, row, known);
  const unused = (view.unused ?? []).filter(([place]) => place === row).map(([, at]) => at);
  const settled = new Map(nowcast.map((step) => [step.date, step.values[2]]));
  const used = known.y.map((value, at) => (unused.includes(at) ? null : value));
  const at = view.isNowcast ? -1 : used.findLastIndex((value) => value !== null);
  // A single day says little, since reporting has a weekly rhythm.
  const lastWeek = (values) => {
    const week = values.slice(Math.max(at + 1 - (view.known.rhythm ? 7 : 1), 0), at + 1).filter((value) => value !== null);
    return week.reduce((sum, value) => sum + value, 0) / week.length;
  };
  const completed = used.map((value, at) => (value === null ? null : (settled.get(known.x[at]) ?? value)));
  const last = at < 0 ? null : { date: known.x[at], value: lastWeek(completed), reported: lastWeek(used) };
  const end = steps.at(-1);
  let direction = null;
  if (last && end && !view.categories && end.values[1] !== null) {
    direction = end.values[1] > last.value ? "rise" : end.values[3] < last.value ? "fall" : "unclear";
  }
  return { steps, known, nowcast, unused, last, end, direction };
}

function amount(value, digits = 3) {
  if (value === null || value === undefined) return "–";
  const size = Math.abs(value);
  const options = size >= 10 ** (digits - 1) ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: digits };
  return Number(value).toLocaleString("en-US", options);
}

/** A forecast is not known to its last digit. */
function roughly(value) {
  const digits = Math.abs(value) >= 100 ? 3 : 2;
  return value === null ? "–" : value.toLocaleString("en-US", { maximumSignificantDigits: digits });
}

function percent(share) {
  return share === null || share === undefined ? "–" : `${Math.round(100 * share)}%`;
}

function day(iso) {
  if (!/^\d{4}-\d\d-\d\d$/.test(iso)) return iso;
  const options = { day: "numeric", month: "short", year: "numeric", timeZone: "UTC" };
  return new Date(iso).toLocaleDateString("en-GB", options);
}

function month(iso) {
  return new Date(iso).toLocaleDateString("en-GB", { month: "long", year: "numeric", timeZone: "UTC" });
}

function category(name) {
  return day(name).replaceAll("_", " ");
}
