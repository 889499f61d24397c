// The list of rides, and the story of the one that is chosen.
"use strict";

const ROWS = 10;
const byId = (id) => document.getElementById(id);
let dates = null; // of each day, in a run with weather
const dateOf = (time) => dates?.[Math.floor(time)];
const dayOf = (time) => dateOf(time) ?? `day ${time.toFixed(2)}`;

class RideList {
  constructor(rides, choose) {
    Object.assign(this, { rides, choose, listed: rides, page: 0, chosen: null });
    byId("rides").hidden = !rides.length;
    for (const id of ["species", "outcome", "learned"]) byId(id).onchange = () => this.filter();
    byId("earlier").onclick = () => this.turnTo(this.page - 1);
    byId("later").onclick = () => this.turnTo(this.page + 1);
    this.filter();
  }

  filter() {
    const fits = (ride, name) => ["", ride[name]].includes(byId(name).value);
    this.listed = this.rides.filter(
      (ride) => fits(ride, "species") && fits(ride, "outcome") && (ride.learned || !byId("learned").checked),
    );
    this.turnTo(0);
  }

  mark(ride) {
    this.chosen = ride;
    const index = this.listed.indexOf(ride);
    this.turnTo(index < 0 ? this.page : Math.floor(index / ROWS));
  }

  /** Choose the listed ride after the present one (1), or before it (-1). */
  move(direction) {
    const beyond = this.listed.filter((ride) => (ride.number - this.chosen.number) * direction > 0);
    if (beyond.length) this.choose(beyond.at(direction > 0 ? 0 : -1));
  }

  turnTo(page) {
    this.page = page;
    const first = page * ROWS;
    const shown = this.listed.slice(first, first + ROWS);
    const body = document.querySelector("#rides tbody");
    body.replaceChildren();
    for (const ride of shown) {
      const row = add(body, "tr", ride === this.chosen ? { "aria-current": "true" } : {});
      add(add(row, "td"), "button", { "aria-label": `Follow ride ${ride.number}` }, ride.number);
      add(row, "td", {}, dateOf(ride.start) ?? ride.start.toFixed(2));
      add(add(row, "td"), "i", {}, ride.species);
      for (const id of [ride.wasp, ride.carrier]) add(row, "td", { class: "id" }, id);
      add(row, "td", { class: "detail" }, ride.flights);
      add(row, "td", {}, ride.outcome + (ride.learned ? ", and she learned" : ""));
      row.onclick = () => {
        this.choose(ride);
        byId("play").focus({ preventScroll: true });
        byId("caption").scrollIntoView();
      };
    }
    byId("earlier").disabled = page === 0;
    byId("later").disabled = first + ROWS >= this.listed.length;
    byId("listed").textContent = shown.length
      ? `${first + 1} to ${first + shown.length} of ${this.listed.length}`
      : "No ride fits.";
  }
}

class Story {
  constructor(goTo) {
    Object.assign(this, { goTo, list: byId("story"), step: null });
  }

  tell(ride, isBest) {
    byId("ride-title").textContent = `Ride ${ride.number}`;
    byId("ride-note").textContent =
      `${ride.species}: ${ride.outcome}.` + (isBest ? " Picked for its full story, not as typical." : "");
    this.step = null;
    this.list.replaceChildren();
    ride.story.forEach(({ time, title, text, ids }, step) => {
      const button = add(add(this.list, "li"), "button");
      add(button, "time", {}, dayOf(time));
      add(button, "b", {}, title);
      add(add(button, "span", {}, text), "small", { class: "id" }, ids && ` ${ids}`);
      button.onclick = () => {
        this.goTo(step);
        byId("caption").scrollIntoView({ block: "nearest" });
      };
    });
  }

  mark(step) {
    if (step === this.step) return;
    this.step = step;
    [...this.list.children].forEach((item, index) => {
      item.classList.toggle("past", index <= step);
      item.firstChild.ariaCurrent = index === step ? "step" : null;
      if (index === step) this.list.scrollTop = item.offsetTop - this.list.clientHeight / 2;
    });
  }
}
