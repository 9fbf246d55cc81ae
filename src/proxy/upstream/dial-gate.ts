import { BoundedCache } from '../../base/bounded-cache.ts';
import type { CasterFailure } from '../../ntrip/errors.ts';
import { Backoff } from './backoff.ts';

/** One dial's standing with the gate. Every pass must be given back by `leave`. */
export interface Pass {
  /** The connection looks alive, so others need not wait for it. */
  settle(): void;
  /** It has carried data for long enough to forget earlier failures. */
  sustain(): void;
  leave(failure?: CasterFailure): void;
}

/** Lower than a login's own limit, so that one bad login cannot keep the others from their turn. */
const MOUNTPOINT_LONGEST_MS = 5000;
const REMEMBERED_LOGINS = 1000;

/**
 * Rations the dials to one mountpoint of one caster. While no connection to it is alive, one dial goes at a time and
 * the rest share its fate. A refused login holds back that login only.
 */
export class DialGate {
  readonly #mountpoint = new Backoff(MOUNTPOINT_LONGEST_MS);
  readonly #logins = new BoundedCache<string, Backoff>(REMEMBERED_LOGINS);
  readonly #waiting = new Set<() => void>();
  #alive = 0;
  #isProbing = false;

  /** Calls back, now or once the dial in front is decided, with a pass or with the failure still being waited out. */
  enter(login: string, decided: (outcome: Pass | CasterFailure) => void): void {
    const blockedBy = this.#logins.get(login)?.blockedBy ?? this.#mountpoint.blockedBy;
    if (blockedBy) decided(blockedBy);
    else if (this.#isProbing) this.#waiting.add(() => this.enter(login, decided));
    else decided(this.#issue(login));
  }

  remainingMs(login: string): number {
    return Math.max(this.#logins.get(login)?.remainingMs ?? 0, this.#mountpoint.remainingMs);
  }

  #issue(login: string): Pass {
    let isProbe = this.#alive === 0;
    let standing: 'dialling' | 'settled' | 'left' = 'dialling';
    this.#isProbing = isProbe;
    const letOthersIn = (): void => {
      if (!isProbe) return;
      isProbe = false;
      this.#isProbing = false;
      const waiting = [...this.#waiting];
      this.#waiting.clear();
      // Not from within the caller's own event: a long queue would otherwise become a deep stack.
      for (const resume of waiting) queueMicrotask(resume);
    };
    return {
      settle: (): void => {
        if (standing !== 'dialling') return;
        standing = 'settled';
        this.#alive++;
        letOthersIn();
      },
      sustain: (): void => {
        this.#mountpoint.reset();
        this.#logins.get(login)?.reset();
      },
      leave: (failure?: CasterFailure): void => {
        if (standing === 'left') return;
        if (standing === 'settled') this.#alive--;
        // One VRS connection that ends among healthy ones says something about its rover only.
        if (failure && (standing === 'dialling' || this.#alive === 0)) {
          this.#logins.obtain(login, () => new Backoff()).fail(failure);
          if (this.#alive === 0 && failure.kind !== 'login') this.#mountpoint.fail(failure);
        }
        standing = 'left';
        letOthersIn();
      },
    };
  }
}
