import { BoundedCache } from '../../common/bounded-cache.ts';
import { type Clock, LONG_AGO } from '../../common/clock.ts';
import { within } from '../../common/deadline.ts';
import { DIAL_TIMEOUT_MS, FAILURE_STEERS_MS, FORGOTTEN_MS } from '../../common/durations.ts';
import type { Listing } from '../../delivery/source/listing.ts';
import type { Source } from '../../delivery/source/source.ts';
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

/** What is kept of one of the caster's mountpoints between connections. */
export interface CasterMountpoint {
  readonly limiter: DialLimiter;
  /** If it is a single base: the connection's source that last had observations, for the next one to go on from. */
  source: Source | undefined;
  hasOpened: boolean;
  /** When a connection to it last gave nothing of use. */
  uselessMs: number;
}

export interface CasterOptions {
  readonly clock: Clock;
  /** Whose sourcetable is tried first. Asking with each rover's login would cost a dial for each. */
  readonly tableCaller: Caller;
  readonly signal: AbortSignal;
  onTable(outcome: Sourcetable | CasterFailure): void;
}

const REMEMBERED_MOUNTPOINTS = 10_000;

/** One URL of an upstream, and all that has been learnt from it. It goes when the URL or its login does. */
export class Caster {
  readonly tables: TableCache;
  readonly faults = new BoundedCache<string, StreamFault>(REMEMBERED_MOUNTPOINTS);
  readonly #mountpoints = new BoundedCache<string, CasterMountpoint>(REMEMBERED_MOUNTPOINTS);

  constructor(
    readonly endpoint: Endpoint,
    private readonly options: CasterOptions,
  ) {
    const { clock, signal, onTable } = options;
    this.tables = new TableCache(clock, (caller) => endpoint.sourcetable(caller, signal), onTable);
  }

  mountpoint(name: string): CasterMountpoint {
    return this.#mountpoints.obtain(name, () => ({
      limiter: new DialLimiter(this.options.clock),
      source: undefined,
      hasOpened: false,
      uselessMs: LONG_AGO,
    }));
  }

  /** No rover asks for a source that is left out of the sourcetable, so it is listed again after a while. */
  noteForeign(name: string, why: string): void {
    this.faults.set(name, { why, unlistedUntilMs: this.options.clock.now() + FORGOTTEN_MS, refusedUntilMs: LONG_AGO });
  }

  /** When a connection to the mountpoint last gave nothing of use; 0 if that is long ago. */
  lastUselessMs(name: string): number {
    const { uselessMs } = this.mountpoint(name);
    return this.options.clock.now() - uselessMs < FAILURE_STEERS_MS ? uselessMs : 0;
  }

  /** For a mountpoint that is known to be back. */
  forgetFailures(name: string): void {
    this.#mountpoints.delete(name);
    this.faults.delete(name);
  }

  /** From the tables that have come so far. */
  knownListing(name: string, caller: Caller): Listing | undefined {
    return listingIn([this.tables.known(this.options.tableCaller), this.tables.known(caller)], name);
  }

  /** For a stream that has just opened. A promise only if no table is known, or a new mountpoint is not in it yet. */
  currentListing(name: string, caller: Caller): Listing | undefined | Promise<Listing | undefined> {
    const row = this.endpoint.statedRow?.(name);
    if (!this.endpoint.isCaster) return row && { table: { streams: [row], networks: new Map() }, row };
    const isNew = !this.mountpoint(name).hasOpened && !this.knownListing(name, caller)?.row;
    const withOwnTable = (shared: Sourcetable | undefined): ReturnType<Caster['currentListing']> => {
      const listing = listingIn([shared], name);
      // Some casters list a source only to the logins that may use it.
      if (listing?.row || typeof caller !== 'object' || this.tables.isDown) return listing;
      const own = this.tables.current(caller, isNew);
      return own instanceof Promise
        ? own.then((table) => listingIn([shared, table], name))
        : listingIn([shared, own], name);
    };
    const shared = this.tables.current(this.options.tableCaller, isNew);
    const listing = shared instanceof Promise ? shared.then(withOwnTable) : withOwnTable(shared);
    return listing instanceof Promise ? within(DIAL_TIMEOUT_MS, listing) : listing;
  }
}

function listingIn(tables: readonly (Sourcetable | undefined)[], name: string): Listing | undefined {
  const listings = tables.flatMap((table) => (table ? { table, row: findRow(table, name) } : []));
  return listings.find(({ row }) => row) ?? listings[0];
}
