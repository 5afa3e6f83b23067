// The page that `livedec compare` writes.

const BASELINE = "plain-ffmpeg";
const PALETTE = ["#2f7de1", "#e8590c", "#0ca678", "#ae3ec9", "#f0b429", "#d6336c", "#15aabf"];
const MEASURES = [
  { key: "psnr", name: "PSNR (dB)", digits: 2 },
  { key: "ssim", name: "SSIM", digits: 4 },
];
const LINES_AT_FIRST = 5;

const distinct = (key) => [...new Set(data.trials.map((trial) => trial[key]))];
const rivals = distinct("method").filter((method) => method !== BASELINE);

function colourOf(method) {
  const index = rivals.indexOf(method);
  return index < 0 ? "#8a94a6" : (PALETTE[index] ?? `hsl(${index * 137.5} 55% 50%)`);
}

function recovery(protection) {
  if (!protection) return "";
  const { rtt_ms: roundTrip, fec } = protection;
  const means = [
    roundTrip === null ? "" : `retransmissions after ${roundTrip} ms`,
    ["", `one ULPFEC packet in ${fec[0]}`, `${fec.join("x")} SMPTE 2022-1 FEC`][fec.length],
  ];
  return ` livedec also gets ${means.filter(Boolean).join(" and ")}, and shows early frames.`;
}

function conditions() {
  const { blocks, encoding, transport_stream: transport, burst, protection } = data.conditions;
  const damage = blocks
    ? `${blocks}x${blocks} blocks are lost from uncompressed pictures, and each picture is ` +
      "repaired from undamaged earlier ones."
    : `${{ h264: "H.264", mpeg2: "MPEG-2" }[encoding.codec] ?? encoding.codec.toUpperCase()} ` +
      `${transport ? "in a transport stream " : ""}over RTP, losing packets ` +
      `${burst > 1 ? `in runs of ${burst} on average` : "independently"}. ${BASELINE} is FFmpeg ` +
      `${data.software.ffmpeg} alone on the same packets; its time covers only the decoder.`;
  return note(`${damage}${recovery(protection)} Scores are of luma against the original, as means over frames and seeds.`);
}

function scores(rows) {
  const signed = (gain) => (gain === null ? "-" : `${gain < 0 ? "" : "+"}${gain.toFixed(2)}`);
  const cells = rows.map((row) => [
    [swatch(colourOf(row.method)), row.method],
    row.psnr.toFixed(2),
    signed(row.gain_db),
    row.ssim.toFixed(4),
    row.ms.toFixed(2),
  ]);
  return table(["Method", "PSNR (dB)", "Gain over FFmpeg (dB)", "SSIM", "ms per frame"], cells);
}

function slider(picture, rows) {
  if (!picture) return note("This page holds no pictures for this video.");
  const stack = html("div", { class: "stack" });
  const sides = ["Left", "Right"].map((label) => choice(label, picture.images, ([n]) => n, show));
  const ranked = rows.map((row) => row.method);
  const best = ranked.find((method) => method !== BASELINE);
  const rival = ranked.includes(BASELINE) ? BASELINE : ranked.findLast((m) => m !== best);
  [rival, best].forEach((method, side) => {
    sides[side].select.selectedIndex = Math.max(0, picture.images.findIndex(([n]) => n === method));
  });
  const range = html("input", { type: "range", step: "0.5", "aria-label": "Divider" });
  const divider = html("div", { class: "divider" });
  const [left, right] = [html("img"), html("img")];
  const tags = ["left", "right"].map((side) => html("span", { class: "tag", style: `${side}:8px` }));

  function show() {
    [left, right].forEach((image, side) => {
      [image.alt, image.src] = sides[side].chosen();
      tags[side].textContent = image.alt;
    });
    right.style.clipPath = `inset(0 0 0 ${range.value}%)`;
    divider.style.left = `${range.value}%`;
  }
  range.addEventListener("input", show);
  show();
  const why = data.conditions.blocks ? "" : ", which follows the most losses since a key frame";
  return [
    html("div", { class: "controls" }, sides.map((side) => side.node)),
    filled(stack, {}, [left, right, divider, tags, range]),
    note(`Frame ${picture.frame} with seed ${picture.seed}${why}. Drag the divider.`),
  ];
}

function overTime(trials, rows, measure) {
  const plot = html("div");
  const seed = choice("Seed", [...new Set(trials.map((trial) => trial.seed))], String, show);
  const boxes = rows.map(({ method }, rank) => {
    const box = html("input", { type: "checkbox" });
    box.checked = rank < LINES_AT_FIRST || method === BASELINE;
    box.addEventListener("change", show);
    return { method, box, node: html("label", {}, box, swatch(colourOf(method)), method) };
  });

  function show() {
    const series = boxes
      .filter(({ box }) => box.checked)
      .flatMap(({ method }) => trials.filter((t) => t.method === method && t.seed === seed.chosen()))
      .map((t) => ({ name: t.method, colour: colourOf(t.method), values: t[measure.key] }));
    const labels = { xLabel: "frame", yLabel: measure.name, digits: measure.digits };
    const first = trials[0].first_frame;
    plot.replaceChildren(series.length ? lineChart({ series, first, ...labels }) : "");
  }
  show();
  return [html("div", { class: "controls" }, seed.node, boxes.map(({ node }) => node)), plot];
}

function againstCost(rows, measure) {
  const points = rows.map((row) => ({
    name: row.method,
    colour: colourOf(row.method),
    x: Math.max(row.ms, 0.001),
    y: row[measure.key],
  }));
  const labels = { xLabel: "milliseconds per frame (logarithmic)", yLabel: measure.name };
  const height = rows.length > 8 ? 520 : 300;
  return scatterChart({ points, digits: measure.digits, height, ...labels });
}

const view = html("div");
const videoChoice = choice("Video", distinct("video"), String, draw);
const lossChoice = choice("Loss", distinct("loss_percent"), (loss) => `${loss}%`, draw);
const measureChoice = choice("Measure", MEASURES, (measure) => measure.name, draw);

function draw() {
  const [video, loss, measure] = [videoChoice, lossChoice, measureChoice].map((c) => c.chosen());
  const of = (name) => (item) => item.video === name && item.loss_percent === loss;
  const ranked = (name) =>
    data.summary.filter(of(name)).sort((a, b) => b[measure.key] - a[measure.key]);
  const [rows, overall] = [ranked(video), ranked(null)];
  view.replaceChildren();
  if (!rows.length) return view.append(note("These trials failed."));
  filled(view, {}, [
    section(`Scores on ${video}`, scores(rows)),
    section("Before and after", slider(data.pictures.find(of(video)), rows)),
    section("Quality over time", overTime(data.trials.filter(of(video)), rows, measure)),
    section("Quality against cost", againstCost(rows, measure)),
    overall.length ? section("All videos", scores(overall), againstCost(overall, measure)) : [],
  ]);
}

const choices = [videoChoice, lossChoice, measureChoice].map(({ node }) => node);
main.append(conditions(), html("div", { class: "controls sticky" }, choices), view);
draw();
