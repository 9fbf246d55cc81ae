import { BoundedCache } from '../../common/bounded-cache.ts';
import { type Login, textOfBytes } from '../../ntrip/head.ts';
import { matchesGlob } from '../config/patterns.ts';
import { fingerprintOf } from './fingerprint.ts';
import { decoySecret, matchesSecret, type Secret } from './passwords.ts';

export interface User {
  readonly name: string;
  readonly secret: Secret;
  readonly mountpoints: readonly string[];
  readonly connections: number;
}

/** Half of Node's thread pool. The rest stays free for name look-ups and files. */
const CHECKS_AT_ONCE = 2;
const MAX_WAITING_CHECKS = 2000;
const REMEMBERED_CHECKS = 50_000;

export function mayUse(user: User, mountpoint: string): boolean {
  return user.mountpoints.some((glob) => matchesGlob(glob, mountpoint));
}

/** Whether a user, as a reload left them, is still the one who logged in. */
export function isSameAccount(before: User, now: User | undefined): now is User {
  return now?.secret.digest.equals(before.secret.digest) ?? false;
}

export interface LoginSource {
  /** Networks take turns, so that a crowd from one cannot keep another waiting. */
  readonly network: string;
  /** Asked when the turn comes. */
  isStillDue(): boolean;
}

/** Checks logins a few at a time, and remembers the outcome so that a rover that reconnects costs nothing. */
export class LoginChecker {
  readonly #outcomes = new BoundedCache<string, Promise<boolean | 'busy'>>(REMEMBERED_CHECKS);
  readonly #decoys = new WeakMap<ReadonlyMap<string, User>, Secret>();
  /** By network, the one whose turn is next first. */
  readonly #queues = new Map<string, (() => void)[]>();
  #unfinished = 0;

  async check(users: ReadonlyMap<string, User>, login: Login, source: LoginSource): Promise<User | 'refused' | 'busy'> {
    const user = users.get(textOfBytes(login.username).normalize());
    const secret = user?.secret ?? this.#decoyFor(users);
    const compare = (): Promise<boolean> => matchesSecret(textOfBytes(login.password), secret);
    const key = fingerprintOf(login, secret.digest.toString('base64'));
    const outcome = await (secret.scrypt ? this.#outcomes.obtain(key, () => this.#inTurn(source, compare)) : compare());
    if (outcome !== 'busy') return outcome && user ? user : 'refused';
    this.#outcomes.delete(key);
    return 'busy';
  }

  /** An unknown name must take as long as a known one, or the names could be found out. */
  #decoyFor(users: ReadonlyMap<string, User>): Secret {
    const decoy =
      this.#decoys.get(users) ?? decoySecret([...users.values()].find(({ secret }) => secret.scrypt)?.secret);
    this.#decoys.set(users, decoy);
    return decoy;
  }

  async #inTurn({ network, isStillDue }: LoginSource, compare: () => Promise<boolean>): Promise<boolean | 'busy'> {
    if (this.#unfinished >= CHECKS_AT_ONCE + MAX_WAITING_CHECKS) return 'busy';
    if (++this.#unfinished > CHECKS_AT_ONCE) {
      const queue = this.#queues.get(network) ?? [];
      this.#queues.set(network, queue);
      await new Promise<void>((resolve) => queue.push(resolve));
    }
    try {
      return isStillDue() ? await compare() : 'busy';
    } finally {
      this.#unfinished--;
      this.#callNext();
    }
  }

  #callNext(): void {
    const [network = '', queue = []] = this.#queues.entries().next().value ?? [];
    this.#queues.delete(network);
    queue.shift()?.();
    if (queue.length > 0) this.#queues.set(network, queue);
  }
}
