import type { Feed } from '../upstream/feed.ts';
import { Presence } from '../upstream/presence.ts';
import type { BaseLink } from './base-link.ts';

/** A refusal this soon after we left a base may only mean that the caster still counts that connection. */
const FREED_WITHIN_MS = 4000;

/** The limits on a rover that reaches its bases on a login of its own, which a caster may allow one connection. */
export class OwnLogin {
  readonly #presence = new Presence();

  hearRover(nowMs: number): void {
    this.#presence.hear(nowMs);
  }

  /** Only for a rover that is seen to be there, since a newer session may need the same login. */
  mayDial(feed: Feed | undefined): boolean {
    const { isOverdue, heardMs } = this.#presence;
    return !isOverdue && !(feed?.isContested && heardMs <= feed.contestedMs);
  }

  /** The session of a rover that has lost signal must not dial, or it would hold the login when the rover is back. */
  isAbandoned(link: BaseLink | undefined): boolean {
    return this.#presence.isOverdue && link?.hasEnded === true;
  }

  /** Whether the base may have been refused only because of the connection to the one before. */
  mayStillBeHeld({ failure }: BaseLink, sinceLeavingMs: number): boolean {
    return (failure?.kind === 'login' || failure?.kind === 'refused') && sinceLeavingMs <= FREED_WITHIN_MS;
  }
}
