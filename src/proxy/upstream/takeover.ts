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
  readonly order: { readonly source: string; readonly caller: Caller; readonly owner: string | undefined };
  readonly presence: Presence;
  readonly isWanted: boolean;
  readonly dialledMs: number;
  /** Where it has a connection open. */
  readonly caster: Caster | undefined;
  /** Closes its upstream connection and keeps its rover, until the returned function is called. */
  standAside(): () => void;
  end(reason: string): void;
}

export const DISPLACED = 'a newer connection has taken its login';
/** A caster takes a moment to notice that a connection has closed. */
const RETRY_DELAYS_MS = [200, 800, 2000];
const POLL_MS = 100;
/** Enough for a rover that reports every 10 s to show that it is there. */
const LONGEST_WATCH_MS = 16_000;
/** A caster that lets the newest login win drops the older within this. */
const DISPLACED_WITHIN_MS = 10_000;
const REMEMBERED_INNOCENT = 20;

/** The sources that were refused even while a feed stood aside for them. It does not do so for those again. */
const INNOCENT = new WeakMap<Contender, string[]>();

/** Whether the caster has just dropped a feed for the sake of a newer one, which a redial would push out in turn. */
export function wasDisplaced(older: Contender, all: Iterable<Contender>): boolean {
  for (const other of all) {
    const isRecent = other.serial > older.serial && Date.now() - other.dialledMs < DISPLACED_WITHIN_MS;
    if (isRecent && isSameLogin(older, other) && isSameOwner(older, other)) return true;
  }
  return false;
}

/** One feed's attempt to get its login back from an older one. The older rover loses it only if that works. */
export class Takeover {
  #resume: (() => void) | undefined;
  #retries = 0;
  #timer: NodeJS.Timeout | undefined;

  private constructor(
    private readonly source: string,
    private readonly rival: Contender,
  ) {}

  /** Against the feed on the same login that has been silent for longest, if there is one. */
  static against(all: Iterable<Contender>, newer: Contender, caster: Caster): Takeover | undefined {
    const isRival = (other: Contender): boolean =>
      other.caster === caster &&
      other.serial < newer.serial &&
      isSameLogin(newer, other) &&
      (isSameOwner(newer, other) || seemsGone(other)) &&
      (seemsGone(other) || !INNOCENT.get(other)?.includes(newer.order.source));
    const [rival] = [...all]
      .filter(isRival)
      .sort((a, b) => +seemsGone(b) - +seemsGone(a) || a.presence.heardMs - b.presence.heardMs);
    return rival && new Takeover(newer.order.source, rival);
  }

  /** After each refusal. Calls one of the two, and never in the same turn. */
  proceed(redial: () => void, giveUp: () => void): void {
    const startedMs = Date.now();
    const { presence } = this.rival;
    const step = (): void => {
      const isWatched =
        !this.#resume &&
        !seemsGone(this.rival) &&
        !presence.hasClosed &&
        (presence.dueMs ?? Number.POSITIVE_INFINITY) < startedMs + LONGEST_WATCH_MS;
      const delayMs = RETRY_DELAYS_MS[this.#retries];
      // A rover that speaks is there, and keeps the login as it would at the caster.
      if (delayMs === undefined || (!this.#resume && presence.heardMs >= startedMs)) {
        if (this.#resume)
          INNOCENT.set(this.rival, [this.source, ...(INNOCENT.get(this.rival) ?? []).slice(0, REMEMBERED_INNOCENT)]);
        this.abandon();
        giveUp();
      } else if (isWatched) {
        this.#timer = setTimeout(step, POLL_MS);
      } else {
        this.#resume ??= this.rival.standAside();
        this.#retries++;
        this.#timer = setTimeout(redial, delayMs);
      }
    };
    this.#timer = setTimeout(step, 0);
  }

  /** The newer feed has data. */
  complete(): void {
    if (this.#resume) this.rival.end(DISPLACED);
    this.#resume = undefined;
  }

  abandon(): void {
    clearTimeout(this.#timer);
    this.#resume?.();
    this.#resume = undefined;
  }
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
