import { BoundedCache } from '../../common/bounded-cache.ts';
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

export interface Reviewer {
  review(nowMs: number): void;
}

const REVIEW_MS = 500;
/** A rover that the caster turned away after we had accepted it hears so when it comes back within this. */
const REFUSAL_STANDS_MS = 30_000;
const REMEMBERED_REFUSALS = 10_000;

/** What the rovers of one `nearest` mountpoint share: its candidates, what is known of them, and one timer. */
export class NearestMountpoint {
  /** For the rovers whose connections are shared. A rover on its own login has a directory of its own. */
  readonly directory = new BaseDirectory();
  readonly equipment = new HeldEquipment();
  /** From the table that needs no rover's login. Undefined until that has been asked for. */
  listing: readonly Candidate[] | CasterFailure | undefined;
  readonly #reviewers = new Set<Reviewer>();
  readonly #refusedMs = new BoundedCache<string, number>(REMEMBERED_REFUSALS);
  readonly #candidates = new WeakMap<Sourcetable, readonly Candidate[]>();
  #timer: NodeJS.Timeout | undefined;
  #listingUnderWay: Promise<void> | undefined;

  constructor(
    public route: NearestRoute,
    readonly upstream: Upstream,
    private readonly channels: Channels,
  ) {}

  get context(): Context {
    return this.upstream.context;
  }

  add(reviewer: Reviewer): void {
    this.#reviewers.add(reviewer);
    this.#timer ??= setInterval(() => this.#review(), REVIEW_MS);
  }

  remove(reviewer: Reviewer): void {
    this.#reviewers.delete(reviewer);
    if (this.#reviewers.size > 0) return;
    clearInterval(this.#timer);
    this.#timer = undefined;
  }

  /** The upstream keeps its table for a minute, so this seldom costs a request. */
  relist(): Promise<void> {
    this.#listingUnderWay ??= this.candidatesFor('operator').then((listing) => {
      this.listing = listing;
      this.#listingUnderWay = undefined;
      if (!(listing instanceof CasterFailure)) this.directory.relist(listing, Date.now());
    });
    return this.#listingUnderWay;
  }

  async candidatesFor(caller: Caller): Promise<readonly Candidate[] | CasterFailure> {
    const table = await this.upstream.sourcetable(caller);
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
    this.#refusedMs.set(login, Date.now());
  }

  wasRefused(login: string): boolean {
    return Date.now() - (this.#refusedMs.get(login) ?? 0) < REFUSAL_STANDS_MS;
  }

  #review(): void {
    void this.relist();
    const nowMs = Date.now();
    for (const reviewer of this.#reviewers) reviewer.review(nowMs);
  }
}
