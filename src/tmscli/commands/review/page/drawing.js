// The samples, and their two pictures: one large sweep, and the overview. Times are ms, sizes µV.

const MISSING = -32768;
const SMALLEST_SCALE_UV = 50; // so that noise looks like noise, and not like a response
const SMALLEST_BASELINE_SCALE_UV = 25;
const BEFORE_PULSE_MS = 10;
const TILE = { leastWidth: 118, height: 76 };
const FONT = "12px system-ui, sans-serif";

const pageStyle = getComputedStyle(document.documentElement);
const colour = (name) => pageStyle.getPropertyValue(`--${name}`);
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

/** One muscle's sweeps, as review/contents.py packs them. A row is a place in contents.trials. */
class Muscle {
  static async unpack(packed) {
    const text = atob(packed.samples);
    const bytes = new Uint8Array(text.length);
    for (let n = 0; n < text.length; n++) bytes[n] = text.charCodeAt(n);
    const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
    const samples = new Int16Array(await new Response(stream).arrayBuffer());
    for (let n = 1; n < samples.length; n++) samples[n] += samples[n - 1];
    return Object.assign(new Muscle(), packed, { samples });
  }

  timeMs(column) {
    return (1000 * (this.first + column)) / this.sfreq;
  }

  get endMs() {
    return this.timeMs(this.nSamples - 1);
  }

  /** The columns nearest to the ends of a span, cut to those that there are. */
  columns(spanMs) {
    const nearest = (ms) => Math.round((ms * this.sfreq) / 1000) - this.first;
    return spanMs.map((ms) => clamp(nearest(ms), 0, this.nSamples - 1));
  }

  uv(row, column) {
    const sample = this.samples[row * this.nSamples + column];
    return sample === MISSING ? NaN : sample * this.stepsUv[row];
  }

  /** The lowest and the highest sample in a span, each as [ms, µV]. */
  peaks(row, spanMs) {
    const [first, last] = this.columns(spanMs);
    let [low, high] = [
      [0, Infinity],
      [0, -Infinity],
    ];
    for (let column = first; column <= last; column++) {
      const uv = this.uv(row, column);
      if (uv < low[1]) low = [this.timeMs(column), uv];
      if (uv > high[1]) high = [this.timeMs(column), uv];
    }
    return [low, high];
  }

  /** How far from zero a span reaches; -Infinity without samples. */
  reach(row, spanMs) {
    const [low, high] = this.peaks(row, spanMs);
    return Math.max(-low[1], high[1]);
  }
}

/** A rectangle of a canvas that shows a span of time, and ±scaleUv. */
class Panel {
  constructor(pen, [left, top, width, height], spanMs, scaleUv) {
    Object.assign(this, { pen, left, top, width, height, spanMs, scaleUv });
    this.pixelsPerMs = width / (spanMs[1] - spanMs[0]);
    this.bottom = top + height;
  }

  x(ms) {
    return this.left + (ms - this.spanMs[0]) * this.pixelsPerMs;
  }

  y(uv) {
    return this.top + (this.height / 2) * (1 - uv / this.scaleUv);
  }

  msAt(x) {
    return this.spanMs[0] + (x - this.left) / this.pixelsPerMs;
  }

  /** Colour a span of time, up to a height above the axis. */
  shade(spanMs, fill, height = this.height) {
    const [start, end] = spanMs.map((ms) => this.x(clamp(ms, ...this.spanMs)));
    this.pen.fillStyle = colour(fill);
    this.pen.fillRect(start, this.bottom - height, end - start, height);
  }

  /** Draw a sweep. The samples that share a pixel become their lowest and highest, in order. */
  trace(muscle, row, stroke, lineWidth) {
    const { pen } = this;
    const [first, last] = muscle.columns(this.spanMs);
    const stride = Math.max(Math.floor((last - first) / this.width), 1);
    pen.save();
    pen.beginPath();
    pen.rect(this.left, this.top, this.width, this.height);
    pen.clip();
    pen.beginPath();
    let joined = false;
    for (let start = first; start <= last; start += stride) {
      let [low, high] = [start, start];
      for (let column = start + 1; column < start + stride && column <= last; column++) {
        if (muscle.uv(row, column) < muscle.uv(row, low)) low = column;
        if (muscle.uv(row, column) > muscle.uv(row, high)) high = column;
      }
      for (const column of new Set([Math.min(low, high), Math.max(low, high)])) {
        const uv = muscle.uv(row, column);
        pen[joined ? "lineTo" : "moveTo"](this.x(muscle.timeMs(column)), this.y(uv));
        joined = !Number.isNaN(uv);
      }
    }
    Object.assign(pen, { strokeStyle: stroke, lineWidth, lineJoin: "round" }).stroke();
    pen.restore();
  }

