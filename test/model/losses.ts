// The only reasons for which a rover may lack an epoch through the proxy that its twin at the caster had. Each is
// worked out from what the world did, and never from what the proxy says of itself.
import { NAME_EVERY_S } from './world.ts';

export const REASONS = {
  down: 'the proxy is down',
  noBase: 'the base has not been stated since the stream began afresh',
  table: 'the first sourcetable, which may say that the stream is transformed, has not come',
  name: 'a name that the row lists is waited for, once',
  physical: 'a virtual base waits for a 1032, since its network may just have changed',
  instant: 'a virtual base from before the change-over says nothing of the stream after it',
  written: "a station's first position is being written",
  transformed: 'the URL that was tried serves the legacy frame already',
  twoFrames: 'one URL has named the legacy frame, and another says nothing',
  position: "the rover's position is missing or old",
  backlog: 'the rover has not been reading',
  backOff: 'a caster that keeps failing is dialled less often, so that it does not ban every rover',
  oneAtATime: 'after a caster has refused a dial, one connection goes first and the others wait for its data',
  deadBase: 'the nearest base has died, and the next has not stated itself',
  nearerBase: 'a rover that arrives waits for its nearest base to state itself, where its twin has a farther one',
  oneLogin: 'a rover on its own login must leave its base to try a nearer one',
};

export class Losses {
  #windows = [];

  constructor(world) {
    this.world = world;
  }

  /** The first second from this one on that has a base. */
  nextBase(second) {
    let next = Math.ceil(second);
    while (!this.world.isBaseDue(next)) next++;
    return next;
  }

  /** For the seconds from `fromS` to before `toS`. */
  allow(reason, fromS, toS) {
    this.#windows.push({ reason, fromS, toS });
  }

  /** The proxy may be without a stream until `untilS`, and then starts with no base. */
  allowAfresh(reason, fromS, untilS) {
    const { world } = this;
    const baseS = this.nextBase(untilS);
    this.allow(reason, fromS, untilS);
    this.allow('noBase', untilS, baseS);
    if (world.has1032 && world.hasSince) this.allow('physical', baseS, this.nextPhysical(baseS));
    if (world.hasNamedUrl) this.allow('name', baseS, baseS + NAME_EVERY_S + 4);
  }

  nextPhysical(second) {
    let next = second;
    while (!this.world.isPhysicalDue(next)) next++;
    return next + 1;
  }

  /** `slackS` is for a client that throws away its first reads. */
  reasonAt(second, slackS) {
    return this.#windows.find(({ fromS, toS }) => second >= fromS && second < toS + slackS)?.reason;
  }
}
