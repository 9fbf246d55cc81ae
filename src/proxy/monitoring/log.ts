import type { Writable } from 'node:stream';
import { type Logger, pino } from 'pino';
import { onDemand } from '../../common/on-demand.ts';

const pretty = onDemand<typeof import('pino-pretty')>('pino-pretty');

export type Log = Logger;

export const LOG_LEVELS = ['debug', 'info', 'warn', 'error', 'silent'] as const;
export type LogLevel = (typeof LOG_LEVELS)[number];

/** Room for the records of 15,000 rovers that leave at once. */
const MAX_UNREAD_BYTES = 16 * 1024 * 1024;

/** JSON lines, or readable ones at a terminal. A reader that stalls or goes away costs log lines, never a stream. */
export function createLog(level: LogLevel, output: Writable & { isTTY?: boolean } = process.stderr): Log {
  const format = output.isTTY ? pretty().prettyFactory({ translateTime: 'SYS:HH:MM:ss', singleLine: true }) : String;
  let lost = 0;
  output.on('error', () => {});
  const log: Log = pino(
    {
      level,
      base: undefined,
      timestamp: pino.stdTimeFunctions.isoTime,
      formatters: { level: (label) => ({ level: label }) },
    },
    {
      write(line: string): void {
        if (!output.writable || output.writableLength > MAX_UNREAD_BYTES) {
          lost++;
          return;
        }
        output.write(format(line));
        if (lost === 0 || output.writableLength > MAX_UNREAD_BYTES / 2) return;
        const lines = lost;
        lost = 0;
        log.error({ lines }, 'log lines were lost, because nothing was reading them');
      },
    },
  );
  return log;
}
