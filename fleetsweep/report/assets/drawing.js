// What the page's scripts share. Text from a feed is only ever set as textContent.
"use strict";

const byId = (id) => document.getElementById(id);
const packed = JSON.parse(byId("plans").textContent);
const details = new WeakMap();  // For each element with a tooltip, the function that gives its text.

const count = (number, one, many = `${one}s`) => `${number.toLocaleString("en-US")} ${number === 1 ? one : many}`;
const kilowatts = (kw) => `${Math.round(kw).toLocaleString("en-US")} kW`;
const sum = (numbers) => numbers.reduce((total, number) => total + number, 0);

function add(parent, tag, attributes = {}, text = "") {
  const inSvg = tag === "svg" || parent instanceof SVGElement;
  const element = inSvg ? document.createElementNS("http://www.w3.org/2000/svg", tag) : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return parent.appendChild(element);
}

function offer(id, names, chosen) {
  byId(id).replaceChildren(...names.map((name, index) => new Option(name, index, false, index === Math.max(0, chosen))));
}

function showTip({ target, clientX, clientY }) {
  const tip = byId("tip");
  tip.hidden = !details.has(target);
  if (tip.hidden) return;
  tip.textContent = details.get(target)();
  tip.style.left = "0";
  tip.style.left = `${Math.max(4, Math.min(clientX + 14, document.documentElement.clientWidth - tip.offsetWidth - 4))}px`;
  tip.style.top = `${clientY > tip.offsetHeight + 20 ? clientY - tip.offsetHeight - 14 : clientY + 20}px`;
}

for (const type of ["pointermove", "pointerdown"]) document.addEventListener(type, showTip);
addEventListener("scroll", () => (byId("tip").hidden = true));
for (const element of document.querySelectorAll("[data-needs-script]")) element.hidden = false;
