import { createReadStream } from 'node:fs';
import { open } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Clock } from '../../common/clock.ts';
import { LONGEST_REPLAY_PAUSE_MS, REPLAY_CYCLE_MS } from '../../common/durations.ts';
import { causeOf, UsageError } from '../../common/errors.ts';
import { unpacked } from '../../formats/compression.ts';
import type { OpenStream, StreamHandlers } from '../../ntrip/client.ts';
import { CasterFailure } from '../../ntrip/errors.ts';
import { Framer } from '../../rtcm/framer.ts';
import { messageType, type RtcmMessage } from '../../rtcm/message.ts';
import { classOfType } from '../../rtcm/message-classes.ts';
import { RecordingClock } from '../../rtcm/observation.ts';

export async function checkRecording(path: string): Promise<void> {
  const file = await open(path).catch((error: unknown) => {
    throw new UsageError(`cannot read ${path}: ${causeOf(error)}`);
  });
  const isFile = (await file.stat()).isFile();
  await file.close();
  if (!isFile) throw new UsageError(`${path} is not a file`);
}

/** Plays a recording at the pace of its time tags, over and over, as if it were a stream. */
export function replay(path: string, speed: number, clock: Clock, handlers: StreamHandlers): OpenStream {
  const stop = new AbortController();
  const { signal } = stop;
  let dueMs = clock.now();
  let isOpen = false;

  const pause = async (ms: number): Promise<void> => {
    dueMs = Math.max(dueMs + Math.min(ms / speed, LONGEST_REPLAY_PAUSE_MS), clock.now());
    await sleep(dueMs - clock.now(), undefined, { signal });
  };
  const emit = (bytes: Buffer): void => {
    if (!isOpen && !signal.aborted) handlers.onOpen();
    isOpen = true;
    if (bytes.length > 0 && !signal.aborted) handlers.onData(bytes);
  };
  const playOnce = async (): Promise<boolean> => {
    const framer = new Framer();
    const pacer = new Pacer();
    let hasMessages = false;
    const play = async (messages: readonly RtcmMessage[]): Promise<void> => {
      hasMessages ||= messages.length > 0;
      let start = 0;
      for (const [index, message] of messages.entries()) {
        const pauseMs = pacer.pauseBefore(message);
        if (pauseMs === 0) continue;
        emit(Buffer.concat(messages.slice(start, index)));
        start = index;
        await pause(pauseMs);
      }
      emit(Buffer.concat(messages.slice(start)));
    };
    for await (const chunk of (await unpacked(createReadStream(path, { signal }))).bytes) {
      await play(framer.push(chunk));
      // Handed on as it is, so that its format can be named.
      if (!hasMessages) emit(chunk);
    }
    await play(framer.end());
    return hasMessages;
  };

  (async (): Promise<string> => {
    while (await playOnce()) await pause(REPLAY_CYCLE_MS);
    return 'the recording holds no RTCM 3';
  })()
    .catch((error: unknown) => `cannot read the recording: ${causeOf(error)}`)
    .then((why) => signal.aborted || handlers.onClose(new CasterFailure(isOpen ? 'dropped' : 'unreachable', why)));
  return { send: () => {}, close: () => stop.abort() };
}

class Pacer {
  readonly #clock = new RecordingClock();
  readonly #seen = new Set<number>();

  pauseBefore(message: RtcmMessage): number {
    const stepMs = this.#clock.advance(message);
    if (this.#clock.isRunning) return stepMs;
    const type = messageType(message);
    // Ephemerides come in runs of one type, so a cycle ends only when its first type comes round again.
    const [first] = this.#seen;
    const isNewCycle = type === first && (this.#seen.size > 1 || classOfType(type) !== 'ephemeris');
    if (isNewCycle) this.#seen.clear();
    this.#seen.add(type);
    return isNewCycle ? REPLAY_CYCLE_MS : 0;
  }
}
