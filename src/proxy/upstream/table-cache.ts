import { setMaxListeners } from 'node:events';
import { BoundedCache } from '../../base/bounded-cache.ts';
import { within } from '../../base/deadline.ts';
import { CasterFailure } from '../../ntrip/errors.ts';
import type { Sourcetable } from '../../ntrip/sourcetable.ts';
import { fingerprintOf } from '../access/fingerprint.ts';
import type { Caller, Endpoint } from './endpoint.ts';

interface Entry {
  table?: Sourcetable | undefined;
  failure?: CasterFailure | undefined;
  freshUntilMs: number;
  refresh?: { readonly startedMs: number; readonly done: Promise<void> } | undefined;
}

const FRESH_MS = 60_000;
const RETRY_MS = 5000;
/** Some casters show each account a table of its own. */
const CACHED_LOGINS = 32;

/** An upstream's sourcetable for each login. An old table serves while the caster is down. */
export class TableCache {
  readonly #byLogin = new BoundedCache<string, Entry>(CACHED_LOGINS);
  /** Apart from the rovers' logins, so that they cannot push it out. */
  readonly #own: Record<'operator' | 'anonymous', Entry> = {
    operator: { freshUntilMs: 0 },
    anonymous: { freshUntilMs: 0 },
  };
  readonly #closing = new AbortController();
  #outage: { readonly failure: CasterFailure; readonly untilMs: number } | undefined;

  constructor(
    private readonly endpoints: readonly Endpoint[],
    private readonly onFetched: (outcome: Sourcetable | CasterFailure) => void,
  ) {
    setMaxListeners(0, this.#closing.signal);
  }

  /** Waits for a refresh until it is `patienceMs` old, or not at all if `acceptsOld` and there is an older outcome. */
  async get(caller: Caller, patienceMs: number, acceptsOld: boolean): Promise<Sourcetable | CasterFailure> {
    const entry =
      typeof caller === 'object'
        ? this.#byLogin.obtain(fingerprintOf(caller), () => ({ freshUntilMs: 0 }))
        : this.#own[caller ?? 'anonymous'];
    const nowMs = performance.now();
    if (this.#outage && nowMs < this.#outage.untilMs) return entry.table ?? this.#outage.failure;
    if (nowMs >= entry.freshUntilMs) entry.refresh ??= { startedMs: nowMs, done: this.#refresh(entry, caller) };
    if (entry.refresh && !(acceptsOld && (entry.table ?? entry.failure))) {
      await within(entry.refresh.startedMs + patienceMs - nowMs, entry.refresh.done);
    }
    return entry.table ?? entry.failure ?? new CasterFailure('unreachable', 'the sourcetable has not arrived yet');
  }

  close(): void {
    this.#closing.abort();
  }

  async #refresh(entry: Entry, caller: Caller): Promise<void> {
    let failure: CasterFailure | undefined;
    for (const endpoint of this.endpoints.toSorted((a, b) => +a.seemsDown - +b.seemsDown)) {
      const outcome = await endpoint.sourcetable(caller, this.#closing.signal);
      if (this.#closing.signal.aborted) return;
      failure = outcome instanceof CasterFailure ? outcome : undefined;
      if (outcome instanceof CasterFailure) continue;
      entry.table = outcome;
      break;
    }
    entry.failure = failure;
    entry.freshUntilMs = performance.now() + (failure ? RETRY_MS : FRESH_MS);
    entry.refresh = undefined;
    if (failure?.kind === 'login') entry.table = undefined;
    else if (failure) this.#outage = { failure, untilMs: entry.freshUntilMs };
    this.onFetched(failure ?? (entry.table as Sourcetable));
  }
}
