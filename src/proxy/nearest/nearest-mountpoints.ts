import { findRoute, isNearest, isSameStream, type MountpointRule, type NearestRoute } from '../config/routes.ts';
import type { Channels } from '../mountpoints/channels.ts';
import type { Upstream } from '../upstream/upstream.ts';
import { NearestMountpoint } from './nearest-mountpoint.ts';

/** The `nearest` mountpoints that rovers have asked for. */
export class NearestMountpoints {
  readonly #byName = new Map<string, NearestMountpoint>();

  constructor(private readonly channels: Channels) {}

  obtain(route: NearestRoute, upstream: Upstream): NearestMountpoint {
    const mountpoint = this.#byName.get(route.name) ?? new NearestMountpoint(route, upstream, this.channels);
    this.#byName.set(route.name, mountpoint);
    return mountpoint;
  }

  /** Forgets each one that new rules have changed. The registry ends its rovers. */
  enforce(rules: readonly MountpointRule[]): void {
    for (const [name, mountpoint] of this.#byName) {
      const route = findRoute(rules, name);
      if (route && isNearest(route) && isSameStream(mountpoint.route, route, mountpoint.context.clock.date()))
        mountpoint.route = route;
      else this.#byName.delete(name);
    }
  }
}
