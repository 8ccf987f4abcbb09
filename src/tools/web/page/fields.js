// Sends what is typed and set, and keeps the fields in step with the driver's controls. No field is
// ever disabled, since that would take the focus from it.

const element = (id) => document.getElementById(id);
const controlFields = [...document.querySelectorAll("main [name]")];
// The fields that hold a value which the driver has not been sent, or has not answered.
const edited = new Set();
// Requests go one at a time, so that they arrive in order. Only the newest for a path waits.
const waiting = new Map();
let isSending = false;
let knownControls = {};

// A screen reader speaks a live region at every change, even to the same words.
function say(target, text) {
  if (target.textContent !== text) target.textContent = text;
}

function showError(field, text) {
  say(element(`${field.id}-error`), text);
  field.setAttribute("aria-invalid", text !== "");
}

// Returns the text of the response, or throws the reason for a refusal.
async function request(path, options) {
  const reply = await fetch(path, { ...options, signal: AbortSignal.timeout(ANSWER_MS) }).catch(() => null);
  if (!reply || reply.status === 503) refresh();
  if (!reply) throw new Error(`Not sent: ${NO_SERVER}`);
  const text = await reply.text();
  // The advice after a semicolon is left to the message under the display, which has room for it.
  if (reply.status === 503) throw new Error(`Not sent: ${text.trim().split(";")[0]}`);
  // A reason begins with the control's name, which the field's label gives already.
  if (!reply.ok) throw new Error(text.trim().replace(/^\w+: /, ""));
  return text;
}

async function send(field, path, body) {
  const sent = field.value;
  let value;
  try {
    await request(path, { method: "PUT", body });
    showError(field, "");
    // The driver may keep another value than it was given, with no change to report.
    if (field.name) value = (await request(path)).replace(/\n$/, "");
  } catch (error) {
    showError(field, error.message);
    // Typed text stays for another try. Any other field returns to what the driver has.
    if (field.type !== "textarea") value = knownControls[field.name]?.value;
  }
  if (value !== undefined && field.value === sent && !waiting.has(path)) {
    edited.delete(field);
    field.value = value;
  }
}

async function put(field, path, body) {
  waiting.delete(path);
  waiting.set(path, [field, body]);
  if (isSending) return;
  isSending = true;
  for (const [path, [field, body]] of waiting) {
    waiting.delete(path);
    await send(field, path, body);
  }
  isSending = false;
}

function setControl(field) {
  edited.add(field);
  put(field, `/controls/${field.name}`, field.value);
}

function showControls(controls) {
  const before = knownControls;
  knownControls = controls;
  for (const field of controlFields) {
    const { value } = controls[field.name];
    // `now` wipes the sale, so it has a button, and no arrow key can reach it.
    const choices = controls[field.name].choices?.filter((choice) => choice !== "now");
    if (value !== before[field.name]?.value) {
      showError(field, "");
      if (field.value === "") edited.delete(field);
    }
    if (field.type === "range") field.max = choices.at(-1);
    if (field.options && [...field.options].map((option) => option.value).join() !== choices.join()) {
      field.replaceChildren(...choices.map((choice) => new Option(choice)));
    }
    if (!edited.has(field) && field.value !== value) field.value = value;
  }
}

function forgetUnsent() {
  for (const field of document.querySelectorAll("[aria-invalid=true]")) {
    if (element(`${field.id}-error`).textContent.startsWith("Not sent")) showError(field, "");
  }
}

function connectFields() {
  const [text, notice, banner] = ["text", "notice", "banner"].map(element);
  // The Tab key must stay free to move the focus, so two spaces stand for it.
  const typed = (field) => field.value.replace(/(?<=\S) {2,}(?=\S)/g, "\t");
  text.oninput = element("show").onclick = () => put(text, "/text", typed(text));
  element("clear").onclick = () => {
    text.value = "";
    put(notice, "/controls/notice", "");
    put(text, "/text", "");
  };
  element("announce").onsubmit = (event) => {
    event.preventDefault();
    put(notice, "/controls/notice", typed(notice));
  };
  element("end").onclick = () => put(element("idle"), "/controls/idle", "now");
  element("raise").onclick = () => setControl(banner);
  element("lower").onclick = () => {
    banner.value = "";
    setControl(banner);
  };
  for (const field of controlFields) {
    field.oninput = () => edited.add(field);
    if (field !== banner) field.onchange = () => setControl(field);
    // An edit that is undone gives no `change`, and the field must then follow the driver again.
    field.onblur = ({ relatedTarget }) => {
      if (field === banner && (field.value !== "" || relatedTarget === element("raise"))) return;
      if (!isSending && edited.delete(field) && knownControls[field.name]) showControls(knownControls);
    };
  }
}

