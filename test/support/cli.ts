import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { resolve } from 'node:path';
import { onTestFinished } from 'vitest';
import { until } from './net.ts';

export const MAIN = resolve('dist/cli/main.js');

/** A program that is killed when the test ends. */
export function start(program, args, { input, ...options } = {}) {
  const child = spawn(program, args, { ...options, env: { ...process.env, ...options.env } });
  const [out, err] = [[], []];
  child.stdout.on('data', (bytes) => out.push(bytes));
  child.stderr.on('data', (bytes) => err.push(bytes));
  child.stdin.on('error', () => {}).end(input);
  onTestFinished(() => void child.kill('SIGKILL'));
  const running = {
    child,
    get bytes() {
      return Buffer.concat(out);
    },
    get stdout() {
      return running.bytes.toString();
    },
    get stderr() {
      return Buffer.concat(err).toString();
    },
    done: once(child, 'close').then(([code]) => ({
      code,
      bytes: running.bytes,
      stdout: running.stdout,
      stderr: running.stderr,
    })),
  };
  return running;
}

export const startCli = (args, options) => start(process.execPath, [MAIN, ...args], options);
export const cli = (args, options) => startCli(args, options).done;

export async function serve(args, options) {
  const running = startCli(['serve', ...args], options);
  const listening = () => /listening on [\d.]+:(\d+)/.exec(running.stderr);
  await until(() => listening() || running.child.exitCode !== null);
  if (!listening()) throw new Error(running.stderr);
  const adminPort = Number(/status page on http:\/\/[\d.]+:(\d+)/.exec(running.stderr)?.[1]);
  return Object.assign(running, { port: Number(listening()[1]), adminPort });
}
