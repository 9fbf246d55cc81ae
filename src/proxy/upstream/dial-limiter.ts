import { BoundedCache } from '../../common/bounded-cache.ts';
import { type Clock, LONG_AGO } from '../../common/clock.ts';
import { FAILURE_STEERS_MS, FORGOTTEN_MS, HANG_UP_PACE_MS, REFUSAL_STANDS_MS } from '../../common/durations.ts';
import type { Geodetic } from '../../geodesy/coordinates.ts';
import { CasterFailure, type FailureKind } from '../../ntrip/errors.ts';
import { Backoff } from './backoff.ts';

/** Who wants to dial. */
export interface Dialler {
  /** A fingerprint of the login, or of there being none. */
  readonly login: string;
  /** The rover's position, if the caster's answer may depend on it. */
  readonly position: Geodetic | undefined;
}

/** One dial's standing with the limiter. Every permit must be given back by `leave`. */
export interface DialPermit {
  /** The connection has been open or unanswered for a moment, with no data so far. */
  hold(): void;
  /** The caster has accepted it, and a VRS sends nothing more before a position, so other dials need not wait. */
  accept(): void;
  /** It carries data. */
  prove(): void;
  /** If it `wasSustained`, earlier failures are forgotten, and its end holds back no dial. */
  leave(failure: CasterFailure | undefined, wasSustained: boolean): void;
}

type Standing = 'dialling' | 'held' | 'accepted' | 'proved' | 'left';
type Decided = (outcome: DialPermit | CasterFailure) => void;

const REMEMBERED = 1000;
/** How many connections may be open and silent before the rest wait for one of them to carry data. */
const MOST_HELD = 4;
/** Some casters answer a bad account with these. They count against the mountpoint once two logins have met them. */
const MAY_BE_THE_LOGIN: readonly FailureKind[] = ['mountpoint', 'refused', 'dropped'];
const CONFIRMING_LOGINS = 2;
/** About 5 km: a rover that is hung up on holds back only those beside it, on its own login. */
const PLACE_DEG = 0.05;

/**
 * Rations the dials to one mountpoint of one caster. While no connection to it is alive, one dial goes at a time and
 * the rest take its outcome. A refused login holds back that login only, and a refused position that place only.
 */
export class DialLimiter {
  readonly #mountpoint: Backoff;
  readonly #pace: Backoff;
  /** By login, and by login and place. */
  readonly #backoffs = new BoundedCache<string, Backoff>(REMEMBERED);
  /** By login: when a position was last hung up on. */
  readonly #hungUpMs = new BoundedCache<string, number>(REMEMBERED);
  /** By login: when a connection last began or ended with data. */
  readonly #workedMs = new BoundedCache<string, number>(REMEMBERED);
  readonly #counts: Record<Standing, number> = { dialling: 0, held: 0, accepted: 0, proved: 0, left: 0 };
  readonly #waiting = new Map<Decided, Dialler>();
  /** The logins that have failed since any connection was alive, up to `CONFIRMING_LOGINS`. */
  readonly #failedLogins = new Set<string>();
  /** The place of the last failure since any connection had data. */
  #failedPlace: string | undefined;
  #paceTimer: NodeJS.Timeout | undefined;

  constructor(private readonly clock: Clock) {
    // Lower than a login's own limit, so that bad logins cannot keep the others from their turn.
    this.#mountpoint = new Backoff(clock, REFUSAL_STANDS_MS);
    this.#pace = new Backoff(clock, HANG_UP_PACE_MS);
  }

  /** Calls back, now or once the dials in front are decided, with a permit or with the failure being waited out. */
  enter(dialler: Dialler, decided: Decided): void {
    const outcome = this.#outcomeFor(dialler);
    if (outcome) decided(outcome);
    else this.#waiting.set(decided, dialler);
  }

