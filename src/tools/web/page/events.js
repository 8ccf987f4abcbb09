// Follows the server's events. A browser opens at most six connections to one server, and a stream
// holds one for good. So one visible tab, the holder of a lock, reads the stream and passes each
// state on to the others. A hidden tab holds neither the lock nor a connection.

const RETRY_MS = 1000;
// The server gives up on the driver after 2 s, so one that takes this long is itself stuck.
const ANSWER_MS = 5000;
const NO_SERVER = "vfdd web does not answer";

// A message is a state, or null to ask for a new stream.
const tabs = new BroadcastChannel("vfdd");
// Ends the present stream, or the pause before the next, in the tab that holds the lock.
let attempt = null;

// Asks for a new stream, whose first event is the state now. The page has no timer while all is
// well, so this is also how it finds that the driver or the server hangs.
function refresh() {
  attempt?.abort();
  tabs.postMessage(null);
}

async function readStream(signal, publish) {
  const silence = new AbortController();
  const timer = setTimeout(() => silence.abort(), ANSWER_MS);
  const reply = await fetch("/vfdd/events", { signal: AbortSignal.any([signal, silence.signal]) });
  clearTimeout(timer);
  if (!reply.ok) {
    const isState = reply.headers.get("content-type") === "application/json";
    return publish(isState ? await reply.json() : { server: "busy", problem: (await reply.text()).trim() });
  }
  const reader = reply.body.pipeThrough(new TextDecoderStream()).getReader();
  for (let text = ""; ; ) {
    const { value, done } = await reader.read();
    if (done) throw new Error("the stream has ended");
    const events = (text + value).split("\n\n");
    text = events.pop();
    if (events.length > 0) publish(JSON.parse(events.at(-1).slice("data:".length)));
  }
}

function pause(signal) {
  return new Promise((resume) => {
    signal.addEventListener("abort", resume);
    setTimeout(resume, signal.aborted ? 0 : RETRY_MS);
  });
}

async function lead(hidden, publish) {
  while (!hidden.aborted) {
    attempt = new AbortController();
    const signal = AbortSignal.any([hidden, attempt.signal]);
    try {
      await readStream(signal, publish);
    } catch {
      if (!signal.aborted) publish({ server: "away", problem: NO_SERVER });
    }
    await pause(signal);
  }
}

// Calls `show` with each state while the tab is visible.
function follow(show) {
  let hiding = null;
  const publish = (state) => {
    tabs.postMessage(state);
    // An error in `show` must reach the console, and not pass for a failure of the stream.
    queueMicrotask(() => show(state));
  };
  const join = () => {
    hiding?.abort();
    if (document.hidden) return;
    hiding = new AbortController();
    const { signal } = hiding;
    refresh();
    // The request fails if the tab is hidden before it gets the lock.
    navigator.locks.request("vfdd", { signal }, () => lead(signal, publish)).catch(() => {});
  };
  tabs.onmessage = ({ data }) => {
    if (data === null) attempt?.abort();
    else if (!document.hidden) show(data);
  };
  document.addEventListener("visibilitychange", join);
  addEventListener("focus", refresh);
  join();
}

