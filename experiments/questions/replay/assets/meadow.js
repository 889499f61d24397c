// Draws the meadow on a canvas. The drawings come from ../sprites.py.
"use strict";

const CLOSE_UP = 2; // patches across the shorter side, when following a ride
const VEIL = 0.62; // how far the bystanders fade
const INK = "#1f3323";
const RING = "#c1121f";

const isWasp = (animal) => animal.stage.endsWith("wasps");

class Meadow {
  constructor(canvas, film, look) {
    Object.assign(this, { canvas, film, look, pen: canvas.getContext("2d") });
    this.stamps = new Map();
    this.animals = [];
  }

  /** A drawing as a bitmap, which is far quicker to repeat than its paths. */
  stamp(name, pixels) {
    const side = 2 ** Math.ceil(Math.log2(clamp(pixels, 8, 1024)));
    const key = `${name} ${side}`;
    if (!this.stamps.has(key)) {
      const stamp = Object.assign(document.createElement("canvas"), { width: side, height: side });
      const pen = stamp.getContext("2d");
      const scale = side / 2 / this.look.reach[name];
      pen.setTransform(scale, 0, 0, scale, side / 2, side / 2);
      pen.lineJoin = pen.lineCap = "round";
      for (const [outline, fill, line, width] of this.look.sprites[name]) {
        const path = new Path2D(outline);
        if (fill) {
          pen.fillStyle = fill;
          pen.fill(path);
        }
        if (line) Object.assign(pen, { strokeStyle: line, lineWidth: width }).stroke(path);
      }
      this.stamps.set(key, stamp);
    }
    return this.stamps.get(key);
  }

  drawIcon(canvas, name) {
    const side = name.endsWith("egg") ? 28 : 64;
    canvas.width = canvas.height = 64;
    canvas.getContext("2d").drawImage(this.stamp(name, 64), 32 - side / 2, 32 - side / 2, side, side);
  }

  /** `closeness` runs from 0, the whole meadow, to 1, a close-up of the ride. */
  draw(time, ride, cast, closeness, isBeforeLesson) {
    this.aim(time, ride, closeness);
    const { width, height } = this.film.layout;
    this.animals = this.film.animals(time);
    // The lesson can share its time with the moment before it.
    if (isBeforeLesson) for (const a of this.animals) if (a.id === ride.wasp) a.stage = ride.stage;
    this.eggs = this.film.eggs(time);
    const starring = (thing) => cast.includes(thing.id) || (ride && thing.clutch === ride.clutch);
    const layer = (wanted) => this.drawInhabitants(this.animals.filter(wanted), this.eggs.filter(wanted));

    this.drawGround();
    for (let x = 0; x < width; x++) {
      for (let y = 0; y < height; y++) this.put("plant", { x: x + 0.5, y: y + 0.5 }, 1, x * 2 + y * 5);
    }
    this.flat().globalAlpha = 1 - VEIL * closeness;
    layer((thing) => !starring(thing));
    this.pen.globalAlpha = 1;
    if (ride) {
      this.drawSpotlight(closeness);
      this.drawTrail(ride, time);
    }
    layer(starring);
    this.ringed = closeness < 1 ? this.animals.filter((animal) => animal.carrier) : [];
    for (const rider of this.ringed) this.drawRing(rider);
    if (ride && closeness === 1) this.drawMap();
    this.drawLabels(cast);
  }

  /** The camera is on the carrier, from the mount on the wasp, and then at the place where the ride ended. */
  aim(time, ride, closeness) {
    const { canvas } = this;
    const { width, height } = this.film.layout;
    [this.width, this.height] = [canvas.clientWidth, canvas.clientHeight];
    this.density = Math.min(devicePixelRatio, 2);
    const [wide, tall] = [this.width, this.height].map((n) => Math.round(n * this.density));
    if (canvas.width !== wide || canvas.height !== tall) [canvas.width, canvas.height] = [wide, tall];

    const far = Math.min(this.width / (width + 0.2), this.height / (height + 0.2));
    const near = Math.min(this.width, this.height) / CLOSE_UP;
    const middle = { x: width / 2, y: height / 2 };
    const star = time < ride?.start ? ride.carrier : ride?.wasp;
    const focus = ride ? this.film.pose(star, Math.min(time, ride.end)) : middle;
    this.scale = 1 / ((1 - closeness) / far + closeness / near);
    // At the meadow's edge, the camera stops with a little of the outside in view.
    const corner = (centre, target, pixels) => {
      const slack = Math.max(centre + 0.45 - pixels / 2 / near, 0);
      return centre + closeness * clamp(target - centre, -slack, slack) - pixels / 2 / this.scale;
    };
    this.left = corner(middle.x, focus.x, this.width);
    this.top = corner(middle.y, focus.y + 0.05, this.height);
    this.focus = focus;
  }

