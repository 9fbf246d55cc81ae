import { antennaIn, blankEquipment, EQUIPMENT_TYPES } from '../../rtcm/equipment.ts';
import { messageType, type RtcmMessage } from '../../rtcm/message.ts';

/**
 * The types of antenna and receiver message that a mountpoint's rovers may hold. A receiver keeps each until it gets
 * another, even across a reconnect, and the last base's antenna on the next base can be centimetres in height.
 */
export class HeldEquipment {
  readonly #types = new Set<number>();

  note(messages: readonly RtcmMessage[]): void {
    for (const message of messages) {
      if (EQUIPMENT_TYPES.has(messageType(message))) this.#types.add(messageType(message));
    }
  }

  /** Messages that overwrite whatever the first `messages` of a new base would leave of the old one. */
  overwritesFor(stationId: number, messages: readonly RtcmMessage[]): RtcmMessage[] {
    const antenna = messages.map(antennaIn).find(Boolean) ?? '';
    const stale = [...this.#types].filter((type) => !messages.some((message) => messageType(message) === type));
    return stale.map((type) => blankEquipment(type, stationId, antenna));
  }
}