  axes(title) {
    const { pen, left, top, width, bottom } = this;
    for (const uv of ticks([-this.scaleUv, this.scaleUv], this.height / 34)) {
      line(pen, [left, this.y(uv)], [left + width, this.y(uv)], uv ? "line" : "faint", 0.6);
      write(pen, signed(uv), left - 6, this.y(uv) + 4, "faint", "right");
    }
    for (const ms of ticks(this.spanMs, width / 44)) {
      line(pen, [this.x(ms), bottom], [this.x(ms), bottom + 4], "faint");
      write(pen, signed(ms), this.x(ms), bottom + 17, "faint", "center");
    }
    line(pen, [left, bottom], [left + width, bottom], "faint");
    write(pen, "µV", left - 6, top - 10, "faint", "right");
    write(pen, title, left + 4, top - 10, "text");
    write(pen, "Time from the pulse (ms)", left + width / 2, bottom + 34, "faint", "center");
  }

  /** A vertical line at a time, with a label at its foot on the given side. */
  mark(ms, label, stroke, side, dashes = []) {
    if (ms === null || ms < this.spanMs[0] || ms > this.spanMs[1]) return;
    const x = this.x(ms);
    line(this.pen, [x, this.top], [x, this.bottom], stroke, dashes.length ? 1 : 1.5, dashes);
    const [shift, align] = side === "left" ? [-5, "right"] : [5, "left"];
    write(
      this.pen,
      label,
      x + shift,
      side === "left" ? this.top + 15 : this.bottom - 7,
      stroke,
      align,
    );
  }
}

const signed = (number) => String(Number(number.toPrecision(6))).replace("-", "−");
const whole = (uv) => (uv < 10 ? uv.toFixed(1) : uv.toFixed(0));

/** The first round number that is at least this large. */
function roundUp(value, choices = [1, 1.5, 2, 3, 4, 5, 6, 8, 10]) {
  const power = 10 ** Math.floor(Math.log10(value));
  return power * choices.find((choice) => choice * power >= value * (1 - 1e-9));
}

function ticks([low, high], most) {
  const step = roundUp((high - low) / Math.max(most, 2), [1, 2, 5, 10]);
  const [first, last] = [Math.ceil(low / step - 1e-9), Math.floor(high / step + 1e-9)];
  return Array.from({ length: last - first + 1 }, (_, n) => (first + n) * step);
}

function line(pen, from, to, stroke, lineWidth = 1, dashes = []) {
  pen.beginPath();
  pen.moveTo(...from);
  pen.lineTo(...to);
  pen.setLineDash(dashes);
  Object.assign(pen, { strokeStyle: colour(stroke), lineWidth }).stroke();
  pen.setLineDash([]);
}

function write(pen, text, x, y, fill, textAlign = "left") {
  Object.assign(pen, { font: FONT, fillStyle: colour(fill), textAlign }).fillText(text, x, y);
}

/** Clear a canvas, and give it as many pixels as the screen has there. */
function cleared(canvas) {
  const { clientWidth: width, clientHeight: height } = canvas;
  canvas.width = Math.round(width * devicePixelRatio);
  canvas.height = Math.round(height * devicePixelRatio);
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  return { pen, width, height };
}

function scaleFor(muscles, row, spanMs, leastUv) {
  return roundUp(Math.max(leastUv, ...muscles.map((muscle) => 1.08 * muscle.reach(row, spanMs))));
}

