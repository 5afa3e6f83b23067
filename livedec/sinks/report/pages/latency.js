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
    tile(count(data.frames), `frames, ${count(data.damaged)} repaired`),
    tile(`${ms(p50)} ms`, "median latency"),
    tile(`${ms(p99)} ms`, "99th percentile"),
    tile(count(data.missed), "missed the frame period"),
    tile(share(data.packets_lost, data.packets_sent), `of packets lost (${count(data.packets_lost)})`),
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
  const { edges, group, lost_by_column: values } = data;
  return section(
    "Loss over time",
    stackedChart({
      edges,
      series: [{ colour: "#d6336c", values }],
      describe: (i) => `frame ${edges[i]}: ${values[i]} lost`,
      xLabel: "frame",
      yLabel: group > 1 ? `packets lost in ${group} frames` : "packets lost",
      wholeY: true,
      height: 170,
    }),
  );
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
      html("figcaption", {}, `Frame ${picture.frame}: ${share(picture.concealed, 1)} concealed`),
    ),
  );
  const gallery = html("div", { class: "gallery" }, figures);
  const toggle = html("input", { type: "checkbox", checked: "" });
  toggle.addEventListener("change", () => gallery.classList.toggle("plain", !toggle.checked));
  const label = html("label", { class: "controls" }, toggle, "Mark what was concealed");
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
const body = () => [tiles(), latencyChart(), percentiles(), missedFrames(), lossChart(), worstHit()];
filled(main, {}, data.frames ? [body(), meanings()] : [note("No frames were decoded.")]);
