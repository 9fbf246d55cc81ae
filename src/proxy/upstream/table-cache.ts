import { BoundedCache } from '../../common/bounded-cache.ts';
import { type Clock, LONG_AGO } from '../../common/clock.ts';
import { within } from '../../common/deadline.ts';
import { DIAL_TIMEOUT_MS, REFUSAL_STANDS_MS, TABLE_FRESH_MS } from '../../common/durations.ts';
import { CasterFailure } from '../../ntrip/errors.ts';
import type { Sourcetable } from '../../ntrip/sourcetable.ts';
import { fingerprintOf } from '../access/fingerprint.ts';
import type { Caller } from './endpoint.ts';

interface Entry {
  table?: Sourcetable | undefined;
  failure?: CasterFailure | undefined;
  freshUntilMs: number;
  /** It has been asked for while a stream was open, so a failure was the table's own and no outage. */
  wasTried?: boolean;
  refresh?: { readonly startedMs: number; readonly done: Promise<void> } | undefined;
}

/** How long to wait for a table that is being fetched, if there is no older answer and if there is one. */
export interface Patience {
  readonly firstMs: number;
  readonly againMs: number;
}

/** Some casters show each account a table of its own. */
const CACHED_LOGINS = 32;

/** One URL's sourcetable for each login. An old table serves while the next is fetched, or the caster is down. */
export class TableCache {
  readonly #byLogin = new BoundedCache<string, Entry>(CACHED_LOGINS);
  /** Apart from the rovers' logins, so that they cannot push it out. */
  readonly #own: Record<'operator' | 'anonymous', Entry> = {
    operator: { freshUntilMs: LONG_AGO },
    anonymous: { freshUntilMs: LONG_AGO },
  };
  #outage: { readonly failure: CasterFailure; readonly untilMs: number } | undefined;

  constructor(
    private readonly clock: Clock,
    private readonly fetch: (caller: Caller) => Promise<Sourcetable | CasterFailure>,
    private readonly onFetched: (outcome: Sourcetable | CasterFailure) => void,
  ) {}

  /** Whether the last fetch failed in a way that would be the same with another login. */
  get isDown(): boolean {
    return this.#outage !== undefined;
  }

  /** The last that came, however old. */
  known(caller: Caller): Sourcetable | undefined {
    return (typeof caller === 'object' ? this.#byLogin.get(fingerprintOf(caller)) : this.#entry(caller))?.table;
  }

  async get(caller: Caller, { firstMs, againMs }: Patience): Promise<Sourcetable | CasterFailure> {
    const entry = this.#entry(caller);
    const nowMs = this.clock.now();
    if (this.#outage && nowMs < this.#outage.untilMs) return entry.table ?? this.#outage.failure;
    if (nowMs >= entry.freshUntilMs) this.#startRefresh(entry, caller);
    const patienceMs = entry.table || (entry.failure && againMs === 0) ? againMs : firstMs;
    if (patienceMs > 0) await this.#awaitRefresh(entry, patienceMs);
    return entry.table ?? entry.failure ?? new CasterFailure('unreachable', 'the sourcetable has not arrived yet');
  }

  /**
   * For a stream that has just opened. It is a promise only while there is no answer to go by, or none that is
   * `wantedFresh`. The caster is evidently up, so a failure from before is no answer.
   */
  current(caller: Caller, wantedFresh: boolean): Sourcetable | undefined | Promise<Sourcetable | undefined> {
    const entry = this.#entry(caller);
    const hasAnswer = entry.table !== undefined || entry.wasTried;
    if (hasAnswer && this.clock.now() < entry.freshUntilMs) return entry.table;
    this.#startRefresh(entry, caller);
    if (hasAnswer && !(wantedFresh && entry.table)) return entry.table;
    return this.#awaitRefresh(entry, DIAL_TIMEOUT_MS).then(() => {
      entry.wasTried = true;
      return entry.table;
    });
  }

  #entry(caller: Caller): Entry {
    if (typeof caller !== 'object') return this.#own[caller ?? 'anonymous'];
    return this.#byLogin.obtain(fingerprintOf(caller), () => ({ freshUntilMs: LONG_AGO }));
  }

  /** Until the fetch is `patienceMs` old. */
  async #awaitRefresh({ refresh }: Entry, patienceMs: number): Promise<void> {
    if (refresh) await within(refresh.startedMs + patienceMs - this.clock.now(), refresh.done);
  }

  #startRefresh(entry: Entry, caller: Caller): void {
    entry.refresh ??= { startedMs: this.clock.now(), done: this.#refresh(entry, caller) };
  }

  async #refresh(entry: Entry, caller: Caller): Promise<void> {
    const outcome = await this.fetch(caller);
    const failure = outcome instanceof CasterFailure ? outcome : undefined;
    if (!(outcome instanceof CasterFailure)) entry.table = outcome;
    if (failure?.kind === 'login') entry.table = undefined;
    entry.failure = failure;
    entry.freshUntilMs = this.clock.now() + (failure ? REFUSAL_STANDS_MS : TABLE_FRESH_MS);
    entry.refresh = undefined;
    this.#outage = failure && failure.kind !== 'login' ? { failure, untilMs: entry.freshUntilMs } : undefined;
    this.onFetched(outcome);
  }
}
