import { BoundedCache } from '../../common/bounded-cache.ts';
import { LONG_AGO } from '../../common/clock.ts';
import { COMES_BACK_MS } from '../../common/durations.ts';
import { CasterFailure } from '../../ntrip/errors.ts';
import type { Sourcetable } from '../../ntrip/sourcetable.ts';
import type { NearestRoute } from '../config/routes.ts';
import type { Context } from '../context.ts';
import { type Candidate, candidatesIn } from '../mountpoints/candidates.ts';
import type { Channel } from '../mountpoints/channel.ts';
import type { Channels } from '../mountpoints/channels.ts';
import type { Caller } from '../upstream/endpoint.ts';
import type { Asker, Upstream } from '../upstream/upstream.ts';
import { BaseDirectory, type KnownBase } from './base-directory.ts';
import { HeldEquipment } from './held-equipment.ts';

const REMEMBERED_REFUSALS = 10_000;

/** What the rovers of one `nearest` mountpoint share: its candidates, and what is known of them. */
export class NearestMountpoint {
  /** For the rovers whose connections are shared. A rover on its own login has a directory of its own. */
  readonly directory = new BaseDirectory();
  readonly equipment = new HeldEquipment();
  /** From the table that needs no rover's login. Undefined until that has been asked for. */
  listing: readonly Candidate[] | CasterFailure | undefined;
  readonly #refusedMs = new BoundedCache<string, number>(REMEMBERED_REFUSALS);
  readonly #candidates = new WeakMap<Sourcetable, readonly Candidate[]>();
  #listingUnderWay: Promise<void> | undefined;

  constructor(
    public route: NearestRoute,
    readonly upstream: Upstream,
    private readonly channels: Channels,
  ) {}

  get context(): Context {
    return this.upstream.context;
  }

  /** The upstream keeps its table for a minute, so this seldom costs a request. */
  relist(): Promise<void> {
    this.#listingUnderWay ??= this.candidatesFor('operator').then((listing) => {
      this.listing = listing;
      this.#listingUnderWay = undefined;
      if (!(listing instanceof CasterFailure)) this.directory.relist(listing, this.context.clock.now());
    });
    return this.#listingUnderWay;
  }

  async candidatesFor(caller: Caller): Promise<readonly Candidate[] | CasterFailure> {
    const table = await this.upstream.sourcetable(caller, 0);
    if (table instanceof CasterFailure) return table;
    const candidates = this.#candidates.get(table) ?? candidatesIn(table, this.route.rule.nearest);
    this.#candidates.set(table, candidates);
    return candidates;
  }

  /** The caller must join it. */
  channelOf({ name, row }: KnownBase, asker: Asker): Channel {
    const route = { ...this.route, source: name };
    return this.channels.obtain(route, this.upstream.feedFor(route, row, { ...asker, alwaysShares: true }));
  }

  noteRefusal(login: string): void {
    this.#refusedMs.set(login, this.context.clock.now());
  }

  /** Whether the caster turned the rover away after we had accepted it. It is told once, and may then try again. */
  takeRefusal(login: string): boolean {
    const refusedMs = this.#refusedMs.get(login) ?? LONG_AGO;
    this.#refusedMs.delete(login);
    return this.context.clock.now() - refusedMs < COMES_BACK_MS;
  }
}
