// SVG charts. A series is {name, colour, values}, with one value for each x.

const WIDTH = 960;
const MARGIN = { left: 56, right: 16, top: 24, bottom: 40 };

function ticks([low, high], { logarithmic = false, whole = false }) {
  const found = [];
  if (logarithmic) {
    for (let power = Math.floor(Math.log10(low)); 10 ** power <= high; power++)
      found.push(...[1, 2, 5].map((digit) => digit * 10 ** power));
  } else {
    const unit = Math.max(10 ** Math.floor(Math.log10((high - low) / 6)), whole ? 1 : 0);
    const step = unit * [1, 2, 5, 10].find((digit) => (high - low) / (unit * digit) <= 8);
    for (let n = Math.ceil(low / step); n * step <= high; n++) found.push(n * step);
  }
  return found.map((tick) => +tick.toPrecision(6)).filter((tick) => low <= tick && tick <= high);
}

// Empty axes, with the functions that place a value on them. A linear x counts frames.
function axes({ x, y, xLabel, yLabel, height = 300, logX = false, wholeY = false }) {
  const place = ([low, high], from, to, f) => (value) =>
    from + ((to - from) * (f(value) - f(low))) / (f(high) - f(low));
  const [left, right] = [MARGIN.left, WIDTH - MARGIN.right];
  const [top, bottom] = [MARGIN.top, height - MARGIN.bottom];
  const atX = place(x, left, right, logX ? Math.log : Number);
  const atY = place(y, bottom, top, Number);
  const text = (x, y, anchor, words) => svg("text", { x, y, "text-anchor": anchor }, words);
  const node = svg(
    "svg",
    { viewBox: `0 0 ${WIDTH} ${height}`, role: "img", "aria-label": `${yLabel} by ${xLabel}` },
    ticks(y, { whole: wholeY }).map((tick) => [
      svg("line", { class: "grid", x1: left, x2: right, y1: atY(tick), y2: atY(tick) }),
      text(left - 8, atY(tick) + 4, "end", tick),
    ]),
    ticks(x, { logarithmic: logX, whole: true }).map((tick) =>
      text(atX(tick), bottom + 17, "middle", tick),
    ),
    text((left + right) / 2, height - 4, "middle", xLabel),
    text(0, 12, "start", yLabel),
  );
  return { node, atX, atY, left, right, top, bottom, text };
}

const padded = (values, margin) => {
  const [low, high] = [least(values), most(values)];
  const pad = Math.max((high - low) * 0.08, margin);
  return [low - pad, high + pad];
};

// Columns that show `describe(index)` under the pointer.
function addProbes(chart, edges, describe) {
  edges.slice(1).forEach((edge, index) => {
    const [x, y] = [chart.atX(edges[index]), chart.top];
    const box = { class: "probe", x, y, width: chart.atX(edge) - x, height: chart.bottom - y };
    chart.node.append(svg("rect", box, svg("title", {}, describe(index))));
  });
}

// Column i spans edges[i] to edges[i + 1]. `limit` is an optional {name, value} drawn as a line.
function stackedChart({ edges, series, limit, describe, ...options }) {
  const totals = series[0].values.map((_, i) => series.reduce((sum, s) => sum + s.values[i], 0));
  const y = [0, Math.max(most(totals), limit?.value ?? 0, 1) * 1.08];
  const chart = axes({ x: [edges[0], edges.at(-1)], y, ...options });
  for (const { colour, values } of [...series].reverse()) {
    const steps = totals.map((total, i) => `V${chart.atY(total)}H${chart.atX(edges[i + 1])}`);
    const d = `M${chart.left},${chart.bottom}${steps.join("")}V${chart.bottom}Z`;
    chart.node.append(svg("path", { d, fill: colour }));
    values.forEach((value, i) => (totals[i] -= value));
  }
  if (limit) {
    const at = chart.atY(limit.value);
    const line = { class: "limit", x1: chart.left, x2: chart.right, y1: at, y2: at };
    chart.node.append(svg("line", line), chart.text(chart.right, 12, "end", `- - ${limit.name}`));
  }
  addProbes(chart, edges, describe);
  return chart.node;
}

function lineChart({ series, first, digits, ...options }) {
  const edges = [...series[0].values, 0].map((_, i) => first + i - 0.5);
  const y = padded(series.flatMap((s) => s.values), 10 ** (1 - digits));
  const chart = axes({ x: [edges[0], edges.at(-1)], y, ...options });
  for (const { colour, values } of [...series].reverse()) {
    const points = values.map((value, i) => `${chart.atX(first + i)},${chart.atY(value)}`);
    const line = { points: points.join(" "), fill: "none", stroke: colour, "stroke-width": 2 };
    chart.node.append(svg("polyline", line));
  }
  const values = (i) => series.map((s) => `${s.name}: ${s.values[i].toFixed(digits)}`);
  addProbes(chart, edges, (i) => [`frame ${first + i}`, ...values(i)].join("\n"));
  return chart.node;
}

// Points are {name, colour, x, y}, with x on a logarithmic scale.
function scatterChart({ points, digits, ...options }) {
  const x = padded(points.map((point) => Math.log10(point.x)), 0.3).map((power) => 10 ** power);
  const y = padded(points.map((point) => point.y), 10 ** (1 - digits));
  const chart = axes({ x, y, logX: true, ...options });
  const labelled = [];
  for (const point of points) {
    const [cx, cy] = [chart.atX(point.x), chart.atY(point.y)];
    const title = svg("title", {}, `${point.name}: ${point.y.toFixed(digits)}`);
    chart.node.append(svg("circle", { cx, cy, r: 6, fill: point.colour }, title));
    if (labelled.every(([x, y]) => Math.abs(x - cx) > 90 || Math.abs(y - cy) > 12)) {
      chart.node.append(chart.text(cx + 10, cy + 4, "start", point.name));
      labelled.push([cx, cy]);
    }
  }
  return chart.node;
}
