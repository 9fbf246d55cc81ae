import { REPLY_LIMIT_MS } from '../../common/durations.ts';
import { causeOf } from '../../common/errors.ts';
import { printable } from '../../common/text.ts';
import { markOf } from '../../delivery/mark.ts';
import { CasterFailure } from '../../ntrip/errors.ts';
import { type NtripVersion, textOfBytes } from '../../ntrip/head.ts';
import { refusalReply, sourcetableReply, streamReply } from '../../ntrip/response.ts';
import { formatSourcetable, type StreamRow } from '../../ntrip/sourcetable.ts';
import { isSameAccount, mayUse, type User } from '../access/users.ts';
import { isLoopback } from '../config/network.ts';
import { findRoute, isNearest, isSameStream, isWildcard, type NearestRoute, type Route } from '../config/routes.ts';
import type { Channels } from '../mountpoints/channels.ts';
import { LOGIN_REFUSED_UPSTREAM, whyRefused } from '../mountpoints/refusals.ts';
import { callerFor, servedTable } from '../mountpoints/served-table.ts';
import { FixedSupply, type Supply } from '../mountpoints/supply.ts';
import type { NearestMountpoints } from '../nearest/nearest-mountpoints.ts';
import { NearestSupply } from '../nearest/nearest-supply.ts';
import type { Feed } from '../upstream/feed.ts';
import { Presence } from '../upstream/presence.ts';
import type { Upstream } from '../upstream/upstream.ts';
import { EarlyInput } from './early-input.ts';
import type { Arrival } from './handshake.ts';
import { closeGently, type Link, SocketLink } from './link.ts';
import { LoginAttempt, type LoginHost, Refusal } from './login-attempt.ts';
import type { RoverRegistry } from './registry.ts';
import { acceptWebSocket } from './websocket-link.ts';

export interface AdmissionHost extends LoginHost {
  readonly upstreams: ReadonlyMap<string, Upstream>;
  readonly channels: Channels;
  readonly registry: RoverRegistry;
  readonly nearest: NearestMountpoints;
}

/** Answers one request, exactly once and in time: with the table, a stream or a refusal. */
export class Admission {
  readonly #version: NtripVersion;
  readonly #attempt: LoginAttempt;
  readonly #presence: Presence;
  readonly #timer: NodeJS.Timeout;
  #isAnswered = false;
  #onDeadline = (): void => this.#refuse(new Refusal(503, 'no answer could be had in time'));
  #stopWaiting: (() => void) | undefined;

  constructor(
    private readonly host: AdmissionHost,
    private readonly arrival: Arrival,
  ) {
    const { request } = arrival;
    this.#version = request.isWebSocket || request.isBrowser ? 2 : request.version;
    this.#attempt = new LoginAttempt(host, arrival);
    this.#presence = new Presence(host.context.clock);
    this.#timer = setTimeout(() => this.#onDeadline(), REPLY_LIMIT_MS);
  }

