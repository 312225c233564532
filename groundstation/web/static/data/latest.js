// The answer to a question that keeps changing, such as the check of a plan while it is being dragged.

import { now } from "../common/clock.js";
import { NoReply, Refusal } from "./api.js";

// So that dragging does not keep the station busy with checks.
const PAUSE_S = 0.3;
const GRACE_S = 6;

/** It is polled by whoever draws it, and has one request under way at most. */
export class Latest {
  #answer = null;
  #isAsking = false;
  #renewS;

  constructor(renewS) {
    this.#renewS = renewS;
  }

  /**
   * `{value, problem, isCurrent}`. An answer for an earlier `version` is given as not current, and one about
   * another `subject`, or long overdue for renewal, is never given.
   */
  get(subject, version, ask) {
    const age = now() - (this.#answer?.at ?? -Infinity);
    const answer = this.#answer?.subject === subject && age < this.#renewS + GRACE_S ? this.#answer : null;
    const isCurrent = answer !== null && answer.version === version;
    if (!this.#isAsking && age > (isCurrent ? this.#renewS : PAUSE_S)) this.#renew(subject, version, ask);
    return { value: answer?.value ?? null, problem: answer?.problem ?? "", isCurrent };
  }

  async #renew(subject, version, ask) {
    this.#isAsking = true;
    let value, problem;
    try {
      value = await ask();
    } catch (error) {
      if (!(error instanceof Refusal || error instanceof NoReply)) throw error;
      problem = error.message;
    } finally {
      this.#isAsking = false;
    }
    this.#answer = { subject, version, value, problem, at: now() };
  }
}
