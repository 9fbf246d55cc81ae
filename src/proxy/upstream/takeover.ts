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
/** A caster takes a moment to notice that a connection has closed. */
const RETRY_DELAYS_MS = [200, 800, 2000, 3000, 5000];
/** An older rover that may still be there is without data meanwhile. */
const RETRIES_IF_IT_MAY_BE_THERE = 3;
/** A refusal may be a passing one, so there is one more dial before the older connection is closed. */
const SECOND_DIAL_MS = 1000;
const POLL_MS = 100;
/** Enough for a rover that reports every 10 s to show that it is there. */
const LONGEST_WATCH_MS = 16_000;
/** A caster that lets the newest login win drops the older within this. */
const DISPLACED_WITHIN_MS = 10_000;
/** A rover that is there comes back within this when it has been closed, and tries again as often. */
const COMES_BACK_MS = 30_000;
const REMEMBERED_SOURCES = 20;

/** By feed: the sources that were refused even with its connection closed. It is not closed for those again. */
const REFUSED_ANYWAY = new WeakMap<Contender, string[]>();
/** By feed: when it took the login of a rover that may still be there, or when that rover last asked for it back. */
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
    private readonly older: Contender,
  ) {}

  /**
   * Picks the feed on the same login that has been silent for longest, if there is one. Only an outright refusal
   * counts against a rover that may be there: silence has too many other causes.
   */
  static against(all: Iterable<Contender>, newer: Contender, caster: Caster, isRefused: boolean): Takeover | undefined {
    const holders = [...all].filter(
      (other) => other.caster === caster && other.serial < newer.serial && isSameLogin(newer, other),
    );
    for (const other of holders) other.contestedMs = Date.now();
    const mayLose = (other: Contender): boolean =>
      isRefused &&
      isSameOwner(newer, other) &&
      !REFUSED_ANYWAY.get(other)?.includes(newer.order.source) &&
      !holdsAgainstLiveRover(other);
    const [older] = holders
      .filter((other) => seemsGone(other) || mayLose(other))
      .sort((a, b) => +seemsGone(b) - +seemsGone(a) || a.presence.heardMs - b.presence.heardMs);
    return older && new Takeover(newer, older);
  }

  /** After each refusal. Calls one of the two, and never in the same turn. */
  proceed(redial: () => void, giveUp: () => void): void {
    const startedMs = Date.now();
    const { older } = this;
    const after = (delayMs: number, next: () => void): void => {
      this.#timer = setTimeout(next, delayMs);
    };
    const fail = (): void => {
      if (this.#resume)
        REFUSED_ANYWAY.set(older, [
          this.newer.order.source,
          ...(REFUSED_ANYWAY.get(older) ?? []).slice(0, REMEMBERED_SOURCES),
        ]);
      this.abandon();
      giveUp();
    };
    const step = (): void => {
      const { heardMs, expectedMs } = older.presence;
      const isGone = seemsGone(older);
      const mayBeThere = !this.#resume && !isGone;
      // An older rover that reports is there, and keeps the login as it would at the caster.
      if (mayBeThere && (heardMs >= startedMs || expectedMs > startedMs + LONGEST_WATCH_MS)) fail();
      else if (this.#retries >= (isGone ? RETRY_DELAYS_MS.length : RETRIES_IF_IT_MAY_BE_THERE)) fail();
      else if (mayBeThere && !this.#hasDialledTwice) {
        this.#hasDialledTwice = true;
        after(SECOND_DIAL_MS, redial);
      } else if (mayBeThere && Date.now() <= expectedMs) after(POLL_MS, step);
      else {
        this.#resume ??= older.standAside();
        after(RETRY_DELAYS_MS[this.#retries++] as number, redial);
      }
    };
    after(0, step);
  }

  /** The newer feed has data. */
  complete(): void {
    if (!this.#resume) return;
    this.#resume = undefined;
    if (!seemsGone(this.older)) DISPUTED_MS.set(this.newer, Date.now());
    this.older.end(DISPLACED);
  }

  abandon(): void {
    clearTimeout(this.#timer);
    this.#resume?.();
    this.#resume = undefined;
  }
}

/** Whether the rover that `holder` displaced is back. Then both are there, and would push each other out for ever. */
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
