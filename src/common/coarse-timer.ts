import { type Clock, NEVER } from './clock.ts';

export interface Waiter {
  /** By the monotonic clock. It may be moved later at no cost; for earlier, call `expect` too. */
  readonly dueMs: number;
  onDue(nowMs: number): void;
}

/** A deadline is met up to this much late. */
const TIMER_STEP_MS = 50;

/** One timer for many waiters whose deadlines move with every read and are seldom reached. */
export class CoarseTimer {
  readonly #waiters = new Set<Waiter>();
  #timer: NodeJS.Timeout | undefined;
  #firesMs = NEVER;

  constructor(private readonly clock: Clock) {}

  add(waiter: Waiter): void {
    this.#waiters.add(waiter);
  }

  delete(waiter: Waiter): void {
    this.#waiters.delete(waiter);
    if (this.#waiters.size > 0) return;
    clearTimeout(this.#timer);
    this.#firesMs = NEVER;
  }

  expect(dueMs: number): void {
    if (dueMs >= this.#firesMs) return;
    const firesMs = Math.ceil(dueMs / TIMER_STEP_MS) * TIMER_STEP_MS;
    if (firesMs >= this.#firesMs) return;
    clearTimeout(this.#timer);
    this.#firesMs = firesMs;
    this.#timer = setTimeout(() => this.#fire(), Math.max(1, Math.ceil(firesMs - this.clock.now())));
  }

  #fire(): void {
    const nowMs = this.clock.now();
    this.#firesMs = NEVER;
    let earliestMs = NEVER;
    for (const waiter of this.#waiters) {
      if (waiter.dueMs <= nowMs) waiter.onDue(nowMs);
      if (waiter.dueMs < earliestMs) earliestMs = waiter.dueMs;
    }
    if (this.#waiters.size > 0) this.expect(earliestMs);
  }
}
