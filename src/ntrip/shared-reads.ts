import type { OnReadOpts } from 'node:net';

const READ_BUFFER = Buffer.allocUnsafeSlow(65_536);

/**
 * For `connect`. Reading into one buffer costs far less than a stream's own buffer and event. The bytes are lent: the
 * next read overwrites them.
 */
export function sharedReads(onData: (bytes: Buffer) => void): { onread: OnReadOpts } {
  const callback = (count: number): boolean => {
    onData(READ_BUFFER.subarray(0, count));
    return true;
  };
  return { onread: { buffer: READ_BUFFER, callback } };
}
