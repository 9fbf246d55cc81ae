import { findRoute, isSameStream, type MountpointRule, type Route } from '../config/routes.ts';
import type { Context } from '../context.ts';
import type { Feed } from '../upstream/feed.ts';
import type { Upstream } from '../upstream/upstream.ts';
import { Channel } from './channel.ts';

export const MOUNTPOINT_CHANGED = 'its mountpoint or frame was changed or removed';

/** Every channel that is in use: one for each mountpoint on each feed. */
export class Channels {
  /** By mountpoint. */
  readonly byName = new Map<string, Map<Feed, Channel>>();

  constructor(
    private readonly context: Context,
    private readonly upstreams: ReadonlyMap<string, Upstream>,
  ) {}

  /** The caller must join it, or call its `closeIfUnused`. */
  obtain(route: Route, feed: Feed): Channel {
    const byFeed = this.byName.get(route.name) ?? new Map<Feed, Channel>();
    const existing = byFeed.get(feed);
    if (existing) return existing;
    const channel: Channel = new Channel(route, feed, this.upstreams.get(route.rule.upstream) as Upstream, () => {
      if (byFeed.get(feed) !== channel) return;
      byFeed.delete(feed);
      if (byFeed.size === 0) this.byName.delete(route.name);
    });
    this.byName.set(route.name, byFeed.set(feed, channel));
    return channel;
  }

  /** Ends each channel that new rules would not have begun as it is: a rover is never shifted in mid-job. */
  enforce(rules: readonly MountpointRule[]): void {
    for (const [name, byFeed] of this.byName) {
      const found = findRoute(rules, name);
      for (const channel of byFeed.values()) {
        const route = found?.rule.nearest ? { ...found, source: channel.route.source } : found;
        if (route && isSameStream(channel.route, route, this.context.clock.date())) channel.adopt(route);
        else channel.end(MOUNTPOINT_CHANGED);
      }
    }
  }
}
