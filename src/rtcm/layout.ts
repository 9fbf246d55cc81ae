import { readSigned, readUnsigned, writeBits } from './bits.ts';
import { framed, payloadOf, type RtcmMessage } from './message.ts';

/** A value does not fit its field, or a payload ends before its fields do. */
export class FieldError extends Error {
  override readonly name = 'FieldError';
}

interface Cursor {
  readonly bytes: Uint8Array;
  bit: number;
}

export interface Field<Value> {
  read(cursor: Cursor): Value;
  write(cursor: Cursor, value: Value): void;
}

export type ValueOf<Layout> = Layout extends Field<infer Value> ? Value : never;

const TYPE_BITS = 12;
const MAX_PAYLOAD_BYTES = 1023;

/** Data field `df`: the value is `offset` + raw × `unit`. */
export function unsigned(df: number, bits: number, unit = 1, offset = 0): Field<number> {
  return numeric({ df, bits, unit, offset, isSigned: false });
}

export function signed(df: number, bits: number, unit = 1): Field<number> {
  return numeric({ df, bits, unit, offset: 0, isSigned: true });
}

/** A count, then that many items. */
export function counted<Item>(count: Field<number>, item: Field<Item>): Field<Item[]> {
  return {
    read: (cursor) => repeated(count.read(cursor), item).read(cursor),
    write(cursor: Cursor, items: Item[]): void {
      count.write(cursor, items.length);
      repeated(items.length, item).write(cursor, items);
    },
  };
}

export function repeated<Item>(times: number, item: Field<Item>): Field<Item[]> {
  return {
    read: (cursor) => Array.from({ length: times }, () => item.read(cursor)),
    write(cursor: Cursor, items: Item[]): void {
      for (const value of items) item.write(cursor, value);
    },
  };
}

/** A count in field `df`, then that many characters. Some encoders pad with NULs. */
export function text(df: number, countBits: number): Field<string> {
  const bytes = counted(unsigned(df, countBits), unsigned(df + 1, 8));
  return {
    read: (cursor) => Buffer.from(bytes.read(cursor)).toString('latin1').replace(/\0+$/, ''),
    write: (cursor, value) => bytes.write(cursor, [...Buffer.from(value, 'latin1')]),
  };
}

/** Fields in the order in which they are written here. */
export function record<Fields extends Record<string, Field<unknown>>>(
  fields: Fields,
): Field<{ [Name in keyof Fields]: ValueOf<Fields[Name]> }> {
  type Values = { [Name in keyof Fields]: ValueOf<Fields[Name]> };
  const entries = Object.entries(fields);
  return {
    read: (cursor) => Object.fromEntries(entries.map(([name, field]) => [name, field.read(cursor)])) as Values,
    write(cursor: Cursor, values: Values): void {
      for (const [name, field] of entries) field.write(cursor, values[name]);
    },
  };
}

export function decode<Value>(layout: Field<Value>, message: RtcmMessage): Value {
  return layout.read({ bytes: payloadOf(message), bit: TYPE_BITS });
}

/** Undefined for a message that ends before its fields do. */
export function decodeIfWhole<Value>(layout: Field<Value>, message: RtcmMessage): Value | undefined {
  try {
    return decode(layout, message);
  } catch (error) {
    if (error instanceof FieldError) return undefined;
    throw error;
  }
}

export function encode<Value>(type: number, layout: Field<Value>, value: Value): RtcmMessage {
  const cursor = { bytes: new Uint8Array(MAX_PAYLOAD_BYTES), bit: 0 };
  unsigned(2, TYPE_BITS).write(cursor, type);
  layout.write(cursor, value);
  return framed(cursor.bytes.subarray(0, Math.ceil(cursor.bit / 8)));
}

function numeric(spec: { df: number; bits: number; unit: number; offset: number; isSigned: boolean }): Field<number> {
  const { bits, unit, offset, isSigned } = spec;
  const name = `DF${String(spec.df).padStart(3, '0')}`;
  // The most negative value is left out: by RTCM's habit it means "not available".
  const highest = 2 ** (isSigned ? bits - 1 : bits) - 1;
  const lowest = isSigned ? -highest : 0;
  return {
    read(cursor: Cursor): number {
      if (cursor.bit + bits > cursor.bytes.length * 8) throw new FieldError(`the message ends before ${name}`);
      const raw = (isSigned ? readSigned : readUnsigned)(cursor.bytes, cursor.bit, bits);
      cursor.bit += bits;
      return offset + raw * unit;
    },
    write(cursor: Cursor, value: number): void {
      const raw = Math.round((value - offset) / unit);
      if (!(raw >= lowest && raw <= highest)) throw new FieldError(`${+value.toPrecision(8)} does not fit ${name}`);
      writeBits(cursor.bytes, cursor.bit, bits, raw);
      cursor.bit += bits;
    },
  };
}
