import { answerOf, NoAnswerError, UsageError } from '../base/errors.ts';
import { fixed, suggestion } from '../base/text.ts';
import { applyFrame, stationNamed } from '../frames/apply.ts';
import { allRegions, type Controller, type ReferenceFrame } from '../frames/frame.ts';
import type { Delivery } from '../frames/schema.ts';
import { samplesOf } from '../geodesy/area.ts';
import { distance, type Ecef } from '../geodesy/coordinates.ts';
import { asEcef } from '../geodesy/space.ts';
import type { GridLookup } from './broadcast/residual-cell.ts';
import { BroadcastSets } from './broadcast/sets.ts';

/** What an operator may say about a delivery. Each setting belongs to some deliveries only. */
export interface DeliverySettings {
  readonly delivery?: Delivery | undefined;
  readonly station?: string | undefined;
  readonly maxShift?: number | undefined;
  readonly since?: Date | undefined;
  readonly passTransformations?: boolean | undefined;
  readonly controller?: string | Controller | undefined;
  readonly tolerance?: number | undefined;
  readonly onDrift?: 'update' | 'reconnect' | undefined;
  readonly gridLookup?: GridLookup | undefined;
}

export interface ShiftPlan {
  readonly kind: 'shift';
  readonly frame: ReferenceFrame;
  readonly passTransformations: boolean;
  readonly maxShiftM: number;
  readonly station: string | undefined;
  /** Until this instant the upstream is itself still in the legacy frame. */
  readonly since: Date | undefined;
}

export interface ResidualPlan {
  readonly kind: 'residual';
  readonly frame: ReferenceFrame;
  readonly passTransformations: boolean;
  readonly maxShiftM: number;
  readonly controller: Controller;
  readonly toleranceM: number;
  readonly onDrift: 'update' | 'reconnect';
}

export interface BroadcastPlan {
  readonly kind: 'broadcast';
  readonly frame: ReferenceFrame;
  readonly passTransformations: false;
  readonly sets: BroadcastSets;
}

export type FramePlan = ShiftPlan | ResidualPlan | BroadcastPlan;
export type DeliveryPlan = FramePlan | { readonly kind: 'none'; readonly frame?: undefined };

const DEFAULT_TOLERANCE_M = 0.005;
const SAMPLES_PER_SIDE = 9;

export const SETTING_APPLIES_TO: Readonly<Record<Exclude<keyof DeliverySettings, 'delivery'>, readonly Delivery[]>> = {
  station: ['shift'],
  since: ['shift'],
  maxShift: ['shift', 'residual'],
  passTransformations: ['shift', 'residual'],
  controller: ['residual'],
  tolerance: ['residual'],
  onDrift: ['residual'],
  gridLookup: ['broadcast'],
};

/** Throws UsageError for whatever the frame already shows cannot be delivered this way. */
export function planDelivery(frame: ReferenceFrame, settings: DeliverySettings): FramePlan {
  const kind = settings.delivery ?? frame.delivery;
  for (const [key, deliveries] of Object.entries(SETTING_APPLIES_TO)) {
    if (!settings[key as keyof DeliverySettings] || deliveries.includes(kind)) continue;
    throw new UsageError(`"${key}" is for ${deliveries.join(' and ')} delivery, and this is ${kind}`);
  }
  if (kind === 'shift') return planShift(frame, settings);
  if (kind === 'residual') return planResidual(frame, settings);
  return { kind, frame, passTransformations: false, sets: new BroadcastSets(frame, settings.gridLookup ?? 'target') };
}

export function planShift(frame: ReferenceFrame, settings: DeliverySettings): ShiftPlan {
  const maxShiftM = settings.maxShift ?? frame.maxShiftM;
  const shifts = sampleShiftsM(frame);
  if (shifts.length > 0 && shifts.every((shiftM) => shiftM > maxShiftM)) {
    throw new UsageError(tooFar(frame, `about ${fixed(shifts[0] as number, 1)} m`, maxShiftM));
  }
  return {
    kind: 'shift',
    frame,
    maxShiftM,
    passTransformations: settings.passTransformations ?? false,
    station: settings.station === undefined ? undefined : stationNamed(frame, settings.station),
    since: settings.since,
  };
}

export function tooFar(frame: ReferenceFrame, shift: string, maxShiftM: number): string {
  return (
    `${frame.name} would move the base by ${shift}, beyond maxShift (${maxShiftM} m), where a rover's fix degrades ` +
    'or is lost: serve it with residual or broadcast delivery, or put the results through transform'
  );
}

export function needsRoverPosition(plan: DeliveryPlan): plan is ResidualPlan | BroadcastPlan {
  return plan.kind === 'residual' || plan.kind === 'broadcast';
}

function planResidual(frame: ReferenceFrame, settings: DeliverySettings): ResidualPlan {
  if (allRegions(frame).some(({ steps }) => steps.some((step) => step.kind === 'height'))) {
    throw new UsageError(
      `residual delivery leaves heights alone, so it cannot give ${frame.targetName}: use broadcast`,
    );
  }
  return {
    kind: 'residual',
    frame,
    maxShiftM: settings.maxShift ?? frame.maxShiftM,
    passTransformations: settings.passTransformations ?? false,
    controller:
      typeof settings.controller === 'object' ? settings.controller : controllerNamed(frame, settings.controller),
    toleranceM: settings.tolerance ?? DEFAULT_TOLERANCE_M,
    onDrift: settings.onDrift ?? 'update',
  };
}

function controllerNamed({ name: frameName, controllers }: ReferenceFrame, name: string | undefined): Controller {
  const [first] = controllers.values();
  if (!first) {
    throw new UsageError(
      `${frameName} names no controller set-up, which residual delivery needs: give one in "controller"`,
    );
  }
  const found = name === undefined ? first : controllers.get(name);
  if (found) return found;
  throw new UsageError(`${frameName} has no controller "${name}": ${suggestion(name ?? '', [...controllers.keys()])}`);
}

/** Of those samples of the frame's area that fall inside its grids. */
function sampleShiftsM(frame: ReferenceFrame): number[] {
  return allRegions(frame).flatMap((region) =>
    samplesOf(region.area, SAMPLES_PER_SIDE).flatMap((sample) => {
      const start = asEcef(sample, region.source);
      const moved = answerOf(() => applyFrame(frame, start, 'xyz', { region }).point as Ecef);
      return moved instanceof NoAnswerError ? [] : distance(start, moved);
    }),
  );
}
