// Keeps the time, answers the controls and keys, and has everything else show that time.
"use strict";

// At story pace, the clock runs slowly, rests on each moment, and skips the long waits.
const STORY = { daysPerSecond: 0.12, restSeconds: 2.2, flightRestSeconds: 0.5, approachDays: 0.1 };
const ZOOM_SECONDS = 0.5;
const PULSE_DAYS = 1.5; // for which the meadow's caption tells of one

class Player {
  constructor(season) {
    const { until, rides, best, pulses } = season;
    Object.assign(this, { until, rides, best, pulses, time: 0, ride: null, step: -1, rest: 0 });
    Object.assign(this, { playing: false, following: false, closeness: 0, frame: null });
    this.meadow = new Meadow(byId("meadow"), new Film(season), season.look);
    this.curves = new Curves(byId("curves"), season.curves, until, pulses, (time) => this.seek(time));
    this.story = new Story((step) => this.goTo(step));
    this.list = new RideList(rides, (ride) => this.choose(ride));
    this.legend = [...byId("legend").children];
    for (const item of this.legend) this.meadow.drawIcon(item.firstChild, item.dataset.sprite);
    this.listen();

    byId("scrub").max = until;
    byId("zoom").hidden = byId("watch").hidden = !best;
    if (best) this.openAddress();
    else this.follow(false);
    this.closeness = Number(this.following);
    this.show();
  }

  openAddress() {
    const asked = /^#ride=(.*)$/.exec(location.hash)?.[1];
    const ride = this.rides[asked - 1];
    this.choose(ride ?? this.ride ?? this.rides[this.best - 1]);
    if (ride || asked === undefined) return;
    const text = `There is no ride ${asked}. This run has ${this.rides.length}, and this is ride ${this.ride.number}.`;
    Object.assign(byId("notice"), { textContent: text, hidden: false });
  }

  listen() {
    byId("play").onclick = () => this.play(!this.playing);
    byId("zoom").onclick = () => this.toggleZoom();
    byId("ids").onchange = ({ target }) => {
      this.meadow.showsIds = byId("player").classList.toggle("ids", target.checked);
      this.refresh();
    };
    byId("scrub").oninput = (event) => this.seek(event.target.valueAsNumber);
    byId("watch").onclick = () => {
      this.goTo(0);
      byId("speed").value = "story";
      byId("caption").scrollIntoView({ block: "nearest" });
      this.play(true);
    };
    const { canvas } = this.meadow;
    canvas.onpointermove = (event) => (canvas.style.cursor = this.meadow.riderAt(event) ? "pointer" : "");
    canvas.onclick = (event) => {
      const [rider, time] = [this.meadow.riderAt(event), this.time];
      if (!rider) return;
      this.choose(this.rides.findLast((ride) => ride.wasp === rider.id && ride.start <= time));
      this.seek(time);
    };
    addEventListener("hashchange", () => this.best && this.openAddress());
    addEventListener("pointerdown", () => (this.hasTabbed = false));
    addEventListener("keydown", (event) => this.press(event));
    new ResizeObserver(() => this.refresh()).observe(canvas);
  }

  press(event) {
    const { key, target } = event;
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    // A control keeps its own keys if it was reached with Tab, but not after a click.
    this.hasTabbed ||= key === "Tab";
    if (this.hasTabbed && target.matches(key === " " ? "select, button, summary, [type=checkbox]" : "select")) return;
    const action = {
      " ": () => this.play(!this.playing),
      arrowleft: () => this.nudge(-1, event.shiftKey),
      arrowright: () => this.nudge(1, event.shiftKey),
      "-": () => this.shiftSpeed(-1),
      "+": () => this.shiftSpeed(1),
      "=": () => this.shiftSpeed(1),
      p: () => this.list.move(-1),
      n: () => this.list.move(1),
      z: () => this.toggleZoom(),
    }[key.toLowerCase()];
    if (!action) return;
    event.preventDefault();
    if (!this.hasTabbed) target.blur();
    action();
  }

  choose(ride) {
    this.ride = ride;
    this.story.tell(ride, ride.number === this.best);
    this.list.mark(ride);
    this.goTo(ride.opening);
    this.isPoster = true; // this still only shows who rides on whom, and Play goes back from it
    byId("notice").hidden = true;
    history.replaceState(null, "", `#ride=${ride.number}`);
  }

  /** Show one moment of the story. Several can share a time, so the time alone does not say which. */
  goTo(step) {
    this.step = clamp(step, 0, this.ride.story.length - 1);
    this.isPoster = false;
    this.arrive();
    this.follow(true);
    this.play(false);
  }

  arrive() {
    const { time, title } = this.ride.story[this.step];
    this.time = time;
    this.rest = title.startsWith("Flight") ? STORY.flightRestSeconds : STORY.restSeconds;
  }

  seek(time) {
    this.time = clamp(time, 0, this.until);
    this.step = this.ride ? latest(this.ride.story, this.time) : -1;
    Object.assign(this, { rest: 0, isPoster: false });
    this.refresh();
  }

