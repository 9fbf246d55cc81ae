import { createHash, randomBytes, scrypt, timingSafeEqual } from 'node:crypto';
import { UsageError } from '../../common/errors.ts';

interface ScryptSettings {
  readonly logCost: number;
  readonly blockSize: number;
  readonly parallelism: number;
  readonly salt: Buffer;
}

export interface Secret {
  /** Undefined for a password given in the clear, whose `digest` is its SHA-256. */
  readonly scrypt: ScryptSettings | undefined;
  readonly digest: Buffer;
}

/** 16 MB and some tens of milliseconds for each check. */
const USUAL = { logCost: 14, blockSize: 8, parallelism: 1 };
const DIGEST_BYTES = 32;
const MAX_MEMORY_BYTES = 256 * 1024 * 1024;
/** No "$", so that a hash needs no quoting in a shell or an environment file. */
const HASH = /^scrypt:(1[0-7]):([1-8]):([1-4]):([\w-]{22,}):([\w-]{43})$/;

export async function hashPassword(password: string): Promise<string> {
  const settings = { ...USUAL, salt: randomBytes(16) };
  const digest = await derive(password, settings);
  const { logCost, blockSize, parallelism, salt } = settings;
  return ['scrypt', logCost, blockSize, parallelism, salt.toString('base64url'), digest.toString('base64url')].join(
    ':',
  );
}

export function parseSecret({ password, passwordHash }: { password?: string; passwordHash?: string }): Secret {
  if (passwordHash === undefined) return { scrypt: undefined, digest: sha256(password ?? '') };
  const [, logCost, blockSize, parallelism, salt, digest] = HASH.exec(passwordHash.trim()) ?? [];
  if (!salt || !digest || Number(logCost) >= 16 * Number(blockSize)) {
    throw new UsageError('"passwordHash" is not what "ntrip-reframe hash-password" prints');
  }
  return {
    scrypt: {
      logCost: Number(logCost),
      blockSize: Number(blockSize),
      parallelism: Number(parallelism),
      salt: Buffer.from(salt, 'base64url'),
    },
    digest: Buffer.from(digest, 'base64url'),
  };
}

/** Matches no password, and takes as long to say so as `like` does. */
export function decoySecret(like: Secret | undefined): Secret {
  return { scrypt: like?.scrypt, digest: randomBytes(DIGEST_BYTES) };
}

/** In constant time. scrypt runs on Node's thread pool, off the event loop. */
export async function matchesSecret(password: string, secret: Secret): Promise<boolean> {
  return timingSafeEqual(secret.scrypt ? await derive(password, secret.scrypt) : sha256(password), secret.digest);
}

function derive(password: string, { logCost, blockSize, parallelism, salt }: ScryptSettings): Promise<Buffer> {
  const options = { N: 2 ** logCost, r: blockSize, p: parallelism, maxmem: MAX_MEMORY_BYTES };
  return new Promise((resolve, reject) => {
    scrypt(password.normalize(), salt, DIGEST_BYTES, options, (error, key) => (error ? reject(error) : resolve(key)));
  });
}

function sha256(password: string): Buffer {
  return createHash('sha256').update(password.normalize()).digest();
}
