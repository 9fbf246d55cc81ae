// The messages that describe a base's antenna and receiver.
import { decodeIfWhole, encode, type Field, record, text, unsigned } from './layout.ts';
import { messageType, type RtcmMessage } from './message.ts';

const antenna = { stationId: unsigned(3, 12), antenna: text(29, 8), setupId: unsigned(31, 8) };
const antennaWithSerial = { ...antenna, antennaSerial: text(32, 8) };
const receiver = { receiver: text(227, 8), firmware: text(229, 8), receiverSerial: text(231, 8) };

export const EQUIPMENT_LAYOUTS: ReadonlyMap<number, Field<object>> = new Map<number, Field<object>>([
  [1007, record(antenna)],
  [1008, record(antennaWithSerial)],
  [1033, record({ ...antennaWithSerial, ...receiver })],
]);

const GLONASS_BIASES = 1230;
/** With a signal mask of 0, which leaves out the biases themselves. */
const NO_GLONASS_BIASES = record({ stationId: unsigned(3, 12), flagsAndMask: unsigned(421, 8) });
const UNKNOWN = { setupId: 0, antennaSerial: '', receiver: '', firmware: '', receiverSerial: '' };

export const EQUIPMENT_TYPES: ReadonlySet<number> = new Set([...EQUIPMENT_LAYOUTS.keys(), GLONASS_BIASES]);

/** Undefined unless the message is a whole 1007, 1008 or 1033. */
export function antennaIn(message: RtcmMessage): string | undefined {
  return EQUIPMENT_LAYOUTS.has(messageType(message)) ? decodeIfWhole(record(antenna), message)?.antenna : undefined;
}

/** A message of one of the equipment types that states no more than the antenna's name, which may be empty. */
export function blankEquipment(type: number, stationId: number, antennaName: string): RtcmMessage {
  const layout = EQUIPMENT_LAYOUTS.get(type);
  return layout
    ? encode(type, layout, { stationId, antenna: antennaName, ...UNKNOWN })
    : encode(GLONASS_BIASES, NO_GLONASS_BIASES, { stationId, flagsAndMask: 0 });
}
