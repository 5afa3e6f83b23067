// The page that `--report` writes.

const PARTS = [
  ["decode_ms", "Decoding", "#2f7de1", "FFmpeg's decoder, and finding the blocks that it left out."],
  ["conceal_ms", "Concealing", "#e8590c", "Repairing the lost blocks."],
  ["other_work_ms", "Other computing", "#0ca678", "Parsing packets and preparing the frame."],
  ["wait_ms", "Waiting for missing packets", "#f0b429",
    "Held after a gap in the sequence numbers, in case the packets are only late."],
  ["other_wait_ms", "Other waiting", "#9aa5b8",
    "For the picture's remaining packets, for earlier pictures, and for its turn in display order."],
].map(([key, name, colour, meaning]) => ({ key, name, colour, meaning }));

const ms = (value) => value.toFixed(1);
const count = (value) => value.toLocaleString("en");
const share = (part, whole) => `${((100 * part) / (whole || 1)).toFixed(1)}%`;

function tiles() {
  const tile = (figure, words) => html("div", {}, html("b", {}, figure), words);
  const [p50, , p99] = data.percentiles.latency_ms;
  return html(
    "div",
    { class: "tiles" },
    tile(count(data.frames), `frames, ${count(data.repaired)} repaired`),
    tile(`${ms(p50)} ms`, "median latency"),
    tile(`${ms(p99)} ms`, "99th percentile"),
    tile(count(data.missed), "missed the frame period"),
    tile(share(data.packets_lost, data.packets_sent), `of packets lost (${count(data.packets_lost)})`),
    data.packets_recovered ? tile(count(data.packets_recovered), "packets recovered") : [],
    data.early ? tile(count(data.early), "frames shown early") : [],
    data.round_trip_ms ? tile(`${ms(data.round_trip_ms)} ms`, "median round trip") : [],
  );
}

function latencyChart() {
  const { columns, edges, period_ms: period } = data;
  const series = PARTS.map((part) => ({ ...part, values: columns[part.key] }));
  const describe = (i) =>
    [`frame ${columns.frame[i]}: ${ms(columns.latency_ms[i])} ms`]
      .concat(series.map((s) => `${s.name}: ${ms(s.values[i])}`))
      .join("\n");
  const limit = period && { name: `frame period, ${ms(period)} ms`, value: period };
  return section(
    "Latency of each frame",
    data.group > 1 ? note(`Each column is the slowest of ${data.group} frames.`) : [],
    legend(series),
    stackedChart({ edges, series, limit, describe, xLabel: "frame", yLabel: "milliseconds" }),
  );
}

function percentiles() {
  const row = (label, key) => [label, ...data.percentiles[key].map(ms)];
  const rows = PARTS.map((part) => row([swatch(part.colour), part.name], part.key));
  return section(
    "Percentiles",
    table(
      ["Milliseconds", "p50", "p95", "p99", "Maximum"],
      [row(html("b", {}, "Latency"), "latency_ms"), row("All computing", "process_ms"), ...rows],
    ),
  );
}

function missedFrames() {
  if (!data.period_ms) return [];
  const summary =
    `${count(data.missed)} frames (${share(data.missed, data.frames)}) took longer than the ` +
    `${ms(data.period_ms)} ms between frames; in ${count(data.overworked)}, computing alone did. ` +
    (data.hurried ? `${count(data.hurried)} got a cheaper repair to stay on time. ` : "") +
    (data.missed > data.slowest.length ? `The slowest ${data.slowest.length}:` : "");
  const keys = ["latency_ms", ...PARTS.map((part) => part.key)];
  const rows = data.slowest.map((frame) => [frame.frame, ...keys.map((key) => ms(frame[key]))]);
  const headings = ["Frame", "Latency", ...PARTS.map((part) => part.name)];
  return section("Missed frame periods", note(summary), rows.length ? table(headings, rows) : []);
}

function lossChart() {
  const { edges, group } = data;
  const series = [{ name: "lost", colour: "#d6336c", values: data.lost_by_column }];
  if (data.packets_recovered) {
    series.push({ name: "recovered", colour: "#0ca678", values: data.recovered_by_column });
  }
  const yLabel = group > 1 ? `packets in ${group} frames` : "packets";
  return section("Loss over time", countChart(edges, series, yLabel));
}

function damageChart() {
  if (!data.damaged) return [];
  const { concealed, inherited } = data.blocks_by_column;
  const series = [
    { name: "concealed", colour: "#d633d6", values: concealed },
    { name: "inherited", colour: "#f0b429", values: inherited },
  ];
  const summary =
    `${count(data.damaged)} frames (${share(data.damaged, data.frames)}) have blocks that were ` +
    "concealed, or that inherit damage from a picture that they were predicted from. " +
    (data.group > 1 ? `Each column is the most damaged of ${data.group} frames.` : "");
  return section("Damage over time", note(summary), countChart(data.edges, series, "blocks"));
}

function countChart(edges, series, yLabel) {
  const describe = (i) =>
    `frame ${edges[i]}: ${series.map((s) => `${s.values[i]} ${s.name}`).join(", ")}`;
  const axes = { xLabel: "frame", yLabel, wholeY: true, height: 170 };
  return [legend(series), stackedChart({ edges, series, describe, ...axes })];
}

function worstHit() {
  if (!data.pictures.length) return section("Worst-hit frames", note("No frame needed repair."));
  const figures = data.pictures.map((picture) =>
    html(
      "figure",
      {},
      html(
        "div",
        { class: "stack" },
        html("img", { src: picture.image, alt: `Frame ${picture.frame}` }),
        html("img", { src: picture.outline, alt: "", class: "outline" }),
      ),
      html(
        "figcaption",
        {},
        `Frame ${picture.frame}: ${share(picture.concealed, 1)} concealed, ` +
          `${share(picture.damaged, 1)} damaged in all`,
      ),
    ),
  );
  const gallery = html("div", { class: "gallery" }, figures);
  const toggle = html("input", { type: "checkbox", checked: "" });
  toggle.addEventListener("change", () => gallery.classList.toggle("plain", !toggle.checked));
  const words = "Hatch what was concealed, and tint inherited damage";
  const label = html("label", { class: "controls" }, toggle, words);
  return section("Worst-hit frames", label, gallery);
}

function meanings() {
  const latency = {
    name: "Latency",
    meaning:
      "From the arrival of a picture's first packet until the frame is handed over. It leaves " +
      "out the camera, the encoder, the network and the display. The five parts below add up to it.",
  };
  const entries = [latency, ...PARTS].map((p) => [html("dt", {}, p.name), html("dd", {}, p.meaning)]);
  return section("What each time covers", html("dl", {}, entries));
}

main.append(
  note(
    data.simulated
      ? "A replay. Computing times are measured. Waiting and latency are simulated from the " +
          "recorded arrival times and that computing."
      : "A live run. Latency and computing times are measured on this machine's clock.",
  ),
);
if (data.dropped) main.append(note(`The first ${count(data.dropped)} frames are left out.`));
const SECTIONS = [
  tiles, latencyChart, percentiles, missedFrames, lossChart, damageChart, worstHit, meanings,
];
filled(main, {}, data.frames ? SECTIONS.map((draw) => draw()) : [note("No frames were decoded.")]);
