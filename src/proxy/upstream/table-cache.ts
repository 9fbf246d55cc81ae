import { BoundedCache } from '../../common/bounded-cache.ts';
import { within } from '../../common/deadline.ts';
import { CasterFailure } from '../../ntrip/errors.ts';
import type { Sourcetable } from '../../ntrip/sourcetable.ts';
import { fingerprintOf } from '../access/fingerprint.ts';
import type { Caller } from './endpoint.ts';

interface Entry {
  table?: Sourcetable | undefined;
  failure?: CasterFailure | undefined;
  freshUntilMs: number;
  /** Until when `current` accepts the last failure, and does not fetch again. */
  triedUntilMs?: number;
  refresh?: { readonly startedMs: number; readonly done: Promise<void> } | undefined;
}

const FRESH_MS = 60_000;
const RETRY_MS = 5000;
/** Some casters show each account a table of its own. */
const CACHED_LOGINS = 32;

/** One URL's sourcetable for each login. An old table serves while the caster is down. */
export class TableCache {
  readonly #byLogin = new BoundedCache<string, Entry>(CACHED_LOGINS);
  /** Apart from the rovers' logins, so that they cannot push it out. */
  readonly #own: Record<'operator' | 'anonymous', Entry> = {
    operator: { freshUntilMs: 0 },
    anonymous: { freshUntilMs: 0 },
  };
  #outage: { readonly failure: CasterFailure; readonly untilMs: number } | undefined;

  constructor(
    private readonly fetch: (caller: Caller) => Promise<Sourcetable | CasterFailure>,
    private readonly onFetched: (outcome: Sourcetable | CasterFailure) => void,
  ) {}

  /** The last that came, however old. */
  known(caller: Caller): Sourcetable | undefined {
    return (typeof caller === 'object' ? this.#byLogin.get(fingerprintOf(caller)) : this.#entry(caller))?.table;
  }

  /** Waits for a refresh until it is `patienceMs` old, or not at all if `acceptsOld` and there is an older outcome. */
  async get(caller: Caller, patienceMs: number, acceptsOld: boolean): Promise<Sourcetable | CasterFailure> {
    const entry = this.#entry(caller);
    const nowMs = performance.now();
    if (this.#outage && nowMs < this.#outage.untilMs) return entry.table ?? this.#outage.failure;
    if (nowMs >= entry.freshUntilMs) this.#startRefresh(entry, caller);
    if (entry.refresh && !(acceptsOld && (entry.table ?? entry.failure)))
      await this.#awaitRefresh(entry, caller, patienceMs);
    return entry.table ?? entry.failure ?? new CasterFailure('unreachable', 'the sourcetable has not arrived yet');
  }

  /**
   * For a stream that has just opened: the table as it is now, with a promise only if that takes a fetch. The caster
   * is evidently up, so a failure from before is no answer.
   */
  current(caller: Caller, patienceMs: number): Sourcetable | undefined | Promise<Sourcetable | undefined> {
    const entry = this.#entry(caller);
    const nowMs = performance.now();
    if (nowMs < (entry.failure ? (entry.triedUntilMs ?? 0) : entry.freshUntilMs)) return entry.table;
    this.#startRefresh(entry, caller).done.then(() => {
      entry.triedUntilMs = performance.now() + FRESH_MS;
    });
    return this.#awaitRefresh(entry, caller, patienceMs).then(() => entry.table);
  }

  /** Whether the last fetch failed in a way that would be the same with another login. */
  get isDown(): boolean {
    return this.#outage !== undefined;
  }

  #entry(caller: Caller): Entry {
    if (typeof caller !== 'object') return this.#own[caller ?? 'anonymous'];
    return this.#byLogin.obtain(fingerprintOf(caller), () => ({ freshUntilMs: 0 }));
  }

  #awaitRefresh(entry: Entry, caller: Caller, patienceMs: number): Promise<void> {
    const { startedMs, done } = this.#startRefresh(entry, caller);
    return within(startedMs + patienceMs - performance.now(), done);
  }

  #startRefresh(entry: Entry, caller: Caller): NonNullable<Entry['refresh']> {
    entry.refresh ??= { startedMs: performance.now(), done: this.#refresh(entry, caller) };
    return entry.refresh;
  }

  async #refresh(entry: Entry, caller: Caller): Promise<void> {
    const outcome = await this.fetch(caller);
    const failure = outcome instanceof CasterFailure ? outcome : undefined;
    if (!(outcome instanceof CasterFailure)) entry.table = outcome;
    if (failure?.kind === 'login') entry.table = undefined;
    entry.failure = failure;
    entry.freshUntilMs = performance.now() + (failure ? RETRY_MS : FRESH_MS);
    entry.refresh = undefined;
    this.#outage = failure && failure.kind !== 'login' ? { failure, untilMs: entry.freshUntilMs } : undefined;
    this.onFetched(outcome);
  }
}