  async run(): Promise<void> {
    try {
      await (this.arrival.request.mountpoint === '' ? this.#serveTable() : this.#serveStream());
    } catch (error) {
      if (!(error instanceof Refusal)) this.host.context.log.error({ err: error }, `internal error: ${causeOf(error)}`);
      const refusal = error instanceof Refusal ? error : new Refusal(503, 'internal error');
      if (refusal.status === 404 && this.#version === 1) await this.#refuseWithTable(refusal);
      else this.#refuse(refusal);
    }
  }

  async #serveTable(): Promise<void> {
    if (this.arrival.request.login) await this.#attempt.awaitTurn();
    const table = await this.#table();
    this.#attempt.worked();
    this.#close(table);
  }

  async #serveStream(): Promise<void> {
    const { mountpoint, login } = this.arrival.request;
    const route = findRoute(this.host.context.config.rules, mountpoint);
    if (!route) throw new Refusal(404, 'no such mountpoint');
    if (route.rule.access !== 'public' || isWildcard(route.rule)) await this.#attempt.awaitTurn();
    const account = route.rule.access === 'users' ? await this.#logIn() : undefined;
    if (isNearest(route)) return this.#serveNearest(route, account);

    const caller = callerFor(route.rule, login);
    const row = await this.#upstreamOf(route, account).rowOf(route);
    if (!this.#isWanted()) return;
    const upstream = this.#upstreamOf(route, account);
    const refusal = whyRefused(route, upstream, caller);
    // The row that says so may be out of date by the next attempt.
    if (refusal) void upstream.sourcetable(caller);
    if (refusal) throw new Refusal(404, refusal);
    const early = new EarlyInput(this.arrival);
    const feed = upstream.feedFor(route, row, {
      caller,
      user: this.#userOf(route, account),
      gga: early.gga,
      presence: this.#presence,
    });
    await new Promise<void>((resolve, reject) => {
      const answer = (failure?: CasterFailure): void => {
        try {
          if (failure) throw this.#upstreamRefusal(failure, route, row);
          resolve(this.#join(feed, route, account, early.stop()));
        } catch (error) {
          reject(error);
        }
      };
      // A caster may be slower than a rover is patient, or want a position that the rover sends only once accepted.
      this.#onDeadline = answer;
      early.listen((gga) => feed.offerPosition(gga));
      this.#stopWaiting = feed.whenOpen(answer);
    }).finally(() => early.stop());
  }

  /** The rover is accepted before it has a base, since most send their position only then. */
  async #serveNearest(route: NearestRoute, account: User | undefined): Promise<void> {
    const attempt = this.#attempt;
    const caller = callerFor(route.rule, this.arrival.request.login);
    const mountpoint = this.host.nearest.obtain(route, this.#upstreamOf(route, account));
    if (mountpoint.takeRefusal(attempt.fingerprint)) throw new Refusal(401, LOGIN_REFUSED_UPSTREAM);
    await mountpoint.relist();
    const { listing } = mountpoint;
    const isListed = Array.isArray(listing) && listing.length > 0;
    const found = !isListed && typeof caller === 'object' ? await mountpoint.candidatesFor(caller) : listing;
    if (found instanceof CasterFailure) throw this.#upstreamRefusal(found, route, undefined);
    if (caller === undefined && found?.length && found.every(({ row }) => /^[BD]$/.test(row.authentication)))
      throw new Refusal(401, 'a login is needed');
    this.#upstreamOf(route, account);
    if (!this.#isWanted()) return;
    const onRefusal = (): void => {
      attempt.failed();
      mountpoint.noteRefusal(attempt.fingerprint);
    };
    const candidates = found === listing ? undefined : found;
    const supply = new NearestSupply(mountpoint, {
      caller,
      user: this.#userOf(route, account),
      presence: this.#presence,
      candidates,
      onRefusal,
      onServed: () => attempt.worked(),
    });
    this.host.context.counters.mountpoint(route).trouble = undefined;
    const { plan } = route.rule;
    this.#accept(supply, account, new EarlyInput(this.arrival).stop(), plan.frame && markOf(plan));
  }

  async #logIn(): Promise<User> {
    const { login, mountpoint } = this.arrival.request;
    // Many clients ask without a login first, and only then send it: that is no failed attempt.
    if (!login) throw new Refusal(401, 'a login is needed');
    const user = await this.#attempt.check(this.host.context.config.users, login);
    if (!user) throw new Refusal(401, 'wrong user or password');
    if (!mayUse(user, mountpoint)) throw new Refusal(401, `user ${user.name} may not use this mountpoint`);
    this.#attempt.worked();
    return user;
  }

  /** A reload may have come during any wait, so the route and the user are checked again on the way. */
  #upstreamOf(route: Route, account: User | undefined): Upstream {
    const { rules, users } = this.host.context.config;
    const user = account && users.get(account.name);
    const upstream = this.host.upstreams.get(route.rule.upstream);
    const isAllowed = !account || (isSameAccount(account, user) && mayUse(user, route.name));
    if (!upstream || !isAllowed || !isSameStream(route, findRoute(rules, route.name), this.host.context.clock.date()))
      throw new Refusal(503, 'the configuration has just changed');
    return upstream;
  }

  #join(feed: Feed, route: Route, account: User | undefined, early: Buffer): void {
    this.#upstreamOf(route, account);
    if (!this.#isWanted()) return;
    const channel = this.host.channels.obtain(route, feed);
    const { verdict } = channel;
    // A stream that this URL has no use for may yet come from the next.
    const mayFailOver =
      channel.complaint?.isFinal && !whyRefused(route, this.#upstreamOf(route, account), feed.order.caller);
    if (verdict?.kind === 'withhold' && !mayFailOver) {
      channel.counts.trouble = verdict.why;
      channel.closeIfUnused();
      throw verdict.refusal
        ? new Refusal(404, verdict.why)
        : new Refusal(503, `the stream is withheld: ${verdict.why}`);
    }
    if (feed.state.kind === 'open') this.#attempt.worked();
    channel.counts.trouble = undefined;
    this.#accept(new FixedSupply(channel), account, early, channel.mark);
    channel.closeIfUnused();
  }

  #accept(supply: Supply, account: User | undefined, early: Buffer, mark: string | undefined): void {
    const { socket, address, request } = this.arrival;
    const identity = {
      address,
      agent: request.agent,
      account,
      user: this.#userOf(supply.route, account),
      presence: this.#presence,
    };
    const admit = (link: Link): void => this.host.registry.admit(link, identity, supply, early);
    if (request.isWebSocket) {
      acceptWebSocket(socket, request, admit);
    } else {
      socket.write(streamReply(request.version, mark));
      admit(new SocketLink(socket, request.version));
    }
    this.#claim();
  }

  #userOf(route: Route, account: User | undefined): string | undefined {
    return account?.name ?? (route.rule.access === 'upstream' ? this.#upstreamUser() : undefined);
  }

  #upstreamUser(): string | undefined {
    const { login } = this.arrival.request;
    return login && printable(textOfBytes(login.username), 64);
  }

