// The live result. One request is under way at a time, and an answer to an older draft is dropped.

import { read } from "./draft.js";
import { showFaults, showNotes } from "./faults.js";
import { followNames } from "./inputs.js";
import { get, post } from "./server.js";

const PAUSE_MS = 250;
const POLL_MS = 500;

export class Preview {
  constructor(form) {
    this.form = form;
    this.result = document.getElementById("result");
    this.summary = document.getElementById("faults");
    this.edition = 0;
  }

  changed(pause = PAUSE_MS) {
    this.edition += 1;
    this.result.setAttribute("aria-busy", "true");
    clearTimeout(this.timer);
    this.timer = setTimeout(() => this.refresh(), pause);
  }

  refuse(faults, insist = false) {
    if (insist) this.insisted = this.edition;
    showFaults(this.form, this.summary, faults, insist);
  }

  fail(error) {
    this.refuse([{ path: "", message: error.message, choices: [] }]);
  }

  async refresh() {
    if (this.waiting) return;
    this.waiting = true;
    const edition = this.edition;
    try {
      const answer = await (await post(this.form, this.form.dataset.preview, read(this.form))).json();
      if (edition === this.edition) this.show(answer);
    } catch (error) {
      this.result.classList.add("stale");
      this.fail(error);
    }
    this.waiting = false;
    if (edition === this.edition) this.result.setAttribute("aria-busy", "false");
    else this.refresh();
  }

  show(answer) {
    if (followNames(this.form, answer.names)) return this.changed(0);
    // The refusals of a save stay until the next edit, even if a preview that was under way arrives later.
    if (this.insisted !== this.edition) this.refuse(answer.faults);
    showNotes(this.form, answer.notes ?? {});
    this.result.classList.toggle("stale", !answer.html);
    if (answer.html) this.result.innerHTML = answer.html;
    if (answer.running) this.follow(answer.running);
  }

  async run(url) {
    const answer = await (await post(this.form, url, read(this.form))).json();
    if (answer.faults) return this.refuse(answer.faults, true);
    this.changed(0);
  }

  async follow(url) {
    const edition = this.edition;
    try {
      while (edition === this.edition) {
        const state = await get(url);
        if (edition !== this.edition) return;
        if (state.finished) return this.changed(0);
        this.result.querySelector("progress").value = state.progress;
        await new Promise((resume) => setTimeout(resume, POLL_MS));
      }
    } catch (error) {
      this.fail(error);
    }
  }
}
