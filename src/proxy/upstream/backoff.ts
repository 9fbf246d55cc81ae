import type { CasterFailure, FailureKind } from '../../ntrip/errors.ts';

const FIRST_DELAY_MS = 1000;
const JITTER = 0.25;
/** Answers that a second try would not change. */
const REMEMBERED_MS: Partial<Record<FailureKind, number>> = { login: 5000, mountpoint: 5000, format: 10_000 };

/** Short enough to find a caster that comes back within the minute for which its rovers wait. */
const LONGEST_DELAY_MS = 15_000;
/** Accepting a connection proves little. Data for this long earns a fresh start. */
export const SUSTAINED_MS = 10_000;

/** When to try again. Casters ban addresses that retry fast, and all rovers share ours. */
export class Backoff {
  #failures = 0;
  #failure: CasterFailure | undefined;
  #notBeforeMs = 0;

  constructor(private readonly longestMs: number = LONGEST_DELAY_MS) {}

  get remainingMs(): number {
    return Math.max(0, this.#notBeforeMs - performance.now());
  }

  /** The failure that is still being waited out. */
  get blockedBy(): CasterFailure | undefined {
    return this.remainingMs > 0 ? this.#failure : undefined;
  }

  fail(failure: CasterFailure): void {
    // Connections that fail together are one failure.
    if (this.blockedBy) return;
    const delayMs = Math.min(
      this.longestMs,
      Math.max(FIRST_DELAY_MS * 2 ** this.#failures, REMEMBERED_MS[failure.kind] ?? 0),
    );
    this.#failures++;
    this.#failure = failure;
    this.#notBeforeMs = performance.now() + delayMs * (1 + JITTER * (2 * Math.random() - 1));
  }

  /** Ends the present wait. The next failure still waits for longer. */
  lift(): void {
    this.#notBeforeMs = 0;
  }

  reset(): void {
    this.#failures = 0;
  }
}
