import { within } from '../common/deadline.ts';

/** A log reader that has stalled must not keep a stopped service from exiting. */
const LAST_LINES_LIMIT_MS = 1000;

/** Resolves on the first SIGTERM or SIGINT. Later ones are ignored: npm passes on a Ctrl-C that we also get. */
export function stopSignal(): Promise<NodeJS.Signals> {
  return new Promise((resolve) => process.on('SIGTERM', resolve).on('SIGINT', resolve));
}

export async function exitWhenLogged(): Promise<never> {
  await within(LAST_LINES_LIMIT_MS, new Promise((resolve) => process.stderr.write('', resolve)));
  process.exit(0);
}
