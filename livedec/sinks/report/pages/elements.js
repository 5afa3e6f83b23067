"use strict";
// Building blocks. Strings only ever enter the page through append(), as text.

const data = JSON.parse(document.getElementById("data").textContent);
const main = document.querySelector("main");

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  for (const child of children.flat(Infinity)) node.append(child);
  return node;
}

const html = (tag, attributes = {}, ...children) =>
  filled(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

const note = (text) => html("p", {}, text);
const section = (heading, ...children) => html("section", {}, html("h2", {}, heading), children);
const swatch = (colour) => html("span", { class: "swatch", style: `background:${colour}` });
const legend = (series) =>
  html("div", { class: "legend" }, series.map((s) => html("span", {}, swatch(s.colour), s.name)));
const most = (values) => values.reduce((a, b) => Math.max(a, b), -Infinity);
const least = (values) => values.reduce((a, b) => Math.min(a, b), Infinity);

function table(headings, rows) {
  const row = (tag, cells) => html("tr", {}, cells.map((cell) => html(tag, {}, cell)));
  return html("table", {}, row("th", headings), rows.map((cells) => row("td", cells)));
}

// A labelled drop-down whose `chosen()` is one of `options`.
function choice(label, options, describe, onChange) {
  const select = html("select", {}, options.map((option) => html("option", {}, describe(option))));
  select.addEventListener("change", onChange);
  const node = html("label", {}, `${label} `, select);
  return { node, select, chosen: () => options[select.selectedIndex] };
}
