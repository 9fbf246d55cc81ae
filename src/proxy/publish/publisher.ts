import { DIAL_TIMEOUT_MS, SUSTAINED_MS } from '../../common/durations.ts';
import type { JudgedBatch } from '../../delivery/stream/judged-stream.ts';
import { describeAddress } from '../../ntrip/address.ts';
import { openSource } from '../../ntrip/client.ts';
import { CasterFailure } from '../../ntrip/errors.ts';
import { AGENT } from '../../ntrip/head.ts';
import { isNetworkSolution } from '../../ntrip/sourcetable.ts';
import type { ProxyConfig } from '../config/load.ts';
import type { PublishSettings } from '../config/network.ts';
import { findRoute, isSameStream, type Route } from '../config/routes.ts';
import type { Channel, Subscriber } from '../mountpoints/channel.ts';
import type { Channels } from '../mountpoints/channels.ts';
import { whyRefused } from '../mountpoints/refusals.ts';
import { FixedSupply } from '../mountpoints/supply.ts';
import { SocketLink } from '../rovers/link.ts';
import { RoverSession } from '../rovers/session.ts';
import { Backoff } from '../upstream/backoff.ts';
import { Presence } from '../upstream/presence.ts';
import type { Upstream } from '../upstream/upstream.ts';

const NOT_A_SINGLE_BASE = 'it is a network solution, which differs for each rover; only a single base can be published';

/** The publishers that a configuration asks for. Those of `running` that it leaves unchanged go on. */
export function republish(
  running: readonly Publisher[],
  config: ProxyConfig,
  { upstreams, channels }: { upstreams: ReadonlyMap<string, Upstream>; channels: Channels },
): Publisher[] {
  const wanted = config.publish.map((settings) => {
    const route = findRoute(config.rules, settings.mountpoint) as Route;
    const upstream = upstreams.get(route.rule.upstream) as Upstream;
    const before = running.find(({ target }) => target === targetOf(settings));
    const isSameBase = !before || isSameStream(before.route, route, upstream.clock.date());
    if (before && isSameBase && JSON.stringify(before.settings) === JSON.stringify(settings)) {
      before.route = route;
      return before;
    }
    // A caster keeps its rovers over a short gap, and they must not be shifted in mid-job.
    const delayS = isSameBase ? 0 : config.timeouts.outage;
    return new Publisher(settings, route, upstream, channels, delayS);
  });
  for (const publisher of running) if (!wanted.includes(publisher)) publisher.stop('the configuration changed');
  return wanted;
}

function targetOf({ address }: PublishSettings): string {
  return `${describeAddress(address)}/${address.mountpoint}`;
}

/** Pushes one mountpoint into another caster as a source, for as long as there is data: casters ban idle sources. */
export class Publisher implements Subscriber {
  readonly isRover = false;
  readonly target: string;
  state = 'waiting for data';
  readonly #upstreamBackoff: Backoff;
  readonly #casterBackoff: Backoff;
  #channel: Channel | undefined;
  #hangUp: (() => void) | undefined;
  #session: RoverSession | undefined;
  #retryTimer: NodeJS.Timeout | undefined;
  #idleTimer: NodeJS.Timeout | undefined;
  #isStopped = false;

