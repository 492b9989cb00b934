"use strict";
// Only the instants in view are drawn, so a long run costs no more than a short one.
const [run, lanes, instants] = JSON.parse(document.getElementById("run").textContent);
const last = instants.length - 1;
const at = (id) => document.getElementById(id);
let now = run.fails ?? 0;
let first = 0;

function element(tag, text = "", className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

// The last entry of a lane at or before an instant, and the one before that.
function entries(changes, time) {
  let [low, high] = [0, changes.length];
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (changes[middle][0] <= time) low = middle;
    else high = middle;
  }
  return [changes[low], changes[low - 1]];
}

function row(name, times, cell) {
  const line = element("tr");
  line.append(Object.assign(element("th", name), { scope: "row", title: name }));
  for (const time of times) {
    const [text, kind] = cell(time);
    const own = element("td", text, time === now ? `${kind} now` : kind);
    own.title = text;
    own.dataset.time = time;
    line.append(own);
  }
  return line;
}

const nameWidth = Math.min(24, lanes.reduce((most, lane) => Math.max(most, lane[0].length), 7)) + 2;
const longest = (changes) => changes.reduce((most, change) => Math.max(most, (change[1] ?? "").length), 0);
const cellWidth = Math.min(18, lanes.reduce((most, lane) => Math.max(most, longest(lane[1])), String(last).length + 2)) + 2;

function drawLanes() {
  const room = Math.floor((at("timeline").clientWidth / 7.6 - nameWidth) / cellWidth);
  const count = Math.max(1, Math.min(last + 1, room));
  if (now < first + 1 || now > first + count - 2) first = now - (count >> 1);
  first = Math.max(0, Math.min(first, last + 1 - count));
  const times = Array.from({ length: count }, (_, offset) => first + offset);
  const heading = row("instant", times, (time) => {
    if (time === run.fails) return [`${time} ✗`, "fails"];
    const looping = run.loop !== null && time >= run.loop;
    return [looping && (time === run.loop || time === last) ? `${time} ↺` : time, looping ? "loop" : ""];
  });
  heading.className = "times";
  heading.firstChild.style.width = `${nameWidth}ch`;
  const lines = lanes.map(([name, changes]) => row(name, times, (time) => {
    const [entry, before] = entries(changes, time);
    return [entry[1] ?? "–", entry[0] === time && entry[1] !== (before?.[1] ?? null) ? "changed" : ""];
  }));
  at("lanes").replaceChildren(heading, ...lines);
}

const marks = new Map();
for (const pieces of run.source) {
  const block = element("pre");
  for (const [text, labels] of pieces) {
    const piece = element(labels.length ? "mark" : "span", text);
    piece.title = labels.map((label) => run.labels[label]).join(", ");
    labels.forEach((label) => marks.set(label, piece));
    block.append(piece);
  }
  at("source").append(block);
}

function list(id, items) {
  at(id).replaceChildren(...(items.length ? items : [element("li", "nothing", "hint")]));
}

function show(time) {
  now = Math.max(0, Math.min(last, time));
  const [status, active, fired, events, told] = instants[now];
  const returns = now === last && run.loop !== null ? `, then as from ${run.loop}` : "";
  at("now").textContent = `instant ${now} of ${last}, ${status}${returns}`;
  at("slider").value = now;
  drawLanes();
  at("source").querySelectorAll(".active, .fired").forEach((mark) => (mark.className = ""));
  active.forEach((label) => marks.get(label)?.classList.add("active"));
  fired.forEach((label) => marks.get(label)?.classList.add("fired"));
  const [mark, code] = [at("source").querySelector(".active"), at("code")];
  if (mark && Math.abs(mark.offsetTop - code.scrollTop - code.clientHeight / 2) > code.clientHeight / 2) code.scrollTop = mark.offsetTop - 60;
  list("events", events.map((event) => element("li", event)));
  list("told", told.map((fact) => element("li", fact)));
  list("store", lanes.map(([name, changes]) => [name, entries(changes, now)[0]]).filter(([, entry]) => entry[1] !== null)
    .map(([name, entry]) => element("li", `${name} = ${entry[1]}${entry[0] === now ? " *" : ""}`, entry[0] === now ? "new" : "")));
  list("parts", run.parts.map(([text, depth, truths]) => element("li", "· ".repeat(depth) + text, truths[now] === "?" ? "open" : truths[now])));
  at("picture").querySelector(".here")?.classList.remove("here");
  if (run.states) at(`s${run.states[now]}`)?.classList.add("here");
}

const next = () => (now === last && run.loop !== null ? run.loop : now + 1);
const keys = { ArrowLeft: () => now - 1, ArrowRight: next, PageUp: () => now - 20, PageDown: () => now + 20, Home: () => 0, End: () => last };
document.addEventListener("keydown", (event) => {
  if (!(event.key in keys) || event.altKey || event.ctrlKey || event.metaKey) return;
  event.preventDefault();
  show(keys[event.key]());
});
at("back").onclick = () => show(now - 1);
at("on").onclick = () => show(next());
at("slider").oninput = (event) => show(Number(event.target.value));
at("lanes").onclick = (event) => event.target.dataset.time && show(Number(event.target.dataset.time));
at("theme").onclick = () => {
  const style = document.documentElement.style;
  const isDark = style.colorScheme ? style.colorScheme === "dark" : matchMedia("(prefers-color-scheme: dark)").matches;
  style.colorScheme = isDark ? "light" : "dark";
};
window.addEventListener("resize", drawLanes);

document.title = `${run.name}: a tccp run`;
Object.assign(at("verdict"), { textContent: run.verdict ?? "", className: run.verdict ?? "" });
at("title").textContent = run.formula ?? `A run of ${run.name}`;
at("broken").textContent = run.broken ?? "";
at("formula").hidden = run.parts.length === 0;
at("slider").max = last;
show(now);
