import { BoundedCache } from '../../common/bounded-cache.ts';
import { within } from '../../common/deadline.ts';
import type { Listing } from '../../delivery/stations/station-book.ts';
import type { CasterFailure } from '../../ntrip/errors.ts';
import { findRow, type Sourcetable } from '../../ntrip/sourcetable.ts';
import { DialLimiter } from './dial-limiter.ts';
import type { Caller, Endpoint } from './endpoint.ts';
import { TableCache } from './table-cache.ts';

/** What was found to be wrong with a stream after it had opened. */
export interface StreamFault {
  readonly why: string;
  readonly unlistedUntilMs: number;
  readonly refusedUntilMs: number;
}

export interface CasterOptions {
  /** Whose sourcetable is tried first. Asking with each rover's login would cost a dial for each. */
  readonly tableCaller: Caller;
  readonly signal: AbortSignal;
  onTable(outcome: Sourcetable | CasterFailure): void;
}

/** No rover asks for a source that is left out of the sourcetable, so it is listed again after this. */
export const UNLISTED_MS = 600_000;
/** For how long a base is held back for the sourcetable. */
const LISTING_LIMIT_MS = 10_000;
const TRIED_LAST_FOR_MS = 90_000;
const REMEMBERED_MOUNTPOINTS = 10_000;

/** One URL of an upstream, and all that has been learnt from it. It goes when the URL or its login does. */
export class Caster {
  readonly tables: TableCache;
  readonly faults = new BoundedCache<string, StreamFault>(REMEMBERED_MOUNTPOINTS);
  readonly #limiters = new BoundedCache<string, DialLimiter>(REMEMBERED_MOUNTPOINTS);
  /** By source: when a connection to it last gave nothing of use. */
  readonly #uselessMs = new BoundedCache<string, number>(REMEMBERED_MOUNTPOINTS);

  constructor(
    readonly endpoint: Endpoint,
    private readonly options: CasterOptions,
  ) {
    this.tables = new TableCache((caller) => endpoint.sourcetable(caller, options.signal), options.onTable);
  }

  noteForeign(source: string, why: string): void {
    this.faults.set(source, { why, unlistedUntilMs: Date.now() + UNLISTED_MS, refusedUntilMs: 0 });
  }

  noteUseless(source: string): void {
    this.#uselessMs.set(source, Date.now());
  }

  /** When a connection to the source last gave nothing of use; 0 if that is long ago. */
  lastUselessMs(source: string): number {
    const atMs = this.#uselessMs.get(source) ?? 0;
    return Date.now() - atMs < TRIED_LAST_FOR_MS ? atMs : 0;
  }

  /** For a source that is known to be back. */
  forgetFailures(source: string): void {
    this.#limiters.delete(source);
    this.faults.delete(source);
  }

  limiterFor(source: string): DialLimiter {
    return this.#limiters.obtain(source, () => new DialLimiter());
  }

  /** From the tables that have come so far. */
  knownListing(source: string, caller: Caller): Listing | undefined {
    return listingIn([this.tables.known(this.options.tableCaller), this.tables.known(caller)], source);
  }

  /** For a stream that has just opened. A promise only if a table must be fetched, and then for 10 s at most. */
  currentListing(source: string, caller: Caller): Listing | undefined | Promise<Listing | undefined> {
    const row = this.endpoint.statedRow?.(source);
    if (!this.endpoint.isCaster) return row && { table: { streams: [row], networks: new Map() }, row };
    const withOwnTable = (shared: Sourcetable | undefined): ReturnType<Caster['currentListing']> => {
      const listing = listingIn([shared], source);
      // Some casters list a source only to the logins that may use it.
      if (listing?.row || typeof caller !== 'object' || this.tables.isDown) return listing;
      const own = this.tables.current(caller, LISTING_LIMIT_MS);
      return own instanceof Promise
        ? own.then((table) => listingIn([shared, table], source))
        : listingIn([shared, own], source);
    };
    const shared = this.tables.current(this.options.tableCaller, LISTING_LIMIT_MS);
    const listing = shared instanceof Promise ? shared.then(withOwnTable) : withOwnTable(shared);
    return listing instanceof Promise ? within(LISTING_LIMIT_MS, listing) : listing;
  }
}

function listingIn(tables: readonly (Sourcetable | undefined)[], source: string): Listing | undefined {
  const listings = tables.flatMap((table) => (table ? { table, row: findRow(table, source) } : []));
  return listings.find(({ row }) => row) ?? listings[0];
}