  /** Some clients stop retrying for good after a 401 or a table, so those are kept for faults that are the rover's. */
  #upstreamRefusal({ kind, message }: CasterFailure, route: Route, row: StreamRow | undefined): Refusal {
    if (kind === 'position') return new Refusal(503, message);
    const isOurs = row !== undefined || !isWildcard(route.rule);
    if (kind === 'login' && route.rule.access === 'upstream') {
      if (this.arrival.request.login) this.#attempt.failed();
      return new Refusal(401, LOGIN_REFUSED_UPSTREAM);
    }
    if (kind === 'mountpoint' && !isOurs) {
      // Each made-up name costs a dial. On loopback, though, the asker is a replica that speaks for many.
      if (!isLoopback(this.arrival.address)) this.#attempt.failed();
      return new Refusal(404, 'no such mountpoint upstream');
    }
    this.host.context.counters.mountpoint(isOurs ? route : { ...route, name: route.rule.name }).trouble = message;
    return kind === 'format' ? new Refusal(503, message) : new Refusal(503, 'the upstream is not available', message);
  }

  async #table(): Promise<Buffer> {
    const { login } = this.arrival.request;
    const table = await servedTable(this.host.context.config, this.host.upstreams, login);
    if (!('failure' in table))
      return sourcetableReply(this.arrival.request.isBrowser ? 'browser' : this.#version, formatSourcetable(table));
    if (table.failure.kind !== 'login' || table.rule.access !== 'upstream') {
      throw new Refusal(503, 'the upstream is not available', table.failure.message);
    }
    if (login) this.#attempt.failed();
    throw new Refusal(401, LOGIN_REFUSED_UPSTREAM);
  }

  /** Version 1 has no 404: an unknown mountpoint gets the sourcetable. */
  async #refuseWithTable(refusal: Refusal): Promise<void> {
    const empty = sourcetableReply(1, formatSourcetable({ streams: [], networks: new Map() }));
    this.#refuse(refusal, await this.#table().catch(() => empty));
  }

  #refuse({ status, message, detail }: Refusal, reply: Buffer = refusalReply(this.#version, status, message)): void {
    if (this.#isAnswered) return;
    const { address, request } = this.arrival;
    this.host.context.counters.refused(status);
    // Only a name that we know, or that has worked: people type passwords into the wrong box.
    const known = this.host.context.config.users.get(textOfBytes(request.login?.username ?? '').normalize())?.name;
    const user = known ?? (this.#attempt.hasWorked ? this.#upstreamUser() : undefined);
    const { mountpoint } = request;
    const source = findRoute(this.host.context.config.rules, mountpoint)?.source;
    this.host.context.events.add('refused', `${status}: ${message}${detail ? ` (${detail})` : ''}`, {
      mountpoint,
      source,
      user,
      address,
    });
    this.host.context.log.info(
      { address, user, mountpoint: request.mountpoint, status, detail },
      `refused: ${message}`,
    );
    this.#close(reply);
  }

  #close(reply: Buffer): void {
    if (this.#claim()) closeGently(this.arrival.socket, reply);
  }

  #isWanted(): boolean {
    if (this.arrival.socket.destroyed) this.#claim();
    return !this.#isAnswered;
  }

  /** True for the first caller only. */
  #claim(): boolean {
    const isFirst = !this.#isAnswered;
    this.#isAnswered = true;
    clearTimeout(this.#timer);
    this.#stopWaiting?.();
    return isFirst;
  }
}
