"use strict";

const round = (value) => Number(value.toPrecision(2)).toLocaleString("en", { maximumSignificantDigits: 2 });

// The raw and the clean signal, one above the other, on one time axis.
class Traces {
  constructor(canvas) {
    this.canvas = canvas;
    this.clear();
  }

  clear() {
    this.rows = { places: [], raw: [], clean: [], doubtful: [] };
    this.blinks = [];
    this.edge = null; // the sample number at the right edge
    this.scales = {}; // by lane: the level at its centre, and the reach from there to its top
  }

  get newest() {
    return this.rows.places.at(-1) ?? -1;
  }

  add(update, unit) {
    this.rate = update.rate;
    this.unit = unit;
    const oldest = (update.places.at(-1) ?? this.newest) - 11 * this.rate;
    const kept = this.rows.places.findIndex((place) => place >= oldest);
    for (const [name, values] of Object.entries(this.rows)) {
      this.rows[name] = (kept < 0 ? [] : values.slice(kept)).concat(update[name]);
    }
    this.blinks = this.blinks.concat(update.blinkPlaces).filter((place) => place >= oldest);
    if (this.newest >= 0) this.fit();
  }

  // Percentiles, so that an offset or one spike does not flatten the picture.
  extent(name) {
    const stride = Math.ceil(this.rows[name].length / 1000);
    const values = Float64Array.from(this.rows[name].filter((v, i) => v !== null && i % stride === 0)).sort();
    const [low, high] = [0.003, 0.997].map((share) => values[Math.floor(share * values.length)] ?? 0);
    return { level: (low + high) / 2, reach: 0.6 * (high - low) };
  }

  // Both lanes have one scale, unless hum or drift would then shrink the clean signal to a line.
  fit() {
    const raw = this.extent("raw");
    raw.reach ||= 1;
    const reach = Math.min(raw.reach, 4 * this.extent("clean").reach || Infinity);
    this.wanted = { raw, clean: { level: 0, reach } };
  }

  // Samples come in bursts. The edge glides after them.
  advance(seconds) {
    const behind = (this.newest - this.edge) / this.rate;
    if (this.edge === null || behind > 1.5) this.edge = this.newest;
    else this.edge = Math.min(this.newest, this.edge + seconds * this.rate * (0.6 + 2.5 * behind));
    for (const [name, wanted] of Object.entries(this.wanted)) {
      const scale = (this.scales[name] ??= { ...wanted });
      const share = Math.abs(Math.log(wanted.reach / scale.reach)) > 3 ? 1 : Math.min(1, 4 * seconds);
      scale.level += share * (wanted.level - scale.level);
      scale.reach += share * (wanted.reach - scale.reach);
    }
  }

  draw(seconds) {
    const { clientWidth: width, clientHeight: height } = this.canvas;
    this.canvas.width = width * devicePixelRatio;
    this.canvas.height = height * devicePixelRatio;
    if (this.newest < 0) return;
    this.advance(seconds);
    const style = getComputedStyle(this.canvas);
    const span = width < 560 ? 5 : 10;
    const view = {
      pen: this.canvas.getContext("2d"),
      colour: (name) => style.getPropertyValue(`--${name}`),
      x: (place) => width * (1 + (place - this.edge) / (span * this.rate)),
      width,
      lane: (height - 24) / 2,
    };
    view.pen.scale(devicePixelRatio, devicePixelRatio);
    this.drawDoubts(view);
    this.drawGrid(view, span);
    this.drawLane(view, "raw", 0);
    this.drawLane(view, "clean", view.lane);
    this.drawScale(view, this.scales.raw.reach, view.lane);
    this.drawScale(view, this.scales.clean.reach, 2 * view.lane);
  }

  drawDoubts({ pen, colour, x, lane }) {
    const { places, doubtful } = this.rows;
    pen.beginPath();
    let start = null;
    places.forEach((place, i) => {
      const doubt = doubtful[i] || places[i + 1] > place + 1;
      if (doubt) start ??= place;
      if (start !== null && (!doubt || i === places.length - 1)) {
        pen.rect(x(start), 0, x(place) - x(start), 2 * lane);
        start = null;
      }
    });
    pen.globalAlpha = 0.12;
    pen.fillStyle = colour("warn");
    pen.fill();
    pen.globalAlpha = 1;
  }

  drawGrid({ pen, colour, x, width, lane }, span) {
    pen.font = "12px system-ui, sans-serif";
    pen.textAlign = "center";
    const last = Math.floor(this.edge / this.rate);
    for (let second = Math.max(0, last - span); second <= last; second++) {
      pen.fillStyle = colour("line");
      pen.fillRect(x(second * this.rate), 0, 1, 2 * lane);
      pen.fillStyle = colour("quiet");
      pen.fillText(clock(second), x(second * this.rate), 2 * lane + 16);
    }
    pen.fillStyle = colour("line");
    for (const y of [lane, 2 * lane]) pen.fillRect(0, y, width, 1);
    pen.fillStyle = colour("blink");
    for (const place of this.blinks) pen.fillText("▲ blink", x(place) + 15, lane + 15);
  }

  drawLane({ pen, colour, x, width, lane }, name, top) {
    const { level, reach } = this.scales[name];
    const { places, [name]: values } = this.rows;
    pen.save();
    pen.beginPath();
    pen.rect(0, top, width, lane);
    pen.clip();
    pen.beginPath();
    values.forEach((value, i) => {
      if (value === null) return;
      const y = top + (lane / 2) * (1 - Math.max(-2, Math.min(2, (value - level) / reach)));
      const joined = values[i - 1] !== null && places[i - 1] === places[i] - 1;
      pen[joined ? "lineTo" : "moveTo"](x(places[i]), y);
    });
    pen.strokeStyle = colour(name);
    pen.lineJoin = "bevel";
    pen.stroke();
    pen.restore();
    pen.font = "600 14px system-ui, sans-serif";
    pen.textAlign = "left";
    const title = name === "raw" ? "Raw" : "Clean";
    pen.fillStyle = colour("card");
    pen.fillRect(11, top + 9, pen.measureText(title).width + 6, 18);
    pen.fillStyle = colour(name);
    pen.fillText(title, 14, top + 23);
  }

  drawScale({ pen, colour, lane }, reach, bottom) {
    const decade = 10 ** Math.floor(Math.log10(0.7 * reach));
    const size = decade * [5, 2, 1].find((digit) => digit * decade <= 0.7001 * reach);
    const length = (size / reach) * (lane / 2);
    pen.fillStyle = colour("text");
    pen.fillRect(14, bottom - 8 - length, 2, length);
    pen.font = "12px system-ui, sans-serif";
    pen.fillText(`${round(size)} ${this.unit}`, 21, bottom - 9);
  }
}

function clock(seconds) {
  const two = (value) => String(Math.floor(value)).padStart(2, "0");
  const minutes = Math.floor(seconds / 60);
  const start = minutes < 60 ? minutes : `${Math.floor(minutes / 60)}:${two(minutes % 60)}`;
  return `${start}:${two(seconds % 60)}`;
}
