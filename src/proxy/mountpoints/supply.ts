import type { Gga } from '../../ntrip/gga.ts';
import type { Route } from '../config/routes.ts';
import type { Context } from '../context.ts';
import type { Channel, Subscriber } from './channel.ts';

/** Why a rover has no stream at all. */
export interface Lack {
  readonly state: 'waiting for a position' | 'waiting for the sourcetable' | 'no base in range' | 'no working base';
  readonly why?: string;
}

/** Where one rover's stream comes from: its mountpoint's channel, or that of the nearest base. */
export interface Supply {
  readonly context: Context;
  /** The mountpoint that the rover asked for. */
  readonly route: Route;
  /** The one that the rover is being served from. */
  readonly channel: Channel | undefined;
  /** That, or failing it one that is being tried. */
  readonly nextChannel: Channel | undefined;
  readonly lack?: Lack | undefined;
  start(rover: Subscriber): void;
  stop(rover: Subscriber): void;
  move?(gga: Gga): void;
  /** Twice a second. */
  review?(nowMs: number): void;
}

export class FixedSupply implements Supply {
  constructor(readonly channel: Channel) {}

  get context(): Context {
    return this.channel.context;
  }

  get route(): Route {
    return this.channel.route;
  }

  get nextChannel(): Channel {
    return this.channel;
  }

  start(rover: Subscriber): void {
    this.channel.join(rover);
  }

  stop(rover: Subscriber): void {
    this.channel.leave(rover);
  }
}
