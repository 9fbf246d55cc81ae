import { BoundedCache } from '../../common/bounded-cache.ts';
import { CasterFailure, type FailureKind } from '../../ntrip/errors.ts';
import { Backoff } from './backoff.ts';

/** One dial's standing with the limiter. Every permit must be given back by `leave`. */
export interface DialPermit {
  /** It was accepted and has stayed open for a moment, though without data so far. */
  hold(): void;
  /** It is as alive as can be known, so others need not wait. */
  prove(): void;
  /** It has carried data for long enough to forget earlier failures. */
  sustain(): void;
  leave(failure?: CasterFailure): void;
}

type Standing = 'dialling' | 'held' | 'alive' | 'left';

/** Lower than a login's own limit, so that bad logins cannot keep the others from their turn. */
const MOUNTPOINT_LONGEST_MS = 5000;
const REMEMBERED_LOGINS = 1000;
/** How many connections may be open and silent before the rest wait for one of them to carry data. */
const MOST_HELD = 4;
/** How some casters treat an account that they do not like. It is the mountpoint's fault once two logins meet it. */
const MAY_BE_THE_LOGIN: readonly FailureKind[] = ['mountpoint', 'refused', 'dropped'];

/**
 * Rations the dials to one mountpoint of one caster. While no connection to it is alive, one dial goes at a time and
 * the rest take its outcome. A refused login holds back that login only.
 */
export class DialLimiter {
  readonly #mountpoint = new Backoff(MOUNTPOINT_LONGEST_MS);
  readonly #logins = new BoundedCache<string, Backoff>(REMEMBERED_LOGINS);
  readonly #counts: Record<Standing, number> = { dialling: 0, held: 0, alive: 0, left: 0 };
  /** By what is to be called back. */
  readonly #waiting = new Map<(outcome: DialPermit | CasterFailure) => void, string>();
  /** The login of the last failure since any connection was alive. */
  #failedLogin: string | undefined;

  /** Calls back, now or once the dials in front are decided, with a permit or with the failure being waited out. */
  enter(login: string, decided: (outcome: DialPermit | CasterFailure) => void): void {
    const outcome = this.#outcomeFor(login);
    if (outcome) decided(outcome);
    else this.#waiting.set(decided, login);
  }

  giveUp(decided: (outcome: DialPermit | CasterFailure) => void): void {
    this.#waiting.delete(decided);
  }

  remainingMs(login: string): number {
    return Math.max(this.#logins.get(login)?.remainingMs ?? 0, this.#mountpoint.remainingMs);
  }

  /** Undefined while it must wait. */
  #outcomeFor(login: string): DialPermit | CasterFailure | undefined {
    const own = this.#logins.get(login)?.blockedBy;
    if (own) return own;
    const { alive, dialling, held } = this.#counts;
    if (alive > 0) return this.#issue(login);
    const shared = this.#mountpoint.blockedBy;
    // "No such mountpoint" stops some rovers for good, so none is told so on the strength of another's dial.
    if (shared) return shared.kind === 'mountpoint' ? new CasterFailure('refused', shared.message) : shared;
    return dialling === 0 && held < (this.#failedLogin === undefined ? MOST_HELD : 1) ? this.#issue(login) : undefined;
  }

  #issue(login: string): DialPermit {
    let standing: Standing = 'dialling';
    this.#counts.dialling++;
    const become = (next: Standing): void => {
      this.#counts[standing]--;
      this.#counts[next]++;
      standing = next;
      // Not from within the caller's own event, which is not finished.
      if (this.#waiting.size > 0) queueMicrotask(() => this.#letIn());
    };
    return {
      hold: (): void => {
        if (standing === 'dialling') become('held');
      },
      prove: (): void => {
        if (standing === 'left') return;
        this.#failedLogin = undefined;
        become('alive');
      },
      sustain: (): void => {
        this.#mountpoint.reset();
        this.#logins.get(login)?.reset();
      },
      leave: (failure?: CasterFailure): void => {
        // One VRS connection that ends among healthy ones says something about its rover only.
        const isTelling = standing === 'dialling' || this.#counts.alive <= Number(standing === 'alive');
        if (failure && failure.kind !== 'unusable' && isTelling && standing !== 'left') this.#charge(login, failure);
        become('left');
      },
    };
  }

  #charge(login: string, failure: CasterFailure): void {
    this.#logins.obtain(login, () => new Backoff()).fail(failure);
    if (failure.kind === 'login') return;
    const isConfirmed = this.#failedLogin !== undefined && this.#failedLogin !== login;
    if (isConfirmed || !MAY_BE_THE_LOGIN.includes(failure.kind)) this.#mountpoint.fail(failure);
    this.#failedLogin = login;
  }

  #letIn(): void {
    for (const [decided, login] of this.#waiting) {
      const outcome = this.#outcomeFor(login);
      if (!outcome) return;
      this.#waiting.delete(decided);
      decided(outcome);
    }
  }
}
