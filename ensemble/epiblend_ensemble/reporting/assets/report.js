// Wires the pickers to the page. Names from the hub only ever become text nodes.
"use strict";

const $ = (id) => document.getElementById(id);
const CARDS = 24;
const state = { target: DATA.targets[0], view: null, place: null, cards: CARDS, sort: null };

function element(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

function fillTable(table, header, rows, isFeatured = () => false) {
  const line = (tag, cells) => cells.map((cell) => element(tag, {}, cell));
  const body = rows.map((cells) => element("tr", { className: isFeatured(cells) ? "featured" : "" }, ...line("td", cells)));
  table.replaceChildren(element("thead", {}, element("tr", {}, ...line("th", header))), element("tbody", {}, ...body));
}

function fillPicker(picker, options, chosen) {
  picker.replaceChildren(...options.map(([value, label]) => new Option(label, value, false, value === chosen)));
}

/** "California, 65+ (06)", and no code where the name is the code. */
function placeLabel({ code, name }) {
  return code.replaceAll("|", ", ") === name ? name : `${name} (${code.split("|")[0]})`;
}

function choosePlace(place) {
  state.place = place;
  $("location").value = DATA.places[place].code;
  showForecast();
  $("location").focus({ preventScroll: true });
  scrollTo(0, 0);
}

function showTarget() {
  const { target } = state;
  state.view = target.views.find((view) => view.round === state.view?.round) ?? target.views.at(-1);
  state.sort = null;
  $("title").textContent = target.title;
  fillPicker($("round"), target.views.map((view) => [view.round, view.round]).reverse(), state.view.round);
  showRound();
  showScores();
}

function showRound() {
  const { view } = state;
  view.sizes ??= view.places.map((_, row) => {
    const [first] = forecastAt(view, row);
    return first ? (view.categories ? 0 : first.values[2]) : -1;
  });
  view.order ??= view.places
    .map((_, row) => row)
    .filter((row) => view.sizes[row] >= 0)
    .sort((a, b) => view.sizes[b] - view.sizes[a]);
  const offered = view.order.map((row) => view.places[row]);
  if (!offered.includes(state.place)) state.place = offered[0];
  const collator = new Intl.Collator("en", { numeric: true });
  const options = offered.map((place) => DATA.places[place]).sort((a, b) => collator.compare(a.name, b.name));
  fillPicker($("location"), options.map((place) => [place.code, placeLabel(place)]), DATA.places[state.place].code);

  const until = view.known && curve(view.known, 0).x.at(-1);
  $("dates").textContent = [
    `${state.target.name}, round ${view.round}`,
    view.asOf && `data as of ${view.asOf}${until && until !== view.asOf ? `, reaching to ${until}` : ""}`,
  ].filter(Boolean).join(" · ");
  $("kind").textContent = view.isNowcast ? "Nowcast" : "Ensemble forecast";
  $("retrospective").hidden = !view.makeup.retrospective;
  const warnings = view.makeup.data_warnings;
  $("data-warnings").replaceChildren(...warnings.map((text) => element("li", {}, text)));
  $("data-warnings").hidden = !warnings.length;
  $("show-members").disabled = !view.memberIds.length;
  $("show-history").disabled = !view.known;
  showForecast();
  showMakeup();
}

function showForecast() {
  const { target, view } = state;
  const row = view.places.indexOf(state.place);
  const outlook = outlookAt(view, row);
  const switches = { members: $("show-members").checked, history: $("show-history").checked };
  draw($("forecast"), ...(view.categories ? pmfChart(view, outlook.steps) : fanChart(target, view, row, switches)));
  const [lead, rest] = sentence(outlook);
  $("outlook").replaceChildren(element("strong", {}, `${DATA.places[state.place].name}: ${lead}`), rest);

  const range = (values, low) => `${amount(values[low])} to ${amount(values[4 - low])}`;
  const intervals = [1, 0].filter((low) => view.intervals[1 - low]);
  const header = view.categories?.map(category) ?? ["Median", ...intervals.map((low) => `${view.intervals[1 - low]} interval`)];
  const cells = ({ values }) =>
    view.categories ? values.map(percent) : [amount(values[2]), ...intervals.map((low) => range(values, low))];
  fillTable($("numbers"), ["Date", ...header], outlook.steps.map((step) => [day(step.date), ...cells(step)]));
  showDerived();
  showMap();
  showOverview();
}

function likeliest({ values }) {
  const share = Math.max(...values);
  return `${category(state.view.categories[values.indexOf(share)])} (${percent(share)})`;
}

function sentence({ last, end, direction, known }) {
  const when = (date) => ({ week: `in the week ending ${day(date)}`, month: `in ${month(date)}` })[state.target.step] ?? `on ${day(date)}`;
  const ending = end.date ? ` ${when(end.date)}` : "";
  const what = state.target.quantity === "peak time" ? "date of the peak" : "outcome";
  if (state.view.categories) return [`the likeliest ${what} is ${likeliest(end)}`, `${ending}.`];
  const [inner, outer] = state.view.intervals;
  const low = outer ? 0 : 1;
  const range = inner ? ` (${outer || inner} interval: ${roughly(end.values[low])} to ${roughly(end.values[4 - low])})` : "";
  const expected = `about ${roughly(end.values[2])}`;
  const soFar = state.view.isNowcast ? (known.y[known.x.indexOf(end.date)] ?? null) : null;
  if (soFar !== null) return [expected, `${ending} once all reports are in${range}. So far, ${amount(soFar)} are reported.`];
  if (!last) return [expected, `${ending}${range}.`];
  const lead = { rise: "likely to rise.", fall: "likely to fall.", unclear: "no clear rise or fall." }[direction] ?? "";
  const since = state.view.known.rhythm ? `on average in the 7 days to ${day(last.date)}` : when(last.date);
  const isCompleted = roughly(last.value) !== roughly(last.reported);
  const from = isCompleted ? `about ${roughly(last.value)} ${since} (${amount(last.reported)} reported so far)` : `${amount(last.value)} ${since}`;
  return [lead, ` From ${from}, the ensemble expects ${expected}${ending}${range}.`];
}

function showOverview() {
  const { view } = state;
  $("overview-section").hidden = view.order.length < 2;
  const wanted = $("find").value.trim().toLowerCase();
  const rows = view.order.filter((row) => {
    const { code, name } = DATA.places[view.places[row]];
    return `${name} ${code}`.toLowerCase().includes(wanted);
  });
  view.directions ??= view.order.map((row) => outlookAt(view, row).direction);
  const count = (direction) => view.directions.filter((trend) => trend === direction).length.toLocaleString("en-US");
  const tally = `Likely to rise in ${count("rise")}, likely to fall in ${count("fall")}, unclear in ${count("unclear")}. `;
  $("overview-summary").textContent =
    (view.directions.some(Boolean) ? tally : "") +
    (view.categories ? "Each shows the last date forecast." : "Highest first; each has a scale of its own.");
  $("overview").replaceChildren(...rows.slice(0, state.cards).map(card));
  $("more").hidden = rows.length <= state.cards;
  $("more").textContent = `Show more (${state.cards} of ${rows.length.toLocaleString("en-US")} shown)`;
}

function card(row) {
  const { view } = state;
  const place = view.places[row];
  const outlook = outlookAt(view, row);
  const mark = { rise: "▲ ", fall: "▼ " }[outlook.direction] ?? "";
  const from = outlook.last ? `${amount(outlook.last.value)} → ` : "";
  const caption = view.categories ? likeliest(outlook.end) : `${mark}${from}${roughly(outlook.end.values[2])}`;
  const { name } = DATA.places[place];
  const button = element(
    "button",
    { type: "button", title: placeLabel(DATA.places[place]) },
    element("b", {}, name),
    element("span", {}, caption),
    sparkline(view, outlook),
  );
  button.setAttribute("aria-pressed", place === state.place);
  button.onclick = () => choosePlace(place);
  return button;
}

function showScores() {
  const { scores } = state.target;
  $("scores").hidden = !scores;
  if (!scores) {
    $("scores-summary").textContent = "No outcome of these forecasts is known yet.";
    return;
  }
  $("scores-summary").textContent =
    `All rounds and locations, against the data ${scores.version ? `of ${scores.version}` : "as last reported"}. ` +
    "Lower scores are better. A relative score compares models on the tasks that they share; under 1 beats " +
    `${scores.baseline ?? "the field as a whole"}. ${scores.uncertainty}`;
  showLeaderboard();
  const names = ["wis_parts", "coverage", "by_horizon", "over_time", "importance"];
  for (const name of names) $(name).parentElement.hidden = !scores.charts[name];
  $("importance").style.minHeight = `${80 + 18 * (scores.charts.importance?.data[0].y.length ?? 0)}px`;
  undrawn.clear();
  for (const [name, chart] of Object.entries(scores.charts)) {
    undrawn.set($(name), chart);
    window.Plotly?.purge($(name));
    onApproach.unobserve($(name));
    onApproach.observe($(name));
  }
}

// The score charts lie below the first screen, which should not wait for them.
const undrawn = new Map();
const onApproach = new IntersectionObserver(
  (entries) => entries.forEach((entry) => entry.isIntersecting && drawScores(entry.target)),
  { rootMargin: "300px" },
);

function drawScores(place) {
  const chart = undrawn.get(place);
  if (undrawn.delete(place)) draw(place, chart.data, chart.layout);
}

addEventListener("beforeprint", () => [...undrawn.keys()].forEach(drawScores));
setInterval(() => drawScores(undrawn.keys().next().value), 1000);

function showLeaderboard() {
  const { columns, rows, ensembles } = state.target.scores;
  const all = [{ key: "model_id", label: `Models (${rows.length})` }, ...columns];
  const { key, sign } = (state.sort ??= { key: columns[0].key, sign: 1 });
  const number = (row) => (row[key] === "inf" ? Infinity : row[key]);
  const compare = (a, b) => (key === "model_id" ? a[key].localeCompare(b[key]) : number(a) - number(b) || 0);
  const sorted = [...rows].sort((a, b) => (a[key] === null) - (b[key] === null) || sign * compare(a, b));
  const text = (row, name) => {
    if (typeof row[name] === "string") return name === "model_id" ? row[name] : "∞";
    if (name.endsWith("_lower") && row[name] !== null) {
      const upper = row[name.replace(/lower$/, "upper")];
      return `${row[name].toFixed(2)}\u00a0to\u00a0${upper.toFixed?.(2) ?? "∞"}`;
    }
    if (name.startsWith("coverage") || name === "share") return percent(row[name]);
    return /^(relative|bias)/.test(name) ? (row[name]?.toFixed(2) ?? "–") : amount(row[name]);
  };
  const buttons = all.map((column, at) => {
    const onclick = () => {
      state.sort = { key: column.key, sign: column.key === key ? -sign : 1 };
      showLeaderboard();
      $("leaderboard").querySelectorAll("button")[at].focus();
    };
    return element("button", { type: "button", onclick }, column.label[0].toUpperCase() + column.label.slice(1));
  });
  const cells = sorted.map((row) => all.map((column) => text(row, column.key)));
  fillTable($("leaderboard"), buttons, cells, ([model]) => ensembles.includes(model));
  const current = buttons[all.findIndex((column) => column.key === key)];
  current.parentElement.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
}

function showMakeup() {
  const { ensemble, method, weights, left_out: leftOut } = state.view.makeup;
  $("method").textContent = `Round ${state.view.round}: ${ensemble}. ${method}`;
  const weighted = weights.some((member) => "weight" in member);
  const members = [...weights]
    .sort((a, b) => (b.weight ?? 0) - (a.weight ?? 0))
    .map(({ model_id: model, weight, tasks }) => (weighted ? [model, `${(100 * weight).toFixed(1)}%`, amount(tasks)] : [model]));
  fillTable($("members"), [`Members (${members.length})`, ...(weighted ? ["Mean weight", "Tasks"] : [])], members);
  const where = ({ locations }) => {
    const more = locations.length > 8 ? ` and ${locations.length - 8} more` : "";
    return locations.length ? ` (in ${locations.slice(0, 8).join(", ")}${more})` : "";
  };
  const rows = leftOut.map((entry) => [entry.model_id, entry.reason + where(entry)]);
  fillTable($("left-out"), [`Left out (${rows.length})`, "Why"], rows);
}

fillPicker($("target"), DATA.targets.map(({ name }) => [name, name]), state.target.name);
$("target").onchange = () => {
  state.target = DATA.targets[$("target").selectedIndex];
  showTarget();
};
$("round").onchange = () => {
  state.view = state.target.views.find((view) => view.round === $("round").value);
  showRound();
};
$("location").onchange = () => {
  state.place = DATA.places.findIndex(({ code }) => code === $("location").value);
  showForecast();
};
$("show-members").onchange = $("show-history").onchange = showForecast;
$("find").oninput = showOverview;
$("more").onclick = () => {
  state.cards += 2 * CARDS;
  showOverview();
};
showTarget();
