import { createHmac, randomBytes } from 'node:crypto';

const KEY = randomBytes(32);

/** A key for remembering a login by, that tells nothing about it outside this process. */
export function fingerprintOf(...parts: readonly unknown[]): string {
  return createHmac('sha256', KEY).update(JSON.stringify(parts)).digest('base64');
}