  onScreen({ x, y }) {
    return [(x - this.left) * this.scale, (y - this.top) * this.scale];
  }

  shows(thing, margin = 0) {
    const [x, y] = this.onScreen(thing);
    return x > -margin && x < this.width + margin && y > -margin && y < this.height + margin;
  }

  /** The pen, set to draw in CSS pixels. */
  flat() {
    this.pen.setTransform(this.density, 0, 0, this.density, 0, 0);
    return this.pen;
  }

  drawGround() {
    const pen = this.flat();
    const { width, height } = this.film.layout;
    pen.fillStyle = "#dde5cd";
    pen.fillRect(0, 0, this.width, this.height);
    pen.fillStyle = this.look.ground;
    pen.fillRect(...this.onScreen({ x: 0, y: 0 }), width * this.scale, height * this.scale);
  }

  put(name, place, size = 1, turn = 0, spread = 1) {
    const reach = (size * this.scale * this.look.reach[name]) / this.look.units;
    if (!this.shows(place, reach)) return;
    const { pen, density } = this;
    const [x, y] = this.onScreen(place);
    const [cos, sin] = [density * Math.cos(turn), density * Math.sin(turn)];
    pen.setTransform(cos, sin, -sin, cos, density * x, density * y);
    const stamp = this.stamp(name, 2 * reach * density);
    pen.drawImage(stamp, -reach * spread, -reach, 2 * reach * spread, 2 * reach);
  }

  /** From the ground up: odor, eggs, wasps on foot, each butterfly under its riders, birds. */
  drawInhabitants(animals, eggs) {
    const level = (a) => (a.stage === "birds" ? 2 : isWasp(a) && !a.carrier ? 0 : 1);
    const party = (a) => a.carrier || a.id;
    animals.sort((a, b) => level(a) - level(b) || party(a) - party(b) || a.carrier - b.carrier);
    for (const animal of animals) {
      if (animal.odor) this.put("odor", animal, 0.5 + 0.5 * Math.sqrt(Math.min(animal.odor, 4)));
    }
    for (const egg of eggs) this.put(egg.stage, egg, this.film.layout.egg_size);
    for (const animal of animals) {
      const turn = level(animal) === 0 ? Math.sin(animal.id) : 0;
      const flaps = level(animal) === 1 && !isWasp(animal);
      const spread = flaps ? 1 - 0.4 * Math.sin(3 * Math.PI * animal.stride) ** 2 : 1;
      this.put(animal.stage, animal, 1, turn, spread);
    }
  }

  /** Fades further the bystanders who are near the ride. */
  drawSpotlight(strength) {
    const pen = this.flat();
    const [[x, y], radius] = [this.onScreen(this.focus), 0.7 * this.scale];
    pen.fillStyle = pen.createRadialGradient(x, y, 0.6 * radius, x, y, radius);
    pen.fillStyle.addColorStop(0, this.look.ground);
    pen.fillStyle.addColorStop(1, `${this.look.ground}00`);
    pen.globalAlpha = 0.7 * strength;
    pen.fillRect(x - radius, y - radius, 2 * radius, 2 * radius);
    pen.globalAlpha = 1;
  }

  drawRing(rider) {
    const pen = this.flat();
    pen.beginPath();
    pen.arc(...this.onScreen(rider), Math.max(0.3 * this.scale, 10), 0, 2 * Math.PI);
    Object.assign(pen, { strokeStyle: "#fff", lineWidth: 6 }).stroke();
    pen.setLineDash(rider.getsOff ? [3, 5] : []);
    Object.assign(pen, { strokeStyle: RING, lineWidth: 3 }).stroke();
    pen.setLineDash([]);
  }

