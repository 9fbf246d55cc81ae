import { BoundedCache } from '../../base/bounded-cache.ts';
import { type Login, textOfBytes } from '../../ntrip/head.ts';
import { matchesGlob } from '../patterns.ts';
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

/** Checks logins a few at a time, and remembers the outcome so that a rover that reconnects costs nothing. */
export class LoginChecker {
  readonly #outcomes = new BoundedCache<string, Promise<boolean>>(REMEMBERED_CHECKS);
  readonly #decoys = new WeakMap<ReadonlyMap<string, User>, Secret>();
  readonly #waiting: (() => void)[] = [];
  #running = 0;

  async check(users: ReadonlyMap<string, User>, login: Login): Promise<User | 'refused' | 'busy'> {
    const user = users.get(textOfBytes(login.username).normalize());
    const secret = user?.secret ?? this.#decoyFor(users);
    const password = textOfBytes(login.password);
    const key = fingerprintOf(login, secret.digest.toString('base64'));
    if (secret.scrypt && !this.#outcomes.get(key) && this.#waiting.length >= MAX_WAITING_CHECKS) return 'busy';
    const matches = secret.scrypt
      ? this.#outcomes.obtain(key, () => this.#inTurn(() => matchesSecret(password, secret)))
      : matchesSecret(password, secret);
    return (await matches) && user ? user : 'refused';
  }

  /** An unknown name must take as long as a known one, or the names could be found out. */
  #decoyFor(users: ReadonlyMap<string, User>): Secret {
    const decoy =
      this.#decoys.get(users) ?? decoySecret([...users.values()].find(({ secret }) => secret.scrypt)?.secret);
    this.#decoys.set(users, decoy);
    return decoy;
  }

  async #inTurn(check: () => Promise<boolean>): Promise<boolean> {
    if (this.#running < CHECKS_AT_ONCE) this.#running++;
    else await new Promise<void>((resolve) => this.#waiting.push(resolve));
    try {
      return await check();
    } finally {
      const next = this.#waiting.shift();
      if (next) next();
      else this.#running--;
    }
  }
}