  giveUp(decided: Decided): void {
    this.#waiting.delete(decided);
    if (this.#waiting.size === 0) clearTimeout(this.#paceTimer);
  }

  remainingMs(dialler: Dialler): number {
    return Math.max(this.#mountpoint.remainingMs, ...this.#backoffsOf(dialler).map(({ remainingMs }) => remainingMs));
  }

  /** Some rover on this login is being hung up on, and only its position can tell whether this is the one. */
  needsPosition({ login }: Dialler): boolean {
    return this.clock.now() - (this.#hungUpMs.get(login) ?? LONG_AGO) < FAILURE_STEERS_MS;
  }

  /** What the caster refused may have been a second connection, and the first has now gone. */
  liftBackoff(dialler: Dialler): void {
    for (const backoff of [this.#mountpoint, ...this.#backoffsOf(dialler)]) backoff.lift();
  }

  /** For a dial that is known to have been refused for a reason that has gone. */
  forgive(dialler: Dialler): void {
    this.liftBackoff(dialler);
    for (const backoff of this.#backoffsOf(dialler)) backoff.reset();
  }

  #loginBackoff({ login }: Dialler): Backoff {
    return this.#backoffs.obtain(login, () => new Backoff(this.clock));
  }

  #backoffsOf(dialler: Dialler): Backoff[] {
    return [dialler.login, placeOf(dialler)].flatMap((key) => this.#backoffs.get(key) ?? []);
  }

  /** Undefined while it must wait. */
  #outcomeFor(dialler: Dialler): DialPermit | CasterFailure | undefined {
    const own = this.#backoffsOf(dialler).find(({ blockedBy }) => blockedBy)?.blockedBy;
    if (own) return own;
    const { proved, accepted, dialling, held } = this.#counts;
    if (proved > 0) return this.#issue(dialler);
    if (this.#pace.blockedBy) {
      clearTimeout(this.#paceTimer);
      this.#paceTimer = setTimeout(() => this.#letIn(), this.#pace.remainingMs + 1);
      return undefined;
    }
    if (accepted > 0 && this.#failedPlace === undefined) return this.#issue(dialler);
    const shared = this.#mountpoint.blockedBy;
    // "No such mountpoint" stops some rovers for good, so none is told so on the strength of another's dial.
    if (shared) return shared.kind === 'mountpoint' ? new CasterFailure('refused', shared.message) : shared;
    return dialling === 0 && held < (this.#failedLogins.size === 0 ? MOST_HELD : 1) ? this.#issue(dialler) : undefined;
  }

  #issue(dialler: Dialler): DialPermit {
    let standing: Standing = 'dialling';
    this.#counts.dialling++;
    const become = (next: Standing, from: readonly Standing[]): void => {
      if (!from.includes(standing)) return;
      if (standing === 'proved' || next === 'proved') this.#workedMs.set(dialler.login, this.clock.now());
      this.#counts[standing]--;
      this.#counts[next]++;
      standing = next;
      if (next === 'accepted' || next === 'proved') this.#failedLogins.clear();
      // Not from within the caller's own event, which is not finished.
      if (this.#waiting.size > 0) queueMicrotask(() => this.#letIn());
    };
    return {
      hold: () => become('held', ['dialling']),
      accept: () => become('accepted', ['dialling', 'held']),
      prove: (): void => {
        this.#failedPlace = undefined;
        this.#pace.reset();
        become('proved', ['dialling', 'held', 'accepted']);
      },
      leave: (failure, wasSustained): void => {
        const wasDialling = standing === 'dialling';
        if (standing === 'left') return;
        // A silent connection counts a little longer, or each rover that gives up and comes back would cost a dial.
        if (standing === 'held' && !failure) setTimeout(become, REFUSAL_STANDS_MS, 'left', ['held']).unref();
        else become('left', [standing]);
        if (wasSustained)
          for (const backoff of [this.#mountpoint, this.#loginBackoff(dialler), ...this.#backoffsOf(dialler)])
            backoff.trust();
        else if (failure?.kind === 'position') this.#backOffPlace(dialler, failure);
        // A connection that ends while others are healthy says nothing about the mountpoint.
        else if (
          failure &&
          failure.kind !== 'unusable' &&
          (wasDialling || this.#counts.accepted + this.#counts.proved === 0)
        ) {
          this.#backOffLogin(dialler, failure);
        }
      },
    };
  }

  #backOffLogin(dialler: Dialler, failure: CasterFailure): void {
    this.#loginBackoff(dialler).fail(failure);
    if (failure.kind === 'login') return;
    if (this.#failedLogins.size < CONFIRMING_LOGINS) this.#failedLogins.add(dialler.login);
    const isConfirmed = this.#failedLogins.size === CONFIRMING_LOGINS;
    if (isConfirmed || !MAY_BE_THE_LOGIN.includes(failure.kind)) this.#mountpoint.fail(failure);
  }

  #backOffPlace(dialler: Dialler, failure: CasterFailure): void {
    const place = placeOf(dialler);
    this.#backoffs.obtain(place, () => new Backoff(this.clock)).fail(failure);
    this.#hungUpMs.set(dialler.login, this.clock.now());
    if (this.#failedPlace !== undefined && this.#failedPlace !== place) {
      this.#pace.fail(failure);
      const isGood =
        this.#counts.proved > 0 || this.clock.now() - (this.#workedMs.get(dialler.login) ?? LONG_AGO) < FORGOTTEN_MS;
      if (failure.answer === 'login' && !isGood)
        this.#backOffLogin(dialler, new CasterFailure('login', failure.message));
    }
    this.#failedPlace = place;
  }

  /** Lets waiting dials go, first those from places where the caster has not hung up. */
  #letIn(): void {
    const hasFailed = (dialler: Dialler): number => +(this.#backoffs.get(placeOf(dialler)) !== undefined);
    const inTurn = this.#failedPlace
      ? [...this.#waiting].sort(([, a], [, b]) => hasFailed(a) - hasFailed(b))
      : this.#waiting;
    for (const [decided, dialler] of inTurn) {
      if (!this.#waiting.has(decided)) continue;
      const outcome = this.#outcomeFor(dialler);
      if (!outcome) return;
      this.#waiting.delete(decided);
      decided(outcome);
    }
  }
}

function placeOf({ login, position }: Dialler): string {
  const cell = position && [position.latDeg, position.lonDeg].map((angleDeg) => Math.round(angleDeg / PLACE_DEG));
  return `${login} ${cell}`;
}
