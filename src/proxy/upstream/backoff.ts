import { type Clock, LONG_AGO } from '../../common/clock.ts';
import { FIRST_RETRY_MS, LONGEST_RETRY_MS, REFUSAL_STANDS_MS } from '../../common/durations.ts';
import type { CasterFailure, FailureKind } from '../../ntrip/errors.ts';

const JITTER = 0.25;
/** At half the first delay: enough to bridge a base that drops for a moment, as its rovers would by themselves. */
const QUICK_RETRIES = 3;
/** Answers that a second try would not change. */
const REFUSALS: readonly FailureKind[] = ['login', 'mountpoint', 'format'];

/** When to try again. Casters ban addresses that retry fast, and all rovers share ours. */
export class Backoff {
  #failures = 0;
  #failure: CasterFailure | undefined;
  #notBeforeMs = LONG_AGO;

  constructor(
    private readonly clock: Clock,
    private readonly longestMs: number = LONGEST_RETRY_MS,
  ) {}

  get remainingMs(): number {
    return Math.max(0, this.#notBeforeMs - this.clock.now());
  }

  /** The failure that is still being waited out. */
  get blockedBy(): CasterFailure | undefined {
    return this.remainingMs > 0 ? this.#failure : undefined;
  }

  fail(failure: CasterFailure): void {
    // Connections that fail together are one failure.
    if (this.blockedBy) return;
    const leastMs = REFUSALS.includes(failure.kind) ? REFUSAL_STANDS_MS : 0;
    const delayMs = Math.min(this.longestMs, Math.max(FIRST_RETRY_MS * 2 ** Math.max(-1, this.#failures++), leastMs));
    this.#failure = failure;
    this.#notBeforeMs = this.clock.now() + delayMs * (1 + JITTER * (2 * Math.random() - 1));
  }

  /** Ends the present wait. The next failure still waits for longer. */
  lift(): void {
    this.#notBeforeMs = LONG_AGO;
  }

  reset(): void {
    this.#failures = 0;
  }

  /** After a stream that ran well, the next few tries are quick. */
  trust(): void {
    this.#failures = -QUICK_RETRIES;
  }
}
