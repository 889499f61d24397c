// The population curves, with a cursor that shows the time and can be dragged.
"use strict";

const PLOT = { width: 280, height: 112, left: 40, right: 274, top: 8, bottom: 94 };

/** A new element at the end of `parent`, in the namespace that it needs. */
function add(parent, tag, attributes = {}, text = "") {
  const space = tag === "svg" ? "http://www.w3.org/2000/svg" : parent.namespaceURI;
  const element = parent.appendChild(document.createElementNS(space, tag));
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return element;
}

class Curves {
  constructor(holder, panels, until, pulses, seek) {
    Object.assign(this, { until, pulses });
    this.cursors = Object.entries(panels).map(([title, series]) => {
      const figure = add(holder, "figure");
      const caption = add(figure, "figcaption");
      add(caption, "b", {}, title);
      for (const { label, colour } of series) {
        const entry = add(caption, "span");
        add(entry, "i", { style: `background: ${colour}` });
        entry.append(label);
      }
      if (pulses.length) add(caption, "span", {}, "▲ pulse");
      return this.plot(figure, title, series, seek);
    });
  }

  plot(figure, title, series, seek) {
    const { width, height, left, right, top, bottom } = PLOT;
    const viewBox = `0 0 ${width} ${height}`;
    const svg = add(figure, "svg", { viewBox, role: "img", "aria-label": `${title} over time` });
    const peak = Math.max(1, ...series.flatMap((one) => one.values));
    add(svg, "path", { class: "axis", d: `M ${left} ${top} V ${bottom} H ${right}` });
    add(svg, "text", { x: left - 4, y: top + 6, "text-anchor": "end" }, peak);
    add(svg, "text", { x: left - 4, y: bottom, "text-anchor": "end" }, 0);
    add(svg, "text", { x: left, y: height - 4 }, dateOf(0) ?? "day 0");
    add(svg, "text", { x: right, y: height - 4, "text-anchor": "end" }, dateOf(this.until) ?? this.until);
    for (const { values, colour } of series) {
      const point = (value, i) => [this.x(i / (values.length - 1)), bottom - (value / peak) * (bottom - top)];
      add(svg, "polyline", { points: values.map(point).join(" "), stroke: colour });
    }
    for (const { time, text } of this.pulses) {
      const mark = add(svg, "path", { d: `M ${this.x(time / this.until)} ${bottom - 3} l 3.5 7 h -7 z` });
      add(mark, "title", {}, `Pulse, ${dayOf(time)}. ${text}`);
    }
    svg.onpointerdown = svg.onpointermove = (event) => {
      if (event.buttons !== 1) return;
      const box = svg.getBoundingClientRect();
      const x = ((event.clientX - box.left) / box.width) * width;
      seek(((x - left) / (right - left)) * this.until);
    };
    return add(svg, "line", { class: "cursor", y1: top, y2: bottom });
  }

  x(share) {
    return PLOT.left + share * (PLOT.right - PLOT.left);
  }

  show(time) {
    const x = this.x(time / this.until);
    for (const cursor of this.cursors) cursor.setAttribute("transform", `translate(${x})`);
  }
}