  constructor(
    readonly settings: PublishSettings,
    public route: Route,
    private readonly upstream: Upstream,
    private readonly channels: Channels,
    delayS: number,
  ) {
    this.#upstreamBackoff = new Backoff(upstream.clock);
    this.#casterBackoff = new Backoff(upstream.clock);
    this.target = targetOf(settings);
    this.#retryTimer = setTimeout(() => void this.#subscribe(), delayS * 1000);
    if (delayS === 0) return;
    this.state = `paused for ${delayS} s after a change, so that the other caster drops its rovers`;
    upstream.context.log.warn(this.#logFields(), `publishing is ${this.state}`);
  }

  get isPublishing(): boolean {
    return this.#session !== undefined;
  }

  deliver({ bases, hasObservations, hasStations }: JudgedBatch): void {
    const channel = this.#channel;
    // Not before a station message has shown that it is a single base, and in the right frame.
    if (!channel || bases.list.length === 0) return;
    if (hasObservations || hasStations) this.#idleTimer?.refresh();
    if (bases.list.some(({ isVirtual }) => isVirtual)) this.#giveUp(NOT_A_SINGLE_BASE);
    else if (!this.#hangUp && !this.#casterBackoff.blockedBy) this.#dial(channel);
  }

  /** The upstream is gone, or was never there. */
  end(reason: string): void {
    this.#leave(reason);
    if (this.#isStopped) return;
    clearTimeout(this.#retryTimer);
    this.state = `waiting for data: ${reason}`;
    this.#upstreamBackoff.fail(new CasterFailure('dropped', reason));
    this.#retryTimer = setTimeout(() => void this.#subscribe(), this.#upstreamBackoff.remainingMs);
  }

  stop(reason: string): void {
    this.#isStopped = true;
    clearTimeout(this.#retryTimer);
    this.#leave(reason);
  }

  async #subscribe(): Promise<void> {
    const row = await this.upstream.rowOf(this.route);
    if (this.#isStopped) return;
    const refusal = isNetworkSolution(row) ? NOT_A_SINGLE_BASE : whyRefused(this.route, this.upstream, 'operator');
    if (refusal === NOT_A_SINGLE_BASE) return this.#giveUp(refusal);
    if (refusal) return this.end(refusal);
    const feed = this.upstream.feedFor(this.route, row, { caller: 'operator', alwaysShares: true });
    feed.whenOpen((failure) => {
      if (failure) this.end(failure.message);
      if (failure || this.#isStopped) return;
      this.#channel = this.channels.obtain(this.route, feed);
      this.#channel.join(this);
    });
  }

  #dial(channel: Channel): void {
    const { address, version, trust } = this.settings;
    const { log, config, clock } = this.upstream.context;
    const startedMs = clock.now();
    const failed = (failure: CasterFailure): void => {
      if (this.#hangUp !== source.close) return;
      this.#disconnect(failure.message);
      if (clock.now() - startedMs > SUSTAINED_MS) this.#casterBackoff.reset();
      this.#casterBackoff.fail(failure);
      this.state = `retrying: ${failure.message}`;
      log.warn(this.#logFields(), `publishing failed: ${failure.message}`);
    };
    const opened = (): void => {
      const identity = {
        address: this.target,
        agent: AGENT,
        user: undefined,
        account: undefined,
        presence: new Presence(clock),
        isCaster: true,
      };
      const ended = (): void => failed(new CasterFailure('dropped', 'the caster stopped taking the stream'));
      this.#session = new RoverSession(
        new SocketLink(source.socket, version),
        identity,
        new FixedSupply(channel),
        ended,
      );
      this.#idleTimer = setTimeout(() => this.#disconnect('there is no data to send'), config.timeouts.silence * 1000);
      this.state = 'publishing';
      this.#upstreamBackoff.reset();
      this.#session.start(Buffer.alloc(0));
    };
    const call = {
      address,
      mountpoint: address.mountpoint,
      login: address.login,
      version,
      trust,
      timeoutMs: DIAL_TIMEOUT_MS,
    };
    const source = openSource(call, { onOpen: opened, onClose: failed });
    this.#hangUp = source.close;
    this.state = 'connecting';
  }

  #giveUp(why: string): void {
    this.stop(why);
    this.state = `refused: ${why}`;
    this.upstream.context.log.error(this.#logFields(), `not publishing: ${why}`);
  }

  #leave(reason: string): void {
    this.#disconnect(reason);
    this.#channel?.leave(this);
    this.#channel = undefined;
  }

  #disconnect(reason: string): void {
    const [session, hangUp] = [this.#session, this.#hangUp];
    this.#session = undefined;
    this.#hangUp = undefined;
    clearTimeout(this.#idleTimer);
    this.#idleTimer = undefined;
    this.state = 'waiting for data';
    session?.end(reason);
    hangUp?.();
  }

  #logFields(): object {
    return { mountpoint: this.route.name, target: this.target };
  }
}