  drawTrail(ride, time) {
    if (time <= ride.start) return;
    const now = Math.min(time, ride.end);
    const { poses } = this.film.tracks.get(ride.wasp);
    const times = poses.map((pose) => pose.time).filter((at) => at >= ride.start && at < now);
    const stops = [...times, now].map((at) => this.film.pose(ride.wasp, at));
    const pen = this.flat();
    pen.beginPath();
    for (const stop of stops) pen.lineTo(...this.onScreen(stop));
    pen.setLineDash([1, 9]);
    Object.assign(pen, { strokeStyle: INK, lineWidth: 3, lineCap: "round" }).stroke();
    pen.setLineDash([]);
  }

  /** Name the first two of the cast, one above and one below. */
  drawLabels(cast) {
    const pen = this.flat();
    const present = cast.map((id) => this.animals.find((animal) => animal.id === id));
    const named = present.filter((animal) => animal && this.shows(animal)).slice(0, 2);
    Object.assign(pen, { font: "600 14px system-ui, sans-serif", strokeStyle: INK, lineWidth: 1.5 });
    Object.assign(pen, { textAlign: "center", textBaseline: "middle" });
    this.labels = named.map((animal, order) => {
      const carries = named.some((other) => other.carrier === animal.id);
      const role = animal.carrier ? "Rider: " : carries ? "Carrier: " : "";
      const text = `${role}${this.look.names[animal.stage]}${this.showsIds ? ` ${animal.id}` : ""}`;
      const half = pen.measureText(text).width / 2 + 10;
      const [side, rise] = [animal.x >= this.focus.x ? 1 : -1, order ? -1 : 1];
      const [x, y] = this.onScreen(animal);
      const labelX = clamp(x + side * (half / 2 + 0.2 * this.scale), half + 4, this.width - half - 4);
      const labelY = clamp(y - rise * (0.48 * this.scale + 22), 18, this.height - 18);
      const angle = Math.atan2(labelY - y, labelX - x);
      const gap = (isWasp(animal) ? 0.1 : 0.19) * this.scale;
      pen.beginPath();
      if (isWasp(animal)) pen.arc(x, y, gap, angle, angle + 2 * Math.PI);
      pen.moveTo(x + gap * Math.cos(angle), y + gap * Math.sin(angle));
      pen.lineTo(labelX, labelY);
      pen.stroke();
      this.panel(labelX - half, labelY - 14, 2 * half, 28, 14);
      Object.assign(pen, { fillStyle: INK }).fillText(text, labelX, labelY + 1);
      return text;
    });
  }

  /** The whole meadow in a corner, with a box around what is in view. */
  drawMap() {
    const { width, height } = this.film.layout;
    const scale = Math.min(84, this.width / 6) / Math.max(width, height);
    const [left, top] = [this.width - width * scale - 10, this.height - height * scale - 10];
    const pen = this.flat();
    pen.save();
    Object.assign(pen, { strokeStyle: "#9aa88b", lineWidth: 1 });
    this.panel(left, top, width * scale, height * scale, 4);
    pen.clip();
    pen.fillStyle = "#0072b255";
    const [wide, tall] = [this.width, this.height].map((n) => (n / this.scale) * scale);
    pen.fillRect(left + this.left * scale, top + this.top * scale, wide, tall);
    pen.restore();
  }

  panel(...box) {
    const { pen } = this;
    pen.beginPath();
    pen.roundRect(...box);
    Object.assign(pen, { fillStyle: "#fff" }).fill();
    pen.stroke();
  }

  /** The rider nearest to a pointer, if one is near. */
  riderAt({ offsetX, offsetY }) {
    let [nearest, least] = [null, Math.max(0.3 * this.scale, 20)];
    for (const animal of this.animals.filter((a) => a.carrier)) {
      const [x, y] = this.onScreen(animal);
      const distance = Math.hypot(x - offsetX, y - offsetY);
      if (distance < least) [nearest, least] = [animal, distance];
    }
    return nearest;
  }
}
