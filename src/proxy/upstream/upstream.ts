import { BoundedCache } from '../../base/bounded-cache.ts';
import { codeInName, type SourceFacts } from '../../delivery/base-mover.ts';
import { CasterFailure } from '../../ntrip/errors.ts';
import { ggaAt } from '../../ntrip/gga.ts';
import { positionOf, type Sourcetable, type StreamRow } from '../../ntrip/sourcetable.ts';
import type { Channel } from '../channel.ts';
import { hasOperatorLogin, type UpstreamSettings } from '../config/network.ts';
import type { Context } from '../context.ts';
import { alreadyTransformed } from '../double-shift.ts';
import type { Route } from '../routes.ts';
import { DialGate } from './dial-gate.ts';
import { type Caller, Endpoint } from './endpoint.ts';
import { Feed, type FeedHost, type Target } from './feed.ts';
import { TableCache } from './table-cache.ts';

/** What a connecting rover can spare of its five seconds. */
const ROW_PATIENCE_MS = 1500;
/** Where the row decides the translation. */
const DECIDING_ROW_PATIENCE_MS = 3000;
const TABLE_PATIENCE_MS = 4000;
/** Unlisted, a source is never asked for again, so it gets another chance. */
const FOREIGN_FOR_MS = 600_000;
const REMEMBERED_MOUNTPOINTS = 10_000;

/** One entry under `upstreams:`, and the connections that are open to it. */
export class Upstream implements FeedHost {
  readonly feeds = new Set<Feed>();
  readonly #shared = new Map<string, Feed>();
  /** Sources that turned out not to be RTCM 3, whatever their row says, and when. */
  readonly #foreign = new BoundedCache<string, number>(REMEMBERED_MOUNTPOINTS);
  /** From any login's table. */
  readonly #rows = new BoundedCache<string, StreamRow>(REMEMBERED_MOUNTPOINTS);
  /** Many casters ignore letter case, so another case must not get round what a row says. */
  readonly #rowsByLowerCase = new BoundedCache<string, StreamRow>(REMEMBERED_MOUNTPOINTS);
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

  /** From the table that the operator sees: asking with each rover's login would cost a dial for each. */
  async rowOf(route: Route): Promise<StreamRow | undefined> {
    const patienceMs = mayTakeStation(route) ? DECIDING_ROW_PATIENCE_MS : ROW_PATIENCE_MS;
    const table = await this.#reach.tables.get(this.#actual('operator'), patienceMs, true);
    if (table instanceof CasterFailure) return undefined;
    const row = table.streams.find(({ mountpoint }) => mountpoint === route.source);
    // A huge table may have pushed it out.
    if (row && !this.#rows.get(route.source)) this.#rows.set(route.source, row);
    return row;
  }

  /** For a stream that is open on an assumption: the rover's own table may list what the operator's does not. */
  confirm(route: Route, { order }: Feed): void {
    if (route.rule.plan.frame && !this.#knownRow(route.source)) void this.#reach.tables.get(order.caller, 0, true);
  }

  factsOf(source: string): SourceFacts {
    const row = this.#knownRow(source);
    return { name: source, isNetwork: this.isCaster ? row && row.solution === '1' : false };
  }

  /** Why the route would transform its source a second time, by all the tables seen so far. */
  whyTwice(route: Route): string | undefined {
    const already = alreadyTransformed(route, this.#knownRow(route.source), this.context.config);
    return already && `${already}, and would be transformed twice`;
  }

  /** A rover's own login never feeds another rover. Beyond that the setting decides, and then the sourcetable. */
  feedFor({ source, rule }: Route, wanted: Caller, row: StreamRow | undefined, alwaysShares = false): Feed {
    const caller = this.#actual(wanted);
    const asksForPosition = row?.nmea === '1';
    const streamsUnasked = row ? !asksForPosition : !this.isCaster;
    const shareable = alwaysShares || (rule.share ?? streamsUnasked);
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

      streamsUnasked,
      waitsForPosition: key === undefined && asksForPosition,
      gga: position && ggaAt(position),
    });
    this.feeds.add(feed);
    if (key !== undefined) this.#shared.set(key, feed);
    return feed;
  }

  /** In the order of the file, but with any that has just been unreachable last. */
  targetsFor(source: string): Target[] {
    const { endpoints, gates } = this.#reach;
    return endpoints
      .map((endpoint, index) => ({
        endpoint,
        gate: gates.obtain(`${index} ${source}`, () => new DialGate()),
      }))
      .sort((a, b) => +a.endpoint.seemsDown - +b.endpoint.seemsDown);
  }

  isForeign(source: string): boolean {
    return Date.now() - (this.#foreign.get(source) ?? 0) < FOREIGN_FOR_MS;
  }

  noteFormat(source: string, isRtcm3: boolean): void {
    if (isRtcm3) this.#foreign.delete(source);
    else this.#foreign.set(source, Date.now());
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

  #knownRow(source: string): StreamRow | undefined {
    return this.#rows.get(source) ?? this.#rowsByLowerCase.get(source.toLowerCase());
  }

  #learn(outcome: Sourcetable | CasterFailure): void {
    if (outcome instanceof CasterFailure) {
      this.context.log.warn({ upstream: this.name }, `no sourcetable: ${outcome.message}`);
      return;
    }
    for (const row of outcome.streams) {
      this.#rows.set(row.mountpoint, row);
      this.#rowsByLowerCase.set(row.mountpoint.toLowerCase(), row);
    }
    for (const feed of this.feeds) {
      for (const channel of feed.channels.values()) {
        const mistake = this.#mistakeIn(channel);
        if (mistake) feed.dropChannel(channel, mistake);
      }
    }
  }

  /** A stream may have begun before the row that decides it arrived. */
  #mistakeIn({ route, facts }: Channel): string | undefined {
    const isMistaken = !facts.isNetwork && this.factsOf(route.source).isNetwork && mayTakeStation(route);
    if (isMistaken) return 'the sourcetable now shows a network solution, which takes another translation';
    return this.whyTwice(route);
  }

  #createReach(): Reach {
    const endpoints = this.#settings.addresses.map((address) => new Endpoint(address, this.#settings));
    const tables = new TableCache(endpoints, (outcome) => this.#learn(outcome));
    return { endpoints, tables, gates: new BoundedCache(REMEMBERED_MOUNTPOINTS) };
  }
}

/** What depends on the upstream's URLs and login, and is made anew when they change. */
interface Reach {
  readonly endpoints: readonly Endpoint[];
  readonly tables: TableCache;
  readonly gates: BoundedCache<string, DialGate>;
}

/** Whether the source's name would pick a station's translation, were it a single base. */
function mayTakeStation({ source, rule: { plan } }: Route): boolean {
  return plan.kind === 'shift' && !plan.station && codeInName(plan.frame, source) !== undefined;
}
