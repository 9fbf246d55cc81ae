import { createInterface } from 'node:readline/promises';
import { Writable } from 'node:stream';
import type { Command } from 'commander';
import { UsageError } from '../common/errors.ts';
import { peek } from '../formats/bytes.ts';
import { decodeUnicode } from '../formats/encoding.ts';
import { hashPassword } from '../proxy/access/passwords.ts';
import { printLines } from './io.ts';

const MAX_PASSWORD_BYTES = 1024;

export function addTo(program: Command): void {
  program
    .command('hash-password')
    .description("make a user's passwordHash from a password that is typed or piped in")
    .action(async (): Promise<void> => {
      const password = process.stdin.isTTY ? await typedTwice() : await piped();
      if (password === '') throw new UsageError('the password is empty');
      await printLines([await hashPassword(password)]);
    });
}

async function piped(): Promise<string> {
  const { start } = await peek(process.stdin, MAX_PASSWORD_BYTES + 1);
  process.stdin.destroy();
  const password = decodeUnicode(start).replace(/[\r\n]\s*$/, '');
  if (start.length > MAX_PASSWORD_BYTES || /[\r\n\ufffd]/.test(password)) {
    throw new UsageError(`the password must be one line of UTF-8, up to ${MAX_PASSWORD_BYTES} bytes`);
  }
  return password;
}

async function typedTwice(): Promise<string> {
  const unseen = new Writable({ write: (_chunk, _encoding, done) => done() });
  const terminal = createInterface({ input: process.stdin, output: unseen, terminal: true });
  terminal.on('SIGINT', () => process.exit(1));
  const ask = async (prompt: string): Promise<string> => {
    process.stderr.write(prompt);
    const answer = await terminal.question('');
    process.stderr.write('\n');
    return answer;
  };
  const [first, second] = [await ask('Password: '), await ask('Again: ')];
  terminal.close();
  if (first !== second) throw new UsageError('the two passwords differ');
  return first;
}
