import { BoundedCache } from '../../common/bounded-cache.ts';
import { FORGOTTEN_MS, GUESS_SPACING_MS } from '../../common/durations.ts';

interface Failures {
  /** Failures with different logins: one rover with a wrong password counts once, however often it tries. */
  guesses: number;
  lastFailureMs: number;
  nextTurnMs: number;
}

const FREE_GUESSES = 5;
/** The spacing starts at a sixteenth of the longest, and doubles with each guess. */
const DOUBLINGS = 4;
const REMEMBERED = 100_000;

/**
 * Slows failed logins by address. Many rovers share a carrier's address, so a login that has worked from there is
 * never held up. `attempt` is a fingerprint of the login and the mountpoint.
 */
export class LoginThrottle {
  readonly #failures = new BoundedCache<string, Failures>(REMEMBERED);
  readonly #outcomes = new BoundedCache<string, 'worked' | 'failed'>(REMEMBERED);

  /** How long the attempt must wait; undefined if the queue from this address is too long to join. */
  delayMs(address: string, attempt: string, nowMs: number): number | undefined {
    const outcome = this.#outcomes.get(address + attempt);
    if (outcome) return outcome === 'worked' ? 0 : GUESS_SPACING_MS / 2;
    const failures = this.#recentFailures(address, nowMs);
    if (!failures || failures.guesses < FREE_GUESSES) return 0;
    const spacingMs = GUESS_SPACING_MS * 2 ** Math.min(0, failures.guesses - FREE_GUESSES - DOUBLINGS);
    const turnMs = Math.max(nowMs, failures.nextTurnMs) + spacingMs;
    if (turnMs - nowMs > 1.5 * GUESS_SPACING_MS) return undefined;
    failures.nextTurnMs = turnMs;
    return turnMs - nowMs;
  }

  holdsBack(address: string, attempt: string, nowMs: number): boolean {
    return (
      !this.#outcomes.get(address + attempt) && (this.#recentFailures(address, nowMs)?.guesses ?? 0) >= FREE_GUESSES
    );
  }

  hasWorked(address: string, attempt: string): boolean {
    return this.#outcomes.get(address + attempt) === 'worked';
  }

  worked(address: string, attempt: string): void {
    this.#outcomes.set(address + attempt, 'worked');
  }

  failed(address: string, attempt: string, nowMs: number): void {
    if (this.#outcomes.get(address + attempt) === 'failed') return;
    this.#outcomes.set(address + attempt, 'failed');
    const failures = this.#recentFailures(address, nowMs) ?? { guesses: 0, lastFailureMs: 0, nextTurnMs: 0 };
    failures.guesses++;
    failures.lastFailureMs = nowMs;
    this.#failures.set(networkOf(address), failures);
  }

  #recentFailures(address: string, nowMs: number): Failures | undefined {
    const failures = this.#failures.get(networkOf(address));
    return failures && nowMs - failures.lastFailureMs < FORGOTTEN_MS ? failures : undefined;
  }
}

/** An IPv6 subscriber has a whole /64 to choose addresses from. */
export function networkOf(address: string): string {
  if (!address.includes(':')) return address;
  const [front = [], back = []] = address.split('::').map((half) => (half ? half.split(':') : []));
  const zeros = Array.from({ length: 8 - front.length - back.length }, () => '0');
  return [...front, ...zeros, ...back].slice(0, 4).join(':');
}
