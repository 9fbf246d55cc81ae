// Building blocks for the schemas of YAML files. Every scalar arrives as text, so that a password such as 007 or a
// station called 1E10 stays what it is, and becomes a number only where the schema asks for one.
import { z } from 'zod';
import { suggestion } from '../common/text.ts';

const DECIMAL = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;
const BOOLEANS: Record<string, boolean> = { true: true, yes: true, on: true, false: false, no: false, off: false };

/** A mapping that refuses unknown keys. The message carries the known ones, for `knownKeysIn`. */
export function section<Shape extends z.ZodRawShape>(shape: Shape): z.ZodObject<Shape, z.core.$strict> {
  const keys = Object.keys(shape).join(' ');
  return z.strictObject(shape, { error: (issue) => (issue.code === 'unrecognized_keys' ? keys : undefined) });
}

export function knownKeysIn(issue: z.core.$ZodIssueUnrecognizedKeys): string[] {
  return issue.message.split(' ');
}

export function number(limits: z.ZodNumber = z.number()): z.ZodType<number, unknown> {
  return z.preprocess((value) => {
    const written = typeof value === 'string' ? value.trim().replace('−', '-') : '';
    return DECIMAL.test(written) ? Number(written) : value;
  }, limits);
}

export function choice<const Value extends string>(values: readonly Value[]): z.ZodType<Value, unknown> {
  const error = ({ input }: { input?: unknown }): string | undefined =>
    typeof input === 'string' ? `cannot be "${input}": ${suggestion(input, values)}` : undefined;
  return z.preprocess((value) => (typeof value === 'string' ? value.toLowerCase() : value), z.enum(values, { error }));
}

/** A list, in which a single item needs no brackets. */
export function oneOrMore<Item>(item: z.ZodType<Item, unknown>): z.ZodType<Item[], unknown> {
  return z.preprocess((value) => (value === undefined || Array.isArray(value) ? value : [value]), z.array(item).min(1));
}

export const text = z.string().min(1, 'must not be empty');
export const positive = number(z.number().positive());
export const pair = z.tuple([number(), number()], 'must be a list of two numbers, with decimal points');
export const triple = z.tuple([number(), number(), number()], 'must be a list of three numbers, with decimal points');
export const flag = z.preprocess(
  (value) => (typeof value === 'string' ? (BOOLEANS[value.toLowerCase()] ?? value) : value),
  z.boolean(),
);

/** The layout of the file, for a future version to migrate from. */
export const formatVersion = number(z.number().max(1, 'is from a newer version of ntrip-reframe')).optional();
