import { BoundedCache } from '../../base/bounded-cache.ts';
import { CasterFailure } from '../../ntrip/errors.ts';
import { ggaAt } from '../../ntrip/gga.ts';
import { positionOf, type Sourcetable, type StreamRow } from '../../ntrip/sourcetable.ts';
import { hasOperatorLogin, type UpstreamSettings } from '../config/network.ts';
import type { Context } from '../context.ts';
import type { Route } from '../routes.ts';
import { DialGate } from './dial-gate.ts';
import { type Caller, Endpoint } from './endpoint.ts';
import { Feed, type FeedHost, type Target } from './feed.ts';
import { TableCache } from './table-cache.ts';

/** What a connecting rover can spare of its five seconds. */
const ROW_PATIENCE_MS = 1500;
const TABLE_PATIENCE_MS = 4000;
const REMEMBERED_MOUNTPOINTS = 10_000;

/** One entry under `upstreams:`, and the connections that are open to it. */
export class Upstream implements FeedHost {
  readonly feeds = new Set<Feed>();
  readonly #shared = new Map<string, Feed>();
  /** Sources that turned out not to be RTCM 3, whatever their row says. */
  readonly #foreign = new BoundedCache<string, true>(REMEMBERED_MOUNTPOINTS);
  #settings: UpstreamSettings;
  #reach: Reach;

  constructor(
    settings: UpstreamSettings,
    readonly context: Context,
  ) {
    this.#settings = settings;
    this.#reach = this.#createReach();
  }

  get name(): string {
    return this.#settings.name;
  }

  get isCaster(): boolean {
    return this.#settings.isCaster;
  }

  /** Open connections go on as they are, unless their URL is gone. */
  reconfigure(settings: UpstreamSettings): void {
    if (JSON.stringify(settings) === JSON.stringify(this.#settings)) return;
    this.#settings = settings;
    this.#reach.tables.close();
    this.#reach = this.#createReach();
    for (const feed of this.feeds) feed.keepTo(this.#reach.endpoints);
  }

  sourcetable(caller: Caller): Promise<Sourcetable | CasterFailure> {
    return this.#reach.tables.get(this.#actual(caller), TABLE_PATIENCE_MS, false);
  }

  /**
   * From the table that the operator sees. Only where a caster shows it none is the rover's login tried, because that
   * costs a dial for each login.
   */
  async rowOf(source: string, caller: Caller): Promise<StreamRow | undefined> {
    const { tables } = this.#reach;
    let table = await tables.get(this.#actual('operator'), ROW_PATIENCE_MS, true);
    if (table instanceof CasterFailure && table.kind === 'login' && typeof caller === 'object') {
      table = await tables.get(caller, ROW_PATIENCE_MS, true);
    }
    return table instanceof CasterFailure ? undefined : table.streams.find((row) => row.mountpoint === source);
  }

  /** A rover's own login never feeds another rover. Beyond that the setting decides, and then the sourcetable. */
  feedFor({ source, rule }: Route, wanted: Caller, row: StreamRow | undefined, alwaysShares = false): Feed {
    const caller = this.#actual(wanted);
    const asksForPosition = row?.nmea === '1';
    const shareable = alwaysShares || (rule.share ?? (row ? !asksForPosition : !this.isCaster));
    // A receiver's port is one stream, whatever the mountpoints call it.
    const key = shareable && typeof caller !== 'object' ? `${caller} ${this.isCaster ? source : ''}` : undefined;
    const existing = key === undefined ? undefined : this.#shared.get(key);
    if (existing) return existing;

    // No rover's position may steer a shared stream, so a caster that wants one gets that of its own row.
    const position = key !== undefined && asksForPosition ? positionOf(row) : undefined;
    const feed = new Feed(this, {
      source,
      caller,
      sharedAs: key,
      isNetwork: row?.solution === '1',
      waitsForPosition: key === undefined && asksForPosition,
      gga: position && ggaAt(position),
    });
    this.feeds.add(feed);
    if (key !== undefined) this.#shared.set(key, feed);
    return feed;
  }

  targetsFor(source: string): Target[] {
    const { endpoints, gates } = this.#reach;
    return endpoints.map((endpoint, index) => ({
      endpoint,
      gate: gates.obtain(`${index} ${source}`, () => new DialGate()),
    }));
  }

  isForeign(source: string): boolean {
    return this.#foreign.get(source) ?? false;
  }

  noteFormat(source: string, isRtcm3: boolean): void {
    if (isRtcm3) this.#foreign.delete(source);
    else this.#foreign.set(source, true);
  }

  forget(feed: Feed): void {
    this.feeds.delete(feed);
    if (feed.order.sharedAs !== undefined) this.#shared.delete(feed.order.sharedAs);
  }

  close(reason: string): void {
    this.#reach.tables.close();
    for (const feed of this.feeds) feed.end(reason);
  }

  #actual(caller: Caller): Caller {
    return caller === 'operator' && !hasOperatorLogin(this.#settings) ? undefined : caller;
  }

  #createReach(): Reach {
    const endpoints = this.#settings.addresses.map((address) => new Endpoint(address, this.#settings));
    const tables = new TableCache(endpoints, ({ message }) =>
      this.context.log.warn({ upstream: this.name }, `no sourcetable: ${message}`),
    );
    return { endpoints, tables, gates: new BoundedCache(REMEMBERED_MOUNTPOINTS) };
  }
}

/** What depends on the upstream's URLs and login, and is made anew when they change. */
interface Reach {
  readonly endpoints: readonly Endpoint[];
  readonly tables: TableCache;
  readonly gates: BoundedCache<string, DialGate>;
}
