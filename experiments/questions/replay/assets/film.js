// Who is where at a given time. ../film.py lays the tracks, and explains them.
"use strict";

async function unpack(text) {
  const bytes = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
  return new Response(stream).json();
}

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

/** The index of the last item whose time has come, or -1. */
function latest(items, time) {
  let low = 0;
  let high = items.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (items[middle].time <= time) low = middle + 1;
    else high = middle;
  }
  return low - 1;
}

class Film {
  constructor({ tracks, clutches, layout, glide }) {
    const pose = ([time, stage, x, y, odor, carrier]) => ({ time, stage, x, y, odor, carrier });
    this.tracks = new Map(tracks.map(([id, end, poses]) => [id, { end, poses: poses.map(pose) }]));
    Object.assign(this, { clutches, layout, glide });
    for (const clutch of clutches) {
      clutch.gone = Math.max(clutch.hatches, ...Object.values(clutch.attacks).map((a) => a[2]));
    }
  }

  /** With x and y in the meadow, and `stride` running from 0 to 1 during a move. */
  pose(id, time) {
    const { poses } = this.tracks.get(id);
    const index = Math.max(latest(poses, time), 0);
    const pose = poses[index];
    const coming = poses[index + 1] ?? pose;
    const leaves = Math.max(pose.time, coming.time - this.glide);
    const seated = pose.carrier && pose.carrier === coming.carrier;
    if (seated || time <= leaves || time >= coming.time) {
      return { ...pose, ...this.place(pose, time), id, stride: 0 };
    }
    const stride = (time - leaves) / (coming.time - leaves);
    const share = stride * stride * (3 - 2 * stride);
    const here = this.place(pose, leaves);
    const there = this.place(coming, coming.time);
    const [across, down] = [there.x - here.x, there.y - here.y];
    const [x, y] = [here.x + share * across, here.y + share * down];
    return { ...pose, x, y, id, stride: across || down ? stride : 0, getsOff: Boolean(pose.carrier) };
  }

  place({ x, y, carrier }, time) {
    const origin = carrier ? this.pose(carrier, time) : { x: 0, y: 0 };
    return { x: origin.x + x, y: origin.y + y };
  }

  /** Those who die at this very moment are still shown. */
  animals(time) {
    const alive = [];
    for (const [id, { end, poses }] of this.tracks) {
      if (poses[0].time > time) break;
      if (time <= end) alive.push(this.pose(id, time));
    }
    return alive;
  }

  eggs(time) {
    const eggs = [];
    for (const clutch of this.clutches) {
      if (clutch.laid > time) break;
      if (clutch.gone <= time) continue;
      this.layout.eggs.slice(0, clutch.size).forEach(([x, y], place) => {
        const attack = clutch.attacks[place];
        const [, stage, end] = attack && attack[0] <= time ? attack : [0, "egg", clutch.hatches];
        if (time < end) eggs.push({ stage, x: clutch.x + x, y: clutch.y + y, clutch: clutch.id });
      });
    }
    return eggs;
  }
}
