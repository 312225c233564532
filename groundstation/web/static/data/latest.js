// The answer to a question that keeps changing, such as the check of a plan while it is being dragged.

import { now } from "../common/clock.js";
import { NoReply, Refusal } from "./api.js";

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
   * another `subject` is never given.
   */
  get(subject, version, ask) {
    const answer = this.#answer?.subject === subject ? this.#answer : null;
    const isCurrent = answer !== null && answer.version === version;
    if (!this.#isAsking && (!isCurrent || now() - answer.at > this.#renewS))
      this.#renew(subject, version, ask);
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