/** Draw a trial's baseline and response, each at its scale, and return the response's panel. */
function drawSweep(canvas, trial, state, muscles, view) {
  const { pen, width, height } = cleared(canvas);
  const { windowMs, baselineMs } = contents;
  const [muscle, ...others] = muscles;
  if (!trial.hasSweep) {
    write(
      pen,
      `There is no sweep to show: ${trial.reason}.`,
      width / 2,
      height / 2,
      "faint",
      "center",
    );
    return null;
  }
  const [gutter, top, split] = [52, 28, Math.round(0.33 * width)];
  const box = (left, right) => [left + gutter, top, right - left - gutter - 14, height - top - 40];
  const beforeMs = muscle.columns(baselineMs).map((column) => muscle.timeMs(column));
  const afterMs = view.zoomed
    ? [Math.max(windowMs[0] - 5, 0), Math.min(windowMs[1] + 5, muscle.endMs)]
    : [-BEFORE_PULSE_MS, muscle.endMs];
  const beforeUv =
    view.fixed?.baselineUv ?? scaleFor(muscles, trial.row, beforeMs, SMALLEST_BASELINE_SCALE_UV);
  const afterUv =
    view.fixed?.windowUv ??
    scaleFor(muscles, trial.row, [windowMs[0], afterMs[1]], SMALLEST_SCALE_UV);
  const before = new Panel(pen, box(0, split), beforeMs, beforeUv);
  const after = new Panel(pen, box(split, width), afterMs, afterUv / view.magnified);

  after.shade(windowMs, "window");
  if (trial.silentEnd)
    after.shade([trial.silentEnd - trial.silentPeriod, trial.silentEnd], "silence", 22);
  before.axes("Baseline");
  after.axes(
    "Response, with the window shaded" +
      (view.magnified > 1 ? `; magnified ${view.magnified}×` : ""),
  );
  after.mark(0, "pulse", "faint", "right", [2, 3]);
  after.mark(trial.silentEnd ?? null, "silence ends", "onset", "right", [5, 4]);
  if (state.moved) after.mark(trial.latency, "", "onset", "right", [2, 3]);
  others.forEach((other, n) => {
    const stroke = ["faint", "doubtful", "text"][n % 3];
    for (const panel of [before, after]) panel.trace(other, trial.row, colour(stroke), 0.8);
    write(pen, other.name, width - 20, top + 16 * (n + 1), stroke, "right");
  });
  const stroke = colour(state.kept ? "kept" : "rejected");
  before.trace(muscle, trial.row, stroke, 1);
  after.trace(muscle, trial.row, stroke, 1.6);
  after.mark(state.latency, "onset", state.moved ? "edited" : "onset", "left");
  for (const [ms, uv] of muscle.peaks(trial.row, windowMs)) {
    if (Math.abs(uv) > after.scaleUv) continue;
    pen.beginPath();
    pen.arc(after.x(ms), after.y(uv), 4.5, 0, 2 * Math.PI);
    Object.assign(pen, { strokeStyle: colour("text"), lineWidth: 1.3 }).stroke();
  }
  return after;
}

/** The tiles of the overview. Only those in sight are drawn, so their number costs nothing. */
class Overview {
  constructor(canvas, scroller) {
    Object.assign(this, { canvas, scroller });
  }

  get nColumns() {
    return Math.max(Math.floor(this.scroller.clientWidth / TILE.leastWidth), 1);
  }

  /** The place in the order of the tile at a point of the canvas. */
  placeAt(x, y) {
    const column = Math.floor((x / this.scroller.clientWidth) * this.nColumns);
    return Math.floor((y + this.scroller.scrollTop) / TILE.height) * this.nColumns + column;
  }

  reveal(place, nTiles) {
    const { scroller, nColumns } = this;
    scroller.firstElementChild.style.height = `${Math.ceil(nTiles / nColumns) * TILE.height}px`;
    const top = Math.floor(place / nColumns) * TILE.height;
    scroller.scrollTop = clamp(scroller.scrollTop, top + TILE.height - scroller.clientHeight, top);
  }

  draw(order, current, stateOf, muscle, view) {
    const { pen, height } = cleared(this.canvas);
    const { nColumns, scroller } = this;
    const width = scroller.clientWidth / nColumns;
    const end = Math.min(this.placeAt(0, height) + nColumns, order.length);
    for (let place = this.placeAt(0, 0); place < end; place++) {
      const left = (place % nColumns) * width;
      const top = Math.floor(place / nColumns) * TILE.height - scroller.scrollTop;
      const [trial, box] = [order[place], [left + 3, top + 2, width - 5, TILE.height - 5]];
      drawTile(pen, box, trial, stateOf(trial), muscle, view, trial === current);
    }
  }
}

function drawTile(pen, box, trial, state, muscle, view, isCurrent) {
  const [left, top, width, height] = box;
  pen.beginPath();
  pen.roundRect(...box, 5);
  pen.fillStyle = state.kept ? "white" : colour("rejected-ground");
  pen.fill();
  const [strokeStyle, lineWidth] = isCurrent ? [colour("text"), 2] : [colour("line"), 1];
  Object.assign(pen, { strokeStyle, lineWidth }).stroke();

  write(pen, trial.trial, left + 5, top + 15, "text");
  let x = left + 5;
  const signs = [
    [trial.doubts.length, "●", "doubtful"],
    [!state.kept, "×", "rejected"],
    [state.edited, "◆", "edited"],
  ];
  for (const [, sign, fill] of signs.filter(([applies]) => applies)) {
    write(pen, sign, x, top + height - 5, fill);
    x += 12;
  }
  if (!trial.hasSweep) return write(pen, "no sweep", left + width / 2, top + 46, "faint", "center");
  write(pen, `${whole(state.size)} µV`, left + width - 5, top + 15, "faint", "right");
  const scaleUv =
    view.fixed?.windowUv ??
    Math.max(muscle.reach(trial.row, contents.windowMs), 2 * SMALLEST_SCALE_UV);
  const spanMs = [Math.max(muscle.timeMs(0), -50), muscle.endMs];
  const panel = new Panel(
    pen,
    [left + 4, top + 18, width - 8, height - 24],
    spanMs,
    1.05 * scaleUv,
  );
  panel.trace(muscle, trial.row, colour(state.kept ? "kept" : "rejected"), 1);
}
