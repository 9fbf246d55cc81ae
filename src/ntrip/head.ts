// Heads are bytes, not UTF-8. They are held as Latin-1 strings, which map one character to one byte.
import { VERSION } from '../common/package.ts';

export type NtripVersion = 1 | 2;

/** Header values by lower-case name. */
export type Headers = Map<string, string>;

/** Both parts as bytes in Latin-1 strings, so that a password passes through whatever its encoding. */
export interface Login {
  readonly username: string;
  readonly password: string;
}

/** Browsers with cookies send 2 KB; rovers and casters, a few hundred bytes. */
export const MAX_HEAD_BYTES = 16_384;

const PRODUCT = 'NTRIP ntrip-reframe/';
export const AGENT = PRODUCT + VERSION;
/** In the reply that opens a stream: the frame that it has been transformed to. */
export const MARK_HEADER = 'Ntrip-Reframe';
export const VERSION_HEADER = 'Ntrip-Version: Ntrip/2.0';

export function isOwnAgent(agent: string): boolean {
  return agent.startsWith(PRODUCT);
}

export function addHeader(headers: Headers, line: string): void {
  const colon = line.indexOf(':');
  if (colon > 0) headers.set(line.slice(0, colon).trim().toLowerCase(), trimBytes(line.slice(colon + 1)));
}

/** For bytes in a string. `trim` would take 0xA0 for a space, and that ends many letters in UTF-8. */
export function trimBytes(bytes: string): string {
  return bytes.replace(/^[\t-\r ]+/, '').replace(/(?<![\t-\r ])[\t-\r ]+$/, '');
}

export function formatHead(lines: readonly string[]): Buffer {
  return Buffer.from(`${lines.join('\r\n')}\r\n\r\n`, 'latin1');
}

export function utf8Bytes(text: string): string {
  return Buffer.from(text, 'utf8').toString('latin1');
}

/** Bytes as their sender most likely meant them: UTF-8 if they are valid as that, else Latin-1. */
export function textOfBytes(bytes: string): string {
  const text = Buffer.from(bytes, 'latin1').toString('utf8');
  return text.includes('\ufffd') ? bytes : text;
}

export function loginOf(username: string, password: string): Login {
  return { username: utf8Bytes(username), password: utf8Bytes(password) };
}

export function encodeLogin({ username, password }: Login): string {
  return Buffer.from(`${username}:${password}`, 'latin1').toString('base64');
}

/** Undefined for ":", which is what some clients send when their login is left blank. */
export function decodeLogin(base64: string): Login | undefined {
  const [username = '', ...rest] = Buffer.from(base64, 'base64').toString('latin1').split(':');
  const password = rest.join(':');
  return username || password ? { username, password } : undefined;
}

export function basicLogin(authorization: string | undefined): Login | undefined {
  const base64 = /^basic\s+(\S+)/i.exec(authorization ?? '')?.[1];
  return base64 ? decodeLogin(base64) : undefined;
}
