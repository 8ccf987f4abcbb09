// Follows /events, and sends what is typed and set. Text from the driver goes only to
// `textContent` and the canvas, so it is never markup.

import { draw, parseFont } from "./glass.js";

const RETRY_MS = 1000;
// Counters are left out: they change with no event, so they would be stale.
const HEALTH = {
  link: "Link", line: "Line", printer: "Printer", model: "Model", emulation: "Command set",
  baud: "Baud", port: "Port", version: "Version", last_error: "Last error",
};

const element = (id) => document.getElementById(id);
const controls = [...element("controls").querySelectorAll("[name]")];
const brightness = controls.find((control) => control.name === "brightness");

const builtIn = parseFont(await request("/vfdd/font.txt"));
let font = builtIn;
let shown = { rows: [" ".repeat(20), " ".repeat(20)], brightness: 0 };
let isPresent = false;

async function request(path, options) {
  const reply = await fetch(path, options);
  const text = await reply.text();
  if (!reply.ok) throw new Error(text.trim());
  return text;
}

// A screen reader speaks a live region at every change, even to the same words.
function say(id, text) {
  if (element(id).textContent !== text) element(id).textContent = text;
}

// Requests go one at a time, so that they arrive in order. Only the newest for a path waits.
const waiting = new Map();
let isSending = false;

async function put(path, body) {
  waiting.delete(path);
  waiting.set(path, body);
  if (isSending) return;
  isSending = true;
  for (const [path, body] of waiting) {
    waiting.delete(path);
    try {
      await request(path, { method: "PUT", body });
      say("refusal", "");
    } catch (error) {
      say("refusal", error.message);
      refresh();
    }
  }
  isSending = false;
}

function paint() {
  draw(element("glass"), shown.rows, font, shown.brightness / brightness.max);
}

async function readControls() {
  const read = async (name) => (await request(`/controls/${name}`)).trim();
  brightness.max = await read("max_brightness");
  for (const control of controls) control.value = await read(control.name);
  font = new Map([...builtIn, ...parseFont(await read("custom_glyphs"))]);
  paint();
}

// It fails only when the driver or the server goes, and the events say that.
function refresh() {
  if (isPresent) readControls().catch(() => {});
}

function showHealth(status) {
  const entries = Object.entries(HEALTH).filter(([key]) => status[key]).map(([key, name]) => {
    const [entry, term, value] = ["div", "dt", "dd"].map((tag) => document.createElement(tag));
    [term.textContent, value.textContent] = [name, status[key]];
    entry.classList.toggle("wide", key === "last_error");
    entry.append(term, value);
    return entry;
  });
  element("health").replaceChildren(...entries);
}

const away = (why) => `The driver is away: ${why}. This page will reconnect.`;

// With no rows, the driver is away.
function show(status) {
  const wasPresent = isPresent;
  isPresent = status.rows.length > 0;
  shown = isPresent ? status : { rows: shown.rows, brightness: 0 };
  paint();
  showHealth(status);
  say("rows", status.rows.join("\n"));
  say("state", !isPresent ? "Driver away" : status.problem ? "Not showing" : "Live");
  say("problem", isPresent ? status.problem ?? "" : away(status.problem));
  element("state").classList.toggle("well", !status.problem);
  element("covered").hidden = status.notice !== "on";
  element("panels").disabled = !isPresent;
  if (isPresent && !isSending) brightness.value = status.brightness;
  if (isPresent !== wasPresent) {
    say("refusal", "");
    refresh();
  }
}

// A browser gives up on a stream that is refused, so the retrying is done here.
function follow() {
  const events = new EventSource("/events");
  events.onmessage = (event) => show(JSON.parse(event.data));
  events.onerror = async () => {
    events.close();
    const status = await fetch("/status").then((reply) => reply.json()).catch(() => null);
    show(status ?? { rows: [], problem: "vfdd web does not answer" });
    setTimeout(follow, RETRY_MS);
  };
}

// The Tab key must stay free to move the focus, so two spaces stand for it.
const typed = () => element("text").value.replace(/(?<=\S) {2,}(?=\S)/g, "\t");

element("text").oninput = element("show").onclick = () => put("/text", typed());
element("announce").onsubmit = (event) => {
  event.preventDefault();
  put("/controls/notice", element("notice").value);
};
element("clear").onclick = () => {
  element("text").value = "";
  put("/controls/notice", "");
  put("/text", "");
};
for (const control of controls) {
  control.onchange = () => put(`/controls/${control.name}`, control.value);
}
addEventListener("resize", paint);
// Other programs set controls too, and most of those make no event.
addEventListener("focus", refresh);

paint();
follow();
