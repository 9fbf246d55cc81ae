import type { Clock } from '../../common/clock.ts';
import { isSameAccount, mayUse } from '../access/users.ts';
import type { ProxyConfig } from '../config/load.ts';
import { findRoute, isSameStream } from '../config/routes.ts';
import { MOUNTPOINT_CHANGED } from '../mountpoints/channels.ts';
import type { Supply } from '../mountpoints/supply.ts';
import type { Link } from './link.ts';
import { type RoverIdentity, RoverSession } from './session.ts';

/** The rovers that are connected, oldest first. */
export class RoverRegistry {
  readonly sessions = new Set<RoverSession>();
  readonly #nearest = new Set<RoverSession>();
  #ticks = 0;
  readonly #byUser = new Map<string, Set<RoverSession>>();

  constructor(private readonly clock: Clock) {}

  admit(link: Link, identity: RoverIdentity, supply: Supply, early: Buffer): void {
    const session = new RoverSession(link, identity, supply, this.#remove);
    const { account } = identity;
    this.sessions.add(session);
    if (supply.route.rule.nearest) this.#nearest.add(session);
    if (account)
      this.#byUser.set(account.name, (this.#byUser.get(account.name) ?? new Set<RoverSession>()).add(session));
    session.start(early);
    if (account) this.#trim(account.name, account.connections);
  }

  /**
   * Ends each session that a new configuration would refuse. A `nearest` rover outlives its channels, so it goes here.
   */
  enforce({ users, rules }: ProxyConfig): void {
    for (const session of this.sessions) {
      const { account } = session.identity;
      const { route } = session.supply;
      if (route.rule.nearest && !isSameStream(route, findRoute(rules, route.name), this.clock.date()))
        session.end(MOUNTPOINT_CHANGED);
      const user = account && users.get(account.name);
      if (account && !(isSameAccount(account, user) && mayUse(user, route.name)))
        session.end('its login is no longer valid');
    }
    for (const { name, connections } of users.values()) this.#trim(name, connections);
  }

  /** Only a rover that may need another base is looked at every time, since there may be thousands of the others. */
  tick(): void {
    const nowMs = this.clock.now();
    for (const session of this.#ticks++ % 2 === 0 ? this.sessions : this.#nearest) session.tick(nowMs);
  }

  close(reason: string): void {
    for (const session of this.sessions) session.end(reason);
  }

  /** Closes the oldest sessions: they are usually the same rover's, whose connection died when it lost signal. */
  #trim(name: string, limit: number): void {
    const sessions = this.#byUser.get(name) ?? new Set<RoverSession>();
    for (const oldest of sessions) {
      if (sessions.size <= limit) return;
      oldest.end(`a newer connection took its place (the user may have ${limit})`);
    }
  }

  readonly #remove = (session: RoverSession): void => {
    this.sessions.delete(session);
    this.#nearest.delete(session);
    const name = session.identity.account?.name ?? '';
    const sessions = this.#byUser.get(name);
    if (sessions?.delete(session) && sessions.size === 0) this.#byUser.delete(name);
  };
}
