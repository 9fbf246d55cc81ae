// Many casters allow one connection for each login. A rover that lost signal and has come back then finds its own dead
// session in the way, which we would keep alive where the caster itself would have dropped it.

import type { Caster } from './caster.ts';
import type { Caller } from './endpoint.ts';
import type { Presence } from './presence.ts';

/** A feed, as far as it competes for a login. */
export interface Contender {
  /** Higher for a newer one. */
  readonly serial: number;
  /** The same for the same name and password. */
  readonly login: string;
  readonly order: {
    readonly source: string;
    readonly caller: Caller;
    readonly owner: string | undefined;
    readonly sharedAs: string | undefined;
  };
  readonly presence: Presence;
  readonly isWanted: boolean;
  /** When it dialled, if it has a connection and has had no stream before. */
  readonly arrivedMs: number | undefined;
  /** Where it has a connection open. */
  readonly caster: Caster | undefined;
  /** When a newer feed on its login was last turned away. */
  contestedMs: number;
  /** Closes its upstream connection and keeps its rover, until the returned function is called. */
  standAside(): () => void;
  end(reason: string): void;
}

export const DISPLACED = 'a newer connection has taken its login';
export const SEEMS_DISPLACED = 'the caster dropped it just as a newer connection came on its login';
/** A caster takes a moment to notice that a connection has closed. A rover that may be there waits for three of these. */
const RETRY_DELAYS_MS = [200, 800, 2000, 3000, 5000];
const RETRIES_AT_ITS_COST = 3;
/** A refusal may be a passing one, and is met with one more dial before anybody pays for it. */
const SECOND_DIAL_MS = 1000;
const POLL_MS = 100;
/** Enough for a rover that reports every 10 s to show that it is there. */
const LONGEST_WATCH_MS = 16_000;
/** A caster that lets the newest login win drops the older within this. */
const DISPLACED_WITHIN_MS = 10_000;
/** A rover that is there comes back within this when it has been closed, and tries again as often. */
const COMES_BACK_MS = 30_000;
const REMEMBERED_INNOCENT = 20;

/** The sources that were refused even while a feed stood aside for them. It does not do so for those again. */
const INNOCENT = new WeakMap<Contender, string[]>();
/** When a feed took the login of one that had not been seen to go, or has since been challenged for it. */
const DISPUTED_MS = new WeakMap<Contender, number>();

/** The newer feed for whose sake the caster may just have dropped this one. A redial would push that out in turn. */
export function displacerOf(older: Contender, all: Iterable<Contender>): Contender | undefined {
  const others = [...all].filter((other) => other !== older && isSameLogin(older, other));
  const isOldest =
    older.order.sharedAs === undefined && !others.some(({ serial, caster }) => caster && serial < older.serial);
  return others.find(
    (other) =>
      other.serial > older.serial &&
      Date.now() - (other.arrivedMs ?? Number.NEGATIVE_INFINITY) < DISPLACED_WITHIN_MS &&
      (isOldest || isSameOwner(older, other)),
  );
}

/** One feed's attempt to get its login back from an older one. The older rover loses it only if that works. */
export class Takeover {
  #resume: (() => void) | undefined;
  #hasDialledTwice = false;
  #retries = 0;
  #timer: NodeJS.Timeout | undefined;

  private constructor(
    private readonly newer: Contender,
    private readonly rival: Contender,
  ) {}

  /**
   * Against the feed on the same login that has been silent for longest, if there is one. Only an outright refusal
   * counts against a rover that may be there: silence has too many other causes.
   */
  static against(all: Iterable<Contender>, newer: Contender, caster: Caster, isRefused: boolean): Takeover | undefined {
    const older = [...all].filter(
      (other) => other.caster === caster && other.serial < newer.serial && isSameLogin(newer, other),
    );
    for (const other of older) other.contestedMs = Date.now();
    const mayLose = (other: Contender): boolean =>
      isRefused &&
      isSameOwner(newer, other) &&
      !INNOCENT.get(other)?.includes(newer.order.source) &&
      !holdsAgainstLiveRover(other);
    const [rival] = older
      .filter((other) => seemsGone(other) || mayLose(other))
      .sort((a, b) => +seemsGone(b) - +seemsGone(a) || a.presence.heardMs - b.presence.heardMs);
    return rival && new Takeover(newer, rival);
  }

  /** After each refusal. Calls one of the two, and never in the same turn. */
  proceed(redial: () => void, giveUp: () => void): void {
    const startedMs = Date.now();
    const { rival } = this;
    const after = (delayMs: number, next: () => void): void => {
      this.#timer = setTimeout(next, delayMs);
    };
    const fail = (): void => {
      if (this.#resume)
        INNOCENT.set(rival, [this.newer.order.source, ...(INNOCENT.get(rival) ?? []).slice(0, REMEMBERED_INNOCENT)]);
      this.abandon();
      giveUp();
    };
    const step = (): void => {
      const { heardMs, expectedMs } = rival.presence;
      const isGone = seemsGone(rival);
      const isSpared = !this.#resume && !isGone;
      // A rover that speaks is there, and keeps the login as it would at the caster.
      if (isSpared && (heardMs >= startedMs || expectedMs > startedMs + LONGEST_WATCH_MS)) fail();
      else if (this.#retries >= (isGone ? RETRY_DELAYS_MS.length : RETRIES_AT_ITS_COST)) fail();
      else if (isSpared && !this.#hasDialledTwice) {
        this.#hasDialledTwice = true;
        after(SECOND_DIAL_MS, redial);
      } else if (isSpared && Date.now() <= expectedMs) after(POLL_MS, step);
      else {
        this.#resume ??= rival.standAside();
        after(RETRY_DELAYS_MS[this.#retries++] as number, redial);
      }
    };
    after(0, step);
  }

  /** The newer feed has data. */
  complete(): void {
    if (!this.#resume) return;
    this.#resume = undefined;
    if (!seemsGone(this.rival)) DISPUTED_MS.set(this.newer, Date.now());
    this.rival.end(DISPLACED);
  }

  abandon(): void {
    clearTimeout(this.#timer);
    this.#resume?.();
    this.#resume = undefined;
  }
}

/** The rover that it displaced is back, so both are there. They would otherwise push each other out for ever. */
function holdsAgainstLiveRover(holder: Contender): boolean {
  const isDisputed = Date.now() - (DISPUTED_MS.get(holder) ?? Number.NEGATIVE_INFINITY) < COMES_BACK_MS;
  if (isDisputed) DISPUTED_MS.set(holder, Date.now());
  return isDisputed;
}

function isSameLogin(a: Contender, b: Contender): boolean {
  return a.order.caller !== undefined && a.login === b.login;
}

function isSameOwner(a: Contender, b: Contender): boolean {
  return a.order.owner !== undefined && a.order.owner === b.order.owner;
}

function seemsGone({ isWanted, presence }: Contender): boolean {
  return !isWanted || presence.isOverdue;
}
