import { antennaIn, blankEquipment } from '../../rtcm/equipment.ts';
import { messageType, type RtcmMessage } from '../../rtcm/message.ts';

/**
 * The types of antenna and receiver message that a mountpoint's rovers may hold. A receiver keeps each until it gets
 * another, even across a reconnect, and the last base's antenna on the next base can be centimetres in height.
 */
export class HeldEquipment {
  readonly #types = new Set<number>();

  /** A base's own messages, led by blank ones for whatever they would leave of another base. */
  completed(stationId: number, equipment: readonly RtcmMessage[]): readonly RtcmMessage[] {
    const own = equipment.map(messageType);
    for (const type of own) this.#types.add(type);
    const antenna = equipment.map(antennaIn).find(Boolean) ?? '';
    const stale = [...this.#types].filter((type) => !own.includes(type));
    return [...stale.map((type) => blankEquipment(type, stationId, antenna)), ...equipment];
  }
}
