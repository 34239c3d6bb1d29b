import { setTimeout as sleep } from "node:timers/promises";

const MAX_CALLS = 100_000;
const MAX_MS = 120_000;

/** Keeps a few calls in flight while `during` runs, and gives every outcome. It is bounded in count and time. */
export async function underLoad(call, during, { lanes = 4, pauseMs = 1 } = {}) {
  const outcomes = [];
  const state = { started: 0, end: performance.now() + MAX_MS };
  async function lane() {
    while (state.started < MAX_CALLS && performance.now() < state.end) {
      outcomes.push(await call(state.started++).catch((error) => ({ error })));
      await sleep(pauseMs);
    }
  }
  const running = Array.from({ length: lanes }, lane);
  try {
    await during(outcomes);
  } finally {
    state.end = 0;
    await Promise.all(running);
  }
  return outcomes;
}
