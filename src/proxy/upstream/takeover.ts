// Many casters allow one connection for each login. A rover that lost signal and has come back then finds its own dead
// session in the way, which we would keep alive where the caster itself would have dropped it.
import { DIAL_TIMEOUT_MS } from '../../common/durations.ts';
import type { Caster } from './caster.ts';
import type { Presence } from './presence.ts';

/** A feed, as far as it competes for a login. */
export interface Contender {
  /** Higher for a newer one. */
  readonly serial: number;
  /** The same for the same name and password. Undefined for a call without them. */
  readonly heldLogin: string | undefined;
  readonly presence: Presence;
  readonly isWanted: boolean;
  /** When it dialled, if it has a connection and has had no stream before. */
  readonly arrivedMs: number | undefined;
  /** Where it has a connection open. */
  readonly caster: Caster | undefined;
  end(reason: string): void;
}

export const DISPLACED = 'a newer connection has taken its login';
export const SEEMS_DISPLACED = 'the caster dropped it just as a newer connection came on its login';

/**
 * For a feed that a caster has turned away. It ends an older one on the same login only if that has no rover, or one
 * whose regular GGA is overdue. Returns whether the login may be free in a moment.
 */
export function freeLogin(newer: Contender, caster: Caster, all: Iterable<Contender>): boolean {
  const holders = onSameLogin(newer, all).filter((other) => other.caster === caster && other.serial < newer.serial);
  for (const { presence } of holders) presence.contest();
  const gone = holders.find(({ isWanted, presence }) => !isWanted || presence.isOverdue);
  gone?.end(DISPLACED);
  // One that has closed its side ends by itself at the next write, unless it is still listening.
  return gone !== undefined || holders.some(({ presence }) => presence.hasClosed);
}

/** The newer feed for whose sake the caster may just have dropped this one. A redial would push that out in turn. */
export function displacerOf(older: Contender, all: Iterable<Contender>, nowMs: number): Contender | undefined {
  return onSameLogin(older, all).find(
    ({ serial, arrivedMs }) => serial > older.serial && arrivedMs !== undefined && nowMs - arrivedMs < DIAL_TIMEOUT_MS,
  );
}

function onSameLogin({ heldLogin }: Contender, all: Iterable<Contender>): Contender[] {
  return heldLogin === undefined ? [] : [...all].filter((other) => other.heldLogin === heldLogin);
}
