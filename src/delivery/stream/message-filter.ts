import type { Batch } from '../../rtcm/epoch-batcher.ts';
import { messageType, type RtcmMessage, splitMessages } from '../../rtcm/message.ts';
import { classOf, classOfType } from '../../rtcm/message-classes.ts';
import { endingEpoch } from '../../rtcm/observation.ts';
import { markInMessage } from '../mark.ts';

/** Takes the types under `drop` out of one connection's batches, and sees that each epoch still ends. */
export class MessageFilter {
  readonly #dropsObservations: boolean;
  /** The last observation of an unfinished epoch. Only the rest of the epoch shows whether it must end it. */
  #waiting: readonly RtcmMessage[] = [];
  #hasBegunEpoch = false;

  constructor(
    private readonly types: ReadonlySet<number>,
    private readonly counts: { filteredMessages: number },
  ) {
    this.#dropsObservations = [...types].some((type) => classOfType(type) === 'observation');
  }

  /** Another proxy's mark stays: without it, the stream could be transformed twice. */
  #keeps(message: RtcmMessage): boolean {
    return !this.types.has(messageType(message)) || markInMessage(message) !== undefined;
  }

  apply(batch: Batch): Batch {
    const all = splitMessages(batch.bytes);
    const kept = all.filter((message) => this.#keeps(message));
    this.counts.filteredMessages += all.length - kept.length;
    if (!this.#dropsObservations) return { ...batch, bytes: Buffer.concat(kept) };

    const messages = [...this.#waiting, ...kept];
    const last = messages.findLastIndex((message) => classOf(message) === 'observation');
    const { endsBetweenEpochs } = batch;
    this.#waiting = last < 0 || endsBetweenEpochs ? [] : messages.splice(last, 1).map((lent) => Buffer.from(lent));
    if (last >= 0 && endsBetweenEpochs) messages[last] = endingEpoch(messages[last] as RtcmMessage);
    const startsBetweenEpochs = !this.#hasBegunEpoch;
    this.#hasBegunEpoch =
      !endsBetweenEpochs && (this.#hasBegunEpoch || messages.some((message) => classOf(message) === 'observation'));
    return { bytes: Buffer.concat(messages), startsBetweenEpochs, endsBetweenEpochs };
  }
}
