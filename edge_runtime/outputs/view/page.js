
// Names come from devices and files, so they reach the page only as text, never as markup.
const QUALITY = {
  ok: ["Good", "good", ""],
  warmup: ["Starting", "warn", "filters are settling"],
  gap: ["Gap", "warn", "samples are missing"],
  flat: ["Flat", "bad", "check the electrodes"],
  clipped: ["Clipped", "bad", "check the electrodes"],
  no_contact: ["No contact", "bad", "adjust the headset"],
};

const element = (id) => document.getElementById(id);
const pause = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));
const count = (number) => number.toLocaleString("en");
const token = new URLSearchParams(location.search).get("token") ?? "";
const traces = new Traces(element("traces"));
let shown = { run: "", channel: 0 };

function show(id, text, note, tone = "") {
  if (element(id).textContent !== text) element(id).textContent = text;
  element(id).dataset.tone = tone;
  if (note !== undefined) element(`${id}-note`).textContent = note;
}

function showState(state, tone, notice = "") {
  show("state", state, undefined, tone);
  show("notice", notice);
  element("notice").hidden = !notice;
  document.body.classList.toggle("stale", Boolean(notice));
}

function showSource(update) {
  document.title = `${update.name} · edge-clean`;
  show("name", update.name);
  show("only-channel", update.channels[0]);
  show("details", `${update.rate} Hz · ${update.backend}`);
  element("simulated").hidden = !update.simulated;
  element("only-channel").hidden = update.channels.length > 1;
  element("channel").hidden = update.channels.length === 1;
  element("channel").replaceChildren(...update.channels.map((label) => new Option(label)));
  element("channel").selectedIndex = update.channel;
  for (const id of ["eyes", "quality", "blinks", "lost", "time"]) show(id, "–", "");
  element("bands").replaceChildren();
}

function showTiles(update) {
  const milliseconds = (seconds) => `${Math.round(1000 * seconds)} ms`;
  show("delay", milliseconds(update.delay), update.held === null ? "" : `now ${milliseconds(update.held)}`);
  if (update.quality === undefined) return;
  const [quality, tone, advice] = QUALITY[update.quality] ?? [update.quality, "warn", ""];
  show("quality", quality, advice, tone);

  const known = update.eyesClosed !== null && tone !== "bad";
  const eyes = update.eyes ?? (update.eyesClosed > 0.5 ? "closed" : "open");
  if (known) {
    show("eyes", eyes === "open" ? "Open" : "Closed", `${Math.round(100 * update.eyesClosed)} % closed`);
    element("eye").dataset.state = eyes;
  } else {
    show("eyes", "–", "not known");
    delete element("eye").dataset.state;
  }

  const blink = traces.blinks.at(-1);
  show("blinks", count(update.blinks), blink === undefined ? "" : `last at ${clock(blink / update.rate)}`);
  const share = `${round((100 * update.lost) / (update.samples + update.lost || 1))} %`;
  const links = `${update.reconnections} reconnection${update.reconnections === 1 ? "" : "s"}`;
  show("lost", count(update.lost), update.reconnections ? `${share}, ${links}` : share, update.lost ? "warn" : "");
  show("time", clock(traces.newest / update.rate), `${count(update.samples)} rows`);
}

function showBands(bands, unit) {
  const list = element("bands");
  if (!bands) return list.replaceChildren();
  const largest = Math.max(...Object.values(bands).flatMap((band) => [band.raw, band.clean]));
  const width = (power) => `${Math.max(1, 100 + 25 * Math.log10(power / largest)) || 1}%`; // four decades
  Object.entries(bands).forEach(([name, band], place) => {
    if (!list.children[place]) list.append(element("band").content.cloneNode(true));
    const part = (selector) => list.children[place].querySelector(selector);
    part("b").textContent = name;
    part("small").textContent = `${band.low}–${band.high} Hz`;
    part(".raw").style.width = width(band.raw);
    part(".clean").style.width = width(band.clean);
    const plain = band.clean === 0 || (band.clean >= 0.01 && band.clean < 1e5);
    const power = plain ? round(band.clean) : band.clean.toExponential(1);
    part(".power").textContent = unit === "µV" ? `${power} µV²` : power;
  });
}

function apply(update) {
  if (update.run !== shown.run || update.channel !== shown.channel) {
    traces.clear();
    showSource(update);
  }
  shown = update;
  const unit = update.unit === "uV" ? "µV" : update.unit;
  traces.add(update, unit);
  showTiles(update);
  showBands(update.bands, unit);
  if (update.ended) showState("Ended", "", "The run has ended. This page will show the next one.");
  else if (update.linkFault) showState("No headset", "bad", update.linkFault);
  else showState("Live", "good");
}

async function follow() {
  for (;;) {
    const channel = Math.max(0, element("channel").selectedIndex);
    const after = channel === shown.channel ? traces.newest : -1;
    const query = new URLSearchParams({ token, run: shown.run, channel, after });
    try {
      const response = await fetch(`update?${query}`, { signal: AbortSignal.timeout(5000) });
      if (response.ok) apply(await response.json());
      else showState("Locked", "bad", await response.text());
      await pause(response.ok && !shown.ended && !document.hidden ? 60 : 1000);
    } catch {
      if (!shown.ended) showState("Reconnecting", "warn", "edge-clean does not answer. Trying again.");
      await pause(1000);
    }
  }
}

let drawn = 0;
function animate(now) {
  if (now - drawn > 25) { // spares a phone's battery
    traces.draw((now - drawn) / 1000);
    drawn = now;
  }
  requestAnimationFrame(animate);
}

follow();
requestAnimationFrame(animate);