  nudge(direction, byDay) {
    if (byDay || !this.following) this.seek(this.time + direction * (byDay ? 1 : 0.1));
    else if (direction < 0 && this.time > this.ride.story[this.step]?.time) this.goTo(this.step);
    else this.goTo(this.step + direction);
  }

  follow(following) {
    const speed = byId("speed");
    if (following && !this.following) speed.value = "story";
    if (!following && speed.value === "story") speed.value = "0.5";
    speed.options[0].disabled = !following;
    byId("zoom").textContent = following ? "Whole meadow" : "Back to the ride";
    this.following = following;
    this.refresh();
  }

  toggleZoom() {
    if (this.following || !this.ride) return this.follow(false);
    const { story, opening } = this.ride;
    const during = story[0].time <= this.time && this.time <= story.at(-1).time;
    return during ? this.follow(true) : this.goTo(opening);
  }

  shiftSpeed(direction) {
    const speed = byId("speed");
    speed.selectedIndex = clamp(speed.selectedIndex + direction, this.following ? 0 : 1, speed.length - 1);
  }

  get atStoryPace() {
    return byId("speed").value === "story";
  }

  get finished() {
    return this.atStoryPace ? this.step === this.ride.story.length - 1 : this.time >= this.until;
  }

  play(playing) {
    if (playing && this.isPoster && this.following) this.goTo(0);
    else if (playing && this.finished) {
      if (this.atStoryPace) this.goTo(0);
      else this.seek(0);
    }
    this.playing = playing;
    byId("play").textContent = playing ? "Pause" : "Play";
    this.refresh();
  }

  advance(seconds) {
    if (!this.atStoryPace) this.seek(this.time + seconds * byId("speed").value);
    else if (this.rest > 0) this.rest -= seconds;
    else if (!this.finished) {
      const next = this.ride.story[this.step + 1].time;
      this.time = Math.max(this.time, next - STORY.approachDays) + seconds * STORY.daysPerSecond;
      if (this.time >= next) {
        this.step += 1;
        this.arrive();
      }
    }
    if (this.finished) this.play(false);
  }

  /** Draw at the next frame, and go on doing so only while something moves. */
  refresh() {
    if (this.frame !== null) return;
    const asked = performance.now();
    this.frame = requestAnimationFrame(() => {
      const seconds = Math.min((performance.now() - asked) / 1000, 0.25);
      const calm = matchMedia("(prefers-reduced-motion)").matches;
      const zoomed = calm ? 1 : seconds / ZOOM_SECONDS;
      this.closeness = clamp(this.closeness + (this.following ? zoomed : -zoomed), 0, 1);
      if (this.playing) this.advance(seconds);
      this.frame = null;
      if (this.playing || this.closeness !== Number(this.following)) this.refresh();
      this.show();
    });
  }

  show() {
    const { time, meadow } = this;
    const ride = this.following || this.closeness ? this.ride : null;
    const step = this.shownStep;
    const moment = ride?.story[step];
    const isBeforeLesson = ride?.story.findIndex(({ title }) => title === "The lesson") > Math.max(step, 0);
    meadow.draw(time, ride, ride ? (moment?.cast ?? [ride.carrier]) : [], this.closeness, isBeforeLesson);
    this.curves.show(time);
    this.story.mark(step);
    byId("scrub").value = time;
    byId("scrub").ariaValueText = byId("clock").textContent = dayOf(time);

    const [title, text] = byId("caption").children;
    [title.textContent, text.textContent] = this.caption(moment);
    const counts = {};
    for (const { stage } of [...meadow.animals, ...meadow.eggs]) counts[stage] = (counts[stage] ?? 0) + 1;
    for (const { dataset, lastChild } of this.legend) {
      if (dataset.sprite !== "odor") lastChild.textContent = counts[dataset.sprite] ?? 0;
    }
  }

  /** The present moment of the story or, once the picture begins to move to the next, that one. */
  get shownStep() {
    const [moment, next] = [this.step, this.step + 1].map((step) => this.ride?.story[step]);
    return this.step + Number(this.time !== moment?.time && next?.time - this.time <= STORY.approachDays);
  }

  caption(moment) {
    if (!this.following) {
      const { time } = this.pulses[latest(this.pulses, this.time)] ?? {};
      const texts = this.pulses.filter((pulse) => pulse.time === time).map((pulse) => pulse.text);
      if (this.time - time < PULSE_DAYS) return [`Pulse, ${dayOf(time)}`, texts.join(" ")];
      const riders = this.meadow.animals.filter((animal) => animal.carrier).length;
      return ["The meadow", `Wasps riding now: ${riders}.${riders ? " They are ringed. Choose one to follow her." : ""}`];
    }
    if (!moment) return [`Ride ${this.ride.number}`, `It begins on ${dayOf(this.ride.start)}.`];
    return [moment.title + (this.time > moment.time ? `, ${dayOf(moment.time)}` : ""), moment.text];
  }
}

history.scrollRestoration = "manual"; // the player is not yet there when the browser would scroll
unpack(byId("season").textContent).then((season) => {
  byId("notice").hidden = true;
  byId("player").hidden = false;
  dates = season.dates;
  window.replay = new Player(season);
});
