// Shows each state that the server sends. Text from the driver goes only to `textContent`, the
// value of a field and the canvas, so it is never markup.

// Counters are left out: they change with no event, so they would be stale.
const HEALTH = {
  link: "Link", line: "Line", model: "Model", size: "Size", emulation: "Command set",
  baud: "Baud", port: "Port", version: "Version", last_error: "Last error",
};
const PRINTER = { printer: "State", paper: "Paper", printer_open: "Held open", last_job_error: "Last failed job" };
const WARNINGS = { link: ["down"], line: ["held"], printer: ["stalled"], paper: ["low", "out"] };
const DRIVER_FAULTS = { away: "Driver away", silent: "Driver not answering", unusable: "Driver unusable" };
const SERVER_FAULTS = { away: "Server away", busy: "Server busy" };
// A screen reader is told of a write once no other has followed for this long.
const SPEAK_AFTER_MS = 600;

const darkened = (frame) => ({
  ...frame,
  cells: Array(frame.rows * frame.columns).fill({ text: " ", dots: [0, 0, 0, 0, 0] }),
  cursor: null,
  annunciators: [],
  lamps: frame.lamps.map(([name]) => [name, false]),
});
let shown = darkened({ rows: 2, columns: 20, brightness: 4, lamps: [] });
let ageing = null;
let spoken = { cause: null, timer: null };

function create(tag, textContent, className = "") {
  return Object.assign(document.createElement(tag), { textContent, className });
}

// Elements that have not changed are kept, so that a blink does not undo a selection of text.
function fill(parent, children) {
  const isSame = children.length === parent.children.length
    && children.every((child, index) => child.isEqualNode(parent.children[index]));
  if (!isSame) parent.replaceChildren(...children);
}

function paint() {
  element("display").classList.toggle("numeric", Boolean(shown.is_numeric));
  draw(element("screen"), shown);
  fill(element("lamps"), shown.lamps.map(([name, isLit]) => create("li", name, isLit ? "lit" : "")));
}

function showFacts(id, names, state) {
  fill(element(id), Object.entries(names).filter(([key]) => state[key]).map(([key, name]) => {
    const entry = create("div", "", key.endsWith("_error") ? "wide" : "");
    entry.append(create("dt", name), create("dd", state[key], WARNINGS[key]?.includes(state[key]) ? "warning" : ""));
    return entry;
  }));
}

// `rows` always has the text, for a screen reader to visit. `spoken` is the live region. It changes
// only after a write or with a notice, and so not at each step of a row that scrolls.
function showWords({ frame, rows = [], notice }) {
  const lamps = (frame?.lamps ?? []).filter(([, isLit]) => isLit).map(([name]) => name);
  const words = [...rows, ...lamps].join("\n");
  say(element("rows"), words);
  const cause = `${frame?.revision} ${notice}`;
  if (cause === spoken.cause) return;
  clearTimeout(spoken.timer);
  spoken = { cause, timer: setTimeout(say, SPEAK_AFTER_MS, element("spoken"), words) };
}

function showHeadline({ frame, driver, server, problem }) {
  const fault = DRIVER_FAULTS[driver] ?? SERVER_FAULTS[server] ?? "Not showing";
  say(element("state"), problem ? fault : "Live");
  element("state").classList.toggle("well", !problem);
  say(element("problem"), problem ? `${fault}: ${problem}.${frame ? "" : " This page will reconnect."}` : "");
}

// No event comes as an error gets older, so the page counts on by itself while it shows one.
function showHealth(state, since = Date.now()) {
  clearTimeout(ageing);
  if (!state.last_error) return showFacts("health", HEALTH, state);
  const minutes = Math.floor((state.last_error_age_s + (Date.now() - since) / 1000) / 60);
  const age = minutes < 1 ? "under a minute" : minutes < 120 ? `${minutes} min` : `${Math.floor(minutes / 60)} h`;
  showFacts("health", HEALTH, { ...state, last_error: `${state.last_error} (${age} ago)` });
  ageing = setTimeout(showHealth, 60_000, state, since);
}

function caption({ frame, showing, rows }) {
  if (showing === "notice") return "Notice";
  if (showing === "banner") return "Banner";
  const hasNoAmount = frame?.is_numeric && showing === "page" && !rows.join("").trim();
  return hasNoAmount ? "This display shows only an amount, and the text has none" : "";
}

// With no frame, the driver or the server cannot be reached. The page then keeps its layout.
function show(state) {
  const { frame } = state;
  shown = frame ?? darkened(shown);
  paint();
  showHeadline(state);
  showWords(state);
  showHealth(frame ? state : {});
  showFacts("printer", PRINTER, state);
  say(element("covered"), caption(state));
  if (!frame) return;
  forgetUnsent();
  // An old program can dim the display, and the slider must then be able to undo that.
  if (state.showing === "legacy") frame.controls.brightness.value = String(state.shown_brightness);
  showControls(frame.controls);
  // A numeric display has one row, but picks its amount from a text of several lines.
  element("text").rows = element("banner").rows = Math.max(frame.rows, 2);
  element("printing").hidden = !frame.has_printer;
  element("lamp").closest(".field").hidden = !frame.is_numeric;
}

connectFields();
addEventListener("resize", paint);
paint();
follow(show);
