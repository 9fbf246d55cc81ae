export interface Clock {
  /** Monotonic milliseconds, as Node's timers count them. Every duration is measured by this. */
  now(): number;
  /** Milliseconds since 1970. It can step, so it only dates things. */
  date(): number;
}

export const SYSTEM_CLOCK: Clock = { now: () => performance.now(), date: () => Date.now() };

export const NEVER = Number.POSITIVE_INFINITY;
export const LONG_AGO = Number.NEGATIVE_INFINITY;
